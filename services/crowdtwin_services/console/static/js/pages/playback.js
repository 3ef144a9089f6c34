// Any past moment of a site on its live page, with what the twin expected and advised then.

import { currentAddress, playbackAddress } from "../addresses.js";
import { severityBadge } from "../alarms/urgency.js";
import { get, messageOf } from "../api.js";
import { button, panel, problem, textField } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { reportIncident } from "../orders.js";
import { session } from "../session.js";
import { localMoment, siteTime } from "../words.js";
import { livePage } from "./live.js";

/** @import { Page } from "../main.js" */

const [STEP, MINUTE] = [0.4, 60];
/** Seconds to either side of the moment that its incident covers. */
const AROUND = 300;

/** @param {Layout} layout @returns {Page} */
export function playbackPage(layout) {
  const site = layout.name;
  const [controls, alarms] = [h("div", { class: "toolbar playback" }), h("div")];
  const page = livePage(layout, { controls, alarms });
  let { run, t } = currentAddress();
  let [isPlaced, isPlaying, isClosed, isAsking] = [location.hash.includes("&t="), false, false, false];
  let failure = "";
  /** @type {number | undefined} */
  let timer;

  /** @param {number} time */
  async function go(time) {
    t = run ? Math.max(0, time) : time;
    show();
    if (isAsking) return;
    isAsking = true;
    clearTimeout(timer);
    const began = performance.now();
    for (let asked = ""; asked !== playbackAddress(site, run, t) && !isClosed;) {
      asked = playbackAddress(site, run, t);
      await showMoment();
    }
    isAsking = false;
    if (isClosed) return;
    if (isPlaying) timer = setTimeout(() => go(t + STEP), 1000 * STEP - (performance.now() - began));
    else history.replaceState(null, "", playbackAddress(site, run, t));
  }

  async function showMoment() {
    try {
      const { site: summary, parts } = await get("api/playback", { site, run: String(run), t: t.toFixed(3) });
      page.update({ sites: new Map([[site, summary]]), part: (_, name) => parts[name] ?? null });
      render(alarms, summary.alarms.length > 0 && panel(say("Alarms open then"), summary.alarms.map((alarm) =>
        h("p", null, severityBadge(alarm.severity), " ", alarm.message, " ", alarm.by && say("Acknowledged by {name}", { name: alarm.by })))));
      failure = "";
    } catch (error) {
      [failure, isPlaying] = [messageOf(error), false];
    }
    show();
  }

  /** @param {string} text */
  async function goToMoment(text) {
    const time = Date.parse(text) / 1000;
    const found = time > 1e9 && (await get("api/playback/at", { site, time: String(time) }).catch(() => null));
    if (!found) return;
    ({ run } = found);
    go(found.t);
  }

  function show() {
    const minute = Math.floor(t / MINUTE) * MINUTE;
    const toggle = () => {
      isPlaying = !isPlaying;
      go(t);
    };
    const period = { run, start: t - AROUND, stop: t + AROUND, title: "" };
    render(controls,
      h("strong", { class: "past" }, say("Playback, not live")),
      button(say("−1 min"), () => go(t - MINUTE)),
      button(isPlaying ? say("Pause") : say("Play"), toggle, { class: "primary" }),
      button(say("+1 min"), () => go(t + MINUTE)),
      h("label", { class: "slider grows" }, h("strong", null, siteTime(t, run)), h("input", {
        type: "range", min: 0, max: MINUTE - STEP, step: STEP, value: (t - minute).toFixed(1), "aria-label": say("Second of the minute"),
        oninput: ({ target }) => go(minute + target.valueAsNumber),
      })),
      textField(h("span", { class: "unseen" }, say("Go to")), run ? "" : localMoment(t), goToMoment, { type: "datetime-local", step: 1 }),
      session.operator && button(say("Incident report"), () => reportIncident(site, period)),
      problem(failure));
  }

  if (isPlaced) go(t);
  return {
    element: page.element,
    wants: [],
    update(feed) {
      const now = feed.sites.get(site);
      if (isPlaced || !now) return;
      [isPlaced, run] = [true, now.run ?? 0];
      go((now.t ?? Date.now() / 1000) - MINUTE);
    },
    close: () => (isClosed = true),
  };
}
