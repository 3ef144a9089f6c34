// What an operator can do to a site: decide on advice and plans, answer alarms, and keep the record.

import { Refusal, messageOf, post, request, saveAs } from "./api.js";
import { choiceField, hint, textField } from "./controls.js";
import { ask, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { say } from "./language.js";
import { askName, knownName } from "./session.js";
import { actionInWords, span } from "./words.js";

const SHELF_SECONDS = [900, 3600, 4 * 3600, 12 * 3600];
export const LONGEST_TEXT = 2000;

/** @param {(text: string) => unknown} change */
const reasonField = (change) => textField(say("Reason, if any"), "", change, { maxlength: LONGEST_TEXT });

/** @param {string} site @param {Advice} advice @param {boolean} accept @param {string} reason */
export async function decide(site, advice, accept, reason) {
  const execution = await order("api/decide", { site, advice_id: advice.id, accept, reason });
  if (execution) toast(execution.accepted ? say("Accepted: {instruction}", { instruction: execution.instruction }) : say("Rejected: {instruction}", { instruction: execution.instruction }));
}

/**
 * Resolves to the advice that came of it, if any.
 * @param {string} site @param {Action[]} actions
 */
export async function propose(site, actions) {
  const advice = await order("api/propose", { site, plan: { actions } });
  if (advice) toast(say("Now on offer: {instruction}", { instruction: advice.instruction }));
  return advice;
}

/**
 * A `form` stands in for the list of the actions, and may edit them until they are confirmed.
 * @param {string} site @param {Action[]} actions @param {HTMLElement} [form]
 */
export async function record(site, actions, form) {
  let reason = "";
  const confirmed = await ask({
    title: say("Has this been done?"),
    content: [
      form ?? h("ul", null, actions.map((action) => h("li", null, actionInWords(action)))),
      hint(say("The twin will assume so from now on. Record only what staff have really done.")),
      reasonField((text) => (reason = text)),
    ],
    confirm: say("Record as done"),
  });
  const execution = confirmed && (await order("api/record", { site, plan: { actions }, reason }));
  if (execution) toast(say("Recorded: {instruction}", { instruction: execution.instruction }));
  return execution;
}

/** @param {string} site @param {Endable} plan */
export async function end(site, { id, ending }) {
  let reason = "";
  const confirmed = await ask({
    title: say("End this plan?"),
    content: [h("p", { class: "instruction" }, ending), hint(say("Tell staff so. Exits and doors stay as they are.")), reasonField((text) => (reason = text))],
    confirm: say("End the plan"),
  });
  const execution = confirmed && (await order("api/end", { site, execution_id: id, reason }));
  if (execution) toast(say("Ended: {instruction}", { instruction: execution.instruction }));
}

/** Resolves to whether it went through. @param {string} site @param {OpenAlarm} alarm */
export async function acknowledge(site, { id }) {
  return Boolean(await order("api/acknowledge", { site, alarm_id: id }));
}

/** @param {string} site @param {OpenAlarm} alarm */
export async function shelve(site, { id, name }) {
  let [seconds, reason] = [SHELF_SECONDS[0], ""];
  const confirmed = await ask({
    title: say("Shelve this alarm?"),
    content: [
      h("p", { class: "instruction" }, name),
      hint(say("Until then it makes no sound and reaches nobody, even if it is raised anew. It is still recorded.")),
      choiceField(say("For"), String(seconds), SHELF_SECONDS.map((each) => [String(each), span(each)]), (chosen) => (seconds = Number(chosen))),
      textField(say("Reason"), "", (text) => (reason = text), { required: true, maxlength: LONGEST_TEXT, pattern: ".*\\S.*" }),
    ],
    confirm: say("Shelve"),
  });
  if (confirmed) await order("api/shelve", { site, alarm_id: id, seconds, reason });
}

/** @param {string} site @param {Shelved} shelved */
export const unshelve = (site, { alarm }) => order("api/shelve", { site, alarm_id: alarm, seconds: 0 });

/** `about` is the id of an alarm or of advice. @param {string} site */
export async function writeNote(site, about = "") {
  const by = knownName() || (await askName());
  if (!by) return;
  let text = "";
  const confirmed = await ask({
    title: say("Add a note"),
    content: textField(say("Note"), "", (typed) => (text = typed), { required: true, maxlength: LONGEST_TEXT, pattern: ".*\\S.*" }),
    confirm: say("Add to the record"),
    submit: () => post("api/note", { site, text, about, by }),
  });
  if (confirmed) toast(say("The note is in the record."));
}

/** Keeps a period for good, and downloads its report. @param {string} site @param {Period} period */
export async function reportIncident(site, period) {
  const incident = await order("api/incident", { site, ...period });
  if (incident) await downloadReport(site, incident.id);
}

/** @param {string} site @param {string} id */
export async function downloadReport(site, id) {
  toast(say("The period is kept. Its report is being made…"));
  try {
    const answer = await request(`api/incident-report?${new URLSearchParams({ site, id })}`, {});
    saveAs(await answer.blob(), `${site}-incident-${id.slice(0, 8)}.html`);
  } catch (error) {
    toast(messageOf(error), { failed: true });
  }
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
    const remedy = unsure ? ` ${say("See under History whether it went through.")}` : "";
    toast(messageOf(error) + remedy, { failed: true });
    return null;
  }
}
