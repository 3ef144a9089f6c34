// Starts the console, and shows the page that the address names.
// A page has an `element`, the feed's parts that it `wants`, `update(feed)`, and maybe `close()`.

import { currentAddress } from "./addresses.js";
import { get } from "./api.js";
import { Feed } from "./feed.js";
import { historyPage } from "./pages/history.js";
import { livePage } from "./pages/live.js";
import { overviewPage } from "./pages/overview.js";
import { setupPage } from "./pages/setup.js";
import { whatIfPage } from "./pages/what-if.js";
import { openSession } from "./session.js";
import { showShell } from "./shell.js";

const SITE_PAGES = new Map([["live", livePage], ["what-if", whatIfPage], ["history", historyPage]]);

const main = document.getElementById("page");
const feed = new Feed(prepare, update);
let layouts = null;
let page = null;

/** Runs before each connection: the server may have come back with other tokens or sites. */
async function prepare() {
  await openSession();
  const fresh = await get("api/sites");
  if (JSON.stringify(fresh) === JSON.stringify(layouts)) return;
  layouts = fresh;
  open();
}

function open() {
  if (!layouts) return;
  const address = currentAddress();
  const layout = layouts.find(({ name }) => name === address.site);
  page?.close?.();
  if (address.page === "set-up") page = setupPage(layouts);
  else if (layout && SITE_PAGES.has(address.page)) page = SITE_PAGES.get(address.page)(layout);
  else page = overviewPage(layouts);
  main.replaceChildren(page.element);
  feed.want(page.wants);
  update();
}

function update() {
  showShell(feed);
  if (page?.wants.every(([site]) => feed.sites.has(site))) page.update(feed);
}

addEventListener("hashchange", () => {
  open();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
feed.connect();
