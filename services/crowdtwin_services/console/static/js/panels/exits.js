// What is in force: which exits are open, and the orders that still stand.

import { button, hint, panel } from "../controls.js";
import { h } from "../dom.js";
import { wayOf } from "../floor/ways.js";
import { say } from "../language.js";
import { isCurrent } from "../levels.js";
import { end, record } from "../orders.js";
import { mayAct } from "../session.js";
import { actionInWords, siteTime, title } from "../words.js";

/** @param {Summary} site */
export function decisionPanel(site) {
  const { name, decided, standing: inForce, endable } = site;
  // A way's setting lasts for good, and is under Ways.
  const standing = inForce.filter((action) => action.hold_at || !wayOf(action));
  if (!decided && !standing.length && !endable.length) return null;
  const state = decided && (!decided.accepted ? say("Rejected") : decided.was_advised ? say("Accepted") : say("Recorded"));
  return panel(decided ? say("Last decision") : say("In force"),
    decided && [
      h("p", { class: "instruction" }, decided.instruction),
      hint(say("{state} by {name} at {time}.", { state, name: decided.by, time: siteTime(decided.header.t, decided.header.run) }), " ", decided.reason),
    ],
    standing.length > 0 && h("p", null, decided && `${say("In force:")} `, standing.map(actionInWords).join(" ")),
    mayAct(site) && endable.length > 0 && h("ul", { class: "rows" }, endable.map((plan) => h("li", { "data-key": plan.id },
      hint(plan.id === decided?.id ? say("This plan") : plan.instruction),
      button(say("End"), () => end(name, plan), { class: "quiet", "aria-label": say("End: {instruction}", { instruction: plan.instruction }) })))));
}

/** @param {Summary} site @param {Layout} layout */
export function exitsPanel(site, layout) {
  if (!layout.exits.length) return null;
  return panel(say("Exits"), h("ul", { class: "rows" }, layout.exits.map(({ name, level, open: atFirst }) => {
    const open = site.open_exits?.includes(name) ?? atFirst;
    /** @type {Action} */
    const action = open ? { close_exit: { exit: name } } : { open_exit: { exit: name } };
    const change = () => record(site.name, [action]);
    const text = open ? say("Record as closed") : say("Record as opened");
    return h("li", null, h("div", null, h("strong", null, title(name)), level && hint(title(level))),
      h("span", { class: "hint" }, site.has_outlook ? (open ? say("Open") : say("Closed")) : say("Not known")),
      mayAct(site) && isCurrent(site) && button(text, change, { class: "quiet", "aria-label": `${title(name)}: ${text}` }));
  })));
}
