// All sites at a glance. They keep their places, so that a click never lands on another site.

import { siteAddress } from "../addresses.js";
import { h, render } from "../dom.js";
import { LiveFloor } from "../floor/live-floor.js";
import { levelBadge } from "../levels.js";
import { adviceCards } from "../panels/advice.js";
import { siteFacts, verdictBanner } from "../panels/verdict.js";
import { density, title } from "../words.js";

export function overviewPage(layouts) {
  const cards = layouts.map(siteCard);
  return {
    element: h("div", { class: "overview" }, h("h1", { class: "unseen" }, "All sites"), cards.map((card) => card.element)),
    wants: layouts.map(({ name }) => [name, "people"]),
    update: (feed) => cards.forEach((card) => card.update(feed)),
  };
}

function siteCard(layout) {
  const href = siteAddress(layout.name);
  const floor = new LiveFloor(layout, { fixed: true });
  const [head, zones, advice] = [h("div", { class: "stack" }), h("ul", { class: "zone-list" }), h("div", { class: "stack" })];
  const element = h("article", { class: "site-card stack", "aria-label": layout.name },
    head, h("a", { href, tabindex: -1 }, floor.element), advice, zones);

  function update(feed) {
    const site = feed.sites.get(layout.name);
    render(head,
      h("div", { class: "site-line" }, h("h2", null, h("a", { href }, site.name)), siteFacts(site),
        h("a", { href, class: "more", "aria-label": `Open ${site.name}` }, "Open ›")),
      verdictBanner(site));
    render(advice, adviceCards(site));
    render(zones, site.zones.map((zone) => h("li", null, levelBadge(zone.level, title(zone.name)),
      zone.density == null ? "no data" : `${zone.at_least ? "≥ " : ""}${density(zone.density)} /m²`)));
    floor.update(site, { people: feed.part(site.name, "people") });
  }
  return { element, update };
}
