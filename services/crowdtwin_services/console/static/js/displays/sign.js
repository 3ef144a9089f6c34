// A sign: an arrow and a few words from the plan in force. With nothing fresh to say, it is dark.

import { byId, h, render } from "../dom.js";
import { say } from "../language.js";
import { follow, notReal, translator } from "./link.js";

const MOST_MESSAGES = 2;

/** @type {Record<SignMessage["symbol"], string>} */
const SYMBOLS = {
  arrow: "M12 21V4M4.5 11L12 3.5l7.5 7.5",
  wait: "M8 4v16M16 4v16",
  closed: "M5 5l14 14M19 5L5 19",
  notice: "M12 10v10M12 4.5v.1",
};

const page = byId("page");
page.onclick = () => document.documentElement.requestFullscreen().catch(() => {});

follow("api/display/sign", (/** @type {SignDisplay | null} */ answer, fault) => {
  const messages = answer?.messages.slice(0, MOST_MESSAGES) ?? [];
  page.dataset.state = !answer?.is_current ? "stale" : messages.length ? "guiding" : "idle";
  render(page, notReal(answer), messages.map(message), messages.length > 0 && translator(),
    !answer?.is_current && h("p", { class: "translator" }, fault || say("No data")));
});

/** @param {SignMessage} message */
function message({ symbol, words, turn, whom }) {
  return h("section", { "data-symbol": symbol, "data-turn": turn },
    h("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: SYMBOLS[symbol], transform: `rotate(${turn} 12 12)` })),
    h("div", null, whom && h("p", { class: "whom" }, whom), heading(words)));
}

/** @param {string} words */
function heading(words) {
  const element = h("h1", null, words);
  const breadth = (/** @type {string} */ text) => text.replace(/[\u2e80-\uffef]/g, "xx").length;
  element.style.setProperty("--word", String(Math.max(8, ...words.split(/[\s\u2e80-\uffef]/).map(breadth))));
  element.style.setProperty("--root", (1.6 * Math.sqrt(breadth(words))).toFixed(1));
  return element;
}
