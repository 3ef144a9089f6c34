// A site's levels: what lies on each, and which one is open. The scripts call them storeys, since
// `level` is also how urgent a state is. A site without levels has one storey, with no name.

import { byUrgency, isAlarm } from "./levels.js";
import { title } from "./words.js";

/** A storey that someone has picked, or works on, stays open this long whatever warns. */
const PICKED_MS = 30000;
/** One that has opened by itself stays this long, so that two that warn do not flicker. */
const OPENED_MS = 5000;

/** @param {Way} way */
export const isConnector = ({ kind }) => kind !== "gate" && kind !== "door";

/** @param {Way} way @param {string} storey */
export const touches = ({ seams }, storey) => seams.some(({ level }) => level === storey);

/**
 * What the plan of one storey shows: its own floor and parts, and its connectors with theirs.
 * @param {Layout} layout @param {string} storey
 * @returns {Shapes}
 */
export function shapesOn(layout, storey) {
  const own = layout.levels?.find(({ name }) => name === storey);
  if (!own) return layout;
  const ways = layout.ways?.filter((way) => touches(way, storey)) ?? [];
  const flights = ways.filter((way) => isConnector(way) && way.kind !== "lift");
  /** @param {Area} area */
  const here = ({ level }) => level === storey || flights.some(({ name }) => name === level);
  return {
    storey, ways, floor: own.floor, middle: own.middle, underlay: own.underlay,
    bounds: boundsOf([own.floor, ...flights.map(({ rings }) => rings)].flat()),
    exits: layout.exits.filter(here), entrances: layout.entrances.filter(here), zones: layout.zones.filter(here),
  };
}

/** @param {Rings} rings */
export function boundsOf(rings) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const point of rings.flat()) {
    point.forEach((value, axis) => {
      bounds[axis] = Math.min(bounds[axis], value);
      bounds[axis + 2] = Math.max(bounds[axis + 2], value);
    });
  }
  return bounds;
}

/**
 * What a part of the feed holds of a storey's own floor, and then of each of its connectors.
 * @template {object} Content
 * @param {Shapes} shapes @param {ByRegion<Content> | null | undefined} part
 * @returns {{content: Content, floor: Rings, connector?: string}[]}
 */
export function regionsOn({ storey, floor, ways }, part) {
  if (!part) return [];
  if (!("regions" in part)) return [{ content: part, floor }];
  return part.regions.flatMap((content) => {
    const way = ways?.find(({ name }) => name === content.level);
    if (way) return { content, floor: way.rings, connector: way.name };
    return content.level === storey ? { content, floor } : [];
  });
}

/** Where a zone is, if that needs saying. @param {Layout} layout @param {string} zone */
export const placeOf = (layout, zone) => layout.levels && layout.zones.find(({ name }) => name === zone)?.place;

/** A zone's name with its level, such as "Gates (Concourse)". @param {Layout} layout @param {string} zone */
export function zoneTitle(layout, zone) {
  const place = placeOf(layout, zone);
  return place ? `${title(zone)} (${place})` : title(zone);
}

/** Which of a site's storeys is open. */
export class OpenStorey {
  /** Whether the one that warns opens by itself. */
  follows = true;
  #keptUntil = -Infinity;
  #settled = false;

  /** @param {Layout} layout */
  constructor(layout) {
    this.layout = layout;
    this.shapes = shapesOn(layout, layout.levels?.[0].name ?? "");
  }

  get name() {
    return this.shapes.storey ?? "";
  }

  /** Opens a storey for someone, or keeps the open one for them. */
  pick(storey = this.name) {
    this.#open(storey, PICKED_MS);
  }

  /** Opens the most urgent storey if it warns, and at first the fullest. @param {Summary} site */
  follow({ levels = [] }) {
    const [first] = levels;
    const shown = levels.find(({ name }) => name === this.name);
    if (!shown || !this.follows || performance.now() < this.#keptUntil) return;
    if (isAlarm(first.state) && (!this.#settled || byUrgency(first.state, shown.state) < 0)) this.#open(first.name, OPENED_MS);
    else if (!this.#settled && first.people !== null) this.#open(first.name, 0);
  }

  /** @param {string} storey @param {number} milliseconds */
  #open(storey, milliseconds) {
    if (storey !== this.name) this.shapes = shapesOn(this.layout, storey);
    [this.#keptUntil, this.#settled] = [performance.now() + milliseconds, true];
  }
}

/** @type {WeakMap<Layout, OpenStorey>} */
const opened = new WeakMap();

/** A site's open storey, which is the same on all its pages. @param {Layout} layout */
export function openStorey(layout) {
  const storey = opened.get(layout) ?? new OpenStorey(layout);
  opened.set(layout, storey);
  return storey;
}
