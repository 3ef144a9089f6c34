// The state of the set-up page: the draft, what a click means just now, and the server's checks.

import { get, post } from "../api.js";
import { AREA_KINDS, draftFrom, flaw, freeName, layoutOf, rectangle, siteKeys, withoutSource } from "./draft.js";

const CHECK_AFTER_MS = 250;
/** Outlines are cut into this many pieces in all, to be bent into a camera's picture. */
const PIECES = 2000;

const rounded = (point, digits) => point.map((value) => Number(value.toFixed(digits)));

export class Editor {
  /** The floor's picture as `{picture, width}`, its width in metres. */
  underlay = null;
  /** Each camera's picture, and its fit or the reason that there is none. */
  pictures = new WeakMap();
  fits = new WeakMap();
  /** What is wrong with the draft: "" if nothing, and null while that is being checked. */
  problem = null;
  /** `{site}` while a running site is being fetched to replace the draft. */
  copying = null;
  changed = () => {};
  #round = 0;
  #timer;

  constructor() {
    this.start({ name: "my-site", floor: rectangle([0, 0], [30, 20]) });
  }

  start(keys) {
    this.draft = draftFrom(keys);
    this.camera = this.draft.cameras[0] ?? null;
    /** The shape being drawn as `{kind, points}`, and half a pair as `{pixel}` or `{floor}`. */
    this.shape = this.half = this.underlay = null;
    this.edited();
  }

  /** Starts again from a running site. Of several that are on their way, the last one chosen counts. */
  async copy(site) {
    const copying = (this.copying = { site });
    this.changed();
    try {
      const keys = await get("api/set-up/draft", { site });
      if (this.copying === copying) this.start(keys);
    } finally {
      if (this.copying === copying) this.copying = null;
      this.changed();
    }
  }

  /** A handler that makes a change to the draft. */
  edit(change) {
    return (value) => {
      change(value);
      this.edited();
    };
  }

  edited() {
    this.problem = null;
    const round = ++this.#round;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(round), CHECK_AFTER_MS);
    this.changed();
  }

  /** Starts a shape of a `kind`: "outline", "obstacle" or one of AREA_KINDS; null drops it. */
  draw(kind) {
    [this.shape, this.half] = [kind && { kind, points: [] }, null];
    this.changed();
  }

  finish() {
    const { kind, points } = this.shape;
    const area = points.length === 2 ? rectangle(...points) : points;
    if (kind === "outline") this.draft.floor.area = area;
    else if (kind === "obstacle") this.draft.floor.obstacles.push(area);
    else this.draft[kind].push({ name: freeName(this.draft[kind], AREA_KINDS[kind]), area });
    this.shape = null;
    this.edited();
  }

  pickFloor(point) {
    if (!this.shape) return this.#pair({ floor: rounded(point, 2) });
    this.shape.points.push(rounded(point, 1));
    this.changed();
  }

  pickPixel(pixel) {
    if (pixel.every((value, axis) => value >= 0 && value <= this.camera.size[axis])) this.#pair({ pixel: rounded(pixel, 1) });
  }

  /** Gives a camera a picture of its frames, whose own size is `size`. */
  setPicture(camera, picture, size) {
    if (!camera.points?.length || !camera.size) camera.size = size;
    this.pictures.set(camera, picture);
    this.edited();
  }

  #pair(side) {
    const { pixel, floor } = (this.half = { ...this.half, ...side });
    if (!pixel || !floor) return this.changed();
    (this.camera.points ??= []).push({ pixel, floor });
    this.half = null;
    this.edited();
  }

  async #check(round) {
    const camera = this.camera;
    const fit = camera?.points?.length >= 4 ? await this.#fit(camera) : null;
    const problem = flaw(this.draft) ||
      (await post("api/set-up/check", siteKeys(this.draft, withoutSource)).then(() => "", (error) => error.message));
    if (round !== this.#round) return;
    if (camera) this.fits.set(camera, fit);
    this.problem = problem;
    this.changed();
  }

  async #fit(camera) {
    const { floor, exits, zones } = layoutOf(this.draft);
    const edges = [floor, ...[...exits, ...zones].map(({ rings }) => rings)].flat()
      .flatMap((ring) => ring.map((point, i) => [point, ring[(i + 1) % ring.length]])).slice(0, PIECES);
    const pieces = Math.min(20, Math.floor(PIECES / edges.length));
    const spots = edges.flatMap(([from, to]) => Array.from({ length: pieces + 1 }, (_, i) =>
      rounded(from.map((value, axis) => value + ((to[axis] - value) * i) / pieces), 3)));
    try {
      return { ...(await post("api/set-up/fit", { camera: withoutSource(camera), spots })), perEdge: pieces + 1 };
    } catch (error) {
      return { problem: error.message.replace(/^camera[.\w]*: (.)/, (_, letter) => letter.toUpperCase()) };
    }
  }
}
