// The figures of a frame, each explained in a line. docs/reference/metrics.md defines them.

import { byId, make } from "./dom.js";
import { sentence } from "./format.js";

const FIGURES = {
  delta_e: ["Colour error", "ΔE00", "The mean difference from the target. About 1 is just visible."],
  pdr_percent: ["Plainly wrong pixels", "%", "The share of pixels whose ΔE00 is over 3."],
  power: ["Power", "", "Mean LED duty. Plain red, green and blue fields use 1."],
  breakup: ["Break-up", "", "A moving eye's error. Plain red, green and blue fields give 1."],
  psnr_db: ["PSNR", "dB", "How close the sRGB values are. Higher is better, up to 100."],
  lab_psnr_db: ["LabPSNR", "dB", "PSNR of the CIELAB colour difference. Higher is better."],
  pu_psnr_db: ["PU-PSNR", "dB", "PSNR on a perceptually uniform scale, for HDR."],
  delta_e_itp: ["ΔE-ITP", "", "Mean colour difference for HDR. 1 may be just visible."],
  ssim: ["SSIM", "", "How well structure is kept. 1 is the same picture."],
  luminance_gain: ["Luminance gain", "", "The mean luminance shown, over the picture's."],
  clipping_mse: ["Clipping", "", "Squared error where an open panel gives too little light."],
  leakage_mse: ["Leakage", "", "Squared error where a closed panel gives too much light."],
  rounding_mse: ["Rounding", "", "Squared error of all the other subpixels."],
  flicker: ["Flicker", "", "The flicker of the fields and of the LEDs together."],
  flicker_fields: ["Field flicker", "", "The share of light that swings. Equal fields give 0."],
  flicker_leds: ["LED flicker", "", "How much the LEDs changed since the frame before."],
  bandwidth: ["Bandwidth", "", "Bits of panel and LED codes, over a 24-bit picture's."],
};

function digits(value) {
  if (typeof value !== "number") return "–";
  if (value && Math.abs(value) < 0.001) return value.toExponential(1);
  return value.toFixed(Math.abs(value) >= 10 ? 1 : Math.abs(value) >= 1 ? 2 : 3);
}

export function showFigures(metrics, job) {
  const means = (job.video && job.metrics) || {};
  const all = { ...means, ...metrics };
  const names = new Set([...Object.keys(FIGURES), ...Object.keys(all)]);
  const cards = [...names].filter((name) => name in all).map((name) => {
    const [title, unit, line] = FIGURES[name] ?? [sentence(name), "", ""];
    const mean = name in means && make("dd", {}, `Clip mean ${digits(means[name])}`);
    return make(
      "div",
      { className: "card", "data-figure": name },
      make("dt", {}, title),
      make("dd", { className: "value" }, digits(metrics[name]), make("small", {}, ` ${unit}`)),
      mean,
      make("dd", { className: "hint" }, line),
    );
  });
  byId("figures-title").textContent = job.video ? "Figures of this frame" : "Figures";
  byId("figures").replaceChildren(...cards);
}
