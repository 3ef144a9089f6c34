// Paints the picture of a floor's plan, light on dark so that people and density stand out.

import { messageOf, request } from "../api.js";
import { toast } from "../dialogs.js";

/** @import { Plot } from "./plot.js" */

/** By their address. @type {Map<string, {picture?: ImageBitmap, loading: Promise<void>}>} */
const pictures = new Map();

/** Tells a running site's plans where their pictures are. @param {Layout} layout */
export function addressUnderlays({ name: site, underlay, levels = [] }) {
  for (const [level, own] of [["", underlay], ...levels.map((each) => [each.name, each.underlay])]) {
    if (typeof own === "object") own.address = `api/underlay?${new URLSearchParams({ site, level: String(level), edition: String(own.edition) })}`;
  }
}

/** @param {Context} context @param {Plot} plot @param {Underlay | undefined} underlay */
export function paintUnderlay(context, plot, underlay) {
  const picture = underlay?.picture ?? (underlay?.address && fetched(underlay.address, plot));
  if (!underlay || !picture) return;
  const [, bottom, right, top] = underlayBounds(underlay, picture);
  const [left] = underlay.corner;
  context.save();
  // White paper then leaves the floor as it is, and black lines lighten it.
  Object.assign(context, { globalAlpha: 0.5, globalCompositeOperation: "lighten" });
  context.drawImage(negativeOf(picture), plot.x(left), plot.y(top), (right - left) * plot.scale, (top - bottom) * plot.scale);
  context.restore();
}

/** @param {Underlay} underlay @param {ImageBitmap} picture */
export function underlayBounds({ corner: [x, y], width }, picture) {
  return [x, y, x + width, y + Number(((width * picture.height) / picture.width).toFixed(2))];
}

/** @type {WeakMap<ImageBitmap, OffscreenCanvas>} */
const negatives = new WeakMap();

/** @param {ImageBitmap} picture */
function negativeOf(picture) {
  const known = negatives.get(picture);
  const canvas = known ?? new OffscreenCanvas(picture.width, picture.height);
  const context = known ? null : canvas.getContext("2d");
  if (context) {
    context.fillStyle = "white";
    context.fillRect(0, 0, picture.width, picture.height);
    context.globalCompositeOperation = "difference";
    context.drawImage(picture, 0, 0);
    negatives.set(picture, canvas);
  }
  return canvas;
}

/** @param {string} address @param {Plot} plot */
function fetched(address, plot) {
  let entry = pictures.get(address);
  if (!entry) {
    const loading = request(address, {}).then(async (answer) => createImageBitmap(await answer.blob())).then(
      (picture) => void pictures.set(address, { picture, loading }),
      (error) => toast(messageOf(error), { failed: true }));
    /** @type {{picture?: ImageBitmap, loading: Promise<void>}} */
    const fresh = { loading };
    pictures.set(address, (entry = fresh));
  }
  if (!entry.picture) entry.loading.then(() => pictures.get(address)?.picture && plot.repaint());
  return entry.picture;
}
