// The views of a finished job, frame by frame.

import { image, jobPath, json } from "./api.js";
import { mayRead } from "./connection.js";
import { byId, make } from "./dom.js";
import { fieldRows } from "./fields.js";
import { showFigures } from "./figures.js";
import { number } from "./format.js";
import { report } from "./notice.js";
import { fit, showPictures } from "./viewer.js";

const HINTS = {
  compare: "The picture as it was fitted to the display, and what a still eye sees of it.",
  fields: "Each field is its LEDs' light, diffused, through the panel. Choose a picture to zoom in.",
  error: "The colour difference at each pixel. About 1 is just visible side by side.",
  moving: "A moving eye lays each field in another place, so edges may break up into colours.",
};
// Holding a key down on a slider must not make the picture flash.
const LEAST_MS_BETWEEN_PICTURES = 350;
const tabs = [...byId("tabs").children];
const frame = byId("frame");
const speed = byId("speed");

let job = null;
let visit = null;
let view = "compare";
let plane = null;
let facts = null;
let loading = new AbortController();
let shownAt = -Infinity;
let interrupted = false;

function showScale({ max, colours }) {
  byId("scale-bar").style.background = `linear-gradient(to right, ${colours.join(", ")})`;
  const ticks = [0, 1, 2, 3, 4, 5, 6].map((n) => number((max * n) / 6, 1) + (n === 6 ? "+" : ""));
  byId("scale-ticks").replaceChildren(...ticks.map((tick) => make("span", {}, tick)));
}

/** The viewer's pictures, as `[label, route]`. None means the overview of the fields. */
function wanted() {
  if (view === "compare") return [["Target", "target"], ["Result", "seen"]];
  if (view === "error") return [["Error", "error"]];
  if (view === "moving") return [["Still eye", "seen"], ["Moving eye", `moving?speed=${speed.value}`]];
  return plane ? [plane] : [];
}

async function load(signal) {
  const index = frame.valueAsNumber;
  const path = `${jobPath(job.id)}/frames/${index}`;
  const picture = (route) => image(`${path}/${route}`, signal);
  const pause = shownAt + LEAST_MS_BETWEEN_PICTURES - performance.now();
  await new Promise((resolve) => setTimeout(resolve, Math.max(pause, 40)));
  if (facts?.frame !== index) facts = await json(path, { signal });
  const pictures = await Promise.all(
    wanted().map(async ([label, route]) => ({ label, image: await picture(route) })),
  );
  const rows = pictures.length ? [] : await fieldRows(facts, picture, enlarge);
  signal.throwIfAborted();

  shownAt = performance.now();
  const tools = { wipe: pictures.length === 2, scale: view === "error", speed: view === "moving", fields: plane };
  for (const [name, needed] of Object.entries(tools)) byId(`${name}-tool`).hidden = !needed;
  byId("viewer").hidden = !pictures.length;
  byId("fields").hidden = !rows.length;
  byId("fields").replaceChildren(...rows);
  showPictures(pictures, facts);
  showScale(facts.error_scale);
  showFigures(facts.metrics, job);
  showPosition();
}

function clear() {
  byId("viewer").hidden = byId("fields").hidden = true;
  byId("figures").replaceChildren();
}

function showPosition() {
  const time = facts?.frame === frame.valueAsNumber ? ` · ${number(facts.time)} s` : "";
  byId("frame-value").value = `${frame.valueAsNumber + 1} of ${job.frames_done}${time}`;
  frame.ariaValueText = byId("frame-value").value;
}

async function refresh() {
  for (const tab of tabs) {
    const chosen = tab.dataset.view === view;
    Object.assign(tab, { ariaSelected: String(chosen), tabIndex: chosen ? 0 : -1 });
  }
  byId("view").setAttribute("aria-labelledby", `tab-${view}`);
  byId("view-hint").textContent = HINTS[view];
  byId("speed-value").value = `${speed.value} px a frame`;
  showPosition();

  loading.abort();
  interrupted = false;
  const mine = (loading = new AbortController());
  byId("view").ariaBusy = "true";
  await load(AbortSignal.any([mine.signal, visit])).catch((error) => {
    // The picture from before must not pass for the one that was asked for.
    if (error.name !== "AbortError") clear();
    if (error.ofConnection) interrupted = true;
    report(error);
  });
  if (mine === loading) byId("view").ariaBusy = "false";
}

async function enlarge(label, route) {
  plane = [label, route];
  await refresh();
  byId("canvas").focus();
}

function choose(tab) {
  [view, plane] = [tab.dataset.view, null];
  tab.focus();
  refresh();
}

function step(by) {
  frame.valueAsNumber += by;
  refresh();
}

export function inspect(finished, signal) {
  if (finished.id !== job?.id) {
    [facts, plane] = [null, null];
    Object.assign(frame, { max: finished.frames_done - 1, value: 0 });
    clear();
    fit();
  }
  [job, visit] = [finished, signal];
  byId("stepper").hidden = job.frames_done < 2;
  refresh();
}

tabs.forEach((tab, index) => {
  tab.onclick = () => choose(tab);
  tab.onkeydown = (event) => {
    const next = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    choose(tabs.at(next % tabs.length));
  };
});
addEventListener("connectionchange", () => {
  if (interrupted && mayRead() && !visit.aborted) refresh();
});
frame.oninput = speed.oninput = refresh;
byId("frame-back").onclick = () => step(-1);
byId("frame-on").onclick = () => step(1);
byId("all-fields").onclick = () => choose(byId("tab-fields"));
