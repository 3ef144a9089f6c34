// What an operator can do to a site: decide on advice, and propose, record or end a plan.

import { Refusal, messageOf, post } from "./api.js";
import { hint } from "./controls.js";
import { ask, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { askName, knownName } from "./session.js";
import { actionInWords } from "./words.js";

/** @param {string} site @param {Advice} advice @param {boolean} accept */
export async function decide(site, advice, accept) {
  const execution = await order("api/decide", { site, advice_id: advice.id, accept });
  if (execution) toast(`${execution.accepted ? "Accepted" : "Rejected"}: ${execution.instruction}`);
}

/**
 * Resolves to the advice that came of it, if any.
 * @param {string} site @param {Action[]} actions
 */
export async function propose(site, actions) {
  const advice = await order("api/propose", { site, plan: { actions } });
  if (advice) toast(`Now on offer: ${advice.instruction}`);
  return advice;
}

/**
 * A `form` stands in for the list of the actions, and may edit them until they are confirmed.
 * @param {string} site @param {Action[]} actions @param {HTMLElement} [form]
 */
export async function record(site, actions, form) {
  const confirmed = await ask({
    title: "Has this been done?",
    content: [
      form ?? h("ul", null, actions.map((action) => h("li", null, actionInWords(action)))),
      hint("The twin will assume so from now on. Record only what staff have really done."),
    ],
    confirm: "Record as done",
  });
  const execution = confirmed && (await order("api/record", { site, plan: { actions } }));
  if (execution) toast(`Recorded: ${execution.instruction}`);
  return execution;
}

/** @param {string} site @param {Endable} plan */
export async function end(site, { id, ending }) {
  const confirmed = await ask({
    title: "End this plan?",
    content: [h("p", { class: "instruction" }, ending), hint("Tell staff so. Exits and doors stay as they are.")],
    confirm: "End the plan",
  });
  const execution = confirmed && (await order("api/end", { site, execution_id: id }));
  if (execution) toast(`Ended: ${execution.instruction}`);
}

/**
 * @template {keyof Orders} Path
 * @param {Path} path @param {Posts[Path]["content"]} content
 */
async function order(path, content) {
  const by = knownName() || (await askName());
  if (!by) return null;
  try {
    return await post(path, { ...content, by });
  } catch (error) {
    const unsure = error instanceof Refusal && (error.status === 0 || error.status >= 500);
    const remedy = unsure ? " See under History whether it went through." : "";
    toast(messageOf(error) + remedy, { failed: true });
    return null;
  }
}
