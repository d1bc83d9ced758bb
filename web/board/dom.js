// Brings the page into line with a description of it. Elements are kept, and with them focus and scrolling.
// Text only ever becomes a text node, so no name from the bus is read as markup.

/** @import { Child, Tag } from "./types.js" */

/** @type {WeakMap<Node, Tag>} */
const described = new WeakMap();

/**
 * @param {string} tag With its classes, as in `span.badge`.
 * @param {Record<string, unknown>} [props] Attributes, `key`, `style`, `value`, and handlers such as `onclick`.
 * @param {Child[]} children
 * @returns {Tag}
 */
export function h(tag, props = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const all = [...classes, ...[props.class].flat()].filter(Boolean).join(" ");
  return { tag: name, props: { ...props, class: all || undefined }, children };
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @type {(child: Child) => (Tag | string)[]} */
function flattened(child) {
  if (Array.isArray(child)) return child.flatMap(flattened);
  if (child === false || child === null || child === undefined || child === "") return [];
  return [typeof child === "object" ? child : String(child)];
}

/** @param {Tag | string | undefined} child */
function identity(child) {
  return typeof child === "object" ? `${child.tag} ${child.props.key ?? ""}` : "";
}

/** @type {(element: Element, name: string, value: unknown) => void} */
function set(element, name, value) {
  if (name === "key") return;
  if (name === "style") /** @type {HTMLElement} */ (element).style.cssText = String(value ?? "");
  else if (name.startsWith("on") || name === "value") Reflect.set(element, name, value);
  else if (value === undefined || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
  else element.setAttribute(name, String(value));
}

/** @type {(parent: Element, child: Tag | string) => ChildNode} */
function create(parent, child) {
  if (typeof child === "string") return document.createTextNode(child);
  const space = child.tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  return document.createElementNS(space, child.tag);
}

/** @type {(node: ChildNode, child: Tag | string) => void} */
function update(node, child) {
  if (typeof child === "string" || !(node instanceof Element)) {
    if (node.nodeValue !== child) node.nodeValue = String(child);
    return;
  }
  const before = described.get(node)?.props ?? {};
  described.set(node, child);
  patch(node, child.children);
  for (const name of Object.keys({ ...before, ...child.props })) {
    if (before[name] !== child.props[name]) set(node, name, child.props[name]);
  }
}

/** @type {(parent: Element, ...children: Child[]) => void} */
export function patch(parent, ...children) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const node of parent.childNodes) {
    const key = identity(described.get(node));
    if (!spare.get(key)?.push(node)) spare.set(key, [node]);
  }
  const wanted = flattened(children);
  const nodes = wanted.map((child) => spare.get(identity(child))?.shift() ?? create(parent, child));
  for (const node of [...spare.values()].flat()) node.remove();
  const focused = document.activeElement;
  let next = parent.firstChild;
  nodes.forEach((node, position) => {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    update(node, wanted[position]);
  });
  // An element that is moved loses the focus.
  if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus({ preventScroll: true });
}
