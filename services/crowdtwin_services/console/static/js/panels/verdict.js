// The banner that says whether a site is safe and what to do, and the line that names the site.

import { siteAddress } from "../addresses.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { levelIcon, levelName } from "../levels.js";
import { headCount, siteTime } from "../words.js";

/** @import { Tab } from "../addresses.js" */

const KINDS = { drill: [say("Drill: simulated crowd"), say("Drill")], replay: [say("Recording, replayed"), say("Replay")], live: [say("Live"), say("Live")] };
/** @type {[tab: Tab, text: string][]} */
const TABS = [["live", say("Live")], ["what-if", say("What if")], ["history", say("History")]];

/** @param {Summary} site @param {Child} link */
export function verdictBanner(site, link = null) {
  return h("section", { class: "verdict", "data-level": site.level, "aria-label": say("State of {name}", { name: site.name }) },
    h("div", { class: "word" }, levelIcon(site.level), levelName(site.level)),
    h("div", { class: "sentences" },
      h("p", { class: "headline" }, site.headline),
      h("p", { class: "action" }, site.action),
      site.notes.length > 0 && h("p", { class: "notes" }, site.notes.join(" "))),
    link);
}

/** @param {Summary} site */
export function siteFacts(site, { brief = false } = {}) {
  const facts = [headCount(site), !brief && site.t !== null && siteTime(site.t, site.run)];
  return [
    site.kind && !(site.is_past && site.kind === "live") && h("span", { class: "tag", "data-kind": site.kind }, KINDS[site.kind][Number(brief)]),
    site.paused && h("span", { class: "tag" }, say("Paused")),
    h("span", { class: "facts" }, facts.filter(Boolean).join(" · ")),
  ];
}

/**
 * The top of each of a site's pages.
 * @param {Summary} site @param {Tab} current
 */
export function siteHead(site, current) {
  return [
    h("div", { class: "site-line" }, h("h1", null, site.name), siteFacts(site),
      h("nav", { class: "tabs", "aria-label": say("Pages of this site") }, TABS.map(([tab, text]) =>
        h("a", { href: siteAddress(site.name, tab), "aria-current": tab === current && "page" }, text)))),
    verdictBanner(site, current !== "live" && !site.is_past && site.offers.length > 0 &&
      h("a", { class: "button", href: siteAddress(site.name) }, say("See the advice"))),
  ];
}
