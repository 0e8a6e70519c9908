// The Leaflet map. Streets of one colour and width are one path, so all of a city is under a hundred paths.

import { figure } from "./bands.js";
import { html } from "./dom.js";
import { StreetLabels } from "./labels.js";
import { unwrap, wrap } from "./longitudes.js";
import { Surface } from "./surface.js";

const SIDE_STREETS = ["residential", "service"];
const OVER_SURFACE = {
  park: { stroke: true, color: "#4d8a4a", weight: 1, opacity: 0.25, fillOpacity: 0.2 },
  water: { fillOpacity: 0.8 },
};

const forApi = ({ lat, lng }) => [lat, wrap(lng)];

export class CityMap {
  constructor(city, onPick) {
    this.city = city;
    // Tiles that faded in would make the surface blink when one hour takes another's place.
    this.map = L.map("map", { renderer: L.canvas({ padding: 0.4 }), fadeAnimation: false, zoomSnap: 0.25, minZoom: 8, maxZoom: 19 });
    this.map.attributionControl.setPrefix("streetair, Leaflet");
    L.control.scale({ imperial: false, position: "topleft" }).addTo(this.map);
    this.map.createPane("ground");
    this.hasSurface = false;
    this.openSpaces = L.geoJSON(null, {
      style: (feature) => this.openSpaceStyle(feature),
      coordsToLatLng: ([lon, lat]) => this.place(lat, lon),
      interactive: false,
      renderer: L.canvas({ padding: 0.4, pane: "ground" }),
    }).addTo(this.map);
    [this.streets, this.stations, this.picked] = [0, 1, 2].map(() => L.featureGroup().addTo(this.map));
    this.surface = new Surface(this.map);
    this.labels = new StreetLabels(this.map, (isMain) => this.weight(isMain) / 2,
      () => this.geometry.stations.map(({ lat, lon }) => this.place(lat, lon)));
    if (city.basemap) {
      const base = L.tileLayer(city.basemap, { opacity: 0.5, maxZoom: 19 });
      L.control.layers({}, { "Base map": base.addTo(this.map) }, { position: "topleft" }).addTo(this.map);
    }
    this.map.on("zoomend", () => this.streets.eachLayer((path) => path.setStyle({ weight: this.weight(path.options.isMain) })));
    new ResizeObserver(() => this.map.invalidateSize({ pan: false })).observe(this.map.getContainer());
    this.map.on("click", (event) => onPick(forApi(event.latlng)));
    // Leaflet focuses the map by script on a click, which browsers take for the keyboard's doing.
    for (const type of ["pointerdown", "keydown"]) {
      addEventListener(type, () => document.body.classList.toggle("pointing", type === "pointerdown"), true);
    }
    this.map.getContainer().addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === this.map.getContainer()) onPick(forApi(this.map.getCenter()));
    });
  }

  place(lat, lon) {
    return L.latLng(lat, unwrap(lon, this.geometry.vertices[0][0]));
  }

  showOpenSpaces(collection) {
    collection.features.sort((a, b) => a.properties.kind.localeCompare(b.properties.kind)); // water lies on parks
    this.openSpaces.addData(collection);
  }

  // A full green would change the surface's colour, and so a park's value. Over the surface it is little but an outline.
  openSpaceStyle({ properties: { kind } }) {
    return { stroke: false, fillOpacity: 1, fillColor: this.city.ground[kind], ...(this.hasSurface && OVER_SURFACE[kind]) };
  }

  showSurface(tiles, isUrgent) {
    this.surface.show(tiles, isUrgent);
    document.body.dataset.surface = tiles?.scale ?? "";
    if (this.hasSurface === Boolean(tiles)) return;
    this.hasSurface = Boolean(tiles);
    this.openSpaces.resetStyle();
  }

  setGeometry(geometry, view) {
    const point = ([lon, lat]) => this.place(lat, lon);
    const isFirst = !this.geometry;
    this.geometry = geometry;
    this.lines = geometry.edges.map(([u, v], e) => [geometry.vertices[u], ...geometry.bends[e], geometry.vertices[v]].map(point));
    this.isMain = geometry.classes.map((name) => !SIDE_STREETS.includes(name));
    if (isFirst && view) this.map.setView(this.place(view[1], view[2]), view[0]);
    else if (isFirst) this.map.fitBounds(geometry.vertices.map(point), { paddingTopLeft: [10, 20], paddingBottomRight: [10, 100] });
    this.labels.setGeometry(geometry, this.lines, this.isMain);
  }

  weight(isMain) {
    return Math.min(Math.max(1.5 ** (this.map.getZoom() - 13), 0.5), 4.5) * (isMain ? 2.5 : 1.25);
  }

  paint({ palette, steps }) {
    const groups = Array.from({ length: 2 * palette.length + 2 }, () => []);
    steps.forEach((step, e) => groups[2 * step + 2 + this.isMain[e]].push(this.lines[e]));
    this.streets.clearLayers();
    groups.forEach((lines, i) => {
      if (!lines.length) return;
      const color = palette[(i >> 1) - 1] ?? this.city.ground.unknown;
      const path = L.polyline(lines, { color, isMain: i % 2, interactive: false });
      this.streets.addLayer(path.setStyle({ weight: this.weight(path.options.isMain) }));
    });
  }

  clear() {
    for (const group of [this.streets, this.stations, this.picked]) group.clearLayers();
    this.markersOf = null;
    this.showSurface(null);
  }

  // The markers are kept from hour to hour, so that one does not lose the keyboard's focus.
  showStations(hourly, { palette, step }) {
    if (this.markersOf !== this.geometry) {
      this.stations.clearLayers();
      this.markersOf = this.geometry;
      this.markers = this.geometry.stations.map((place) => {
        const icon = L.divIcon({ className: "station", iconSize: [17, 17] });
        return L.marker(this.place(place.lat, place.lon), { icon, title: place.name || place.station }).bindPopup("").addTo(this.stations);
      });
    }
    this.geometry.stations.forEach((place, i) => {
      if (!hourly.stations) { // the index has no readings of its own
        this.markers[i].setPopupContent(html("strong", {}, place.name || place.station)).getElement().style.background = "#444";
        return;
      }
      if (hourly.isAhead) {
        const { value = null } = hourly.stations.find((s) => s.station === place.station) ?? {};
        const said = html("div", {}, html("strong", {}, place.name || place.station), html("div", {}, `Forecast: ${figure(this.city, value)} µg/m³`));
        this.markers[i].setPopupContent(said).getElement().style.background = value === null ? this.city.ground.unknown : step ? palette[step(value)] : "#444";
        return;
      }
      const { measured = null, predicted = null } = hourly.stations.find((s) => s.station === place.station) ?? {};
      const fault = hourly.inputs.faults[place.station];
      const colour = measured === null || fault ? this.city.ground.unknown : step ? palette[step(measured)] : "#444";
      this.markers[i].getElement().style.background = colour;
      this.markers[i].setPopupContent(html("div", {},
        html("strong", {}, place.name || place.station),
        html("div", {}, measured === null ? "No reading in this hour" : `Measured: ${figure(this.city, measured)} µg/m³`),
        predicted !== null && html("div", {}, `Predicted without it: ${figure(this.city, predicted)} µg/m³`),
        Boolean(fault) && html("div", {}, `Left out of the map: ${fault.replaceAll("_", " ")}`)));
    });
  }

  showCredits(credits) {
    const control = this.map.attributionControl;
    control.removeAttribution(this.credits);
    this.credits = html("span", {}, [...credits, this.city.basemap_credit].filter(Boolean).join(", ")).outerHTML;
    if (credits.length || this.city.basemap_credit) control.addAttribution(this.credits);
  }

  // A pin on the point, and an outline round its nearest street, inside which the street keeps its colour.
  mark(at, edge, { palette, steps }) {
    this.picked.clearLayers();
    if (at) {
      const icon = L.divIcon({ className: "pin", html: html("span"), iconSize: [0, 0] });
      this.picked.addLayer(L.marker(this.place(...at), { icon, interactive: false, keyboard: false, zIndexOffset: 1000 }));
    }
    if (edge === null || !this.lines[edge]) return;
    this.halo ??= L.svg();
    for (const [color, weight] of [["#0a66c2", 19], ["white", 13], [palette[steps[edge]] ?? this.city.ground.unknown, 8]]) {
      this.picked.addLayer(L.polyline(this.lines[edge], { color, weight, interactive: false, renderer: this.halo }));
    }
  }

  // Shows the whole street, and returns a point on its longest stretch.
  visit(name) {
    const edges = this.geometry.names.flatMap((each, e) => (each === name ? [e] : []));
    const longest = edges.reduce((a, b) => (this.geometry.length_m[b] > this.geometry.length_m[a] ? b : a));
    this.map.fitBounds(edges.flatMap((e) => this.lines[e]), { maxZoom: 16, padding: [80, 80], animate: false });
    const [a, b] = this.lines[longest].slice((this.lines[longest].length - 2) >> 1);
    return forApi({ lat: (a.lat + b.lat) / 2, lng: (a.lng + b.lng) / 2 });
  }
}
