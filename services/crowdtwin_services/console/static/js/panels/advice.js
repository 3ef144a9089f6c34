// Cards for the advice on offer, each with its effect against doing nothing.

import { button, hint, problem } from "../controls.js";
import { h } from "../dom.js";
import { isCurrent } from "../levels.js";
import { decide } from "../orders.js";
import { session } from "../session.js";
import { density, percent, span } from "../words.js";

/** A card that takes another's place is inert this long, lest it get a click meant for the other. */
const SETTLE_MS = 1000;

/** @type {Set<string>} */
const deciding = new Set();
/** @type {Map<string, {ids: string[], moved: number}>} */
const shown = new Map();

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
    await decide(site.name, advice, accept);
    deciding.delete(advice.id);
  };
  const disabled = settling || deciding.has(advice.id);
  const now = site.t ?? advice.offered;
  const clock = site.kind === "live" ? "" : ` of ${site.kind} time`;
  return h("section", { class: "panel offer", "data-key": advice.id, "aria-label": `Advice for ${site.name}` },
    h("h2", null, advice.ends ? "Advice: end a plan" : "Advice"),
    h("p", { class: "instruction" }, advice.instruction),
    h("p", null, advice.benefit),
    advice.effect && effect(advice.effect, Boolean(advice.ends)),
    advice.proposals.map(({ instruction, fault, in_words }) => h("p", { class: "proposal" },
      h("strong", null, fault ? "Your plan: " : "This is your plan. "), fault && `${instruction} ${in_words}`)),
    h("footer", null,
      !isCurrent(site) && problem("This advice rests on old data."),
      session.operator
        ? h("div", { class: "buttons" },
          button("Accept", choose(true), { class: "primary", disabled }), button("Reject", choose(false), { disabled }))
        : hint("You are signed in as a viewer. An operator decides."),
      h("p", { class: "deadline" }, advice.accepts_itself === undefined
        ? `Expires in ${span(advice.expires - now)}${clock}.`
        : `Accepts itself in ${span(advice.accepts_itself - now)}${clock} unless rejected.`)));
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
      h("figcaption", null, "Simulated peak, people/m²"),
      h("div", { class: "bars" }, bar(ends ? "Going on" : "Doing nothing", peak_without, "without"), bar("With this", peak_with, "with"))),
    hint(`Time saved: ${percent(saving)} (95 % interval ${percent(saving_low)} to ${percent(saving_high)}). ` +
      `${candidates > 1 ? `Best of ${candidates} plans, judged` : "Judged"} on ${runs} runs.`),
  ];
}
