// Paints a density map. The ramp gets lighter all the way, so it reads without telling hues apart.

import { unpack } from "../api.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { contextOf } from "./ink.js";

/** @import { Plot } from "./plot.js" */

/** People/m² in one step of a map's bytes, as in outlook.proto. */
const BYTE = 0.05;

/** Red, green, blue and opacity at 0, 1, 2, 3, 4 and 5 people/m². */
const RAMP = [[50, 66, 140, 0], [62, 68, 150, 190], [140, 68, 164, 235], [224, 88, 104, 255], [250, 156, 58, 255], [252, 236, 130, 255]];
const TOP = RAMP.length - 1;

const palette = new Uint32Array(Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) => {
  const value = Math.min(TOP, (i >> 2) * BYTE);
  const below = Math.min(TOP - 1, Math.floor(value));
  return RAMP[below][i % 4] + (value - below) * (RAMP[below + 1][i % 4] - RAMP[below][i % 4]);
}).buffer);

/** @type {WeakMap<DensityMaps, Uint8Array>} */
const decoded = new WeakMap();
const scratch = h("canvas");

/**
 * Paints the map number `index` of `maps`, within the floor's walls.
 * @param {Context} context @param {Plot} plot @param {Rings} floor @param {DensityMaps} maps
 */
export function paintDensity(context, plot, floor, maps, index = 0) {
  const { x, y, cell, columns, rows } = maps;
  const all = decoded.get(maps) ?? unpack(maps.density, Uint8Array);
  decoded.set(maps, all);
  const bytes = all.subarray(index * columns * rows);
  const image = new ImageData(columns, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      pixels[(rows - 1 - row) * columns + column] = palette[bytes[row * columns + column]];
    }
  }
  contextOf(Object.assign(scratch, { width: columns, height: rows })).putImageData(image, 0, 0);
  context.save();
  context.clip(plot.path(floor), "evenodd");
  context.drawImage(scratch, plot.x(x), plot.y(y + rows * cell), columns * cell * plot.scale, rows * cell * plot.scale);
  context.restore();
}

export function densityLegend() {
  const ramp = h("span", { class: "ramp" });
  const stops = RAMP.map(([red, green, blue, opacity]) => `rgb(${red} ${green} ${blue} / ${opacity / 255})`);
  ramp.style.backgroundImage = `linear-gradient(to right, ${stops})`;
  const ticks = RAMP.map((_, value) => h("span", null, value === TOP ? `${value}+` : String(value)));
  return h("div", { class: "density-legend" }, h("span", null, ramp, h("span", { class: "ticks" }, ticks)), say("people/m²"));
}
