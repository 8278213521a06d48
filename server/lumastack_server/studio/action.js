// A button that asks something of the server.

import { needing } from "./access.js";
import { button } from "./dom.js";
import { reporting } from "./notice.js";

/** It `needs` "read" or "write". It is busy while `run` lasts, and tells its failure. */
export function action(label, needs, run) {
  const onclick = reporting(async ({ target }) => {
    if (target.ariaBusy === "true") return;
    Object.assign(target, { ariaBusy: "true", textContent: `${label}…` });
    try {
      await run();
    } finally {
      Object.assign(target, { ariaBusy: "false", textContent: label });
    }
  });
  return needing(needs, button(label, onclick));
}
