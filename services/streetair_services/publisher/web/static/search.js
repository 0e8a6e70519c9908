// Finds a street by any part of its name, whatever the case, the accents, the ligatures or the punctuation.

import { byId, html } from "./dom.js";

// Unicode takes these for letters of their own, not for accented ones, so it does not decompose them.
const SPELLINGS = { œ: "oe", æ: "ae", ß: "ss", ø: "o", ł: "l", ı: "i", đ: "d", ð: "d", þ: "th", ħ: "h", ς: "σ" };

// Spaces go with the hyphens and apostrophes, so that "kings road", "king s road" and "king's road" are alike.
const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[\p{M}\p{P}\sʼʻ`]/gu, "")
  .replace(/./gu, (letter) => SPELLINGS[letter] ?? letter);

// The name from each of its words to its end.
const tails = (name) => name.split(/[\p{P}\s]+/u).map((_, i, words) => plain(words.slice(i).join("")));

export function enableSearch(geometry, onFound, onMiss) {
  const names = [...new Set(geometry.names)].filter(Boolean).sort((a, b) => a.length - b.length).map((name) => [plain(name), name]);
  const input = byId("query");
  const matches = () => {
    const wanted = plain(input.value);
    // First comes the name exactly as it was typed, then those with a word that starts so, and shorter before longer.
    const rank = (name) => (name === input.value ? 0 : tails(name).some((tail) => tail.startsWith(wanted)) ? 1 : 2);
    return names.filter(([key]) => wanted && key.includes(wanted)).map(([, name]) => [rank(name), name])
      .sort(([a], [b]) => a - b).map(([, name]) => name);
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
