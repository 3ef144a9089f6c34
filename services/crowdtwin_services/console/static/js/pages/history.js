// What was advised and decided, how it turned out, and what the models have learned.

import { hint, panel, table, tag } from "../controls.js";
import { h, render } from "../dom.js";
import { chart, chartKey } from "../panels/chart.js";
import { siteHead } from "../panels/verdict.js";
import { dateAndTime, percent, siteTime, span, title } from "../words.js";

/** @import { Feed } from "../feed.js" */
/** @import { Page } from "../main.js" */

/** @type {Partial<Record<AdviceState, string>>} */
const STATES = {
  ADVICE_STATE_ACCEPTED: "Accepted",
  ADVICE_STATE_REJECTED: "Rejected",
  ADVICE_STATE_EXPIRED: "Expired",
  ADVICE_STATE_WITHDRAWN: "Withdrawn",
};

/** @param {Layout} layout @returns {Page} */
export function historyPage(layout) {
  const [head, body] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  /** @type {unknown[] | undefined} */
  let shown;

  /** @param {Feed} feed */
  function update(feed) {
    const site = feed.sites.get(layout.name);
    if (!site) return;
    const history = feed.part(site.name, "history");
    render(head, siteHead(site, "history"));
    const showing = [history, site.offers.map(({ id }) => id).join()];
    if (!history || showing.every((each, i) => each === shown?.[i])) return;
    shown = showing;
    render(body,
      panel("Decisions and outcomes", history.decisions.length
        ? h("ol", { class: "decisions" }, history.decisions.map((entry) => decision(site, layout, entry)))
        : hint("Nothing has been advised or decided yet.")),
      panel("Model versions", history.models.length
        ? history.models.map(model)
        : hint("The models are as shipped. They are retrained as outcomes and tracks come in.")));
  }

  return { element: h("div", { class: "stack" }, head, body), wants: [[layout.name, "history"]], update };
}

/** @param {Summary} site @param {Layout} layout @param {Decision} decision */
function decision(site, layout, { id, advice, execution, outcome }) {
  const { instruction, header: { t, run } } = execution ? execution : advice;
  const undecided = site.offers.some((offer) => offer.id === id) ? "On offer" : "Not decided";
  let state = (advice && STATES[advice.state]) ?? undecided;
  if (execution) state = !advice ? "Recorded" : execution.accepted ? "Accepted" : "Rejected";
  const when = Number(run) ? `Run ${run}, ${siteTime(t, run)}` : dateAndTime(t);
  return h("li", { "data-key": id },
    h("div", { class: "stack" },
      h("p", null, tag(state, { accent: execution?.accepted }), " ",
        execution && `by ${execution.by} · `, when),
      h("p", { class: "instruction" }, instruction),
      advice && hint(advice.benefit, " ", advice.reason),
      outcome ? h("p", null, outcomeInWords(outcome)) : execution && hint("No outcome yet.")),
    outcome && outcomeCharts(layout, outcome));
}

/** @param {Outcome} outcome */
function outcomeInWords({ error, within_band, cut_short, accepted }) {
  if (error === null) return "Outcome: nothing could be observed.";
  const band = within_band === null ? "" : `, and ${percent(within_band)} of readings lay within the expected band`;
  return `Outcome${accepted ? "" : " of doing nothing"}: the expected density was off by ${error.toFixed(2)} people/m² ` +
    `on average${band}.${cut_short ? " Observation was cut short." : ""}`;
}

/** @param {Layout} layout @param {Outcome} outcome */
function outcomeCharts(layout, { ahead: t, zones }) {
  return h("div", { class: "stack" },
    chartKey([["line observed", "Observed"], ["line outlook", "Expected"], ["threshold", "Threshold"]]),
    h("div", { class: "zones wide" }, zones.map(({ name, low, high, expected, observed }) =>
      h("article", { class: "zone" }, h("h3", null, title(name)), chart({
        label: `Density of ${name}, expected and observed`,
        ticks: [[0, "start"], [t.at(-1) || 1, `+${span(t.at(-1) ?? 0)}`]],
        threshold: layout.zones.find((zone) => zone.name === name)?.threshold,
        bands: [{ style: "outlook", t, low, high }],
        lines: [{ style: "outlook", t, values: expected }, { style: "observed", t, values: observed }],
      })))));
}

/** @param {Model} model */
function model({ name, current, pinned, versions }) {
  /** @param {number} number */
  const use = (number) => number === current && tag(pinned ? "In use, pinned" : "In use", { accent: true });
  /** @param {Figure} value */
  const figure = (value) => (typeof value === "number" ? value.toPrecision(3) : "none");
  return h("div", { class: "stack" }, h("h3", null, title(name)),
    table(["Version", "Trained", "Result", "Error, before → after", "Evidence"], [
      ...versions.map((version) => [
        [`${version.number} `, use(version.number)],
        dateAndTime(version.trained_at),
        version.promoted ? `Better than version ${version.parent}: promoted` : `Not better than version ${version.parent}: rejected`,
        [`${figure(version.parent_error)} → ${figure(version.error)}`, hint(version.measure)],
        version.evidence,
      ]),
      [["0 ", use(0)], "As shipped", "", "", ""],
    ]));
}
