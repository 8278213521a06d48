// The page's clock, in seconds, and waiting.

export const now = () => performance.now() / 1000;

export const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

export const next = (target, event) =>
  new Promise((resolve) => target.addEventListener(event, resolve, { once: true }));

/** Waits for as long as the tab is hidden. */
export async function inSight() {
  if (document.hidden) await next(document, "visibilitychange");
}

/** Runs `draw` each second, until `signal` aborts. */
export function eachSecond(draw, signal) {
  const timer = setInterval(draw, 1000);
  signal?.addEventListener("abort", () => clearInterval(timer));
}
