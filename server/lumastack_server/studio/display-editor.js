// A preset, or a profile edited from one. The text is the truth, and the number boxes edit it.

import { byId, make } from "./dom.js";
import { count } from "./format.js";

const FIRST = "mixed-primary-960";
const NUMBERS = [
  ["LED columns", "backlight.columns"],
  ["LED rows", "backlight.rows"],
  ["Spread σ, px", "backlight.spread.sigma_px"],
  ["Field rate, Hz", "field_rate_hz"],
  ["Panel width", "panel.width"],
  ["Panel height", "panel.height"],
  ["Panel gamma", "panel.gamma"],
  ["Panel bits", "panel.bits"],
  ["Addressing, ms", "panel.addressing_ms"],
  ["Response, ms", "panel.response_ms"],
  ["Flash delay, ms", "backlight.flash.delay_ms"],
  ["Flash duty", "backlight.flash.duty"],
];
const select = byId("display");
const text = byId("profile");
let presets = [];

/** A list of numbers stays on one line, or a measured kernel would take thousands. */
const print = (profile) =>
  JSON.stringify(profile, null, 2).replace(/\[\n[-+\d.e,\s]+\]/g, (list) => `[${JSON.parse(list).join(", ")}]`);
const preset = () => presets[select.selectedIndex];
const edited = () => text.value !== print(preset());
const lookUp = (profile, keys) => keys.reduce((part, key) => part?.[key], profile);

/** Null for TOML or unfinished JSON, which the server judges. */
function parsed() {
  try {
    return JSON.parse(text.value);
  } catch {
    return null;
  }
}

function describe() {
  const { panel, backlight, field_rate_hz: rate, readings_xyz: readings } = parsed() ?? {};
  let words = "A profile of your own.";
  if (panel && backlight) {
    const filters = panel.filters === "none" ? "no colour filters" : "colour filters";
    words =
      `${count(panel.layers ?? 1, "panel")} of ${panel.width} × ${panel.height} with ${filters}, ` +
      `over ${backlight.columns} × ${backlight.rows} LEDs, at ${rate} Hz.`;
    if (readings) words += " Its colours are given as readings.";
    if (backlight.spread?.kind === "measured") words += " Its spread is given as a table.";
    if (backlight.flash) words += " Its LEDs flash behind a slow panel.";
  }
  byId("display-summary").textContent = edited() ? `Edited. ${words}` : words;
}

function numberBox([label, path], profile) {
  const keys = path.split(".");
  const value = lookUp(profile, keys);
  if (typeof value !== "number") return [];
  const oninput = ({ target }) => {
    if (target.value === "") return;
    lookUp(profile, keys.slice(0, -1))[keys.at(-1)] = target.valueAsNumber;
    if (profile.name === preset().name) profile.name += "-edited";
    text.value = print(profile);
    describe();
  };
  const input = make("input", { type: "number", step: "any", required: true, value, oninput });
  return make("label", { className: "field" }, label, input);
}

function readText() {
  const profile = parsed();
  byId("display-numbers").replaceChildren(...NUMBERS.flatMap((entry) => numberBox(entry, profile)));
  describe();
}

function reset() {
  text.value = print(preset());
  readText();
}

export const chosenDisplay = () => (edited() ? text.value : select.value);

export function offerDisplays(displays) {
  presets = displays;
  select.replaceChildren(...displays.map(({ name }) => new Option(name, name, name === FIRST, name === FIRST)));
  select.onchange = byId("display-reset").onclick = reset;
  text.oninput = readText;
  reset();
}
