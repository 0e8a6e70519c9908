// The view lives in the address, so that it can be bookmarked and sent: #map=13/48.86/2.33&hour=…&layer=…&at=…

import { wrap } from "./longitudes.js";

function numbers(text, limits) {
  const values = (text ?? "").split("/").map(parseFloat);
  return values.length === limits.length && values.every((value, i) => Math.abs(value) <= limits[i]) ? values : null;
}

export function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const hour = Date.parse(fields.get("hour"));
  return {
    view: numbers(fields.get("map"), [22, 85, 180]),
    at: numbers(fields.get("at"), [85, 180]),
    hour: Number.isNaN(hour) ? null : new Date(hour).toISOString().replace(/:\d\d:\d\d\.\d+Z/, ":00:00Z"),
    layer: fields.get("layer"),
    pollutant: fields.get("pollutant"),
    surface: fields.get("surface") !== "off",
  };
}

let waiting;

// Written once the view is at rest: browsers refuse a page that changes its address at every step of a slider.
export function writeAddress(map, { hour, layer, pollutant, surface, at }) {
  const place = (...degrees) => degrees.map((value) => value.toFixed(5)).join("/");
  const { lat, lng } = map.getCenter();
  const fields = [`map=${map.getZoom()}/${place(lat, wrap(lng))}`, `layer=${layer}`, !["no2", layer].includes(pollutant) && `pollutant=${pollutant}`,
    !surface && "surface=off",
    hour && `hour=${hour}`, at && `at=${place(...at)}`];
  clearTimeout(waiting);
  waiting = setTimeout(() => history.replaceState(null, "", `#${fields.filter(Boolean).join("&")}`), 300);
}
