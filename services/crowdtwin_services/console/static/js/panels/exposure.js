// The time that an outlook expects people to spend above 4 and 6 people/m², and crowd pressure.

import { hint, table } from "../controls.js";
import { say } from "../language.js";
import { zoneTitle } from "../storeys.js";
import { span } from "../words.js";

/** @param {number} value */
const whole = (value) => Math.round(value).toLocaleString("en");
/** @param {number} value */
const pressure = (value) => value.toFixed(3);

/** @type {[figure: keyof Exposure, heading: string, format: (value: number) => string][]} */
const COLUMNS = [
  ["seconds_above_4", say("Above 4 /m², s"), whole],
  ["seconds_above_6", say("Above 6, s"), whole],
  ["person_seconds_above_4", say("Person-s above 4"), whole],
  ["person_seconds_above_6", say("Person-s above 6"), whole],
  ["peak_pressure", say("Pressure, /s²"), pressure],
];

/**
 * A line on one zone, or without one on the whole floor. Nothing where no exposure is expected.
 * @param {Outlook} outlook @param {ZoneState} [zone]
 */
export function exposureAhead(outlook, zone) {
  const exposure = (zone ? outlook.zones.find(({ name }) => name === zone.name) : outlook)?.exposure;
  if (!exposure) return null;
  /** @param {number} level @param {number} seconds @param {number} personSeconds */
  const above = (level, seconds, personSeconds) => {
    const time = { time: span(seconds) };
    return Math.max(seconds, personSeconds) >= 0.5 && [
      say("{count} person-s above {level}\u00a0/m²", { count: whole(personSeconds), level }),
      seconds >= 0.5 && (zone ? say("(whole zone {time})", time) : say("(during {time})", time)),
    ].filter(Boolean).join(" ");
  };
  const parts = [
    above(6, exposure.seconds_above_6, exposure.person_seconds_above_6),
    above(4, exposure.seconds_above_4, exposure.person_seconds_above_4),
    exposure.peak_pressure > 0 && say("pressure {pressure}\u00a0/s²", { pressure: pressure(exposure.peak_pressure) }),
  ];
  const time = span(outlook.ahead.at(-1) ?? 0);
  return hint(zone ? say("Next {time}:", { time }) : say("Anywhere, next {time}:", { time }), " ",
    zone?.at_least && `${say("at least")} `, parts.filter(Boolean).join(" · "));
}

/** @param {ExposureChange} change */
export function exposureInWords({ level, without, planned, sign }) {
  const values = { level, without: whole(without), planned: whole(planned) };
  if (!sign) return say("No clear change in time above {level} people/m²: {without} → {planned} person-seconds.", values);
  return sign < 0
    ? say("Less time above {level} people/m²: {without} → {planned} person-seconds.", values)
    : say("More time above {level} people/m²: {without} → {planned} person-seconds.", values);
}

/**
 * The floor and each zone that has exposure in either future.
 * @param {Layout} layout @param {Outlook} without @param {Outlook} planned
 */
export function exposureTable(layout, without, planned) {
  const places = [
    { name: say("Anywhere"), both: [without.exposure, planned.exposure] },
    ...without.zones.map(({ name, exposure }) => (
      { name: zoneTitle(layout, name), both: [exposure, planned.zones.find((zone) => zone.name === name)?.exposure] })),
  ].filter(({ both }) => both.some(Boolean));
  return places.length > 0 && [
    table([say("Exposure"), ...COLUMNS.map(([, heading]) => heading)], places.map(({ name, both }) => [
      name, ...COLUMNS.map(([figure, , format]) => both.map((one) => format(one?.[figure] ?? 0)).join(" → "))])),
    hint(say("Doing nothing → with your plan. A zone's seconds are those of its mean density; person-seconds count each person's local density. Simulated pressure is not validated.")),
  ];
}
