// Cards for the advice on offer, each with its effect against doing nothing.

import { button, hint, problem } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { isCurrent } from "../levels.js";
import { LONGEST_TEXT, decide } from "../orders.js";
import { mayAct, session } from "../session.js";
import { density, percent, span } from "../words.js";

/** A card that takes another's place is inert this long, lest it get a click meant for the other. */
const SETTLE_MS = 1000;

/** @type {Set<string>} */
const deciding = new Set();
/** @type {Map<string, {ids: string[], moved: number}>} */
const shown = new Map();
/** What has been typed, by the advice's id. @type {Map<string, string>} */
const reasons = new Map();

/** @param {Summary} site */
export function adviceCards(site) {
  const ids = site.offers.map(({ id }) => id);
  const last = shown.get(site.name) ?? { ids: [], moved: -Infinity };
  const moved = last.ids.some((id, i) => ids[i] !== id) ? performance.now() : last.moved;
  shown.set(site.name, { ids, moved });
  return site.offers.map((advice) => card(site, advice, performance.now() - moved < SETTLE_MS));
}

/** @param {Summary} site @param {Advice} advice @param {boolean} settling */
function card(site, advice, settling) {
  /** @param {boolean} accept */
  const choose = (accept) => async () => {
    if (deciding.has(advice.id)) return;
    deciding.add(advice.id);
    await decide(site.name, advice, accept, reasons.get(advice.id) ?? "");
    deciding.delete(advice.id);
  };
  const disabled = settling || deciding.has(advice.id);
  const now = site.t ?? advice.offered;
  const left = span((advice.accepts_itself ?? advice.expires) - now);
  const time = { live: left, drill: say("{time} of drill time", { time: left }), replay: say("{time} of replay time", { time: left }) }[site.kind ?? "live"];
  const reason = h("input", {
    class: "reason", value: reasons.get(advice.id) ?? "", maxlength: LONGEST_TEXT, placeholder: say("Reason, if any"),
    "aria-label": say("Reason, if any"), oninput: ({ target }) => reasons.set(advice.id, target.value),
  });
  return h("section", { class: "panel offer", "data-key": advice.id, "aria-label": say("Advice for {name}", { name: site.name }) },
    h("h2", null, advice.ends ? say("Advice: end a plan") : say("Advice")),
    h("p", { class: "instruction" }, advice.instruction),
    h("p", null, advice.benefit),
    advice.effect && effect(advice.effect, Boolean(advice.ends)),
    advice.proposals.map(({ instruction, fault, in_words }) => h("p", { class: "proposal" },
      h("strong", null, fault ? `${say("Your plan:")} ` : `${say("This is your plan.")} `), fault && `${instruction} ${in_words}`)),
    h("footer", null,
      !isCurrent(site) && problem(say("This advice rests on old data.")),
      site.is_past ? hint(say("This was on offer then.")) : session.operator
        ? h("div", { class: "buttons" },
          button(say("Accept"), choose(true), { class: "primary", disabled }), button(say("Reject"), choose(false), { disabled }))
        : hint(say("You are signed in as a viewer. An operator decides.")),
      mayAct(site) && reason,
      h("p", { class: "deadline" }, advice.accepts_itself === undefined ? say("Expires in {time}.", { time }) : say("Accepts itself in {time} unless rejected.", { time }))));
}

/** @param {Effect} effect @param {boolean} ends */
function effect({ peak_without, peak_with, saving, saving_low, saving_high, runs, candidates }, ends) {
  /** @param {string} text @param {number} peak @param {string} style */
  const bar = (text, peak, style) => [
    h("span", null, text),
    h("svg", { "aria-hidden": "true" },
      h("line", { class: style, y1: "50%", y2: "50%", x2: `${(100 * peak) / Math.max(peak_without, peak_with)}%` })),
    h("strong", null, density(peak)),
  ];
  return [
    h("figure", null,
      h("figcaption", null, say("Simulated peak, people/m²")),
      h("div", { class: "bars" }, bar(ends ? say("Going on") : say("Doing nothing"), peak_without, "without"), bar(say("With this"), peak_with, "with"))),
    hint(say("Time saved: {saving} (95 % interval {saving_low} to {saving_high}).", { saving: percent(saving), saving_low: percent(saving_low), saving_high: percent(saving_high) }), " ",
      candidates > 1 ? say("Best of {candidates} plans, judged on {runs} runs.", { candidates, runs }) : say("Judged on {runs} runs.", { runs })),
  ];
}
