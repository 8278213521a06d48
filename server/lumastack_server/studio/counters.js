// A grid of labelled values, which may be anything that JSON can hold.

import { keyedList, make, setText } from "./dom.js";
import { number } from "./format.js";

function words(value, nested = false) {
  if (value == null || typeof value === "number") return number(value);
  if (typeof value !== "object") return String(value);
  if (nested || Array.isArray(value)) return JSON.stringify(value);
  const parts = Object.entries(value).map(
    ([key, part]) => `${key.replaceAll("_", " ")} ${words(part, true)}`,
  );
  return parts.join(" · ") || "–";
}

function counter([label]) {
  const figure = make("dd");
  const element = make("div", {}, make("dt", {}, label), figure);
  function update([, value]) {
    setText(figure, words(value));
    element.className = figure.textContent.length > 18 ? "long" : "";
  }
  return { element, update };
}

/** Its `update` takes a list of `[label, value]`. */
export function counters() {
  const element = make("dl", { className: "counters" });
  // Two labels may be equal, since a subscriber chooses its own.
  const show = keyedList(element, ([label, , index]) => `${index} ${label}`, counter);
  return { element, update: (entries) => show(entries.map((entry, index) => [...entry, index])) };
}
