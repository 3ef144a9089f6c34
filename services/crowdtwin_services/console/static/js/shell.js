// What surrounds every page: the bar with each site's level, the lost-connection strip, the title.

import { OVERVIEW, SETUP, currentAddress, siteAddress } from "./addresses.js";
import { messageOf } from "./api.js";
import { button, languageChoice, tag } from "./controls.js";
import { toast } from "./dialogs.js";
import { byId, h, render } from "./dom.js";
import { say } from "./language.js";
import { byUrgency, levelBadge, levelIcon, levelName } from "./levels.js";
import { askName, knownName, session, signOut } from "./session.js";
import { timeOfDay } from "./words.js";

/** @import { Feed } from "./feed.js" */

/** More sites than this may not fit in the bar, so those that need attention come first. */
const ALWAYS_FIT = 3;

/** @param {Feed} feed */
export function showShell(feed) {
  const sites = [...feed.sites.values()];
  if (sites.length > ALWAYS_FIT) sites.sort((one, other) => byUrgency(one.level, other.level));
  const here = currentAddress();
  /** @param {string} href @param {boolean} current @param {...Child} content */
  const link = (href, current, ...content) => h("a", { href, "data-key": href, "aria-current": current && "page" }, content);
  render(byId("bar"),
    h("span", { class: "brand" }, h("img", { src: "static/icon.svg", alt: "" }), h("span", null, "crowdtwin")),
    h("nav", { "aria-label": say("Sites") },
      link(OVERVIEW, here.page === "", say("All sites")),
      sites.map((site) => link(siteAddress(site.name), here.site === site.name,
        h("span", { class: "name" }, site.name), levelBadge(site.level),
        site.offers.length > 0 && tag(say("Advice"), { accent: true })))),
    link(SETUP, here.page === "set-up", say("Set-up")),
    person(), languageChoice());

  render(byId("lost"), feed.lostSince && h("p", null, levelIcon("no-data"),
    h("strong", null, say("Connection lost.")),
    say("Nothing here has been updated since {time}. Reconnecting…", { time: timeOfDay(feed.lostSince) })));

  const [worst] = sites.map((site) => site.level).sort(byUrgency);
  const state = feed.lostSince ? say("Connection lost") : worst && levelName(worst);
  document.title = state ? say("{state} · crowdtwin", { state }) : "crowdtwin";
  // Screen readers speak this when it changes, so it holds nothing that counts down.
  const spoken = sites.map((site) => `${site.name}: ${levelName(site.level)}${site.offers.length ? say(", advice on offer") : ""}.`);
  render(byId("spoken"), spoken.join(" "));
}

function person() {
  const leave = () => signOut().catch((error) => toast(messageOf(error), { failed: true }));
  const role = session.operator ? say("operator") : say("viewer");
  return h("div", { class: "person" },
    session.signed_in && h("span", null, session.name ? `${session.name}, ${role}` : role),
    session.operator && !session.name && button(knownName() || say("Give your name"), askName, { class: "quiet" }),
    session.signed_in && button(say("Sign out"), leave, { class: "quiet" }));
}
