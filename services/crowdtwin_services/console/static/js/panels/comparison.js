// A what-if's two futures in figures and charts.

import { hint, panel, problem, table } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { zoneTitle } from "../storeys.js";
import { density, percent, span } from "../words.js";
import { chart, chartKey } from "./chart.js";
import { exposureInWords, exposureTable } from "./exposure.js";

/** @typedef {[zone: Zone, without?: ZoneOutlook, planned?: ZoneOutlook]} Pairing */

/**
 * The answer in a sentence or two, led by the zone that is worst off in either future.
 * @param {Summary} site @param {Layout} layout @param {Futures} futures
 */
export function conclusion({ decided }, layout, { without, planned, saving, exposure }) {
  /** @param {Required<Pairing>} pairing */
  const load = ([{ threshold }, one, other]) => Math.max(one.peak, other.peak) / threshold;
  const [worst] = paired(layout, without, planned).filter(hasBoth)
    .sort((a, b) => load(b) - load(a));
  const overtaken = decided?.accepted && (Number(decided.header.run) !== without.run || decided.header.t >= without.t);
  return [
    h("div", { role: "status" }, worst && h("p", { class: "instruction" }, peakInWords(layout, ...worst)),
      exposure.length > 0 && h("p", null, exposure.map(exposureInWords).join(" ")),
      saving && h("p", null, savingInWords(saving))),
    problem(overtaken && say("Both futures leave out what was executed since they began: {instruction} Compare again in a moment.", { instruction: decided.instruction })),
  ];
}

/**
 * The zones of the storey that is shown, and any other that may reach its threshold in either future.
 * @param {Layout} layout @param {Shapes} shapes @param {Futures} futures
 */
export function comparison(layout, shapes, { without, planned }) {
  const pairs = paired(layout, without, planned).filter(([zone, one, other]) => shapes.zones.includes(zone) || one?.chance || other?.chance);
  const others = layout.zones.length - pairs.length;
  /** @param {ZoneOutlook} [zone] */
  const peak = (zone) => (zone ? `${density(zone.peak)} /m²` : say("No data"));
  /** @param {ZoneOutlook} [zone] */
  const reached = (zone) => {
    if (!zone) return say("No data");
    if (!zone.chance) return percent(0);
    return `${percent(zone.chance)}, ${zone.seconds_to_threshold < 1 ? say("at once") : say("in {time}", { time: span(zone.seconds_to_threshold) })}`;
  };
  const horizon = without.ahead.at(-1) ?? 0;
  const t = without.ahead;
  return panel(say("Both futures"),
    table([say("Zone"), say("Peak, doing nothing"), say("Peak, with your plan"), say("Risk, doing nothing"), say("Risk, with your plan")],
      pairs.map(([{ name }, one, other]) => [zoneTitle(layout, name), peak(one), peak(other), reached(one), reached(other)])),
    others > 0 && hint(say("{others} more on other levels, of which none is expected to reach its threshold.", { others })),
    exposureTable(layout, without, planned),
    chartKey([["line earlier", say("Doing nothing")], ["line outlook", say("With your plan")], ["threshold", say("Threshold")]]),
    h("div", { class: "zones wide" }, pairs.filter(hasBoth).map(([zone, one, other]) =>
      h("article", { class: "zone" }, h("h3", null, zoneTitle(layout, zone.name)), chart({
        label: say("Density of {name} in both futures", { name: zone.name }),
        ticks: [[0, say("start")], [horizon, `+${span(horizon)}`]],
        threshold: zone.threshold,
        bands: [
          { style: "earlier", t, low: one.low, high: one.high },
          { style: "outlook", t, low: other.low, high: other.high },
        ],
        lines: [
          { style: "earlier", t, values: one.median },
          { style: "outlook", t, values: other.median },
        ],
      })))),
    hint(say("Risk is the share of simulations that reach the threshold. Both futures start from the same moment, with the same random numbers. Nothing has been executed.")));
}

/** @param {Layout} layout @param {Outlook} without @param {Outlook} planned @returns {Pairing[]} */
function paired(layout, without, planned) {
  /** @param {Outlook} outlook @param {Zone} zone */
  const own = (outlook, zone) => outlook.zones.find(({ name }) => name === zone.name);
  return layout.zones.map((zone) => [zone, own(without, zone), own(planned, zone)]);
}

/** @param {Pairing} pairing @returns {pairing is Required<Pairing>} */
const hasBoth = (pairing) => Boolean(pairing[1] && pairing[2]);

/** @param {Layout} layout @param {Zone} zone @param {ZoneOutlook} without @param {ZoneOutlook} planned */
function peakInWords(layout, { name, threshold }, without, planned) {
  return say("{zone} peaks at {peak} people/m² with your plan, and at {without} without. Its threshold is {threshold}.", { zone: zoneTitle(layout, name), peak: density(planned.peak), without: density(without.peak), threshold });
}

/** @param {Saving} saving */
function savingInWords({ mean, low, high }) {
  /** @param {number} one @param {number} other */
  const interval = (one, other) => say("(95 % interval {low} to {high})", { low: percent(one), high: percent(other) });
  if (low > 0) return say("People spend {mean} less time with your plan {interval}.", { mean: percent(mean), interval: interval(low, high) });
  if (high < 0) return say("People spend {mean} more time with your plan {interval}.", { mean: percent(-mean), interval: interval(-high, -low) });
  return say("Your plan makes no clear difference to the time that people spend {interval}.", { interval: interval(low, high) });
}
