// A small chart of density against time, which takes the size of its place.

import { h } from "../dom.js";

/**
 * `lines` are `{style, t, values}` and `bands` are `{style, t, low, high}`; a null value is a gap.
 * `ticks` are `[t, text]` from the first time to the last; `now`, if given, gets a rule.
 * @param {Chart} chart
 */
export function chart({ label, ticks, threshold, lines, bands, now }) {
  const [start, end] = [ticks[0][0], ticks[ticks.length - 1][0]];
  const values = [...lines.flatMap((line) => line.values), ...bands.flatMap((band) => band.high)];
  const top = Math.ceil(1.1 * Math.max(threshold ?? 1, ...values.map((value) => value ?? 0)));
  /** @param {number} t */
  const x = (t) => ((100 * (t - start)) / (end - start)).toFixed(2);
  /** @param {number} value */
  const y = (value) => (100 - (100 * value) / top).toFixed(2);
  /** @param {number[]} t @param {Series} series */
  const trace = (t, series) => series
    .map((value, i) => (value === null ? "" : `${(series[i - 1] ?? null) === null ? "M" : "L"}${x(t[i])} ${y(value)}h0`))
    .join("");
  /** @param {Chart["bands"][number]} band */
  const around = ({ t, low, high }) => trace([...t, ...[...t].reverse()], [...high, ...[...low].reverse()]);
  /** @param {string} style @param {string} d */
  const rule = (style, d) => h("path", { class: style, d });
  const levels = [0, ...(threshold ? [threshold] : []), ...(top - (threshold ?? 0) > 0.18 * top ? [top] : [])];
  /** @param {number} i */
  const anchor = (i) => (i === 0 ? "start" : i === ticks.length - 1 ? "end" : "middle");
  return h("div", { class: "chart" }, h("svg", { role: "img", "aria-label": label },
    h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      rule("axis", `M0 100H100M0 0H100${now === undefined ? "" : `M${x(now)} 0V100`}`),
      bands.map((band) => rule(`band ${band.style}`, around(band))),
      threshold !== undefined && rule("threshold", `M0 ${y(threshold)}H100`),
      lines.map((line) => rule(`line ${line.style}`, trace(line.t, line.values)))),
    levels.map((value) => h("text", { x: -6, y: `${y(value)}%`, dy: 4, "text-anchor": "end" }, String(value))),
    ticks.map(([t, text], i) => h("text", { x: `${x(t)}%`, y: "100%", dy: 15, "text-anchor": anchor(i) }, text))));
}

/** `entries` are `[style, text]`. @param {string[][]} entries */
export function chartKey(entries) {
  return h("ul", { class: "key" }, entries.map(([style, text]) => h("li", null,
    h("svg", { viewBox: "0 0 20 10", "aria-hidden": "true" }, h("path", { class: style, d: "M0 5H20" })), text)));
}
