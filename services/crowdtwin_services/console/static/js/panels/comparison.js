// A what-if's two futures in figures and charts.

import { hint, panel, table } from "../controls.js";
import { h } from "../dom.js";
import { density, percent, span, title } from "../words.js";
import { chart, chartKey } from "./chart.js";

export function comparison(layout, { without, planned, saving }) {
  const pairs = layout.zones.map((zone) =>
    [zone, ...[without, planned].map((outlook) => outlook.zones.find(({ name }) => name === zone.name))]);
  const peak = (zone) => (zone ? `${density(zone.peak)} /m²` : "No data");
  const reached = (zone) => {
    if (!zone) return "No data";
    return zone.chance ? `${percent(zone.chance)} of runs, in ${span(zone.seconds_to_threshold)}` : "In no run";
  };
  const horizon = without.ahead.at(-1);
  return panel("Both futures",
    h("p", { class: "instruction" }, inWords(saving)),
    table(["Zone", "Peak, doing nothing", "Peak, with your plan", "Threshold, doing nothing", "Threshold, with your plan"],
      pairs.map(([{ name }, one, other]) => [title(name), peak(one), peak(other), reached(one), reached(other)])),
    chartKey([["line earlier", "Doing nothing"], ["line outlook", "With your plan"], ["threshold", "Threshold"]]),
    h("div", { class: "zones wide" }, pairs.filter(([, one, other]) => one && other).map(([zone, one, other]) =>
      h("article", { class: "zone" }, h("h3", null, title(zone.name)), chart({
        label: `Density of ${zone.name} in both futures`,
        ticks: [[0, "start"], [horizon, `+${span(horizon)}`]],
        threshold: zone.threshold,
        bands: [["earlier", one], ["outlook", other]].map(([style, { low, high }]) => ({ style, t: without.ahead, low, high })),
        lines: [["earlier", one], ["outlook", other]].map(([style, { median }]) => ({ style, t: without.ahead, values: median })),
      })))),
    hint("Both are simulated from the same moment with the same random numbers. Nothing has been executed."));
}

function inWords(saving) {
  if (!saving) return "Compare the zones' densities below.";
  const { mean, low, high } = saving;
  const interval = (one, other) => `(95 % interval ${percent(one)} to ${percent(other)})`;
  if (low > 0) return `People spend ${percent(mean)} less time with your plan ${interval(low, high)}.`;
  if (high < 0) return `People spend ${percent(-mean)} more time with your plan ${interval(-high, -low)}.`;
  return `Your plan makes no clear difference to the time that people spend ${interval(low, high)}.`;
}
