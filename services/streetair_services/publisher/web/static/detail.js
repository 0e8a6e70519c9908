// The card of the point that was picked: its value, its interval, its last 24 hours and its nearest street.

import { bandOf, figure } from "./bands.js";
import { byId, html, svg, swatch, whole } from "./dom.js";
import { hoursAfter } from "./time.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [314, 112, 26, 8, 18];
const [ON_STREET_M, NEAR_STREET_M] = [15, 150];
const BORROWED = {
  nearest_vertex: "This is the nearest junction's value: this model has none elsewhere.",
  nearest_street: "This is the value at the nearest place on a street: this map has none elsewhere.",
};

// The past is a solid line. A forecast goes on from it, dashed and on a tinted ground.
function chart(city, { series, coming }, hour, clock) {
  const [known, ahead] = [series, coming].map((points) => points.filter((point) => point.value !== null));
  const top = Math.max(10, Math.ceil(Math.max(...[...known, ...ahead].map((point) => point.upper ?? point.value)) / 10) * 10);
  const present = series.at(-1).hour;
  const after = (moment) => (Date.parse(moment) - Date.parse(present)) / 3600e3;
  const reach = ahead.length ? after(ahead.at(-1).hour) : 0;
  const x = (moment) => LEFT + ((after(moment) + 23) / (23 + reach)) * (WIDTH - 16 - LEFT);
  const y = (value) => HEIGHT - BOTTOM - (value / top) * (HEIGHT - BOTTOM - TOP);
  const runs = []; // an hour with no map breaks the line
  known.forEach((point, i) => (i && after(point.hour) - after(known[i - 1].hour) === 1 ? runs.at(-1).push(point) : runs.push([point])));
  const trace = (run, field) => run.map((point) => `${x(point.hour)},${y(point[field] ?? point.value)}`);
  const curve = (run, kind = "") => [
    svg("polygon", { class: `band ${kind}`, points: [...trace(run, "upper"), ...trace(run, "lower").reverse()].join(" ") }),
    svg("polyline", { class: `line ${kind}`, points: trace(run, "value").join(" ") })];
  const listed = (points) => `${points.map((point) => figure(city, point.value)).join(", ")} µg/m³`;
  const label = `The last 24 hours: ${listed(known)}${ahead.length ? `. Forecast: ${listed(ahead)}` : ""}`;
  const ticks = ahead.length ? [-12, 0, 12, 24, 36, 48].filter((count) => count <= reach) : [-18, -12, -6, 0];
  const future = !ahead.length ? [] : [
    svg("rect", { class: "future", x: x(present), y: TOP, width: WIDTH - 16 - x(present), height: y(0) - TOP }),
    svg("text", { x: WIDTH - 20, y: TOP + 11, "text-anchor": "end" }, "Forecast"),
    ...curve([...known.slice(-1), ...ahead], "coming")];
  return svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    ...future,
    ...[0, top / 2, top].flatMap((value) => [
      svg("line", { class: "grid", x1: LEFT, x2: WIDTH - 16, y1: y(value), y2: y(value) }),
      svg("text", { x: LEFT - 5, y: y(value) + 3, "text-anchor": "end" }, `${value}`)]),
    ...ticks.map((count) => hoursAfter(present, count)).map((moment) =>
      svg("text", { x: x(moment), y: HEIGHT - 4, "text-anchor": "middle" }, clock.time(moment))),
    ...runs.flatMap((run) => curve(run)),
    ...[...known, ...ahead].filter((point) => point.hour === hour).map((point) => svg("circle", { cx: x(point.hour), cy: y(point.value), r: 3.5 })));
}

const distance = (metres) => (metres < 999.5 ? `${whole(metres)} m` : `${(metres / 1000).toFixed(1)} km`);

function title(name, metres, [lat, lon]) {
  if (metres <= ON_STREET_M) return name || "Unnamed street";
  if (metres <= NEAR_STREET_M && name) return `Near ${name}`;
  return `${Math.abs(lat).toFixed(4)}° ${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(4)}° ${lon < 0 ? "W" : "E"}`;
}

function reading(city, value, size) {
  const band = value === null ? null : city.bands[bandOf(city, value)];
  return [html("span", { class: size }, figure(city, value)), html("span", { class: "unit" }, " µg/m³"), band && swatch(band.colour), band?.name ?? ""];
}

function showCard({ name, distance_m, at }, onClose, body, onStreet) {
  const close = html("button", { type: "button", "aria-label": "Close", onclick: onClose }, "×");
  byId("detail").replaceChildren(html("div", {},
    html("h3", {}, html("span", {}, title(name, distance_m, at)), close),
    ...body,
    html("div", { class: "street" },
      html("p", { class: "soft" }, `Nearest street, ${distance(distance_m)} away`),
      html("p", {}, html("strong", {}, name || "Unnamed street"), html("span", {}, ...onStreet)))));
}

export function showPoint(city, clock, hour, point, onClose) {
  const now = point.coming.find((each) => each.hour === hour) ?? point.series.at(-1);
  const isIndex = city.pollutants.length === 1 && city.aqi.key === "european" && now.value !== null;
  showCard(point, onClose, [
    html("p", {}, ...reading(city, now.value, "big")),
    now.lower !== null && html("p", { class: "soft" }, `90% interval: ${figure(city, now.lower)} to ${figure(city, now.upper)} µg/m³`),
    now.estimated_at in BORROWED && html("p", { class: "caveat" }, BORROWED[now.estimated_at]),
    isIndex && html("p", { class: "advice" }, city.aqi.bands[bandOf(city, now.value)].advice),
    now.value !== null && chart(city, point, hour, clock),
  ], reading(city, point.streetValue, "value"));
}

export function showAqiPoint({ aqi, pollutants }, point, onClose) {
  const label = (name) => pollutants.find((each) => each.name === name)?.label ?? name;
  const band = (name, index) => (name === null ? ["–"]
    : [swatch(aqi.bands.find((each) => each.name === name).colour), aqi.key === "us" ? `${index}, ${name}` : name]);
  showCard(point, onClose, [
    html("p", { class: "verdict" }, ...band(point.band, point.aqi)),
    point.set_by && html("p", { class: "soft" }, `Set by ${label(point.set_by)}. ${point.scale}.`),
    point.advice && html("p", { class: "advice" }, point.advice),
    html("table", { class: "parts" }, ...point.pollutants.map((part) =>
      html("tr", part.pollutant === point.set_by ? { class: "worst" } : {},
        html("td", {}, label(part.pollutant)),
        html("td", {}, part.value === null ? "–" : `${part.value.toFixed(1)} µg/m³`),
        html("td", {}, ...band(part.band, part.aqi))))),
    point.missing.length > 0 && html("p", { class: "soft" }, `Missing: ${point.missing.map(label).join(", ")}`),
  ], band(point.street_band, point.street_aqi));
}

export function showHint(text = "Click anywhere for that point's value and its last 24 hours.") {
  byId("detail").replaceChildren(html("p", { class: "soft" }, text));
}
