// Builds and updates the page. Strings only ever become text nodes or attribute values.
// Classes share one namespace, so a value from the server goes in a `data-` attribute, never a class.

const SVG_TAGS = new Set(["svg", "path", "line", "text"]);
const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit"];

/** An element. Attributes and children that are false or null are left out. */
export function h(tag, attributes, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

/**
 * Makes `parent` show `children`, changing only what differs, so that an update takes neither the
 * focus nor a half-made click away. Elements whose `data-key` differs are never reused.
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
    while (shown !== match) shown = removed(shown);
    update(match, fresh);
    shown = match.nextSibling;
  }
  while (shown) shown = removed(shown);
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child != null && child !== "");
}

function alike(one, other) {
  return one.nodeName === other.nodeName && one.dataset?.key === other.dataset?.key;
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function update(shown, fresh) {
  if (shown instanceof Text) {
    if (shown.data !== fresh.data) shown.data = fresh.data;
    return;
  }
  const value = fresh.value;
  for (const name of shown.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
  for (const name of HANDLERS) shown[name] = fresh[name];
  render(shown, ...fresh.childNodes);
  const holdsValue = shown.matches("select, input:not([type=file])");
  if (holdsValue && shown !== document.activeElement) shown.value = value;
  if (shown.type === "checkbox") shown.checked = fresh.checked;
}
