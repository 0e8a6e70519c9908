// Finds a street by any part of its name, whatever the case, the accents or the hyphens.

import { byId, html } from "./dom.js";

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").replace(/[\s'’-]+/g, " ").trim().toLowerCase();

export function enableSearch(geometry, onFound, onMiss) {
  const names = [...new Set(geometry.names)].filter(Boolean).sort((a, b) => a.length - b.length).map((name) => [plain(name), name]);
  const input = byId("query");
  const matches = () => names.filter(([key]) => key.includes(plain(input.value))).map(([, name]) => name);
  const go = () => {
    const [name] = matches();
    if (input.value.trim()) name ? onFound(name) : onMiss(`No street is named like “${input.value}”.`);
  };
  input.oninput = (event) => {
    const found = matches().slice(0, 12);
    byId("names").replaceChildren(...found.map((value) => html("option", { value })));
    const wasChosen = !event.inputType || event.inputType === "insertReplacementText";
    if (wasChosen && found.includes(input.value)) go();
  };
  byId("search").onsubmit = (event) => {
    event.preventDefault();
    go();
  };
}
