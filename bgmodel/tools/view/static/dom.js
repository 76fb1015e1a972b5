// Small helpers for the page. Text only ever goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

export const rectangle = ([x, y, width, height], kind = "") =>
  shape("rect", { x, y, width, height, class: kind });

export const press = (button, isPressed) => button.setAttribute("aria-pressed", isPressed);

// A line of text with one button. The second click of a double click would hit the next line's.
export const item = (text, action, onclick) =>
  element("li", {}, text, element("button", { onclick: (click) => click.detail < 2 && onclick(), ariaLabel: `${action}: ${text}` }, action));

// Rebuilds a list only if its entries have changed, so that it keeps the keyboard's focus.
export function fill(list, entries, render) {
  const content = JSON.stringify(entries);
  if (list.content === content) return;
  list.content = content;
  list.replaceChildren(...entries.map(render));
}

export const outline = (points, kind) => shape("polygon", { points: points.join(" "), class: kind });

export function clock(seconds) {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

export const sentence = (text) => text.replace(/^\p{Ll}+\b(?![._/-])/u, (w) => w[0].toUpperCase() + w.slice(1));
