// What the page says and offers in each state of the connection.

import { connection } from "./connection.js";
import { byId, setText } from "./dom.js";
import { ago } from "./format.js";
import { eachSecond, now } from "./time.js";

const OBSTACLES = {
  connecting: "Waiting for the server.",
  offline: "The server is offline.",
  locked: "This needs a token.",
  read: "The read token cannot do this.",
};

/** Disables `control`, with the reason, whenever the tab cannot "read" or "write" as it `needs`. */
export function needing(needs, control) {
  const obstacle = connection.state === needs ? "" : (OBSTACLES[connection.state] ?? "");
  control.dataset.needs = needs;
  return Object.assign(control, { disabled: Boolean(obstacle), title: obstacle });
}

function draw() {
  const { state, answeredAt } = connection;
  byId("offline").hidden = state !== "offline";
  setText(byId("offline-age"), `It last answered ${ago(now() - answeredAt)}.`);
  byId("read-only").hidden = state !== "read";
  byId("locked").hidden = state !== "locked";
  byId("pages").hidden = state === "locked";
}

function update() {
  draw();
  for (const control of document.querySelectorAll("[data-needs]")) {
    needing(control.dataset.needs, control);
  }
}

export function showAccess() {
  addEventListener("connectionchange", update);
  eachSecond(draw);
  update();
}
