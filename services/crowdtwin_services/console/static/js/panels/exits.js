// What is in force: which exits are open, and the orders that still stand.

import { button, hint, panel } from "../controls.js";
import { h } from "../dom.js";
import { wayOf } from "../floor/ways.js";
import { isCurrent } from "../levels.js";
import { end, record } from "../orders.js";
import { session } from "../session.js";
import { actionInWords, siteTime, title } from "../words.js";

/** @param {Summary} site */
export function decisionPanel({ name, decided, standing: inForce, endable }) {
  // A way's setting lasts for good, and is under Ways.
  const standing = inForce.filter((action) => action.hold_at || !wayOf(action));
  if (!decided && !standing.length && !endable.length) return null;
  const state = decided && (!decided.accepted ? "Rejected" : decided.was_advised ? "Accepted" : "Recorded");
  return panel(decided ? "Last decision" : "In force",
    decided && [
      h("p", { class: "instruction" }, decided.instruction),
      hint(`${state} by ${decided.by} at ${siteTime(decided.header.t, decided.header.run)}.`),
    ],
    standing.length > 0 && h("p", null, decided && "In force: ", standing.map(actionInWords).join(" ")),
    session.operator && endable.length > 0 && h("ul", { class: "rows" }, endable.map((plan) => h("li", { "data-key": plan.id },
      hint(plan.id === decided?.id ? "This plan" : plan.instruction),
      button("End", () => end(name, plan), { class: "quiet", "aria-label": `End: ${plan.instruction}` })))));
}

/** @param {Summary} site @param {Layout} layout */
export function exitsPanel(site, layout) {
  if (!layout.exits.length) return null;
  return panel("Exits", h("ul", { class: "rows" }, layout.exits.map(({ name, level, open: atFirst }) => {
    const open = site.open_exits?.includes(name) ?? atFirst;
    /** @type {Action} */
    const action = open ? { close_exit: { exit: name } } : { open_exit: { exit: name } };
    const change = () => record(site.name, [action]);
    const text = `Record as ${open ? "closed" : "opened"}`;
    return h("li", null, h("div", null, h("strong", null, title(name)), level && hint(title(level))),
      h("span", { class: "hint" }, site.has_outlook ? (open ? "Open" : "Closed") : "Not known"),
      session.operator && isCurrent(site) && button(text, change, { class: "quiet", "aria-label": `${title(name)}: ${text}` }));
  })));
}
