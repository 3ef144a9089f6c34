// Numbers, times and plans as the console writes them.

import { locale, say } from "./language.js";

/** @param {number} value */
export const density = (value) => value.toFixed(1);
/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}\u00a0%`.replace("-", "−");

/** A name from the site file as it stands in advice. @param {string} name */
export const title = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {number} seconds */
export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 120) return say("{n} s", { n: whole });
  const [large, small] = whole < 3600
    ? [say("{n} min", { n: Math.floor(whole / 60) }), whole % 60 && say("{n} s", { n: whole % 60 })]
    : [say("{n} h", { n: Math.floor(whole / 3600) }), whole % 3600 >= 60 && say("{n} min", { n: Math.floor(whole / 60) % 60 })];
  return small ? `${large} ${small}` : large;
}

/** The value of a date-and-time field. @param {number} secondsSince1970 */
export function localMoment(secondsSince1970) {
  const date = new Date(1000 * secondsSince1970);
  return new Date(date.getTime() - 60000 * date.getTimezoneOffset()).toISOString().slice(0, 19);
}

/** @param {number} count */
export const peopleInWords = (count) => (count === 1 ? say("1 person") : say("{count} people", { count: count.toLocaleString(locale()) }));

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
  return date.toLocaleTimeString(locale(), { hour12: false });
}

/** @param {number} secondsSince1970 */
export function dateAndTime(secondsSince1970) {
  return new Date(1000 * secondsSince1970).toLocaleString(locale(), { dateStyle: "medium", timeStyle: "medium" });
}

/** @param {Summary} site */
export function headCount({ people, at_least, is_counted }) {
  if (people === null) return "";
  const count = is_counted ? say("About {people}", { people: peopleInWords(people) }) : peopleInWords(people);
  return at_least ? say("{people} in view", { people: count }) : count;
}

/** As in the library's guidance/shares.py. @type {[number, string][]} */
const SPOKEN = [
  [0.25, say("about a quarter")], [0.33, say("about a third")], [0.5, say("about half")], [0.67, say("about two thirds")], [0.75, say("about three quarters")],
];

/** A share of a crowd as it is said over a radio. @param {number} share */
export function shareInWords(share) {
  if (share < 0.15) return say("a few");
  if (share > 0.82) return share < 1 ? say("most") : say("everyone");
  const nearest = SPOKEN.reduce((best, next) => (Math.abs(next[0] - share) < Math.abs(best[0] - share) ? next : best));
  return nearest[1];
}

/** @param {string} text @param {number | undefined} seconds */
const lasting = (text, seconds) => (seconds ? say("{order} for {time}", { order: text, time: span(seconds) }) : text);
/** @param {string} place @param {string | undefined} level */
const on = (place, level) => (level ? say("{place} on {level}", { place, level: title(level) }) : place);
/** @param {string} clause */
const sentenceOf = (clause) => say("{clause}.", { clause: clause.replace(/ +/g, " ") });

/** @type {Map<string, string>} */
const COMPASS = new Map([["north", say("north")], ["east", say("east")], ["south", say("south")], ["west", say("west")]]);

/** A way leads to a level, or to a point of the compass. @param {string} towards */
export const towardsInWords = (towards) => COMPASS.get(towards) ?? say("to {level}", { level: title(towards) });

/** @param {Way} way @param {WaySetting} setting */
export function settingInWords({ kind, seams }, { open, towards, running, lanes, free, held }) {
  if (!open) return kind === "door" ? say("shut") : say("closed");
  const values = { towards: towards && towardsInWords(towards), lanes, all: seams.length };
  const words = [
    held && lasting(held.towards ? say("held going {towards}", { towards: towardsInWords(held.towards) }) : say("held"), held.seconds),
    kind === "gate" && (free ? say("{lanes} of {all} lanes free", values) : say("{lanes} of {all} lanes", values)),
    kind === "escalator" && !running && say("stopped"),
    towards && (running ? say("running {towards}", values) : say("one-way {towards}", values)),
  ];
  return words.filter(Boolean).join(say(", ")) || say("open");
}

/** The people on a connector. @param {WaySetting} setting */
export function riders({ people, at_least }) {
  if (people === null) return "";
  return `${at_least ? "≥ " : ""}${peopleInWords(people)}`;
}

/** @type {{[Kind in ActionKind]: (details: ActionDetails[Kind]) => string}} */
const SENTENCES = {
  open_exit: ({ exit }) => say("Open {name}.", { name: title(exit) }),
  close_exit: ({ exit }) => say("Close {name}.", { name: title(exit) }),
  hold_entrance: ({ entrance, seconds }) => sentenceOf(lasting(say("Hold {name}", { name: title(entrance) }), seconds)),
  send({ zone, exit, share = 1, seconds, via, level }) {
    const values = { share: shareInWords(share), zone: title(zone), exit: title(exit) };
    const anywhere = share < 1 ? say("{share} of everyone to {exit}", values) : say("{share} to {exit}", values);
    const people = zone ? say("{share} from {zone} to {exit}", values) : anywhere;
    const order = via.length ? say("Send {people} along {route}", { people, route: on(say("the route"), level) }) : say("Send {people}", { people });
    return sentenceOf(lasting(order, seconds));
  },
  post_guide: ({ exit, seconds, level, place = "" }) =>
    sentenceOf(lasting(say("Post a guide {where} who points to {exit}", { where: on(place, level), exit: title(exit) }), seconds)),
  change_inflow: ({ entrance, factor }) => (entrance
    ? say("Suppose {factor} times the arrivals at {name}.", { factor, name: title(entrance) })
    : say("Suppose {factor} times the arrivals.", { factor })),
  open_way: ({ way }) => say("Open {name}.", { name: title(way) }),
  close_way: ({ way }) => say("Close {name}.", { name: title(way) }),
  stop_escalator: ({ way }) => say("Stop {way}.", { way: title(way) }),
  run_escalator: ({ way, towards }) => say("Run {way} {towards}.", { way: title(way), towards: towardsInWords(towards) }),
  set_one_way: ({ way, towards }) => (towards
    ? say("Make {way} one-way, {towards}.", { way: title(way), towards: towardsInWords(towards) })
    : say("Make {way} two-way.", { way: title(way) })),
  set_lanes({ way, lanes, free }) {
    const values = { way: title(way), lanes: lanes === 1 ? say("1 lane") : say("{count} lanes", { count: lanes }) };
    return free ? say("Use {lanes} of {way}, standing open.", values) : say("Use {lanes} of {way}.", values);
  },
  hold_at({ way, towards, seconds }) {
    if (!seconds) return say("Hold nobody at {way}.", { way: title(way) });
    const who = towards ? say("those going {towards}", { towards: towardsInWords(towards) }) : say("everyone");
    return say("Hold {who} at {way} for {time}.", { who, way: title(way), time: span(seconds) });
  },
};

/** An action is `{kind: details}`, as in plan.proto. @param {Action} action */
export const kindOf = (action) => /** @type {ActionKind} */ (Object.keys(action)[0]);

/** @param {Action} action */
export function actionInWords(action) {
  /** @type {<Kind extends ActionKind>(kind: Kind, details?: ActionDetails[Kind]) => string} */
  const sentence = (kind, details) => (details ? SENTENCES[kind](details) : "");
  return sentence(kindOf(action), action[kindOf(action)]);
}
