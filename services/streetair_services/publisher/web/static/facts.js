// What a map says of itself: its inputs, its model's accuracy, its stations and its files.

import { figure } from "./bands.js";
import { byId, html, whole } from "./dom.js";

const TRAFFIC = {
  frames: "This hour's traffic pictures",
  counters: "This hour's road counters",
  usual: "The usual for this hour",
  typical: "One typical picture, not this hour's",
  none: "No congestion data",
};
const MISSING = { stations: "stations", weather: "weather", frames: "traffic pictures", counters: "road counts" };
const FILES = { geojson: "GeoJSON", parquet: "GeoParquet", csv: "CSV", tif: "GeoTIFF", png: "PNG" };
const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

function weather({ temperature, wind_speed: speed, wind_direction: from }) {
  const direction = from === null ? "" : ` from the ${COMPASS[Math.round(from / 45) % 8]}`;
  return [temperature !== null && `${whole(temperature)} °C`, speed !== null && `wind ${speed.toFixed(1)} m/s${direction}`]
    .filter(Boolean).join(", ");
}

function accuracy({ accuracy: score, simulated }) {
  if (!score) return "Not measured yet";
  const held = score.coverage === null ? "" : `; the interval held ${whole(100 * score.coverage)}% of readings`;
  return `Off by ${score.rmse.toFixed(1)} µg/m³ (RMSE) at ${simulated ? "simulated " : ""}stations it had not seen${held}`;
}

function listFacts(facts) {
  byId("facts").replaceChildren(...Object.entries(facts).filter(([, text]) => text)
    .flatMap(([name, text]) => [html("dt", {}, name), html("dd", {}, text)]));
}

function offerFiles(endings, addressOf) {
  byId("downloads").replaceChildren(
    ...endings.map((ending) => html("a", { href: addressOf(ending), download: "" }, FILES[ending])),
    html("a", { href: "docs" }, "API"));
}

export function showAqiFacts(map, address, clock) {
  const shares = Object.keys(map.revisions).map((name) => [name, map.street_set_by.filter((each) => each === name).length])
    .filter(([, count]) => count).sort((a, b) => b[1] - a[1])
    .map(([name, count]) => `${name} on ${whole(100 * count / map.street_set_by.length).replace(/^0$/, "under 1")}%`);
  listFacts({
    Forecast: map.issued && `From the readings of ${clock.long(map.issued)}`,
    Scale: map.scale,
    From: Object.keys(map.revisions).join(", "),
    Missing: map.missing.join(", ") || "Nothing",
    "Set by": shares.length > 0 && `${shares.join(", ")} of the streets`,
  });
  byId("measured").hidden = true;
  offerFiles(["geojson", "parquet", "csv"], (ending) => address(`maps/${map.hour}.${ending}`));
}

export function showForecastFacts(map, address, clock) {
  const error = ({ rmse, naive_rmse }) => `Off by ${rmse.toFixed(1)} µg/m³ (RMSE) at ${map.simulated ? "simulated " : ""}stations; the best naive forecast, by ${naive_rmse.toFixed(1)}`;
  listFacts({
    Forecast: `From the readings of ${clock.long(map.issued)}`,
    Weather: map.weather === "none" ? "No forecast of it" : "As forecast",
    Traffic: TRAFFIC.usual,
    "In training": map.skill ? error(map.skill) : "Too few days to measure its error",
    "Last week": map.verified ? error(map.verified) : "Not checked against readings yet",
  });
  byId("measured").hidden = true;
  offerFiles(Object.keys(FILES), (ending) => address(`maps/${map.hour}.${ending}`));
}

let warningsShown;

export function showWarnings(city, forecasts, clock, goTo) {
  const label = (name) => city.pollutants.find((each) => each.name === name).label;
  const warnings = forecasts.filter((each) => each.warning).map(({ pollutant, warning: { hour, threshold, averaging_h: hours } }) =>
    [hour, `Early warning: ${label(pollutant)} will probably pass ${threshold} µg/m³${hours > 1 ? ` as a ${hours}-hour mean` : ""} from ${clock.long(hour)}.`]);
  if (warningsShown === String(warnings)) return; // or a button would lose the focus at every poll
  warningsShown = String(warnings);
  byId("warnings").replaceChildren(...warnings.map(([hour, text]) => html("button", { type: "button", onclick: () => goTo(hour) }, text)));
}

export function showFacts(city, hourly, geometry, address) {
  const { inputs } = hourly;
  const faults = Object.entries(inputs.faults).map(([code, fault]) => `${code} (${fault.replaceAll("_", " ")})`);
  const facts = {
    Stations: `${inputs.stations.length} of ${geometry.stations.length} used`,
    "Left out": faults.join(", "),
    Weather: inputs.weather && weather(inputs.weather),
    Traffic: TRAFFIC[inputs.traffic],
    Missing: inputs.missing.map((name) => MISSING[name] ?? name).join(", ") || "Nothing",
    Model: `${hourly.model}, revision ${hourly.revision} of this hour${inputs.complete ? "" : "; more data may come"}`,
    Accuracy: accuracy(hourly),
  };
  listFacts(facts);
  byId("measured").hidden = false;

  const names = new Map(geometry.stations.map((place) => [place.station, place.name]));
  const row = (cell, ...texts) => html("tr", {}, ...texts.map((text) => html(cell, {}, text)));
  byId("stations").replaceChildren(row("th", "", "Measured", "Predicted without it"),
    ...hourly.stations.filter((s) => city.pollutants.length === 1 || s.measured !== null).map((s) => row("td", names.get(s.station) || s.station, figure(city, s.measured), figure(city, s.predicted))));
  offerFiles(Object.keys(FILES), (ending) => address(`maps/${hourly.hour}.${ending}`));
}
