// The index's bands, and how a concentration is written so that the number shown has the band of the value.

// As in the API, a value is banded to two decimals, and a band includes its upper limit.
export const bandOf = (city, value) => city.bands.findIndex(({ up_to }) => up_to === null || Number(value.toFixed(2)) <= up_to);

// A whole number, unless that would read as another band: 24.95 is "25", but 25.31 is "25.3" and 25.04 stays as it is.
export function figure(city, value) {
  if (value === null || value === undefined) return "–";
  return [0, 1, 2].map((digits) => value.toFixed(digits)).find((text) => bandOf(city, Number(text)) === bandOf(city, value));
}
