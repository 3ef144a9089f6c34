// Each level has its own word and its own shape, so that colour is never the only sign.

import { h } from "./dom.js";
import { say } from "./language.js";

const CIRCLE = "M12 2.5a9.5 9.5 0 1 0 0 19a9.5 9.5 0 1 0 0-19";

/** The most urgent first. @type {Record<Level, [name: string, icon: string]>} */
const LEVELS = {
  "no-exit": [say("No open exit"), "M5 21.5v-19h14v19M2 21.5h20M9 9l6 6M15 9l-6 6"],
  over: [say("Over threshold"), "M8 2.5h8L21.5 8v8L16 21.5H8L2.5 16V8zM12 7v6M12 16.6v.1"],
  warning: [say("Warning"), "M12 3L22.5 20.5h-21zM12 10v4M12 17.2v.1"],
  "no-data": [say("No data"), `${CIRCLE}M5.3 18.7L18.7 5.3`],
  partial: [say("Partly known"), "M12 1.5L22.5 12L12 22.5L1.5 12zM8 12h8"],
  clear: [say("All clear"), `${CIRCLE}M7.5 12.5l3 3l6-6.5`],
  ended: [say("Ended"), "M5 5h14v14H5z"],
};

/** @param {Level} level */
export const levelName = (level) => LEVELS[level][0];

/** @param {Level} one @param {Level} other */
export function byUrgency(one, other) {
  return Object.keys(LEVELS).indexOf(one) - Object.keys(LEVELS).indexOf(other);
}

/** @param {Level | undefined} level @returns {level is "over" | "warning"} */
export const isAlarm = (level) => level === "over" || level === "warning";

/** @param {Level} level */
export function levelIcon(level) {
  return h("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: LEVELS[level][1] }));
}

/** @param {Level} level */
export function levelBadge(level, text = levelName(level)) {
  return h("span", { class: "level", "data-level": level }, levelIcon(level), text);
}

/** Whether what the floor shows is the present. @param {Summary} site */
export const isCurrent = (site) => site.people !== null;
