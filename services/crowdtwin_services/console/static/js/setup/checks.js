// What the server makes of the draft: its fault, its floors from files, and the camera's fit.

import { messageOf, post } from "../api.js";
import { cameraKeys, flaw, siteKeys, slotsOn, withoutSource } from "./draft.js";
import { fetchPlan } from "./plans.js";
import { cornersOf, rounded } from "./shapes.js";

/** @import { Editor } from "./editor.js" */

const CHECK_AFTER_MS = 250;
/** Outlines are cut into this many pieces in all, to be bent into a camera's picture. */
const PIECES = 2000;
const MOST_CORNERS = 500;

export class Checks {
  /** What is wrong with the draft: "" if nothing, and null while that is being checked. @type {string | null} */
  problem = null;
  /** @type {Building} */
  building = { floors: {}, ways: [] };
  /** @type {{camera: string, fitting: Fitting} | null} */
  #fit = null;
  #built = "";
  #round = 0;
  #queue = Promise.resolve();
  #editor;

  /** @param {Editor} editor */
  constructor(editor) {
    this.#editor = editor;
  }

  /** The fit of the camera being edited or the reason that there is none, once the server has answered. */
  get fit() {
    const { camera } = this.#editor;
    return (camera?.points?.length ?? 0) >= 4 && this.#fit && this.#fit.camera === camera?.was ? this.#fit.fitting : null;
  }

  /** After a pause, and one at a time: a large plan takes seconds to read. */
  soon() {
    const round = ++this.#round;
    this.problem = null;
    setTimeout(() => (this.#queue = this.#queue.then(() => (round === this.#round ? this.#check(round) : undefined))), CHECK_AFTER_MS);
  }

  /** @param {number} round */
  async #check(round) {
    const editor = this.#editor;
    const { camera, draft, file } = editor;
    let problem = flaw(draft);
    try {
      if (file) await Promise.all([this.#build(), fetchPlan(editor)]);
      const fitting = camera?.points && camera.points.length >= 4 ? await this.#fitted(camera) : null;
      if (round === this.#round) this.#fit = camera && fitting ? { camera: camera.was, fitting } : null;
      if (!problem) await post("api/set-up/check", file ? siteKeys(draft) : consoleKeys(draft, withoutSource));
    } catch (error) {
      problem ||= messageOf(error);
    }
    if (round === this.#round) this.problem = problem;
    editor.changed();
  }

  async #build() {
    const { floor, levels, connectors, gates, doors } = siteKeys(this.#editor.draft);
    const keys = { floor, levels, connectors, gates, doors };
    if (JSON.stringify(keys) === this.#built) return;
    // The check tells what is wrong, and the last shapes that were right stay.
    this.building = await post("api/set-up/building", keys).catch(() => this.building);
    this.#built = JSON.stringify(keys);
  }

  /** @param {DraftCamera} camera @returns {Promise<Fitting>} */
  async #fitted(camera) {
    const { draft, storey, holder, shapes: { floor, exits, entrances, zones } } = this.#editor;
    const edges = [floor, ...[...exits, ...entrances, ...zones].map(({ rings }) => rings)].flat()
      .flatMap((ring) => ring.map((point, i) => [point, ring[(i + 1) % ring.length]])).slice(0, PIECES);
    const pieces = Math.min(20, Math.floor(PIECES / edges.length));
    const outlines = edges.flatMap(([from, to]) => Array.from({ length: pieces + 1 }, (_, i) =>
      rounded([0, 1].map((axis) => from[axis] + ((to[axis] - from[axis]) * i) / pieces), 3)));
    const corners = slotsOn(draft, storey, holder).flatMap(cornersOf).slice(0, MOST_CORNERS).map(({ point }) => point.slice(0, 2));
    try {
      const fit = await post("api/set-up/fit", { camera: withoutSource(cameraKeys(camera)), spots: [...corners, ...outlines] });
      const placed = new Map(corners.map((corner, i) => [String(corner), fit.pixels[i]]));
      return { ...fit, pixels: fit.pixels.slice(corners.length), corners: placed, perEdge: pieces + 1 };
    } catch (error) {
      const place = /^camera[.\w]*: (.)/;
      return { problem: messageOf(error).replace(place, (_, letter) => letter.toUpperCase()) };
    }
  }
}

/**
 * The keys of a draft in the console, where a plan is only to trace: its file is not beside the site's.
 * @param {Draft} draft @param {(keys: CameraKeys) => CameraKeys} [camera]
 */
export function consoleKeys(draft, camera) {
  const keys = siteKeys(draft, camera);
  for (const holder of [keys, ...Object.values(keys.levels ?? {})]) delete holder.underlay;
  return keys;
}

/** Where pixels of a camera's picture lie on the floor. @param {DraftCamera} camera @param {Point[]} pixels */
export const placed = (camera, pixels) => post("api/set-up/fit", { camera: withoutSource(cameraKeys(camera)), pixels });
