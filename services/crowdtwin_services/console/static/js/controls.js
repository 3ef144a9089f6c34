// Labelled controls, panels, tags and tables.

import { h } from "./dom.js";

export function button(text, onclick, attributes) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

export function textField(label, value, change, attributes) {
  const oninput = (event) => change(event.target.value);
  return h("label", { class: "field" }, h("span", null, label), h("input", { value, oninput, ...attributes }));
}

/** Calls `change` only with numbers within the field's `min` and `max`. */
export function numberField(label, value, change, attributes) {
  const oninput = ({ target }) => target.validity.valid && change(target.valueAsNumber);
  return textField(label, value, null, { type: "number", step: "any", required: true, oninput, ...attributes });
}

/** `options` are `[value, text]`. */
export function choiceField(label, value, options, change) {
  return h("label", { class: "field" }, h("span", null, label),
    h("select", { "aria-label": label, onchange: (event) => change(event.target.value) },
      options.map(([each, text]) => h("option", { value: each, selected: each === value }, text))));
}

export function checkField(label, checked, change) {
  const onchange = (event) => change(event.target.checked);
  return h("label", { class: "check" }, h("input", { type: "checkbox", checked, onchange }), label);
}

/** Hands `chosen` the picture of a local file, which is never uploaded. */
export function pictureField(label, chosen) {
  const onchange = async ({ target }) => {
    const [file] = target.files;
    target.value = "";
    const picture = await createImageBitmap(file).catch(() => null);
    target.setCustomValidity(picture ? "" : "This is not a picture. Choose a PNG or JPEG file.");
    if (target.reportValidity()) chosen(picture);
  };
  return h("label", { class: "button" }, label, h("input", { type: "file", accept: "image/*", class: "unseen", onchange }));
}

export function panel(title, ...children) {
  return h("section", { class: "panel", "aria-label": title, "data-key": title }, h("h2", null, title), children);
}

export function table(headings, rows) {
  return h("div", { class: "scrolls" }, h("table", null,
    h("thead", null, h("tr", null, headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", null, rows.map((cells) => h("tr", null, cells.map((cell) => h("td", null, cell)))))));
}

/** A short label in a frame. One with `accent` stands out. */
export function tag(text, { accent = false } = {}) {
  return h("span", { class: "tag", "data-accent": accent }, text);
}

export function hint(...children) {
  return h("p", { class: "hint" }, children);
}

export function problem(text) {
  return text && h("p", { class: "problem", role: "alert", "data-key": "problem" }, text);
}
