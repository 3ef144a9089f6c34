// A stack of canvases that shows a rectangle of the floor, or of a picture, with zoom and pan.

import { button } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { contextOf } from "./ink.js";

/** @typedef {(context: Context, plot: Plot) => boolean | void} Painter */
/** @typedef {((point: Point) => void) | null} Picker */
/** @typedef {(point: Point, isDropped: boolean) => void} Mover */
/** What is within `reach` of a point, if that can be dragged. @typedef {(point: Point, reach: number) => Mover | null} Grabber */

const GRAB_PIXELS = 9;
const MAX_ZOOM = 32;
const DRAG_PIXELS = 5;
/** @type {Partial<Record<string, Point>>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Plot {
  width = 0;
  height = 0;
  /** CSS pixels per unit. */
  scale = 1;
  /** @type {Grabber | null} */
  grab = null;
  #zoom = 1;
  /** @type {Bounds} */
  #bounds = [];
  /** @type {Point} */
  #centre = [];
  #layers;
  #up;
  #margin;
  #frame = 0;
  /** @type {Set<{paint: Painter, canvas: HTMLCanvasElement}>} */
  #stale = new Set();
  /** @type {Picker} */
  #pick = null;
  /** @type {Point | null} */
  #crosshair = null;
  #readout = h("span", { class: "hint" });

  /**
   * Each of `layers` paints one canvas, in CSS pixels; it returns true to
   * be painted again at the next frame. `picture` means that y runs downwards, as pixels do.
   * @param {{label: string, bounds: Bounds, layers: Painter[],
   *   picture?: boolean, fixed?: boolean, margin?: number}} options
   */
  constructor({ label, bounds, layers, picture = false, fixed = false, margin = picture ? 0 : 30 }) {
    /** @type {Painter[]} */
    const painters = fixed ? layers : [...layers, (context) => this.#paintCrosshair(context)];
    this.#layers = painters.map((paint) => ({ paint, canvas: h("canvas") }));
    this.#up = picture ? 1 : -1;
    this.#margin = margin;
    this.surface = h("div", { class: "surface", role: "img", "aria-label": label }, this.#layers.map((l) => l.canvas));
    this.element = h("div", { class: "plot" }, this.surface);
    if (!fixed) this.#listen();
    this.show(bounds);
    new ResizeObserver(() => this.#fit()).observe(this.surface);
  }

  /** Shows all of `[left, bottom, right, top]`. @param {Bounds} bounds */
  show(bounds) {
    const [left, bottom, right, top] = (this.#bounds = bounds);
    this.#zoom = 1;
    this.#centre = [(left + right) / 2, (bottom + top) / 2];
    this.element.style.setProperty("--shape", String((right - left) / (top - bottom)));
    this.#fit();
  }

  get isZoomed() {
    return this.#zoom > 1;
  }

  /** @param {number} x */
  x(x) {
    return this.width / 2 + (x - this.#centre[0]) * this.scale;
  }

  /** @param {number} y */
  y(y) {
    return this.height / 2 + this.#up * (y - this.#centre[1]) * this.scale;
  }

  /** The outline of rings of `[x, y]`, to be filled by the even-odd rule. @param {Rings} rings */
  path(rings, { closed = true } = {}) {
    const path = new Path2D();
    for (const ring of rings) {
      ring.forEach(([x, y], i) => (i ? path.lineTo(this.x(x), this.y(y)) : path.moveTo(this.x(x), this.y(y))));
      if (closed) path.closePath();
    }
    return path;
  }

  /**
   * Hands `[x, y]` to `pick` for each click, tap or Enter at the crosshair; null ends that.
   * @param {Picker} pick
   */
  pickWith(pick) {
    this.#pick = pick;
    this.surface.classList.toggle("picking", pick !== null);
    this.surface.role = pick ? "application" : "img";
    this.repaint();
  }

  /** Paints all layers anew at the next frame. */
  repaint() {
    for (const layer of this.#layers) this.#stale.add(layer);
    if (!this.#frame) this.#frame = requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    const layers = this.element.isConnected ? [...this.#stale] : [];
    this.#frame = 0;
    this.#stale.clear();
    for (const layer of layers) {
      const context = contextOf(layer.canvas);
      context.clearRect(0, 0, layer.canvas.width, layer.canvas.height);
      context.save();
      context.scale(layer.canvas.width / this.width, layer.canvas.height / this.height);
      if (layer.paint(context, this) === true) this.#stale.add(layer);
      context.restore();
    }
    if (this.#stale.size) this.#frame = requestAnimationFrame(() => this.#paint());
  }

  #fit() {
    const [left, bottom, right, top] = this.#bounds;
    this.width = Math.max(1, this.surface.clientWidth);
    this.height = Math.max(1, this.surface.clientHeight);
    const [across, down] = [this.width, this.height].map((side) => Math.max(1, side - 2 * this.#margin));
    this.scale = this.#zoom * Math.min(across / (right - left), down / (top - bottom));
    const [width, height] = [this.width, this.height].map((side) => Math.round(side * devicePixelRatio));
    for (const { canvas } of this.#layers) {
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    }
    this.surface.classList.toggle("zoomed", this.#zoom > 1);
    this.repaint();
  }

  /** @param {Point} spot */
  #at([x, y]) {
    return [
      this.#centre[0] + (x - this.width / 2) / this.scale,
      this.#centre[1] + (this.#up * (y - this.height / 2)) / this.scale,
    ];
  }

  /** @param {number} factor */
  #zoomBy(factor) {
    this.#zoom = Math.min(MAX_ZOOM, this.#zoom * factor);
    if (this.#zoom <= 1) return this.show(this.#bounds);
    if (this.#crosshair) this.#centre = this.#at(this.#crosshair);
    this.#crosshair &&= [this.width / 2, this.height / 2];
    this.#fit();
  }

  /** @param {Point} step */
  #pan([right, down]) {
    if (this.#zoom === 1) return;
    const centre = this.#at([this.width / 2 + right, this.height / 2 + down]);
    this.#centre = centre.map((value, axis) => Math.max(this.#bounds[axis], Math.min(this.#bounds[axis + 2], value)));
    this.repaint();
  }

  #listen() {
    const surface = this.surface;
    /** @type {{x: number, y: number, dragged: boolean, mover?: Mover | null} | null} */
    let held = null;
    /** @param {PointerEvent} event */
    const pointOf = ({ clientX, clientY }) => {
      const { left, top } = surface.getBoundingClientRect();
      return this.#at([clientX - left, clientY - top]);
    };
    /** @param {PointerEvent} event */
    const moverAt = (event) => this.grab?.(pointOf(event), GRAB_PIXELS / this.scale);
    surface.tabIndex = 0;
    surface.onkeydown = (event) => this.#press(event) && event.preventDefault();
    surface.onpointerdown = (event) => {
      held = event.button === 0 ? { x: event.clientX, y: event.clientY, dragged: false, mover: moverAt(event) } : null;
      if (held?.mover) surface.setPointerCapture(event.pointerId);
    };
    surface.onpointerleave = surface.onpointercancel = (event) => {
      if (held?.dragged) held.mover?.(pointOf(event), true);
      this.#readOut((held = null));
    };
    surface.onpointermove = (event) => {
      const { clientX: x, clientY: y, offsetX, offsetY } = event;
      this.#readOut([offsetX, offsetY]);
      if (!held) surface.classList.toggle("grabbing", Boolean(moverAt(event)));
      if (!held || (!held.dragged && Math.hypot(x - held.x, y - held.y) < DRAG_PIXELS)) return;
      if (held.mover) held.mover(pointOf(event), false);
      else this.#pan([held.x - x, held.y - y]);
      held = { ...held, x, y, dragged: true };
    };
    surface.onpointerup = (event) => {
      if (held?.dragged) held.mover?.(pointOf(event), true);
      else if (held) this.#pick?.(pointOf(event));
      held = this.#crosshair = null;
    };
    this.element.append(h("div", { class: "zoom" }, this.#readout,
      button("+", () => this.#zoomBy(2), { "aria-label": say("Zoom in") }),
      button("−", () => this.#zoomBy(0.5), { "aria-label": say("Zoom out") })));
  }

  /** Returns whether the key meant something here. @param {KeyboardEvent} event */
  #press({ key, shiftKey, ctrlKey, metaKey, altKey }) {
    if (ctrlKey || metaKey || altKey) return false;
    const step = ARROWS[key]?.map((sign) => sign * (shiftKey ? 1 : 20));
    const middle = [this.width / 2, this.height / 2];
    if (key === "+" || key === "-") this.#zoomBy(key === "+" ? 2 : 0.5);
    else if (key === "Enter" && this.#pick) this.#pick(this.#at((this.#crosshair ??= middle)));
    else if (step && this.#pick) {
      const moved = (this.#crosshair ?? middle).map((value, axis) => value + step[axis]);
      if (moved.some((value, axis) => value < 0 || value > 2 * middle[axis])) this.#pan(step);
      else this.#crosshair = moved;
    } else if (step && this.#zoom > 1) this.#pan(step);
    else return false;
    this.#readOut(this.#crosshair);
    this.repaint();
    return true;
  }

  /** @param {Point | null} spot */
  #readOut(spot) {
    this.#readout.textContent = this.#pick && spot ? this.#at(spot).map((value) => value.toFixed(1)).join(", ") : "";
  }

  /** @param {Context} context */
  #paintCrosshair(context) {
    if (!this.#pick || !this.#crosshair) return;
    const [x, y] = this.#crosshair;
    const cross = new Path2D(`M${x - 14} ${y}h28M${x} ${y - 14}v28`);
    for (const [strokeStyle, lineWidth] of [["black", 4], ["white", 2]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke(cross);
    }
  }
}
