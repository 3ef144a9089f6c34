// Numbers, times and plans as the console writes them.

export const density = (value) => value.toFixed(1);
export const percent = (share) => `${Math.round(100 * share)}\u00a0%`.replace("-", "−");

/** A name from the site file as it stands in advice. */
export const title = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 120) return `${whole} s`;
  return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
}

/** The time of day at a live site (run 0), and the time into the run otherwise. */
export function siteTime(t, run) {
  if (!Number(run)) return timeOfDay(new Date(1000 * t));
  return `${Math.floor(t / 60)}:${String(Math.floor(t % 60)).padStart(2, "0")}`;
}

export function timeOfDay(date) {
  return date.toLocaleTimeString("en-GB");
}

export function dateAndTime(secondsSince1970) {
  return new Date(1000 * secondsSince1970).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });
}

export function headCount({ people, at_least }) {
  if (people === null) return "";
  const count = `${people.toLocaleString("en")} ${people === 1 ? "person" : "people"}`;
  return at_least ? `${count} in view` : count;
}

const lasting = (seconds) => (seconds ? ` for ${span(seconds)}` : "");
const SENTENCES = {
  open_exit: ({ exit }) => `Open ${title(exit)}.`,
  close_exit: ({ exit }) => `Close ${title(exit)}.`,
  hold_entrance: ({ entrance, seconds }) => `Hold ${title(entrance)}${lasting(seconds)}.`,
  send: ({ zone, exit, share, seconds, via }) =>
    `Send ${percent(share ?? 1)} of ${title(zone) || "everyone"} to ${title(exit)}` +
    `${via.length ? " along the route" : ""}${lasting(seconds)}.`,
  post_guide: ({ exit, seconds }) => `Post a guide who points to ${title(exit)}${lasting(seconds)}.`,
  change_inflow: ({ entrance, factor }) => `Suppose ${factor} times the arrivals${entrance ? ` at ${title(entrance)}` : ""}.`,
};

/** An action is `{kind: details}`, as in plan.proto. */
export function actionInWords(action) {
  return Object.entries(action).map(([kind, details]) => SENTENCES[kind](details)).join(" ");
}
