// What was advised and decided, how it turned out, and what the models have learned.

import { choiceField, hint, panel, table, tag } from "../controls.js";
import { h, render } from "../dom.js";
import { chart, chartKey } from "../panels/chart.js";
import { siteHead } from "../panels/verdict.js";
import { openStorey, zoneTitle } from "../storeys.js";
import { dateAndTime, percent, siteTime, span, title } from "../words.js";

/** @import { Feed } from "../feed.js" */
/** @import { Page } from "../main.js" */
/** @import { OpenStorey } from "../storeys.js" */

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
  const storey = openStorey(layout);

  /** @param {Feed} feed */
  function update(feed) {
    const site = feed.sites.get(layout.name);
    if (!site) return;
    const history = feed.part(site.name, "history");
    render(head, siteHead(site, "history"));
    const showing = [history, site.offers.map(({ id }) => id).join(), storey.name];
    if (!history || showing.every((each, i) => each === shown?.[i])) return;
    shown = showing;
    /** @param {string} name */
    const pick = (name) => {
      storey.pick(name);
      update(feed);
    };
    render(body,
      panel("Decisions and outcomes", history.decisions.length
        ? [layout.levels && choiceField("Charts of level", storey.name, layout.levels.map(({ name }) => [name, title(name)]), pick),
          h("ol", { class: "decisions" }, history.decisions.map((entry) => decision(site, storey, entry)))]
        : hint("Nothing has been advised or decided yet.")),
      panel("Model versions", history.models.length
        ? history.models.map(model)
        : hint("The models are as shipped. They are retrained as outcomes and tracks come in.")));
  }

  return { element: h("div", { class: "stack" }, head, body), wants: [[layout.name, "history"]], update };
}

/** @param {Summary} site @param {OpenStorey} storey @param {Decision} decision */
function decision(site, storey, { id, advice, execution, outcome }) {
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
    outcome && outcomeCharts(storey, outcome));
}

/** @param {Outcome} outcome */
function outcomeInWords({ error, within_band, cut_short, accepted }) {
  if (error === null) return "Outcome: nothing could be observed.";
  const band = within_band === null ? "" : `, and ${percent(within_band)} of readings lay within the expected band`;
  return `Outcome${accepted ? "" : " of doing nothing"}: the expected density was off by ${error.toFixed(2)} people/m² ` +
    `on average${band}.${cut_short ? " Observation was cut short." : ""}`;
}

/** @param {OpenStorey} storey @param {Outcome} outcome */
function outcomeCharts({ layout, shapes }, { ahead: t, zones: all }) {
  /** @param {Area[]} areas @param {string} zone */
  const has = (areas, zone) => areas.some(({ name }) => name === zone);
  // A zone that the site no longer has is on no level, and shows on all.
  const zones = all.filter(({ name }) => has(shapes.zones, name) || !has(layout.zones, name));
  if (!zones.length && all.length) return hint("Its zones are on other levels.");
  return h("div", { class: "stack" },
    chartKey([["line observed", "Observed"], ["line outlook", "Expected"], ["threshold", "Threshold"]]),
    h("div", { class: "zones wide" }, zones.map(({ name, low, high, expected, observed }) =>
      h("article", { class: "zone" }, h("h3", null, zoneTitle(layout, name)), chart({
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
        version.promoted
          ? `Better than version ${version.parent}: promoted${version.rolled_back ? ", and then rolled back" : ""}`
          : `Not clearly better than version ${version.parent}: rejected`,
        [`${figure(version.parent_error)} → ${figure(version.error)}`, hint(version.measure, version.margin ? `, margin ${figure(version.margin)}` : "")],
        `${version.evidence} ${version.rolled_back}`.trim(),
      ]),
      [["0 ", use(0)], "As shipped", "", "", ""],
    ]));
}
