// The page of live streams.

import { json } from "./api.js";
import { byId, keyedList } from "./dom.js";
import { follow } from "./polling.js";
import { withDeparted } from "./recent.js";
import { streamCard, watched } from "./stream-card.js";
import { now } from "./time.js";

const nameOf = ({ name }) => name;
const show = keyedList(byId("streams"), nameOf, streamCard);
const remember = withDeparted(nameOf, { keeps: ({ name }) => watched.has(name) });

export function showStreams(signal) {
  async function read() {
    const streams = await json("streams", { signal, quick: true });
    const all = remember(streams.map((stream) => ({ ...stream, readAt: now() })));
    return { value: all.toSorted((a, b) => a.name.localeCompare(b.name)), pause: 1 };
  }
  follow(signal, byId("streams-age"), read, (streams, doubt) => {
    show(streams.map((stream) => ({ ...stream, doubt })));
    byId("no-streams").hidden = streams.length > 0 || doubt !== null;
  });
}
