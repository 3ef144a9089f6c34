// The state of the set-up page: the draft with its past, and what is being looked at.

import { middleOf } from "../floor/layout.js";
import { underlayBounds } from "../floor/underlay.js";
import { boundsOf, touches } from "../storeys.js";
import { Checks } from "./checks.js";
import { AREA_KINDS, draftFrom, isOn, outlineSlot, siteKeys } from "./draft.js";
import { isPoint, rectangle, ringsOf } from "./shapes.js";
import { UndoStack } from "./undo.js";

export const BLANK_FLOOR = rectangle([0, 0], [30, 20]);

export class Editor {
  draft = draftFrom({});
  /** The text of the file that the draft was read from. */
  text = "";
  /** The level or connector being drawn on; "" in a site without levels. */
  storey = "";
  /** What a click means just now. @type {Tool | null} */
  tool = null;
  /** A pair of which one side has been picked. @type {Partial<Pair> | null} */
  half = null;
  /** What the page waits for, during which nothing can be entered. */
  busy = "";
  isDragging = false;
  /** Whether shapes follow when their plan is scaled. */
  scalesShapes = true;
  /** By a camera's first name. @type {Map<string, ImageBitmap>} */
  pictures = new Map();
  /** By their file and page. @type {Map<string, ImageBitmap | null>} */
  plans = new Map();
  checks = new Checks(this);
  past = new UndoStack(this.#state);
  changed = () => {};
  #camera = "";
  #saved = "";

  /** Under `crowdtwin setup` it has a `file`; in the console it has none. @param {OpenedFile | null} file */
  constructor(file) {
    this.file = file;
    const keys = file?.keys ?? { version: 1, name: "my-site" };
    this.start(keys.floor || keys.levels ? keys : { ...keys, floor: BLANK_FLOOR }, file?.text);
  }

  /** The level, or the site, whose floor is being drawn on. A connector has none. @returns {FloorHolder | undefined} */
  get holder() {
    return this.storey ? this.draft.levels.find(({ was }) => was === this.storey) : this.draft.rest;
  }

  /** The camera being edited. */
  get camera() {
    return this.draft.cameras.find(({ was }) => was === this.#camera);
  }

  /** Its picture, if it has one. */
  get picture() {
    return this.camera && this.pictures.get(this.camera.was);
  }

  /** The plan under the floor, once its picture is there. @returns {Underlay | undefined} */
  get underlay() {
    const { file, page = 1, width = 0, corner } = this.holder?.underlay ?? {};
    const picture = this.plans.get(`${page} ${file}`);
    return picture && width > 0 ? { picture, width, corner: isPoint(corner) ? corner : [0, 0] } : undefined;
  }

  /** What lies on that floor. @returns {Shapes} */
  get shapes() {
    const { draft, holder, underlay } = this;
    const { floors, ways } = this.checks.building;
    const storey = this.nameOf(this.storey);
    const slot = holder && outlineSlot(holder);
    const read = holder ? floors[storey] : ways.find(({ name }) => name === storey)?.rings;
    const floor = (slot ? ringsOf(Reflect.get(...slot)) : read) ?? [];
    const [exits, entrances, zones] = AREA_KINDS.map((kind) => draft[kind].filter((part) => isOn(part, this.storey)).map((part) => {
      const rings = ringsOf(part.area);
      return { name: part.name, rings, middle: middleOf(rings), open: part.open !== false };
    }).filter(({ rings }) => rings.flat().length));
    const plan = underlay?.picture ? underlayBounds(underlay, underlay.picture) : [];
    const points = (this.camera?.points ?? []).map((pair) => pair.floor).filter(isPoint);
    const bounds = boundsOf([...floor, points, plan.length ? [plan.slice(0, 2), plan.slice(2)] : []]);
    return {
      storey, floor, underlay, exits, entrances, zones, middle: middleOf(floor),
      bounds: bounds[2] > bounds[0] && bounds[3] > bounds[1] ? bounds : boundsOf([BLANK_FLOOR]),
      ways: ways.filter((way) => touches(way, storey)),
    };
  }

  /** What can be drawn on and filmed: the levels, and then stairs, ramps and escalators. @returns {Choice[]} */
  get storeys() {
    const flights = this.checks.building.ways.filter(({ kind }) => ["stairs", "ramp", "escalator"].includes(kind));
    return [...this.draft.levels.map(({ was, name }) => [was, name]), ...flights.map(({ name }) => [name, name])];
  }

  /** The key that puts a new part on the floor being drawn on. */
  get here() {
    return this.storey ? { level: this.storey } : {};
  }

  /** Whether that floor is still as a new site has it, with nothing on it. */
  get isBlank() {
    const isEmpty = AREA_KINDS.every((kind) => !this.draft[kind].some((part) => isOn(part, this.storey)));
    return isEmpty && String(this.holder?.floor) === String(BLANK_FLOOR);
  }

  /** Whether closing the page would lose anything. */
  get isUnsaved() {
    return this.fingerprint !== this.#saved;
  }

  get fingerprint() {
    return JSON.stringify([siteKeys(this.draft), this.text]);
  }

  get #state() {
    return { draft: this.draft, text: this.text };
  }

  /** @param {string} fingerprint */
  markSaved(fingerprint) {
    this.#saved = fingerprint;
    this.changed();
  }

  /** @param {string} storey */
  nameOf(storey) {
    return this.draft.levels.find(({ was }) => was === storey)?.name.trim() ?? storey;
  }

  /** Begins anew, with no past. @param {SiteKeys} keys */
  start(keys, text = "") {
    [this.draft, this.text, this.tool] = [draftFrom(keys), text, null];
    this.past = new UndoStack(this.#state);
    this.pictures.clear();
    this.#saved = this.fingerprint;
    this.storey = this.draft.levels[0]?.was ?? "";
    this.choose(this.draft.cameras[0]);
    this.edited();
  }

  /** Turns to a level, and to one of its cameras. @param {string} storey */
  turnTo(storey) {
    if (storey !== this.storey) this.tool = this.half = null;
    this.storey = storey;
    if (!this.camera || !isOn(this.camera, storey)) this.#camera = this.draft.cameras.find((each) => isOn(each, storey))?.was ?? "";
  }

  /** Turns to a camera, and to the floor that its points are on. @param {DraftCamera | undefined} camera */
  choose(camera) {
    [this.#camera, this.half, this.tool] = [camera?.was ?? "", null, null];
    this.turnTo(camera?.level ?? this.storey);
  }

  /**
   * A handler that makes a change to the draft.
   * @template Value
   * @param {(value: Value) => unknown} change
   * @returns {(value: Value) => void}
   */
  edit(change) {
    return (value) => {
      change(value);
      this.edited();
    };
  }

  edited() {
    const { storeys } = this;
    if (!storeys.some(([id]) => id === this.storey) && !(this.storey && this.storey === this.camera?.level)) this.turnTo(storeys[0]?.[0] ?? "");
    this.past.add(this.#state);
    this.checks.soon();
    this.changed();
  }

  /** @param {-1 | 1} way */
  undo(way) {
    if (this.busy) return;
    if (way < 0 && this.tool?.points.length) {
      this.tool.points.pop();
      this.tool.pixels.length = Math.min(this.tool.pixels.length, this.tool.points.length);
      return this.changed();
    }
    Object.assign(this, this.past.go(way), { half: null });
    this.turnTo(this.storey);
    this.edited();
  }

  /** Does something slow, during which the page says so. @param {string} text @param {() => Promise<unknown>} work */
  async waitFor(text, work) {
    this.busy = text;
    this.changed();
    try {
      await work();
    } finally {
      if (this.busy === text) this.busy = "";
      this.changed();
    }
  }
}
