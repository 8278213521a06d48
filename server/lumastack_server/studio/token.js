// The bearer token, kept for this tab alone, and the prompt for it.

import { byId } from "./dom.js";

const KEY = "lumastack-token";
const dialog = byId("token-dialog");
let current = stored((storage) => storage.getItem(KEY)) ?? "";

/** A browser may forbid storage. The token then lasts until the page is loaded again. */
function stored(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

export const token = () => current;

export const authorization = () => (current ? { Authorization: `Bearer ${current}` } : {});

export function askForToken(problem = "") {
  byId("change-token").hidden = false;
  byId("token-problem").textContent = problem;
  if (!dialog.open) dialog.showModal();
}

byId("token-form").onsubmit = (event) => {
  event.preventDefault();
  current = byId("token").value.trim();
  stored((storage) => storage.setItem(KEY, current));
  event.target.reset();
  dialog.close();
  dispatchEvent(new Event("tokenchange"));
};
for (const opener of document.querySelectorAll("[data-asks-token]")) {
  opener.onclick = () => askForToken();
}
byId("change-token").hidden = !current;
