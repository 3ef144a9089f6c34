// One site as it is now: its levels, the open one's floor, the advice, the zones and the cameras.

import { checkField } from "../controls.js";
import { h, render } from "../dom.js";
import { densityLegend } from "../floor/density.js";
import { LiveFloor } from "../floor/live-floor.js";
import { say } from "../language.js";
import { adviceCards } from "../panels/advice.js";
import { cameraPanel } from "../panels/camera.js";
import { displaysPanel } from "../panels/displays.js";
import { decisionPanel, exitsPanel } from "../panels/exits.js";
import { storeyTiles } from "../panels/storey-tiles.js";
import { timeSlider } from "../panels/time-slider.js";
import { siteHead } from "../panels/verdict.js";
import { waysPanel } from "../panels/ways.js";
import { zonesPanel } from "../panels/zones.js";
import { openStorey } from "../storeys.js";
import { span } from "../words.js";

/** @import { Source } from "../feed.js" */
/** @import { Page } from "../main.js" */

/** @type {(keyof Parts)[]} */
const PARTS = ["people", "forecast", "outlook", "densities"];
/** @type {[name: "density" | "trails" | "forecasts", text: string][]} */
const LAYERS = [["density", say("Density")], ["trails", say("Trails")], ["forecasts", say("Forecasts")]];

/**
 * Playback gives it `past`: its controls, and its list of alarms.
 * @param {Layout} layout @param {{controls: HTMLElement, alarms: HTMLElement}} [past]
 * @returns {Omit<Page, "update"> & {update: (feed: Source) => void}}
 */
export function livePage(layout, past) {
  const storey = openStorey(layout);
  const floor = new LiveFloor(layout, storey.shapes);
  /** @type {Source | undefined} */
  let newest;
  const tiles = storeyTiles(storey, () => newest && update(newest));
  const { shows } = floor;
  shows.trails = shows.forecasts = true;
  const camera = layout.cameras.length && !past ? cameraPanel(layout) : null;
  const [head, advice, readings] = ["stack", "stack advice", "stack"].map((name) => h("div", { class: name }));
  const [layers, slider, future] = [h("div", { class: "layers" }), h("div", { class: "grows" }), h("div", { class: "future" })];
  floor.element.append(future);
  // Both go by the open storey, and must not change under someone's hand.
  for (const part of [floor.element, readings]) {
    for (const use of ["pointerdown", "keydown", "wheel"]) part.addEventListener(use, () => storey.pick(), { passive: true });
  }
  const element = h("div", { class: past ? "live played-back" : "live" }, h("div", { class: "stack head" }, head, past?.controls),
    h("div", { class: "side" }, advice, h("div", { class: "stack rest" }, past?.alarms, camera?.element, readings)),
    h("section", { class: "panel floor", "aria-label": say("Floor") },
      h("div", { class: "storeys" }, tiles?.element, floor.element),
      h("div", { class: "toolbar" }, slider, layers, densityLegend())));

  /** @param {Source} feed */
  function update(feed) {
    const site = feed.sites.get(layout.name);
    if (!site) return;
    newest = feed;
    storey.follow(site);
    camera?.follow(storey.name);
    const people = feed.part(site.name, "people");
    const forecast = feed.part(site.name, "forecast");
    const outlook = feed.part(site.name, "outlook");
    const densities = feed.part(site.name, "densities");
    const maps = site.has_outlook && outlook?.run === site.run ? outlook.maps : null;
    const age = outlook && site.t !== null ? site.t - outlook.t : 0;
    const ahead = maps?.ahead.map((seconds) => seconds - age) ?? [];
    // A map whose time has passed gives way to the next one.
    if (shows.ahead !== null) shows.ahead = Math.max(shows.ahead, ahead.findIndex((seconds) => seconds > 0));
    if (shows.ahead !== null && !(ahead[shows.ahead] > 0)) shows.ahead = null;
    /**
     * @type {<Name extends keyof typeof shows>(name: Name) => (value: typeof shows[Name]) => void}
     */
    const show = (name) => (value) => {
      shows[name] = value;
      update(feed);
    };
    render(head, siteHead(site, past ? "history" : "live"));
    render(advice, adviceCards(site), !site.offers.length && decisionPanel(site));
    render(readings, zonesPanel(site, storey, densities, outlook), waysPanel(site, layout, storey.shapes), exitsPanel(site, layout), !past && displaysPanel(layout));
    render(layers, LAYERS.map(([name, text]) => checkField(text, shows[name], show(name))),
      tiles && checkField(say("Follow warnings"), storey.follows, (follows) => (storey.follows = follows)));
    render(slider, timeSlider({ ahead, index: shows.ahead, change: show("ahead"), start: say("Now") }));
    render(future, shows.ahead !== null && h("p", null, say("Not the present: the outlook for {time} from now", { time: span(ahead[shows.ahead]) })));
    floor.update(site, { people, forecast, outlook }, storey.shapes);
    tiles?.update(site, { people, outlook }, { shows: { ahead: shows.ahead } });
  }

  return { element, wants: PARTS.map((part) => [layout.name, part]), update, close: camera?.close };
}
