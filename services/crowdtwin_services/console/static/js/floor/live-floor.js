// One storey of a site as it is now, or as the outlook expects it.

import { h, render } from "../dom.js";
import { say } from "../language.js";
import { isCurrent, levelBadge } from "../levels.js";
import { regionsOn } from "../storeys.js";
import { title } from "../words.js";
import { Crowd } from "./crowd.js";
import { paintGround } from "./ground.js";
import { paintOutlines } from "./layout.js";
import { Plot } from "./plot.js";

export class LiveFloor {
  /**
   * What to paint; `ahead` is the index of an outlook's map, or null for the present.
   * @type {{density: boolean, trails: boolean, forecasts: boolean, ahead: number | null}}
   */
  shows = { density: true, trails: false, forecasts: false, ahead: null };
  #layout;
  #shapes;
  #detail;
  /** By the name of their connector. @type {Map<string | undefined, Crowd>} */
  #crowds = new Map();
  #cover = h("div", { class: "cover" });
  #caption = h("div", { class: "caption" });
  /** @type {FloorParts} */
  #parts = {};
  /** @type {Marks} */
  #marks = {};
  /** @type {unknown[]} */
  #painted = [];

  /**
   * @param {Layout} layout @param {Shapes} shapes
   * @param {{fixed?: boolean, detail?: Detail}} options
   */
  constructor(layout, shapes, { fixed = false, detail = "full" } = {}) {
    this.#detail = detail;
    this.#layout = layout;
    this.#shapes = shapes;
    this.plot = new Plot({
      label: this.#label,
      bounds: shapes.bounds,
      fixed,
      margin: detail === "none" ? 4 : undefined,
      layers: [
        (context, plot) => this.#paintGround(context, plot),
        (context, plot) => this.shows.ahead === null &&
          [...this.#crowds.values()].map((crowd) => crowd.paintPeople(context, plot)).includes(true),
        (context, plot) => paintOutlines(context, plot, this.#shapes, this.#marks),
      ],
    });
    this.element = this.plot.element;
    if (detail !== "none") this.element.append(this.#cover, this.#caption);
  }

  get #label() {
    const { storey } = this.#shapes;
    return say("The floor of {site}", { site: this.#layout.name }) + (storey ? `: ${storey}` : "");
  }

  /** @param {Summary} site @param {FloorParts} parts @param {Shapes} shapes */
  update(site, parts, shapes = this.#shapes) {
    if (shapes !== this.#shapes) {
      this.#shapes = shapes;
      this.#crowds.clear();
      this.plot.surface.ariaLabel = this.#label;
      this.plot.show(shapes.bounds);
    }
    this.#parts = parts;
    this.#addPeople(parts.people);
    this.element.classList.toggle("stale", !isCurrent(site));
    render(this.#cover, !isCurrent(site) && levelBadge(site.level));
    const storey = site.levels?.find(({ name }) => name === shapes.storey);
    render(this.#caption, storey && [h("strong", null, title(storey.name)), levelBadge(storey.state)]);
    const zones = site.zones.filter((zone) => shapes.zones.some(({ name }) => name === zone.name));
    const isPresent = this.shows.ahead === null;
    this.#marks = {
      zones: isPresent ? zones : zones.map((zone) => ({ ...zone, density: null })),
      ways: site.ways?.filter((way) => shapes.ways?.some(({ name }) => name === way.name))
        .map((way) => (isPresent ? way : { ...way, people: null })),
      openExits: site.open_exits,
      actions: site.offers.flatMap((advice) => advice.plan?.actions ?? []),
      detail: this.#detail,
    };
    const painted = [parts.people, parts.forecast, parts.outlook, JSON.stringify([this.#marks, this.shows])];
    if (painted.some((each, i) => each !== this.#painted[i])) this.plot.repaint();
    this.#painted = painted;
  }

  /** @param {People | null | undefined} people */
  #addPeople(people) {
    if (!people) return this.#crowds.clear();
    for (const { content, connector } of regionsOn(this.#shapes, people)) {
      const crowd = this.#crowds.get(connector) ??
        new Crowd(this.#layout, { ink: connector ? "rider" : "text", glides: this.#detail !== "none" });
      this.#crowds.set(connector, crowd);
      crowd.add(people, content);
    }
  }

  /** @param {Context} context @param {Plot} plot */
  #paintGround(context, plot) {
    const { people, forecast, outlook } = this.#parts;
    const { density, trails, forecasts, ahead } = this.shows;
    if (ahead !== null) return paintGround(context, plot, this.#shapes, { people, maps: people && outlook?.maps, index: ahead });
    paintGround(context, plot, this.#shapes, { people, present: density || "counted" });
    const paths = forecasts ? regionsOn(this.#shapes, forecast) : [];
    for (const { floor, connector } of trails || forecasts ? regionsOn(this.#shapes, people) : []) {
      const [crowd, own] = [this.#crowds.get(connector), paths.find((each) => each.connector === connector)];
      context.save();
      context.clip(plot.path(floor), "evenodd");
      if (trails) crowd?.paintTrails(context, plot);
      if (forecast && own) crowd?.paintForecast(context, plot, forecast, own.content);
      context.restore();
    }
  }
}
