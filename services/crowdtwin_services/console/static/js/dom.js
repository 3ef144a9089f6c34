// Builds and updates the page. Strings only ever become text nodes or attribute values.
// Classes share one namespace, so a value from the server goes in a `data-` attribute, never a class.

const SVG_TAGS = new Set(["svg", "path", "line", "text"]);
/** @type {HandlerName[]} */
const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit"];

/**
 * An element. Attributes and children that are false or null are left out.
 * @template {keyof Elements} Tag
 * @param {Tag} tag @param {Attributes<Elements[Tag]> | null} [attributes]
 * @param {...Child} children
 */
export function h(tag, attributes, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (HANDLERS.some((handler) => handler === name)) Reflect.set(element, name, value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  element.append(...present(children));
  return /** @type {Elements[Tag]} */ (element);
}

/** One of the elements of index.html. @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no element with the id "${id}".`);
  return element;
}

/**
 * Makes `parent` show `children`, changing only what differs, so that an update takes neither the
 * focus nor a half-made click away. Elements whose `data-key` differs are never reused.
 * @param {Element} parent @param {...Child} children
 */
export function render(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  let shown = parent.firstChild;
  for (const fresh of wanted) {
    let match = shown;
    while (match && !alike(match, fresh)) match = match.nextSibling;
    if (!match) {
      parent.insertBefore(fresh, shown);
      continue;
    }
    while (shown && shown !== match) shown = removed(shown);
    update(match, fresh);
    shown = match.nextSibling;
  }
  while (shown) shown = removed(shown);
}

/** @param {Child[]} children @returns {(Node | string)[]} */
function present(children) {
  return children.flatMap((child) => (Array.isArray(child) ? present(child) : child || []));
}

/** @param {Node} node */
const isElement = (node) => node instanceof HTMLElement || node instanceof SVGElement;
/** @param {Node} node */
const keyOf = (node) => (isElement(node) ? node.dataset.key : undefined);

/** @param {Node} one @param {Node} other */
function alike(one, other) {
  return one.nodeName === other.nodeName && keyOf(one) === keyOf(other);
}

/** @param {ChildNode} node */
function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

/** @param {Node} shown @param {Node} fresh */
function update(shown, fresh) {
  if (!isElement(shown) || !isElement(fresh)) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  const value = "value" in fresh && fresh.value;
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  for (const name of HANDLERS) Reflect.set(shown, name, fresh[name]);
  render(shown, ...fresh.childNodes);
  const holdsValue = shown.matches("select, input:not([type=file])");
  if (holdsValue && shown !== document.activeElement) Object.assign(shown, { value });
  const isCheckbox = fresh instanceof HTMLInputElement && fresh.type === "checkbox";
  if (isCheckbox) Object.assign(shown, { checked: fresh.checked });
}
