// Building the page. Strings become text nodes, and nothing is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

/** Properties are set on the element, except that names with a hyphen are attributes. */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

export const button = (label, onclick, properties = {}) =>
  make("button", { type: "button", onclick, ...properties }, label);

export const hint = (text) => make("p", { className: "hint" }, text);

export const badge = () => make("span");

export function setBadge(element, state) {
  element.className = `badge ${state}`;
  setText(element, state);
}

/** Leaves equal text alone, so that a screen reader does not repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * A function that shows a list of items in `parent`. `create(item)` gives `{element, update}`.
 * Rows stay in place from one call to the next, and so does the keyboard's focus.
 */
export function keyedList(parent, keyOf, create) {
  const rows = new Map();
  return (items) => {
    const keys = new Set(items.map(keyOf));
    for (const [key, row] of rows) {
      if (keys.has(key)) continue;
      row.element.remove();
      rows.delete(key);
    }
    items.forEach((item, index) => {
      const key = keyOf(item);
      if (!rows.has(key)) rows.set(key, create(item));
      const { element, update } = rows.get(key);
      update(item);
      const present = parent.children[index] ?? null;
      if (present !== element) parent.insertBefore(element, present);
    });
  };
}
