// The strip under the bar: the most urgent alarm, and whether this browser can make itself heard.

import { ALARMS } from "../addresses.js";
import { button, tag } from "../controls.js";
import { byId, h, render } from "../dom.js";
import { say } from "../language.js";
import { levelBadge } from "../levels.js";
import { acknowledge } from "../orders.js";
import { session } from "../session.js";
import { isHornBlocked, keepSounding, sound } from "./horn.js";
import { notify, permission } from "./notifications.js";
import { byAlarmUrgency, needsAnswer, notRealTag, severityBadge, severityLevel } from "./urgency.js";

/** @import { Feed } from "../feed.js" */

/** A restart of the console is over by then, and needs no sound. */
const LOST_MS = 10000;
/** An alarm that takes another's place is inert this long, lest it get a click meant for the other. */
const SETTLE_MS = 700;

let isSilenced = false;
let shown = { id: "", since: -Infinity };

/** @param {Feed} feed */
export function annunciate(feed) {
  const sites = [...feed.sites.values()];
  const all = byAlarmUrgency(sites);
  const waiting = all.filter(([, alarm]) => needsAnswer(alarm));
  const unwatched = feed.lostSince ? [] : sites.filter((site) => !site.has_alarm_service);
  const isDeaf = feed.lostSince ? Date.now() - feed.lostSince.getTime() > LOST_MS : unwatched.length > 0;
  isSilenced &&= isDeaf;
  if (waiting.length && !(feed.lostSince && isSilenced)) {
    const newest = waiting.reduce((one, other) => (other[1].seconds < one[1].seconds ? other : one));
    keepSounding(waiting[0][1].severity, newest[1].id);
  } else if (isDeaf && !isSilenced) keepSounding("high", "deaf");
  notify(sites);

  const strip = byId("alarms");
  const [site, alarm] = all[0] ?? [];
  strip.dataset.level = waiting.length ? severityLevel(alarm.severity) : "";
  const calm = feed.lostSince || !sites.length ? say("Alarms are not known.") : !isDeaf && say("No open alarms.");
  const shelved = sites.flatMap((each) => each.shelf).length;
  render(strip,
    unwatched.length > 0 && levelBadge("no-data", say("No service is raising alarms.")),
    alarm ? firstAlarm(site, alarm, sites.length > 1) : h("p", { class: "grows hint" }, calm),
    isDeaf && !isSilenced && button(say("Silence"), () => (isSilenced = true)),
    h("a", { href: ALARMS, class: "more", "data-key": "all" },
      [say("Alarms: {count}", { count: all.length }), shelved > 0 && say("shelved: {count}", { count: shelved })].filter(Boolean).join(", "), " ›"),
    hearing());
}

/** @param {Summary} site @param {OpenAlarm} alarm @param {boolean} isOneOfMany */
function firstAlarm(site, alarm, isOneOfMany) {
  if (alarm.id !== shown.id) shown = { id: alarm.id, since: shown.id ? performance.now() : -Infinity };
  const disabled = performance.now() - shown.since < SETTLE_MS;
  return [
    severityBadge(alarm.severity),
    notRealTag(site),
    alarm.state === "escalated" && tag(say("Escalated")),
    h("p", { class: "grows", role: "alert", "data-key": alarm.id }, isOneOfMany && h("strong", null, `${site.name}: `), alarm.message),
    needsAnswer(alarm)
      ? session.operator && button(say("Acknowledge"), () => acknowledge(site.name, alarm), { disabled, "data-key": "answer" })
      : h("span", { class: "hint" }, say("Acknowledged by {name}", { name: alarm.by })),
  ];
}

function hearing() {
  const blocked = { class: "blocked" };
  return h("div", { class: "hearing" },
    isHornBlocked()
      ? button(say("Sound is blocked: click to allow"), () => {}, blocked)
      : button(say("Test sound"), () => sound("high"), { class: "quiet" }),
    permission() === "default" && button(say("Allow notifications"), () => Notification.requestPermission(), blocked),
    permission() === "denied" && h("span", blocked, say("Notifications are blocked")));
}
