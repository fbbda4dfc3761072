// Building elements. Strings only ever become text nodes, so a file's words cannot become markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

/** An attribute that is a function listens for the event of its name. */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces the element's content, and hides it if there is none. */
export function show(element, ...children) {
  element.replaceChildren(...present(children));
  element.hidden = !element.hasChildNodes();
}

const drawnFrom = new WeakMap();

/** Shows what `draw` gives, unless the element was last drawn from the same `sources` and so can keep its focus. */
export function redraw(element, sources, draw) {
  if (drawnFrom.get(element)?.every((each, at) => each === sources[at])) return;
  drawnFrom.set(element, sources);
  show(element, draw());
}

export function button(label, click, attributes = {}) {
  return html("button", { type: "button", click, ...attributes }, label);
}

export const badge = (text) => html("span", { class: "badge" }, text);

/** The content of a description list, from rows of a term and its description. */
export function facts(rows) {
  return rows.filter(Boolean).flatMap(([term, ...parts]) => [html("dt", {}, term), html("dd", {}, ...parts)]);
}
