// Every site's open alarms, and what is shelved.

import { playbackAddress, siteAddress } from "../addresses.js";
import { byAlarmUrgency, needsAnswer, notRealTag, severityBadge } from "../alarms/urgency.js";
import { button, hint, panel, tag } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { acknowledge, shelve, unshelve, writeNote } from "../orders.js";
import { session } from "../session.js";
import { span } from "../words.js";

/** @import { Page } from "../main.js" */

/** @returns {Page} */
export function alarmsPage() {
  const element = h("div", { class: "stack" });
  /** Alarms keep their places while the page is open, so that a click never lands on another. @type {string[]} */
  const order = [];
  return {
    element,
    wants: [],
    update(feed) {
      const sites = [...feed.sites.values()];
      const all = byAlarmUrgency(sites);
      order.push(...all.map(([, { id }]) => id).filter((id) => !order.includes(id)));
      all.sort(([, one], [, other]) => order.indexOf(one.id) - order.indexOf(other.id));
      const waiting = all.filter(([, alarm]) => needsAnswer(alarm));
      const answerAll = async () => {
        for (const [site, alarm] of waiting) if (!(await acknowledge(site.name, alarm))) return;
      };
      const shelf = sites.flatMap((site) => site.shelf.map((each) => shelved(site, each)));
      render(element,
        h("div", { class: "site-line" }, h("h1", null, say("Alarms")),
          session.operator && waiting.length > 1 && button(say("Acknowledge all"), answerAll)),
        panel(say("Open alarms"), all.length
          ? h("ul", { class: "alarm-list" }, all.map(([site, alarm]) => row(site, alarm)))
          : hint(feed.lostSince ? say("Alarms are not known.") : say("No open alarms."))),
        shelf.length > 0 && panel(say("Shelved"), h("ul", { class: "alarm-list" }, shelf)));
    },
  };
}

/** @param {Summary} site @param {OpenAlarm} alarm */
function row(site, alarm) {
  const quiet = { class: "quiet" };
  return h("li", { "data-key": alarm.id },
    severityBadge(alarm.severity),
    h("div", { class: "grows" },
      h("p", null, h("a", { href: siteAddress(site.name) }, h("strong", null, `${site.name} · ${alarm.name}`)), " ",
        notRealTag(site), " ", alarm.state === "escalated" && tag(say("Escalated"), { accent: true })),
      h("p", null, alarm.message),
      hint(say("Raised {time} ago.", { time: span(alarm.seconds) }), " ", alarm.by && say("Acknowledged by {name}", { name: alarm.by }))),
    h("div", { class: "buttons" },
      session.operator && [
        needsAnswer(alarm) && button(say("Acknowledge"), () => acknowledge(site.name, alarm), { class: "primary", "data-key": "answer" }),
        button(say("Shelve…"), () => shelve(site.name, alarm), quiet),
        button(say("Note…"), () => writeNote(site.name, alarm.id), quiet),
      ],
      h("a", { class: "more", href: playbackAddress(site.name, alarm.run, alarm.t) }, say("Play back"))));
}

/** @param {Summary} site @param {Shelved} each */
function shelved(site, each) {
  return h("li", { "data-key": each.alarm },
    h("div", { class: "grows" },
      h("p", null, h("strong", null, `${site.name} · ${each.name}`), " ", each.is_open && tag(say("Still present"))),
      hint(say("For {time} more, by {name}: {reason}", { time: span(each.seconds), name: each.by, reason: each.reason }))),
    session.operator && button(say("Unshelve"), () => unshelve(site.name, each)));
}
