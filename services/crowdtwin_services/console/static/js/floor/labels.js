// Places a floor's labels so that none hides another.

import { label, labelSize } from "./ink.js";

/** @import { Plot } from "./plot.js" */

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

/** How far a label may give way, in its own heights. */
const SHIFTS = [0, 1.1, -1.1, 2.2, -2.2];

/**
 * Each of `labels` is `{text, x, y}` with the style that `label` takes. The `urgent` ones choose
 * their places first and always show; any other that finds no room is left out.
 * @param {Context} context @param {Plot} plot @param {Label[]} labels
 */
export function paintLabels(context, plot, labels) {
  /** @type {Box[]} */
  const taken = [];
  /** @param {Box} box */
  const isFree = (box) => !taken.some((other) =>
    Math.abs(box.x - other.x) < (box.width + other.width) / 2 && Math.abs(box.y - other.y) < (box.height + other.height) / 2);
  /** @param {number} middle @param {number} size @param {number} side */
  const within = (middle, size, side) => Math.max(size / 2, Math.min(side - size / 2, middle));
  const urgentFirst = [...labels].sort((one, other) => Number(!one.urgent) - Number(!other.urgent));
  for (const { text, x, y, ...style } of urgentFirst) {
    if (x < 0 || y < 0 || x > plot.width || y > plot.height) continue;
    const size = labelSize(context, text);
    const [width, height] = style.turn ? size.reverse() : size;
    const places = (style.turn ? [0] : SHIFTS).map((shift) =>
      ({ x: within(x, width, plot.width), y: within(y + shift * height, height, plot.height), width, height }));
    const place = places.find(isFree) ?? (style.urgent && places[0]);
    if (!place) continue;
    taken.push(place);
    label(context, text, place.x, place.y, style);
  }
}
