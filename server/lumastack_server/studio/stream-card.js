// One stream: its state, its counters, its subscribers and its preview.

import { action } from "./action.js";
import { image, request } from "./api.js";
import { counters } from "./counters.js";
import { badge, button, byId, hint, keyedList, make, setBadge, setText } from "./dom.js";
import { ago, duration, number } from "./format.js";
import { poll } from "./polling.js";
import { withDeparted } from "./recent.js";
import { subscriberSection } from "./subscriber.js";
import { now } from "./time.js";

// Two pictures a second cannot flash, and leave the processors to the solver.
const PREVIEW_PAUSE = 0.5;
/** Seconds without a frame, beyond the time of two solves, after which a stream has stalled. */
const SILENCE = 3;

/** The controller of each preview that is on, by its stream's name. */
export const watched = new Map();

/** The state, and a sentence about it. */
function condition(stream) {
  const { departed, doubt, readAt, live, compiling, frame_age, solve_ms } = stream;
  const age = frame_age + now() - readAt;
  const last = frame_age == null ? "No frame yet." : `Last frame ${ago(age)}.`;
  if (doubt) return [doubt, `The server has not reported on it for ${duration(now() - readAt)}.`];
  if (departed && !stream.method) return ["offline", "Its last subscriber has left."];
  if (compiling) return ["compiling", `The solver is being compiled. ${last}`];
  if (!live && !stream.method) return ["idle", "Waiting for a publisher."];
  if (!live) return ["offline", `The publisher has left. ${last}`];
  if (frame_age == null) return ["idle", "The publisher is connected. No frame yet."];
  if (frame_age < SILENCE + (2 * solve_ms) / 1000) return ["live", last];
  const solving = stream.received > stream.solved + stream.dropped + stream.refused;
  const cause = solving ? "the solver has not finished one" : "the publisher is paused, frozen or cut off";
  return ["stalled", `No frame for ${duration(age)}: ${cause}.`];
}

function entries(stream, state) {
  const flowing = ["live", "compiling"].includes(state);
  return [
    ["Frames a second", stream.doubt ? null : number(flowing ? stream.frame_rate : 0, 1)],
    ["Solve, ms", number(flowing && stream.solve_ms, 1)],
    ["Received", stream.received],
    ["Solved", stream.solved],
    ["Dropped", stream.dropped],
    ["Refused", stream.refused],
    ["Subscribers", stream.subscribers.length],
    ...(stream.restarts ? [["Solver restarts", stream.restarts]] : []),
  ];
}

export function streamCard({ name }) {
  const path = `streams/${encodeURIComponent(name)}`;
  const [state, words, facts, figures] = [badge(), hint(""), hint(""), counters()];
  const invitation = hint("Watch shows what a viewer would see, twice a second.");
  const [picture, caption] = [make("div", {}, invitation), make("span", { className: "tag" })];
  const screen = make("div", { className: "screen" }, picture, caption);
  const [watch, end] = [button("Watch", toggle), action("End stream", "write", endStream)];
  const standing = make("div", { className: "standing" }, make("h2", {}, name), state, words);
  const actions = make("div", { className: "actions" }, watch, end);
  const heading = make("header", { className: "heading" }, make("div", {}, standing, facts), actions);
  const audience = make("div");
  const details = make("div", {}, figures.element, audience);
  const element = make("article", { className: "card stream" }, heading, screen, details);
  const remember = withDeparted(({ id }) => id, { replace: true });
  const showSubscribers = keyedList(audience, ({ id }) => id, subscriberSection);
  let latest = null;
  let shownAt = null;

  async function endStream() {
    if (!confirm(`End ${name}? Its publisher is disconnected, and does not reconnect.`)) return;
    await request(path, { method: "DELETE" });
  }

  function toggle() {
    watched.get(name)?.abort();
    if (!watched.delete(name)) {
      const { signal } = watched.set(name, new AbortController()).get(name);
      poll(signal, () => showPreview(signal));
    }
    update(latest);
  }

  async function showPreview(signal) {
    if (byId("page-live").hidden || !latest.live || !latest.solved) return PREVIEW_PAUSE;
    try {
      const frame = await image(`${path}/preview`, signal);
      picture.replaceChildren(Object.assign(frame, { alt: `The latest frame of ${name}` }));
      shownAt = now();
    } catch (error) {
      // The publisher may have left since the list was read.
      if (error.status !== 404) throw error;
    }
    return PREVIEW_PAUSE;
  }

  function captionFor(current) {
    if (shownAt === null) return watched.has(name) ? "Waiting for a frame" : "";
    if (!watched.has(name)) return "Paused";
    if (current !== "live") return `Not live: ${current}`;
    return now() - shownAt > SILENCE ? `Fetched ${ago(now() - shownAt)}` : "";
  }

  function update(stream) {
    latest = stream.departed ? { ...stream, live: false, compiling: false, subscribers: [] } : stream;
    const { readAt, doubt, live, compiling, display, method, subscribers } = latest;
    const [current, text] = condition(latest);
    setBadge(state, current);
    setText(words, text);
    setText(facts, method ? `${display} · ${method}` : "");
    setText(watch, watched.has(name) ? "Pause" : "Watch");
    setText(caption, captionFor(current));
    invitation.hidden = watched.has(name);
    end.hidden = !live && !compiling;
    figures.element.classList.toggle("stale", ["offline", "unknown"].includes(current));
    figures.update(entries(latest, current));
    const all = remember(subscribers.map((subscriber) => ({ ...subscriber, readAt })));
    showSubscribers(all.map((subscriber) => ({ ...subscriber, doubt })));
  }
  return { element, update };
}
