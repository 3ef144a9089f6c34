// Links to the pages for a site's signs and stewards.

import { hint, panel } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { title } from "../words.js";

/** @param {Layout} layout */
export function displaysPanel({ name: site, signs = [] }) {
  /** @param {string} page @param {Record<string, string>} query @param {string} text */
  const link = (page, query, text) => h("a", { class: "button", target: "_blank", href: `${page}?${new URLSearchParams(query)}` }, text);
  return panel(say("Signs and stewards"),
    h("div", { class: "choices" },
      link("steward", { site }, say("Stewards' page")),
      signs.map((sign) => link("sign", { site, sign }, say("Sign: {name}", { name: title(sign) })))),
    !signs.length && hint(say("This site's file has no signs.")));
}
