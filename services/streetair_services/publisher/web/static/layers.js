// The ways of colouring the streets. Each gives a palette, every street's place in it, and a legend.
// Those that colour concentrations or the index also give the scale in which the server is to colour the surface.

import { bandOf } from "./bands.js";
import { html, swatch } from "./dom.js";

const STEPS = 40;
const BLUES = ["#c6dbef", "#6baed6", "#2171b5", "#08306b"];
const TRAFFIC = [["Free", "#3aa8a0"], ["Slow", "#f2b134"], ["Heavy", "#d9472b"], ["Jammed", "#5c0a2e"]];

// The field is values, lower or upper. A map of format 1 has them at the vertices only, so a street takes its ends' mean.
export function perStreet(geometry, map, field = "values") {
  const ends = map[field];
  return map[`street_${field}`] ?? geometry.edges.map(([u, v]) => (ends[u] === null || ends[v] === null ? null : (ends[u] + ends[v]) / 2));
}

function blend(stops, share) {
  const position = share * (stops.length - 1);
  const i = Math.min(Math.floor(position), stops.length - 2);
  const channel = (colour, c) => parseInt(colour.slice(1 + 2 * c, 3 + 2 * c), 16);
  const mix = (c) => Math.round(channel(stops[i], c) * (i + 1 - position) + channel(stops[i + 1], c) * (position - i));
  return `rgb(${[0, 1, 2].map(mix)})`;
}

function continuous(title, stops, [low, high], values) {
  const step = (value) => Math.round((STEPS - 1) * Math.min(Math.max((value - low) / (high - low), 0), 1));
  const ticks = [low ? `≤ ${low}` : "0", `${(low + high) / 2}`, `≥ ${high}`];
  return {
    palette: Array.from({ length: STEPS }, (_, i) => blend(stops, i / (STEPS - 1))),
    step,
    steps: values.map((value) => (value === null ? -1 : step(value))),
    legend: [
      html("strong", {}, title),
      html("div", { class: "ramp", style: { background: `linear-gradient(90deg, ${stops})` } }),
      html("div", { class: "row" }, ...ticks.map((tick) => html("span", {}, tick))),
    ],
  };
}

const row = (colour, name, range = "", title = "") =>
  html("div", { class: "row entry", title }, html("span", {}, swatch(colour), name), html("span", {}, range));

export const stationKey = ({ step }, isAhead) =>
  html("p", { class: "key" }, html("span", { class: "station" }), step ? `Station, as ${isAhead ? "forecast" : "measured"}` : "Station");

const absent = (geometry, why) => ({ palette: [], steps: geometry.edges.map(() => -1), legend: [why] });

export const LAYERS = {
  values: (city, geometry, map, [low, high]) => ({
    ...continuous(`${city.label}, µg/m³`, city.ramp, [low, high], perStreet(geometry, map)),
    surface: { scale: "continuous", low, high },
  }),

  // The server's index, from all of the city's pollutants.
  aqi({ aqi }, geometry, map) {
    const names = aqi.bands.map((band) => band.name);
    const range = (i) => (aqi.key !== "us" ? "" : aqi.bands[i].up_to ? `≤ ${aqi.bands[i].up_to}` : `> ${aqi.bands[i - 1].up_to}`);
    return {
      palette: aqi.bands.map((band) => band.colour),
      steps: map.street_band.map((name) => names.indexOf(name)),
      surface: { scale: "bands" },
      legend: [html("strong", {}, aqi.scale), ...aqi.bands.map((band, i) => row(band.colour, band.name, range(i), band.advice))],
    };
  },

  // The bands of a city's only pollutant, which the page can work out and show the limits of.
  index(city, geometry, map) {
    // Each limit is written once, beside the band that it belongs to.
    const range = (i) => (city.bands[i].up_to === null ? `> ${city.bands[i - 1].up_to}` : `≤ ${city.bands[i].up_to}`);
    return {
      palette: city.bands.map((band) => band.colour),
      step: (value) => bandOf(city, value),
      steps: perStreet(geometry, map).map((value) => (value === null ? -1 : bandOf(city, value))),
      surface: { scale: "bands" },
      legend: [
        html("strong", {}, `European index 2024, by ${city.label} alone, µg/m³`),
        ...city.bands.map((band, i) => row(band.colour, band.name, range(i), city.aqi.bands[i].advice)),
      ],
    };
  },

  uncertainty(city, geometry, map) {
    if (!map.lower && !map.street_lower) return absent(geometry, `The model ${map.model} gives no interval.`);
    const lower = perStreet(geometry, map, "lower");
    const widths = perStreet(geometry, map, "upper").map((upper, e) => (upper === null ? null : upper - lower[e]));
    const sorted = Float64Array.from(widths.filter((width) => width !== null)).sort();
    const low = Math.floor(sorted[0] / 2) * 2;
    const high = Math.max(Math.ceil(sorted[Math.floor(0.99 * sorted.length)] / 2) * 2, low + 2);
    return { ...continuous("Width of the 90% interval, µg/m³", BLUES, [low, high], widths), step: null };
  },

  traffic(city, geometry, map) {
    if (!map.congestion) return absent(geometry, map.isAhead ? "A forecast takes the usual traffic." : "This hour has no traffic data.");
    const isLive = ["frames", "counters"].includes(map.inputs.traffic);
    return {
      palette: TRAFFIC.map(([, colour]) => colour),
      steps: [...map.congestion].map((level) => (level === "." ? -1 : Number(level))),
      legend: [
        html("strong", {}, isLive ? "Traffic" : "Usual traffic, not this hour's"),
        ...TRAFFIC.map(([name, colour]) => row(colour, name)),
        row(city.ground.unknown, "Unknown"),
      ],
    };
  },
};
