// What the page is showing: one pollutant's maps, or the index of them all. Both have hours, maps and tiles.

import { byId, html } from "./dom.js";

const OTHER_LAYERS = { uncertainty: "Uncertainty", traffic: "Traffic" };

// With a single pollutant on the European scale, the index is only that one's bands.
const isServersIndex = (city, layer) => layer === "index" && (city.pollutants.length > 1 || city.aqi.key !== "european");

export function subjectOf(api, city, { layer, pollutant }) {
  const isAqi = isServersIndex(city, layer);
  const own = isAqi || pollutant === "no2" ? {} : { pollutant };
  const query = (fields) => `?${new URLSearchParams({ ...fields, ...own })}`.replace(/\?$/, "");
  const under = (root) => (path, fields) => `${root}${isAqi ? "/aqi" : ""}/${path}${query(fields)}`;
  return {
    id: isAqi ? "aqi" : pollutant,
    isAqi,
    label: isAqi ? "Air quality" : city.pollutants.find(({ key }) => key === pollutant).label,
    colouring: isAqi ? "aqi" : layer === pollutant ? "values" : layer,
    city: api + query(),
    address: under(api),
    ahead: under(`${api}/forecast`),
  };
}

// A layer is a pollutant's key, or "index", or one of the others, which are of the pollutant that was chosen last.
export function choose(city, layer, pollutant) {
  const keys = city.pollutants.map(({ key }) => key);
  const kept = keys.includes(pollutant) ? pollutant : keys[0];
  if (keys.includes(layer)) return { layer, pollutant: layer };
  const isKnown = layer === "index" || Object.hasOwn(OTHER_LAYERS, layer);
  return { layer: isKnown ? layer : city.aqi.has_enough ? "index" : kept, pollutant: kept };
}

export function offerLayers(city, chosen, onChoice) {
  const radio = ([value, text]) => html("label", {},
    html("input", { type: "radio", name: "layer", value, ...(value === chosen && { checked: "" }), onchange: () => onChoice(value) }),
    html("span", {}, text));
  const [pollutants, index] = [city.pollutants.map(({ key, label }) => [key, label]), ["index", "Index"]];
  const first = city.aqi.has_enough ? [index, ...pollutants] : [...pollutants, index];
  const gap = pollutants.length > 1 ? [html("div", { class: "break" })] : [];
  byId("choices").replaceChildren(...first.map(radio), ...gap, ...Object.entries(OTHER_LAYERS).map(radio));
}
