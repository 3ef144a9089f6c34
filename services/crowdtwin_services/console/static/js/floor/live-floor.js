// A site's floor as it is now, or as the outlook expects it.

import { h, render } from "../dom.js";
import { isCurrent, levelBadge } from "../levels.js";
import { Crowd } from "./crowd.js";
import { paintDensity } from "./density.js";
import { paintFloor, paintOutlines, paintSight } from "./layout.js";
import { Plot } from "./plot.js";

export class LiveFloor {
  /**
   * What to paint; `ahead` is the index of an outlook's map, or null for the present.
   * @type {{density: boolean, trails: boolean, forecasts: boolean, ahead: number | null}}
   */
  shows = { density: true, trails: false, forecasts: false, ahead: null };
  #layout;
  #crowd;
  #brief;
  #cover = h("div", { class: "cover" });
  /** @type {FloorParts & {site?: Summary}} */
  #state = {};
  /** @type {unknown[]} */
  #painted = [];

  /** @param {Layout} layout */
  constructor(layout, { fixed = false, brief = false } = {}) {
    this.#brief = brief;
    this.#layout = layout;
    this.#crowd = new Crowd(layout);
    this.plot = new Plot({
      label: `The floor of ${layout.name}`,
      bounds: layout.bounds,
      fixed,
      layers: [
        (context, plot) => this.#paintGround(context, plot),
        (context, plot) => this.shows.ahead === null && this.#crowd.paintPeople(context, plot),
        (context, plot) => this.#paintMarks(context, plot),
      ],
    });
    this.element = this.plot.element;
    this.element.append(this.#cover);
  }

  /** @param {Summary} site @param {FloorParts} parts */
  update(site, { people, forecast, outlook }) {
    this.#crowd.add(people ?? null);
    this.#state = { site, people, forecast, outlook };
    this.element.classList.toggle("stale", !isCurrent(site));
    render(this.#cover, !isCurrent(site) && levelBadge(site.level));
    const marks = JSON.stringify([site.zones, site.open_exits, site.offers, this.shows]);
    const painted = [people, forecast, outlook, marks];
    if (painted.some((each, i) => each !== this.#painted[i])) this.plot.repaint();
    this.#painted = painted;
  }

  /** @param {Context} context @param {Plot} plot */
  #paintGround(context, plot) {
    const { people, forecast, outlook } = this.#state;
    paintFloor(context, plot, this.#layout);
    if (!people) return;
    const { density, trails, forecasts, ahead } = this.shows;
    const present = ahead === null;
    if (!present && outlook?.maps) paintDensity(context, plot, this.#layout, outlook.maps, ahead);
    // People who are only counted have no dots, so the map is all that shows them.
    if (present && (density || people.counted.length)) paintDensity(context, plot, this.#layout, people.map);
    paintSight(context, plot, people);
    context.clip(plot.path(this.#layout.floor), "evenodd");
    if (present && trails) this.#crowd.paintTrails(context, plot);
    if (present && forecasts && forecast) this.#crowd.paintForecast(context, plot, forecast);
  }

  /** @param {Context} context @param {Plot} plot */
  #paintMarks(context, plot) {
    const { site } = this.#state;
    const zones = site?.zones.map((zone) => (this.shows.ahead === null ? zone : { ...zone, density: null }));
    const actions = site?.offers.flatMap((advice) => advice.plan?.actions ?? []) ?? [];
    paintOutlines(context, plot, this.#layout, { zones, openExits: site?.open_exits, actions, brief: this.#brief });
  }
}
