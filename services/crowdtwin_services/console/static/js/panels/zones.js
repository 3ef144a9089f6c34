// Each zone's reading, its time to the threshold, and its chart of observed against outlook.

import { button, hint, panel } from "../controls.js";
import { h } from "../dom.js";
import { locale, say } from "../language.js";
import { isAlarm, levelBadge } from "../levels.js";
import { placeOf } from "../storeys.js";
import { density, peopleInWords, percent, span, title } from "../words.js";
import { chart, chartKey } from "./chart.js";
import { exposureAhead } from "./exposure.js";

/** @import { OpenStorey } from "../storeys.js" */

/** A storey has too many calm zones to chart them all. These have been asked for. @type {Set<string>} */
const unfolded = new Set();

/**
 * Those that warn, wherever they are, and then the others of the open storey.
 * @param {Summary} site @param {OpenStorey} storey
 */
function zonesToList(site, { shapes }) {
  const calm = site.zones.filter(({ name, level }) => !isAlarm(level) && shapes.zones.some((zone) => zone.name === name));
  return [...site.zones.filter(({ level }) => isAlarm(level)), ...calm];
}

/**
 * @param {Summary} site @param {OpenStorey} storey @param {Densities | null} past
 * @param {Outlook | null} outlook
 */
export function zonesPanel(site, storey, past, outlook) {
  if (!site.zones.length) return panel(say("Zones"), hint(say("This site has no zones.")));
  const zones = zonesToList(site, storey);
  const others = site.zones.length - zones.length;
  const current = site.has_outlook && outlook?.run === site.run ? outlook : null;
  /** @param {ZoneState} zone */
  const article = (zone) => {
    const key = JSON.stringify([site.name, zone.name]);
    const folds = Boolean(storey.name) && !isAlarm(zone.level);
    const isOpen = !folds || unfolded.has(key);
    const toggle = () => unfolded.delete(key) || unfolded.add(key);
    return h("article", { class: "zone", "data-key": zone.name, "aria-label": zone.name },
      h("header", null,
        h("h3", null, folds ? button(title(zone.name), toggle, { "aria-expanded": String(isOpen) }) : title(zone.name)),
        levelBadge(zone.level, state(zone)), reading(zone)),
      isOpen && [
        details(zone, placeOf(storey.layout, zone.name)),
        zone.rests_on && hint(zone.is_early ? say("Early warning. It rests on {rests_on}.", { rests_on: zone.rests_on }) : say("Rests on {rests_on}.", { rests_on: zone.rests_on })),
        zone.again.length > 0 && hint(say("Also expected at the threshold in {minutes} min.", { minutes: new Intl.ListFormat(locale()).format(zone.again.map((seconds) => (seconds / 60).toFixed())) })),
        past && h("div", { class: "horizons" }, zoneChart(site, zone, past, current), current && longChart(zone, current)),
        current && exposureAhead(current, zone),
      ]);
  };
  return panel(say("Zones"),
    past && chartKey([
      ["line observed", say("Observed")],
      ["line outlook", say("Outlook")],
      ["line earlier", say("Earlier outlook")],
      ["threshold", say("Threshold")],
    ]),
    h("div", { class: storey.name ? "zones folding" : "zones" }, zones.map(article)),
    others > 0 && hint(say("{others} more on other levels, of which none warns.", { others })),
    current && exposureAhead(current));
}

/** @param {ZoneState} zone */
function state({ level, at_least, is_early, seconds_to_threshold: seconds }) {
  if (level === "warning" && seconds && seconds >= 1) return say("Threshold in {time}", { time: span(is_early ? 60 * Math.round(seconds / 60) : seconds) });
  if (level === "partial") return at_least ? say("Lower bound") : say("No outlook");
  return level === "clear" ? say("Clear") : undefined;
}

/** @param {ZoneState} zone */
function reading(zone) {
  if (zone.density == null) return null;
  return h("span", { class: "reading" }, zone.at_least && "≥ ", density(zone.density), h("small", null, " /m²"));
}

/** @param {ZoneState} zone @param {string} [place] */
function details({ density, count, margin, at_least, fruin, chance }, place) {
  if (density === null) return place && hint(h("strong", null, place));
  const counted = margin && !at_least ? say("{count} people", { count: `${count} ± ${margin}` }) : peopleInWords(count ?? 0);
  const facts = [
    at_least ? say("At least {people}", { people: counted }) : counted,
    say("Fruin {grade} (walkway)", { grade: fruin }),
    chance !== null && say("{chance} risk of the threshold", { chance: percent(chance) }),
  ];
  return hint(place && [h("strong", null, place), " · "], facts.filter(Boolean).join(" · "));
}

/**
 * @param {Summary} site @param {ZoneState} zone @param {Densities} past
 * @param {Outlook | null} outlook
 */
function zoneChart(site, zone, past, outlook) {
  const behind = past.zones.find(({ name }) => name === zone.name);
  const ahead = outlook?.zones.find(({ name }) => name === zone.name);
  const t = outlook?.ahead.map((seconds) => outlook.t + seconds) ?? [];
  const horizon = outlook?.ahead.at(-1) ?? past.seconds;
  const now = past.t[past.t.length - 1];
  return chart({
    label: say("Density of {name}, observed and ahead", { name: zone.name }),
    ticks: [[now - past.seconds, `−${span(past.seconds)}`], [now, site.people === null ? say("last data") : say("now")], [now + horizon, `+${span(horizon)}`]],
    now,
    threshold: zone.threshold,
    bands: ahead ? [{ style: "outlook", t, low: ahead.low, high: ahead.high }] : [],
    lines: [
      { style: "earlier", t: past.expected_t, values: behind?.expected ?? [] },
      ...(ahead ? [{ style: "outlook", t, values: ahead.median }] : []),
      { style: "observed", t: past.t, values: behind?.observed ?? [] },
    ],
  });
}

/** @param {ZoneState} zone @param {Outlook} outlook */
function longChart(zone, { zones, long_ahead: t }) {
  const long = zones.find(({ name }) => name === zone.name)?.long;
  const horizon = t[t.length - 1];
  return long && chart({
    label: say("Long outlook of {name}", { name: zone.name }),
    ticks: [[0, say("now")], [horizon, `+${span(horizon)}`]],
    threshold: zone.threshold,
    bands: [{ style: "outlook", t, low: long.low, high: long.high }],
    lines: [{ style: "outlook", t, values: long.median }],
  });
}
