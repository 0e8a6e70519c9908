// Street names, written along the straight stretches of their streets once the map is close enough.

import { html } from "./dom.js";

const FIRST_ZOOM = { main: 15, side: 16 };
const HEIGHT_PX = 14;
const STEP_PX = 16; // between the places that are tried along a street
const BEND_PX = 5; // how far a street may stray from its straight name
const REPEAT_PX = 380; // between two labels of one name

// A name is longer than most edges, so the edges of one name are joined, going straight on at a fork.
function join(geometry, lines, isMain) {
  const touching = new Map();
  const key = (e, vertex) => `${vertex} ${geometry.names[e]}`;
  geometry.edges.forEach((ends, e) => ends.forEach((v) => touching.set(key(e, v), [...(touching.get(key(e, v)) ?? []), e])));
  const leaving = (e, vertex) => (geometry.edges[e][0] === vertex ? lines[e] : [...lines[e]].reverse());
  const heading = (a, b) => Math.atan2(b.lat - a.lat, (b.lng - a.lng) * Math.cos((a.lat * Math.PI) / 180));
  const used = new Set();

  function extend(points, e, vertex) {
    for (;;) {
      const arriving = heading(...points.slice(-2));
      const straightness = (next) => Math.cos(heading(...leaving(next, vertex)) - arriving);
      [e] = touching.get(key(e, vertex)).filter((next) => !used.has(next) && straightness(next) > 0.5)
        .sort((a, b) => straightness(b) - straightness(a));
      if (e === undefined) return points;
      used.add(e);
      points.push(...leaving(e, vertex).slice(1));
      vertex = geometry.edges[e].find((end) => end !== vertex) ?? vertex;
    }
  }

  return geometry.edges.flatMap(([u, v], e) => {
    if (used.has(e) || !geometry.names[e]) return [];
    used.add(e);
    const points = extend(extend([...lines[e]], e, v).reverse(), e, u);
    return { name: geometry.names[e], isMain: isMain[e], points, bounds: L.latLngBounds(points) };
  }).sort((a, b) => b.isMain - a.isMain || b.points.length - a.points.length);
}

// The ends of every straight stretch of that length, from the middle of the street outwards.
function* stretches(points, length) {
  const along = [0];
  points.slice(1).forEach((point, i) => along.push(along[i] + point.distanceTo(points[i])));
  const at = (distance) => {
    const i = Math.max(along.findIndex((each) => each >= distance), 1);
    return points[i - 1].add(points[i].subtract(points[i - 1]).multiplyBy((distance - along[i - 1]) / (along[i] - along[i - 1] || 1)));
  };
  const spare = (along.at(-1) - length) / 2;
  for (let shift = 0; Math.abs(shift) < spare; shift = shift > 0 ? -shift : STEP_PX - shift) {
    const start = spare + shift;
    const [a, b] = [at(start), at(start + length)];
    const inside = points.filter((_, i) => along[i] > start && along[i] < start + length);
    if (inside.every((point) => L.LineUtil.pointToSegmentDistance(point, a, b) < BEND_PX)) yield a.x <= b.x ? [a, b] : [b, a];
  }
}

export class StreetLabels {
  // offset(isMain) is how far a street's paint reaches from its middle, and obstacles() the places to leave clear.
  constructor(map, offset, obstacles) {
    Object.assign(this, { map, offset, obstacles });
    map.createPane("labels").ariaHidden = "true"; // the search box gives the same names to a screen reader
    this.group = L.layerGroup().addTo(map);
    this.ruler = document.createElement("canvas").getContext("2d");
    map.on("moveend", () => this.draw());
  }

  setGeometry(geometry, lines, isMain) {
    let joined; // only once somebody zooms in
    this.streets = () => (joined ??= join(geometry, lines, isMain));
    this.draw();
  }

  draw() {
    const { map } = this;
    this.group.clearLayers();
    if (!this.streets || map.getZoom() < FIRST_ZOOM.main) return;
    const { fontSize, fontFamily } = getComputedStyle(map.getPane("labels"));
    this.ruler.font = `${fontSize} ${fontFamily}`;
    const [view, screen] = [map.getBounds(), map.getPixelBounds()];
    const frame = map.getContainer().getBoundingClientRect();
    const corner = (x, y) => screen.min.add([x - frame.x, y - frame.y]);
    const panels = [...document.querySelectorAll(".card, .leaflet-control")].map((panel) => panel.getBoundingClientRect())
      .map(({ left, top, right, bottom }) => L.bounds(corner(left, top), corner(right, bottom)));
    const isInSight = (point) => screen.contains(point) && !panels.some((panel) => panel.contains(point));
    // What is written already is held as beads along it, which no later name may come near.
    const taken = this.obstacles().map((place) => map.project(place));
    const isFree = (bead) => taken.every(({ x, y }) => (x - bead.x) ** 2 + (y - bead.y) ** 2 > (1.25 * HEIGHT_PX) ** 2);
    const middles = new Map();
    for (const { name, isMain, points, bounds } of this.streets()) {
      if (map.getZoom() < FIRST_ZOOM[isMain ? "main" : "side"] || !view.intersects(bounds)) continue;
      const width = this.ruler.measureText(name).width;
      if (!middles.has(name)) middles.set(name, []);
      for (const [a, b] of stretches(points.map((point) => map.project(point)), width)) {
        const angle = Math.atan2(b.y - a.y, b.x - a.x);
        const forward = L.point(Math.cos(angle), Math.sin(angle));
        // The name stands beside its street, whose colour is what the map is for.
        const middle = a.add(b).divideBy(2).add(L.point(forward.y, -forward.x).multiplyBy(this.offset(isMain) + HEIGHT_PX / 2));
        if (!screen.contains(middle) || middles.get(name).some((other) => other.distanceTo(middle) < REPEAT_PX)) continue;
        const gaps = Math.ceil((2 * width) / HEIGHT_PX);
        const beads = Array.from({ length: gaps + 1 }, (_, i) => middle.add(forward.multiplyBy(width * (i / gaps - 0.5))));
        if (!beads.every((bead) => isInSight(bead) && isFree(bead))) continue;
        taken.push(...beads);
        middles.get(name).push(middle);
        this.write(name, middle, angle);
      }
    }
  }

  write(name, middle, angle) {
    const text = html("span", { style: { transform: `translate(-50%, -50%) rotate(${angle}rad)` } }, name);
    const icon = L.divIcon({ className: "label", html: text, iconSize: [0, 0] });
    L.marker(this.map.unproject(middle), { icon, pane: "labels", interactive: false, keyboard: false }).addTo(this.group);
  }
}
