// Finds a street by any part of its name, whatever the case, the accents, the ligatures or the punctuation.

import { byId, html } from "./dom.js";

// Unicode takes these for letters of their own, not for accented ones, so it does not decompose them.
const SPELLINGS = { œ: "oe", æ: "ae", ß: "ss", ø: "o", ł: "l", ı: "i", đ: "d", ð: "d", þ: "th", ħ: "h", ς: "σ" };

// Spaces go with the hyphens and apostrophes, so that "kings road", "king s road" and "king's road" are alike.
const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[\p{M}\p{P}\sʼʻ`]/gu, "")
  .replace(/./gu, (letter) => SPELLINGS[letter] ?? letter);

export function enableSearch(geometry, onFound, onMiss) {
  const names = [...new Set(geometry.names)].filter(Boolean).sort((a, b) => a.length - b.length).map((name) => [plain(name), name]);
  const input = byId("query");
  const matches = () => {
    const wanted = plain(input.value);
    const found = names.filter(([key]) => wanted && key.includes(wanted)).map(([, name]) => name);
    // Names that fold alike must each be reachable, so the one that is spelt as it was typed comes first.
    return found.sort((a, b) => (b === input.value) - (a === input.value));
  };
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
