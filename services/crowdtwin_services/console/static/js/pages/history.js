// What was advised and decided, how it turned out, and what the models have learned.

import { choiceField, hint, panel, table, tag } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { chart, chartKey } from "../panels/chart.js";
import { recordPanel } from "../panels/record.js";
import { siteHead } from "../panels/verdict.js";
import { openStorey, zoneTitle } from "../storeys.js";
import { dateAndTime, percent, siteTime, span, title } from "../words.js";

/** @import { Feed } from "../feed.js" */
/** @import { Page } from "../main.js" */
/** @import { OpenStorey } from "../storeys.js" */

/** @type {Partial<Record<AdviceState, string>>} */
const STATES = {
  ADVICE_STATE_ACCEPTED: say("Accepted"),
  ADVICE_STATE_REJECTED: say("Rejected"),
  ADVICE_STATE_EXPIRED: say("Expired"),
  ADVICE_STATE_WITHDRAWN: say("Withdrawn"),
};

/** @param {Layout} layout @returns {Page} */
export function historyPage(layout) {
  const [head, body] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  /** @type {unknown[] | undefined} */
  let shown;
  const [storey, record] = [openStorey(layout), recordPanel(layout.name)];

  /** @param {Feed} feed */
  function update(feed) {
    const site = feed.sites.get(layout.name);
    if (!site) return;
    const history = feed.part(site.name, "history");
    render(head, siteHead(site, "history"));
    record.update(site);
    const showing = [history, site.offers.map(({ id }) => id).join(), storey.name];
    if (!history || showing.every((each, i) => each === shown?.[i])) return;
    shown = showing;
    /** @param {string} name */
    const pick = (name) => {
      storey.pick(name);
      update(feed);
    };
    render(body,
      panel(say("Decisions and outcomes"), history.decisions.length
        ? [layout.levels && choiceField(say("Charts of level"), storey.name, layout.levels.map(({ name }) => [name, title(name)]), pick),
          h("ol", { class: "decisions" }, history.decisions.map((entry) => decision(site, storey, entry)))]
        : hint(say("Nothing has been advised or decided yet."))),
      panel(say("Model versions"), history.models.length
        ? history.models.map(model)
        : hint(say("The models are as shipped. They are retrained as outcomes and tracks come in."))));
  }

  return { element: h("div", { class: "stack" }, head, record.element, body), wants: [[layout.name, "history"]], update };
}

/** @param {Summary} site @param {OpenStorey} storey @param {Decision} decision */
function decision(site, storey, { id, advice, execution, outcome }) {
  const { instruction, header: { t, run } } = execution ? execution : advice;
  const undecided = site.offers.some((offer) => offer.id === id) ? say("On offer") : say("Not decided");
  let state = (advice && STATES[advice.state]) ?? undecided;
  if (execution) state = !advice ? say("Recorded") : execution.accepted ? say("Accepted") : say("Rejected");
  const when = Number(run) ? say("Run {run}, {time}", { run, time: siteTime(t, run) }) : dateAndTime(t);
  return h("li", { "data-key": id },
    h("div", { class: "stack" },
      h("p", null, tag(state, { accent: execution?.accepted }), " ",
        execution && [say("by {name}", { name: execution.by }), " · "], when),
      h("p", { class: "instruction" }, instruction),
      execution?.reason && h("p", null, execution.reason),
      advice && hint(advice.benefit, " ", advice.reason),
      outcome ? h("p", null, outcomeInWords(outcome)) : execution && hint(say("No outcome yet."))),
    outcome && outcomeCharts(storey, outcome));
}

/** @param {Outcome} outcome */
function outcomeInWords({ error, within_band, cut_short, accepted }) {
  if (error === null) return say("Outcome: nothing could be observed.");
  const values = { error: error.toFixed(2), share: percent(within_band ?? 0) };
  const finding = within_band === null
    ? say("the expected density was off by {error} people/m² on average", values)
    : say("the expected density was off by {error} people/m² on average, and {share} of readings lay within the expected band", values);
  return [accepted ? say("Outcome: {finding}.", { finding }) : say("Outcome of doing nothing: {finding}.", { finding }), cut_short && ` ${say("Observation was cut short.")}`];
}

/** @param {OpenStorey} storey @param {Outcome} outcome */
function outcomeCharts({ layout, shapes }, { ahead: t, zones: all }) {
  /** @param {Area[]} areas @param {string} zone */
  const has = (areas, zone) => areas.some(({ name }) => name === zone);
  // A zone that the site no longer has is on no level, and shows on all.
  const zones = all.filter(({ name }) => has(shapes.zones, name) || !has(layout.zones, name));
  if (!zones.length && all.length) return hint(say("Its zones are on other levels."));
  return h("div", { class: "stack" },
    chartKey([["line observed", say("Observed")], ["line outlook", say("Expected")], ["threshold", say("Threshold")]]),
    h("div", { class: "zones wide" }, zones.map(({ name, low, high, expected, observed }) =>
      h("article", { class: "zone" }, h("h3", null, zoneTitle(layout, name)), chart({
        label: say("Density of {name}, expected and observed", { name }),
        ticks: [[0, say("start")], [t.at(-1) || 1, `+${span(t.at(-1) ?? 0)}`]],
        threshold: layout.zones.find((zone) => zone.name === name)?.threshold,
        bands: [{ style: "outlook", t, low, high }],
        lines: [{ style: "outlook", t, values: expected }, { style: "observed", t, values: observed }],
      })))));
}

/** @param {Model} model */
function model({ name, current, pinned, versions }) {
  /** @param {number} number */
  const use = (number) => number === current && tag(pinned ? say("In use, pinned") : say("In use"), { accent: true });
  /** @param {Figure} value */
  const figure = (value) => (typeof value === "number" ? value.toPrecision(3) : say("none"));
  return h("div", { class: "stack" }, h("h3", null, title(name)),
    table([say("Version"), say("Trained"), say("Result"), say("Error, before → after"), say("Evidence")], [
      ...versions.map((version) => [
        [`${version.number} `, use(version.number)],
        dateAndTime(version.trained_at),
        version.promoted
          ? (version.rolled_back ? say("Better than version {parent}: promoted, and then rolled back", { parent: version.parent }) : say("Better than version {parent}: promoted", { parent: version.parent }))
          : say("Not clearly better than version {parent}: rejected", { parent: version.parent }),
        [`${figure(version.parent_error)} → ${figure(version.error)}`, hint(version.measure, version.margin ? say(", margin {margin}", { margin: figure(version.margin) }) : "")],
        `${version.evidence} ${version.rolled_back}`.trim(),
      ]),
      [["0 ", use(0)], say("As shipped"), "", "", ""],
    ]));
}
