// Which alarms come first, and how each is marked.

import { tag } from "../controls.js";
import { say } from "../language.js";
import { levelBadge } from "../levels.js";

/** The most urgent first. @type {Record<Severity, [level: Level, name: string]>} */
const SEVERITIES = { critical: ["over", say("Critical")], high: ["warning", say("High")], low: ["partial", say("Low")] };

/** @param {OpenAlarm} alarm */
export const needsAnswer = ({ state }) => state !== "acknowledged";

/** @param {Severity} severity */
export const severityLevel = (severity) => SEVERITIES[severity][0];

/** @param {Severity} severity */
export const severityBadge = (severity) => levelBadge(...SEVERITIES[severity]);

/** The open alarms of all sites. @param {Summary[]} sites @returns {[Summary, OpenAlarm][]} */
export function byAlarmUrgency(sites) {
  /** @param {OpenAlarm} alarm */
  const rank = (alarm) => 10 * Number(!needsAnswer(alarm)) + Object.keys(SEVERITIES).indexOf(alarm.severity);
  /** @type {[Summary, OpenAlarm][]} */
  const all = sites.flatMap((site) => site.alarms.map((alarm) => /** @type {[Summary, OpenAlarm]} */ ([site, alarm])));
  return all.sort(([, one], [, other]) => rank(one) - rank(other));
}

/** Marks an alarm that is not about people who are there now. @param {Summary} site */
export const notRealTag = ({ kind }) => (kind === "drill" ? tag(say("Drill")) : kind === "replay" && tag(say("Recording")));
