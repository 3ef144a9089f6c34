// Starts the console, and shows the page that the address names.

import { currentAddress } from "./addresses.js";
import { annunciate } from "./alarms/annunciator.js";
import { wakeHorn } from "./alarms/horn.js";
import { get } from "./api.js";
import { byId } from "./dom.js";
import { Feed } from "./feed.js";
import { addressUnderlays } from "./floor/underlay.js";
import { alarmsPage } from "./pages/alarms.js";
import { demoPage } from "./pages/demo.js";
import { historyPage } from "./pages/history.js";
import { livePage } from "./pages/live.js";
import { overviewPage } from "./pages/overview.js";
import { playbackPage } from "./pages/playback.js";
import { setupPage } from "./pages/setup.js";
import { whatIfPage } from "./pages/what-if.js";
import { guideVisitor } from "./panels/demo.js";
import { openSession, session } from "./session.js";
import { showShell } from "./shell.js";

/**
 * @typedef {object} Page
 * @property {HTMLElement} element
 * @property {Want[]} wants The feed's parts that it shows.
 * @property {(feed: Feed) => void} update
 * @property {() => void} [close]
 */

const SITE_PAGES = new Map([["live", livePage], ["what-if", whatIfPage], ["history", historyPage], ["playback", playbackPage]]);

const main = byId("page");
const feed = new Feed(prepare, update);
/** @type {Layout[] | null} */
let layouts = null;
/** @type {Page | null} */
let page = null;

/** Runs before each connection: the server may have come back with other tokens or sites. */
async function prepare() {
  await openSession();
  if (session.is_demo) guideVisitor();
  const fresh = await get("api/sites");
  fresh.forEach(addressUnderlays);
  if (JSON.stringify(fresh) === JSON.stringify(layouts)) return;
  layouts = fresh;
  open();
}

function open() {
  if (!layouts) return;
  const address = currentAddress();
  const layout = layouts.find(({ name }) => name === address.site);
  const sitePage = SITE_PAGES.get(address.page);
  page?.close?.();
  if (address.page === "set-up") page = setupPage(layouts);
  else if (address.page === "alarms") page = alarmsPage();
  else if (address.page === "demo" && session.is_demo) page = demoPage(layouts);
  else if (layout && sitePage) page = sitePage(layout);
  else page = overviewPage(layouts);
  main.replaceChildren(page.element);
  feed.want(page.wants);
  update();
}

function update() {
  showShell(feed);
  annunciate(feed);
  if (page?.wants.every(([site]) => feed.sites.has(site))) page.update(feed);
}

addEventListener("hashchange", () => {
  open();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
wakeHorn(() => layouts && annunciate(feed));
feed.connect();
