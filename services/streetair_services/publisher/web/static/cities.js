// A page shows one city, which its address names as ?city=lyon. Where there are several, a list leads to the others.

import { byId } from "./dom.js";

// With no city to show, the promise never settles, and the page stays as it is.
export async function chooseCity(names) {
  const [list, asked] = [byId("cities"), new URLSearchParams(location.search).get("city")];
  if (asked && !names.includes(asked)) {
    // Another city's map must not pass for the one that was asked for.
    byId("notice").textContent = `There is no city “${asked}” here.`;
    list.append(new Option("Choose a city", "", true, true));
  }
  list.append(...names.map((name) => new Option(name, name, false, name === asked)));
  list.hidden = list.length < 2;
  list.onchange = () => location.assign(`?city=${encodeURIComponent(list.value)}`);
  return list.value || new Promise(() => {});
}
