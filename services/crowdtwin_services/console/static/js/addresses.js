// Where each page lives, after the # of the console's address.

export const OVERVIEW = "#/";
export const ALARMS = "#/alarms";
export const DEMO = "#/demo";
export const SETUP = "#/set-up";

/** @typedef {"live" | "what-if" | "history"} Tab */

/** @param {string} site @param {Tab} tab */
export function siteAddress(site, tab = "live") {
  return `#/${tab}?${new URLSearchParams({ site })}`;
}

/** @param {string} site @param {number} run @param {number} t */
export function playbackAddress(site, run, t) {
  return `#/playback?${new URLSearchParams({ site, run: String(run), t: t.toFixed(1) })}`;
}

export function currentAddress() {
  const [, page, query] = location.hash.match(/^(?:#\/)?([^?]*)\??(.*)$/) ?? [];
  const values = new URLSearchParams(query);
  return { page, site: values.get("site"), run: Number(values.get("run")), t: Number(values.get("t")) };
}
