// A plan to trace: opening its picture, and giving it a scale.

import { request } from "../api.js";
import { underlayBounds } from "../floor/underlay.js";
import { say } from "../language.js";
import { isOn, slotsOn } from "./draft.js";
import { rectangle, rounded, transform } from "./shapes.js";

/** @import { Editor } from "./editor.js" */

/** @param {Blob} content */
export function pictureOf(content) {
  return createImageBitmap(content).catch(() => Promise.reject(new Error(say("This is not a picture. Choose a PNG or JPEG file."))));
}

/** Only `crowdtwin setup` reads a PDF, and keeps the plan beside the site. @param {Editor} editor @param {File} chosen */
export async function openPlan(editor, chosen) {
  const upload = editor.file && (await request(`api/set-up/plan?${new URLSearchParams({ name: chosen.name })}`, { method: "POST", body: chosen }));
  const picture = await pictureOf(upload ? await upload.blob() : chosen);
  const file = upload ? decodeURIComponent(upload.headers.get("Plan-File") ?? "") : `${editor.plans.size}`;
  const { holder, isBlank, shapes: { bounds: [left, bottom, right] } } = editor;
  if (!holder) return;
  editor.plans.set(`1 ${file}`, picture);
  const [width] = rounded([right - left], 2);
  holder.underlay = { file, width, corner: rounded([left, bottom], 2) };
  editor.scalesShapes = isBlank;
  if (isBlank) holder.floor = rectangle([0, 0], underlayBounds({ width, corner: [0, 0] }, picture).slice(2));
  editor.tool = { kind: "scale", points: [], pixels: [] };
  editor.edited();
}

/** Gets the picture of the plan that the floor names. @param {Editor} editor */
export async function fetchPlan({ holder, plans }) {
  const { file, page = 1 } = holder?.underlay ?? {};
  if (!file || plans.has(`${page} ${file}`)) return;
  const answer = await request(`api/set-up/plan?${new URLSearchParams({ name: file, page: String(page) })}`, {});
  plans.set(`${page} ${file}`, await pictureOf(await answer.blob()));
}

/**
 * Gives the plan another width. What was traced on it keeps its place there.
 * @param {Editor} editor @param {number} width
 */
export function scalePlan({ draft, storey, holder, scalesShapes }, width) {
  if (!holder?.underlay) return;
  const { corner = [0, 0], width: before } = holder.underlay;
  holder.underlay.width = width;
  if (!scalesShapes) return;
  // What was measured with a tape is in metres already.
  const clicked = draft.cameras.filter((camera) => isOn(camera, storey) && !camera.survey).flatMap(({ points = [] }) => points);
  for (const slot of [...slotsOn(draft, storey, holder), ...clicked.map((pair) => /** @type {Slot} */ ([pair, "floor"]))]) {
    transform(slot, (point) => rounded([0, 1].map((axis) => corner[axis] + ((point[axis] - corner[axis]) * width) / before), 3));
  }
}
