// Strings only ever enter the page as text nodes, so a name cannot become markup.

/** @typedef {Node | string} Child */

/**
 * @param {string} tag
 * @param {string} classes
 * @param {...Child} children
 */
export function html(tag, classes, ...children) {
  const element = document.createElement(tag);
  if (classes) element.className = classes;
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Child} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.append(...children);
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Leaves content that has not changed alone, so that it can be selected, and is read aloud once.
 * @param {string} id
 * @param {...Child} children
 */
export function show(id, ...children) {
  const parent = byId(id);
  const fresh = html("div", "", ...children).childNodes;
  const same = (/** @type {Node} */ node, /** @type {number} */ i) => node.isEqualNode(fresh[i]);
  if (fresh.length === parent.childNodes.length && [...parent.childNodes].every(same)) return;
  parent.replaceChildren(...fresh);
}

/**
 * The class that gives the n-th source or stage its colour.
 * @param {number} index
 */
export function colour(index) {
  return `c${index % 8}`;
}

/**
 * @param {number | null | undefined} value
 * @param {number} decimals
 */
export function figure(value, decimals) {
  if (typeof value !== "number" || Number.isNaN(value)) return "–";
  return (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");
}

/**
 * "1 source", "2 sources".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text */
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {string} classes
 * @param {string} label
 * @param {() => void} onclick
 */
export function button(classes, label, onclick) {
  const element = document.createElement("button");
  return Object.assign(element, { className: classes, textContent: label, onclick });
}

/**
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<HTMLElement, string>} */
const shapes = new WeakMap();

/**
 * Builds controls anew only when their `shape` changes: one that is replaced loses the focus, and
 * a click that is under way.
 * @param {HTMLElement} parent
 * @param {unknown} shape
 * @param {() => Child[]} build
 */
export function rebuild(parent, shape, build) {
  const key = JSON.stringify(shape);
  if (shapes.get(parent) !== key) parent.replaceChildren(...build());
  shapes.set(parent, key);
}

/** A browser may forbid storage; what is kept then lasts as long as the page. */
export function storage() {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}
