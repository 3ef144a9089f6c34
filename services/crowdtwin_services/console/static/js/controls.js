// Labelled controls, panels, tags and tables.

import { messageOf } from "./api.js";
import { h } from "./dom.js";
import { chooseLanguage, language, say } from "./language.js";

/**
 * @param {string} text @param {Handler<HTMLElement>} onclick
 * @param {Attributes<HTMLButtonElement>} [attributes]
 */
export function button(text, onclick, attributes) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

/**
 * @param {Child} label @param {string | number} value
 * @param {((text: string) => unknown) | null} change
 * @param {Attributes<HTMLInputElement>} [attributes]
 */
export function textField(label, value, change, attributes) {
  /** @type {Handler<HTMLInputElement>} */
  const oninput = (event) => change?.(event.target.value);
  return h("label", { class: "field" }, h("span", null, label), h("input", { value, oninput, ...attributes }));
}

/**
 * Calls `change` only with numbers within the field's `min` and `max`.
 * @param {Child} label @param {number} value @param {(value: number) => unknown} change
 * @param {Attributes<HTMLInputElement>} [attributes]
 */
export function numberField(label, value, change, attributes) {
  /** @type {Handler<HTMLInputElement>} */
  const oninput = ({ target }) => target.validity.valid && change(target.valueAsNumber);
  return textField(label, value, null, { type: "number", step: "any", required: true, oninput, ...attributes });
}

/**
 * `options` are `[value, text]`.
 * @param {string} label @param {string} value @param {Choice[]} options
 * @param {(value: string) => unknown} change
 */
export function choiceField(label, value, options, change) {
  return h("label", { class: "field" }, h("span", null, label),
    h("select", { "aria-label": label, onchange: (event) => change(event.target.value) },
      options.map(([each, text]) => h("option", { value: each, selected: each === value }, text))));
}

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => void} change */
export function checkField(label, checked, change) {
  /** @type {Handler<HTMLInputElement>} */
  const onchange = (event) => change(event.target.checked);
  return h("label", { class: "check" }, h("input", { type: "checkbox", checked, onchange }), label);
}

/**
 * A button that hands `chosen` a file of this machine. What that throws is shown at the button.
 * @param {string} label @param {string} accept @param {(file: File) => Promise<void>} chosen
 */
export function fileField(label, accept, chosen) {
  /** @param {Event & {target: HTMLInputElement}} event */
  const onchange = async ({ target }) => {
    const [file] = target.files ?? [];
    target.value = "";
    target.setCustomValidity(file ? await chosen(file).then(() => "", messageOf) : "");
    target.reportValidity();
  };
  return h("label", { class: "button" }, label, h("input", { type: "file", accept, class: "unseen", onchange }));
}

/** Each language under its own name, and who translated the one in use. */
export function languageChoice() {
  return h("div", { class: "language" },
    language.notice && h("span", { class: "hint" }, language.notice),
    h("select", { "aria-label": say("Language"), onchange: ({ target }) => chooseLanguage(target.value) },
      Object.entries(language.names).map(([code, name]) => h("option", { value: code, selected: code === language.code }, name))));
}

/** @param {string} title @param {...Child} children */
export function panel(title, ...children) {
  return h("section", { class: "panel", "aria-label": title, "data-key": title }, h("h2", null, title), children);
}

/** @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows) {
  return h("div", { class: "scrolls" }, h("table", null,
    h("thead", null, h("tr", null, headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", null, rows.map((cells) => h("tr", null, cells.map((cell) => h("td", null, cell)))))));
}

/** A short label in a frame. One with `accent` stands out. @param {string} text */
export function tag(text, { accent = false } = {}) {
  return h("span", { class: "tag", "data-accent": accent }, text);
}

/** @param {...Child} children */
export function hint(...children) {
  return h("p", { class: "hint" }, children);
}

/** @param {string | false | undefined} text */
export function problem(text) {
  return text && h("p", { class: "problem", role: "alert", "data-key": "problem" }, text);
}
