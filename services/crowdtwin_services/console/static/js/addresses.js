// Where each page lives, after the # of the console's address.

export const OVERVIEW = "#/";
export const SETUP = "#/set-up";

/** @typedef {"live" | "what-if" | "history"} Tab */

/** @param {string} site @param {Tab} tab */
export function siteAddress(site, tab = "live") {
  return `#/${tab}?${new URLSearchParams({ site })}`;
}

export function currentAddress() {
  const [, page, query] = location.hash.match(/^(?:#\/)?([^?]*)\??(.*)$/) ?? [];
  return { page, site: new URLSearchParams(query).get("site") };
}
