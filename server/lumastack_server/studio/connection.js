// Whether the server answers, and what it lets this tab do. A heartbeat finds out both.

import { askForToken, authorization, token } from "./token.js";
import { inSight, next, now, sleep } from "./time.js";

/** Seconds in which a working server answers a question about its state. */
export const TIMEOUT = 4;
const HEARTBEAT = 1.5;
/** Seconds offline after which slow requests, such as uploads, are given up. */
const PATIENCE = 30;

/** The window gets a `connectionchange` event whenever `state` changes. */
export const connection = {
  /** "connecting", "offline", "locked" (for want of a token), "read" or "write". */
  state: "connecting",
  answeredAt: now(),
};
let offlineSince = null;
let patience = new AbortController();
let latestCheck = 0;

export const mayRead = () => ["read", "write"].includes(connection.state);

export async function untilReadable() {
  while (!mayRead()) await next(window, "connectionchange");
}

/** A signal that aborts once the server has been offline for long. */
export const outage = () => patience.signal;

async function ask() {
  const signal = AbortSignal.timeout(1000 * TIMEOUT);
  try {
    const response = await fetch("v1/access", { headers: authorization(), cache: "no-store", signal });
    if (!response.ok) return "offline";
    const { read, write } = await response.json();
    return write ? "write" : read ? "read" : "locked";
  } catch {
    return "offline";
  }
}

function enter(state) {
  if (state === connection.state) return;
  connection.state = state;
  if (state === "locked") askForToken(token() ? "The server refused that token." : "");
  dispatchEvent(new Event("connectionchange"));
}

async function check() {
  const mine = ++latestCheck;
  const state = await ask();
  if (mine !== latestCheck) return;
  if (state !== "offline") [connection.answeredAt, offlineSince] = [now(), null];
  else if (now() - (offlineSince ??= now()) > PATIENCE) {
    patience.abort(new DOMException("The server is offline.", "TimeoutError"));
    patience = new AbortController();
  }
  enter(state);
}

export async function startHeartbeat() {
  addEventListener("tokenchange", () => {
    enter("connecting");
    check();
  });
  for (;;) {
    await check();
    await sleep(HEARTBEAT);
    await inSight();
  }
}
