// Questions that need an answer, and short messages that do not.

import { messageOf } from "./api.js";
import { button, problem } from "./controls.js";
import { byId, h, render } from "./dom.js";
import { say } from "./language.js";

const TOAST_MS = 8000;
/** @type {number | undefined} */
let toastTimer;

/** @param {string} text */
export function toast(text, { failed = false } = {}) {
  const place = byId("toast");
  render(place, h("p", { class: failed ? "failed" : "done" }, text));
  clearTimeout(toastTimer);
  // A failure stays longer: the operator may believe that something was done.
  toastTimer = setTimeout(() => render(place), failed ? 3 * TOAST_MS : TOAST_MS);
}

/**
 * Shows a dialog and resolves to whether it was confirmed. If `submit` throws, the dialog stays
 * and shows why. One that is `required` cannot be dismissed.
 * @param {Question} question
 * @returns {Promise<boolean>}
 */
export function ask({ title, content, confirm, submit, required = false, wide = false }) {
  const failure = h("div");
  let confirmed = false;
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    try {
      await submit?.();
      confirmed = true;
      dialog.close();
    } catch (error) {
      render(failure, problem(messageOf(error)));
    }
  };
  /** @type {HTMLDialogElement} */
  const dialog = h("dialog", { "aria-label": title, "data-wide": wide }, h("form", { onsubmit },
    h("h2", null, title), content, failure,
    h("div", { class: "buttons" },
      h("button", { class: "primary" }, confirm),
      !required && button(say("Cancel"), () => dialog.close()))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      if (required && !confirmed) return dialog.showModal();
      dialog.remove();
      resolve(confirmed);
    };
  });
}
