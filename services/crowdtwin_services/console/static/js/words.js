// Numbers, times and plans as the console writes them.

/** @param {number} value */
export const density = (value) => value.toFixed(1);
/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}\u00a0%`.replace("-", "−");

/** A name from the site file as it stands in advice. @param {string} name */
export const title = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {number} seconds */
export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 120) return `${whole} s`;
  return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
}

/**
 * The time of day at a live site (run 0), and the time into the run otherwise.
 * @param {number} t @param {number | string | null} run
 */
export function siteTime(t, run) {
  if (!Number(run)) return timeOfDay(new Date(1000 * t));
  return `${Math.floor(t / 60)}:${String(Math.floor(t % 60)).padStart(2, "0")}`;
}

/** @param {Date} date */
export function timeOfDay(date) {
  return date.toLocaleTimeString("en-GB");
}

/** @param {number} secondsSince1970 */
export function dateAndTime(secondsSince1970) {
  return new Date(1000 * secondsSince1970).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });
}

/** @param {Summary} site */
export function headCount({ people, at_least, is_counted }) {
  if (people === null) return "";
  const count = `${is_counted ? "About " : ""}${people.toLocaleString("en")} ${people === 1 ? "person" : "people"}`;
  return at_least ? `${count} in view` : count;
}

/** As in the library's guidance/shares.py. @type {[number, string][]} */
const SPOKEN = [[0.25, "a quarter"], [0.33, "a third"], [0.5, "half"], [0.67, "two thirds"], [0.75, "three quarters"]];

/** A share of a crowd as it is said over a radio. @param {number} share */
export function shareInWords(share) {
  if (share < 0.15) return "a few";
  if (share > 0.82) return share < 1 ? "most" : "everyone";
  const nearest = SPOKEN.reduce((best, next) => (Math.abs(next[0] - share) < Math.abs(best[0] - share) ? next : best));
  return `about ${nearest[1]}`;
}

/** @param {number | undefined} seconds */
const lasting = (seconds) => (seconds ? ` for ${span(seconds)}` : "");
/** @param {string | undefined} level */
const on = (level) => (level ? ` on ${title(level)}` : "");

/** A way leads to a level, or to a point of the compass. @param {string} towards */
export const towardsInWords = (towards) => (/^(north|east|south|west)$/.test(towards) ? towards : `to ${title(towards)}`);

/** @param {Way} way @param {WaySetting} setting */
export function settingInWords({ kind, seams }, { open, towards, running, lanes, free, held }) {
  if (!open) return kind === "door" ? "shut" : "closed";
  const direction = towards && `${running ? "running" : "one-way"} ${towardsInWords(towards)}`;
  const words = [
    held && `held${held.towards ? ` going ${towardsInWords(held.towards)}` : ""}${lasting(held.seconds)}`,
    kind === "gate" && `${lanes} of ${seams.length} lanes${free ? " free" : ""}`,
    kind === "escalator" && !running && "stopped",
    direction,
  ];
  return words.filter(Boolean).join(", ") || "open";
}

/** The people on a connector. @param {WaySetting} setting */
export function riders({ people, at_least }) {
  if (people === null) return "";
  return `${at_least ? "≥ " : ""}${people} ${people === 1 ? "person" : "people"}`;
}

/** @type {{[Kind in ActionKind]: (details: ActionDetails[Kind]) => string}} */
const SENTENCES = {
  open_exit: ({ exit }) => `Open ${title(exit)}.`,
  close_exit: ({ exit }) => `Close ${title(exit)}.`,
  hold_entrance: ({ entrance, seconds }) => `Hold ${title(entrance)}${lasting(seconds)}.`,
  send: ({ zone, exit, share, seconds, via, level }) =>
    `Send ${shareInWords(share ?? 1)}${zone ? ` from ${title(zone)}` : (share ?? 1) < 1 ? " of everyone" : ""} to ${title(exit)}` +
    `${via.length ? ` along the route${on(level)}` : ""}${lasting(seconds)}.`,
  post_guide: ({ exit, seconds, level, place }) => `Post a guide${place ? ` ${place}` : ""}${on(level)} who points to ${title(exit)}${lasting(seconds)}.`,
  change_inflow: ({ entrance, factor }) => `Suppose ${factor} times the arrivals${entrance ? ` at ${title(entrance)}` : ""}.`,
  open_way: ({ way }) => `Open ${title(way)}.`,
  close_way: ({ way }) => `Close ${title(way)}.`,
  stop_escalator: ({ way }) => `Stop ${title(way)}.`,
  run_escalator: ({ way, towards }) => `Run ${title(way)} ${towardsInWords(towards)}.`,
  set_one_way: ({ way, towards }) => `Make ${title(way)} ${towards ? `one-way, ${towardsInWords(towards)}` : "two-way"}.`,
  set_lanes: ({ way, lanes, free }) => `Use ${lanes} lane${lanes === 1 ? "" : "s"} of ${title(way)}${free ? ", standing open" : ""}.`,
  hold_at: ({ way, towards, seconds }) => (seconds
    ? `Hold ${towards ? `those going ${towardsInWords(towards)}` : "everyone"} at ${title(way)}${lasting(seconds)}.`
    : `Hold nobody at ${title(way)}.`),
};

/** An action is `{kind: details}`, as in plan.proto. @param {Action} action */
export const kindOf = (action) => /** @type {ActionKind} */ (Object.keys(action)[0]);

/** @param {Action} action */
export function actionInWords(action) {
  /** @type {<Kind extends ActionKind>(kind: Kind, details?: ActionDetails[Kind]) => string} */
  const sentence = (kind, details) => (details ? SENTENCES[kind](details) : "");
  return sentence(kindOf(action), action[kindOf(action)]);
}
