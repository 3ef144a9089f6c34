// All sites at a glance. They keep their places, so that a click never lands on another site.

import { siteAddress } from "../addresses.js";
import { tag } from "../controls.js";
import { h, render } from "../dom.js";
import { LiveFloor } from "../floor/live-floor.js";
import { say } from "../language.js";
import { byUrgency, levelBadge } from "../levels.js";
import { adviceCards } from "../panels/advice.js";
import { cameraPanel } from "../panels/camera.js";
import { storeyTiles } from "../panels/storey-tiles.js";
import { siteFacts, verdictBanner } from "../panels/verdict.js";
import { openStorey, zoneTitle } from "../storeys.js";
import { density } from "../words.js";

/** @import { Feed } from "../feed.js" */
/** @import { Page } from "../main.js" */

/** With more sites than the first, cards are small; with more than the second, they have no floor. */
const [MOST_LARGE, MOST_WITH_FLOORS] = [2, 8];

/** A card without a floor, or with levels, lists so many zones, the most urgent first. */
const FEW_ZONES = 2;

/** @param {Layout[]} layouts @returns {Page} */
export function overviewPage(layouts) {
  const [small, floors] = [layouts.length > MOST_LARGE, layouts.length <= MOST_WITH_FLOORS];
  const cards = layouts.map((layout) => siteCard(layout, small, floors));
  const tally = h("ul", { class: "tally", "aria-label": say("Sites by level"), hidden: !small });
  return {
    element: h("div", { class: small ? "overview small" : "overview large" },
      h("h1", { class: "unseen" }, say("All sites")), tally, cards.map((card) => card.element)),
    wants: floors ? layouts.map(({ name }) => [name, "people"]) : [],
    update(feed) {
      const levels = [...feed.sites.values()].map(({ level }) => level).sort(byUrgency);
      render(tally, [...new Set(levels)].map((level) =>
        h("li", null, levelBadge(level), ` ${levels.filter((each) => each === level).length}`)));
      for (const card of cards) card.update(feed);
    },
    close: () => cards.forEach((card) => card.close?.()),
  };
}

/** @param {Layout} layout @param {boolean} small @param {boolean} hasFloor */
function siteCard(layout, small, hasFloor) {
  const href = siteAddress(layout.name);
  const storey = openStorey(layout);
  const floor = hasFloor ? new LiveFloor(layout, storey.shapes, { fixed: true, detail: small ? "urgent" : "full" }) : null;
  /** @type {Feed | undefined} */
  let newest;
  const tiles = floor && storeyTiles(storey, () => newest && update(newest), small ? { mostWithFloors: 0 } : {});
  const [head, advice] = [h("div", { class: "stack" }), h("div", { class: "stack advice" })];
  const zones = h("ul", { class: "zone-list" });
  const camera = !small && layout.cameras.length > 0 && !layout.levels ? cameraPanel(layout, { bare: true }) : null;
  const element = h("article", { class: "site-card stack", "aria-label": layout.name },
    head, advice, floor && h("div", { class: "storeys" }, tiles?.element, camera?.element, h("a", { href, tabindex: -1 }, floor.element)), zones);

  /** @param {Feed} feed */
  function update(feed) {
    const site = feed.sites.get(layout.name);
    if (!site) return;
    newest = feed;
    storey.follow(site);
    render(head,
      h("div", { class: "site-line" }, h("h2", null, h("a", { href }, site.name)), siteFacts(site, { brief: small }),
        h("a", { href, class: "more", "aria-label": say("Open {name}", { name: site.name }) },
          small && site.offers.length > 0 ? tag(say("Advice ›"), { accent: true }) : say("Open ›"))),
      verdictBanner(site));
    // Among many sites, one card would push another's buttons about under the pointer.
    render(advice, !small && adviceCards(site));
    const listed = hasFloor && !layout.levels ? site.zones
      : [...site.zones].sort((a, b) => byUrgency(a.level, b.level)).slice(0, FEW_ZONES);
    const others = site.zones.length - listed.length;
    render(zones, listed.map((zone) => h("li", null, levelBadge(zone.level, zoneTitle(layout, zone.name)),
      zone.density == null ? say("no data") : `${zone.at_least ? "≥ " : ""}${density(zone.density)} /m²`)),
      others > 0 && h("li", null, say("{count} more", { count: others })));
    const people = feed.part(site.name, "people");
    floor?.update(site, { people }, storey.shapes);
    tiles?.update(site, { people });
  }
  return { element, update, close: camera?.close };
}
