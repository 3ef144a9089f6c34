// A site's events of a period, with their export, notes, playback and incident reports.

import { playbackAddress } from "../addresses.js";
import { severityBadge } from "../alarms/urgency.js";
import { get, messageOf } from "../api.js";
import { button, choiceField, hint, panel, problem, table, tag, textField } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { downloadReport, reportIncident, writeNote } from "../orders.js";
import { session } from "../session.js";
import { dateAndTime, localMoment, siteTime } from "../words.js";

const PERIODS = [["3600", say("The last hour")], ["86400", say("The last 24 hours")], ["604800", say("The last 7 days")], ["all", say("All")], ["chosen", say("From … to …")]];
const KINDS = [["", say("All")], ["alarm shelving", say("Alarms")], ["advice execution outcome", say("Advice and decisions")], ["note", say("Notes")], ["incident", say("Incidents")]];
/** Seconds before an alarm and after its end that belong to its incident, and the most in all. */
const [BEFORE, AFTER, LONGEST] = [120, 60, 3600];

/** @param {string} site */
export function recordPanel(site) {
  const element = h("div");
  const chosen = { period: "86400", kinds: "", from: localMoment(Date.now() / 1000 - 3600), to: "" };
  /** @type {Gets["api/events"]["answer"] | undefined} */
  let found;
  let [failure, seen, isLoading, isOutdated] = ["", -1, false, false];

  function query() {
    /** @param {string} text @param {number} unset */
    const seconds = (text, unset) => Date.parse(text) / 1000 || unset;
    const ago = Number(chosen.period) ? Math.floor(Date.now() / 1000) - Number(chosen.period) : 0;
    const [since, until] = chosen.period === "chosen" ? [seconds(chosen.from, 0), seconds(chosen.to, 1e11)] : [ago, 1e11];
    return { site, since: String(since), until: String(until), kinds: chosen.kinds };
  }

  async function load() {
    isOutdated = true;
    if (isLoading) return;
    isLoading = true;
    while (isOutdated) {
      isOutdated = false;
      try {
        [found, failure] = [await get("api/events", query()), ""];
      } catch (error) {
        [found, failure] = [undefined, messageOf(error)];
      }
      show();
    }
    isLoading = false;
  }

  /** @param {keyof typeof chosen} key @returns {(value: string) => void} */
  const choose = (key) => (value) => {
    chosen[key] = value;
    load();
  };

  function show() {
    const moment = { type: "datetime-local", step: 1 };
    const events = found?.events ?? [];
    render(element, panel(say("The record"),
      h("div", { class: "fields filters" },
        choiceField(say("Period"), chosen.period, PERIODS, choose("period")),
        chosen.period === "chosen" && [textField(say("From"), chosen.from, choose("from"), moment), textField(say("To"), chosen.to, choose("to"), moment)],
        choiceField(say("Show"), chosen.kinds, KINDS, choose("kinds")),
        h("a", { class: "button", href: `api/events.csv?${new URLSearchParams(query())}`, download: "" }, say("Export CSV")),
        h("a", { class: "button", href: `#/playback?${new URLSearchParams({ site })}` }, say("Play back a time…")),
        session.operator && button(say("Add a note"), () => writeNote(site))),
      problem(failure),
      events.length > 0
        ? h("div", { class: "events" }, table([say("Time"), say("Event"), say("What"), say("Who, and why"), ""], events.map((event) => row(event, events))))
        : found && hint(say("Nothing was recorded in this period.")),
      Boolean(found?.left_out) && hint(say("{count} older events are not listed. The export has them all.", { count: found?.left_out }))));
  }

  /** @param {RecordedEvent} event @param {RecordedEvent[]} events */
  function row(event, events) {
    const { run, t, about } = event;
    const last = events.find((each) => each.about === about && each.state === "cleared");
    const start = t - BEFORE;
    const period = { run, start, stop: Math.min(start + LONGEST, last ? last.t + AFTER : Infinity), title: event.name ?? "" };
    const quiet = { class: "quiet" };
    return [
      [dateAndTime(Date.parse(event.time) / 1000), run > 0 && hint(say("Run {run}, {time}", { run, time: siteTime(t, run) }))],
      [event.event, event.state === "raised" && event.severity && h("div", null, severityBadge(event.severity)), event.shelved && tag(say("Shelved"))],
      [event.name && h("strong", null, event.name, ". "), event.message],
      [event.by, event.reason && hint(event.reason)],
      h("div", { class: "buttons" },
        h("a", { class: "more", href: playbackAddress(site, run, t) }, say("Play back")),
        event.kind === "incident" && button(say("Report"), () => downloadReport(site, about), quiet),
        event.state === "raised" && session.operator && button(say("Incident report"), () => reportIncident(site, period), quiet)),
    ];
  }

  show();
  /** @param {Summary} summary */
  const update = ({ events }) => events !== seen && ((seen = events), load());
  return { element, update };
}
