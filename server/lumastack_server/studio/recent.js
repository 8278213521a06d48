// What changed between the server's answers: who has left, and how fast a counter rises.

import { now } from "./time.js";

const LINGER = 60;
const WINDOW = 3;

/**
 * A function that takes each new list, and adds the missing items whose `readAt` is in the last
 * minute, marked as `departed`. `keeps(item)` keeps one for longer. With `replace`, each newcomer
 * takes the place of one that left.
 */
export function withDeparted(keyOf, { keeps = () => false, replace = false } = {}) {
  let known = [];
  return (items) => {
    const [before, present] = [known, items].map((list) => new Set(list.map(keyOf)));
    const newcomers = replace ? items.filter((item) => !before.has(keyOf(item))).length : 0;
    const departed = known
      .filter((item) => !present.has(keyOf(item)))
      .map((item) => ({ ...item, departed: true }))
      .filter((item) => keeps(item) || now() - item.readAt < LINGER);
    known = [...items, ...departed.slice(newcomers)];
    return known;
  };
}

/**
 * A function that takes a counter and the time of its reading, and gives its rise a second over
 * the last few seconds, or null until there are two readings. It may get one reading many times.
 */
export function recentRate() {
  let readings = [];
  return (count, at) => {
    if (typeof count !== "number") return null;
    const last = readings.at(-1);
    if (last && (count < last.count || at - last.at > 2 * WINDOW)) readings = [];
    if (!readings.length || at - last.at > 0.5) readings.push({ count, at });
    while (readings.length > 2 && at - readings[1].at >= WINDOW) readings.shift();
    const [first, latest] = [readings[0], readings.at(-1)];
    return first === latest ? null : (latest.count - first.count) / (latest.at - first.at);
  };
}
