// What a click on the floor or in the picture does, and the line that says so.

import { messageOf } from "../api.js";
import { button, hint, numberField } from "../controls.js";
import { ask, toast } from "../dialogs.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { placed } from "./checks.js";
import { hasKeys, newPart, outlineSlot } from "./draft.js";
import { scalePlan } from "./plans.js";
import { isPoint, isShape, rectangle, rounded } from "./shapes.js";
import { beginSurvey } from "./survey.js";

/** @import { Editor } from "./editor.js" */

/** The tools that work in pixels. @type {ToolKind[]} */
const IN_THE_PICTURE = ["mask", "rectangle", "spots"];
/** @type {Record<ToolKind, [prompt: string, fewest: number, most?: number]>} */
const TOOLS = {
  outline: [say("Click the outline's corners. Two make a rectangle."), 2],
  obstacle: [say("Click the obstacle's corners. Two make a rectangle."), 2],
  exits: [say("Click the exit's corners. Two make a rectangle."), 2],
  entrances: [say("Click the entrance's corners. Two make a rectangle."), 2],
  zones: [say("Click the zone's corners. Two make a rectangle."), 2],
  mask: [say("Click round what the camera is to ignore, such as a mirror. Two corners make a rectangle."), 2],
  signs: [say("Click where people stand to read the sign, and then a spot that they look towards."), 2, 2],
  scale: [say("Click two points of the plan whose distance you know."), 2, 2],
  rectangle: [say("Click the four corners of a rectangle on the ground, going round. The larger it is, the better."), 4, 4],
  spots: [say("Click four or more spots on the ground, spread over the picture, going round."), 4, 20],
};

/** @param {Tool | null} tool */
export const isInPicture = (tool) => Boolean(tool && IN_THE_PICTURE.includes(tool.kind));

/** A button that takes up a tool. @param {Editor} editor @param {ToolKind} kind @param {string} text */
export function toolButton(editor, kind, text) {
  return button(text, () => {
    [editor.tool, editor.half] = [{ kind, points: [], pixels: [] }, null];
    editor.changed();
  });
}

/** @param {Editor} editor @param {Point} point */
export function pickFloor(editor, point) {
  if (!editor.tool) return pair(editor, { floor: rounded(point, 2) });
  if (!isInPicture(editor.tool)) addPoint(editor, editor.tool, rounded(point, editor.tool.kind === "scale" ? 4 : 2));
}

/** @param {Editor} editor @param {Point} point */
export async function pickPixel(editor, point) {
  const { tool, camera } = editor;
  if (!camera?.size) return;
  const pixel = rounded(camera.size.map((side, axis) => Math.max(0, Math.min(side, point[axis]))), 1);
  if (!tool) return pixel.every((value, axis) => Math.abs(value - point[axis]) < 1) && pair(editor, { pixel });
  if (isInPicture(tool)) return addPoint(editor, tool, pixel);
  // In turn, so that quick clicks keep their order.
  return (tool.placing = Promise.resolve(tool.placing).then(async () => {
    const spot = await onFloor(camera, pixel);
    if (!spot || editor.tool !== tool) return;
    tool.pixels[tool.points.length] = pixel;
    addPoint(editor, tool, spot);
  }));
}

/** Null, with a message, if it has no place there. @param {DraftCamera} camera @param {Point} pixel */
export async function onFloor(camera, pixel) {
  try {
    const [spot] = (await placed(camera, [pixel])).floor;
    if (isPoint(spot)) return spot;
    toast(say("That is above the horizon. Click on the ground."), { failed: true });
  } catch (error) {
    toast(messageOf(error), { failed: true });
  }
  return null;
}

/** @param {Editor} editor */
export function toolPrompt(editor) {
  const { tool, half, busy, past } = editor;
  const undoing = [
    button(say("Undo"), () => editor.undo(-1), { disabled: !tool?.points.length && !past.can(-1), "data-key": "undo" }),
    !tool && button(say("Redo"), () => editor.undo(1), { disabled: !past.can(1) }),
  ];
  if (busy) return h("p", null, busy);
  if (tool) {
    const [prompt, fewest, most] = TOOLS[tool.kind];
    const cancel = () => {
      editor.tool = null;
      editor.changed();
    };
    return [
      h("p", { class: "grows" }, prompt),
      fewest !== most && button(say("Finish"), () => Promise.resolve(tool.placing).then(() => finish(editor)),
        { class: "primary", disabled: tool.points.length < fewest, "data-key": "finish" }),
      undoing, button(say("Cancel"), cancel),
    ];
  }
  let said = hint(say("Choose something to draw, or drag a corner. Arrow keys and Enter work in place of clicks."));
  if (half) said = h("p", null, half.pixel ? say("Now click the same spot on the floor.") : say("Now click the same spot in the picture."));
  else if (editor.picture) said = hint(say("Drag a corner, or match a point: click a spot of the ground in the picture, then the same spot on the floor."));
  return [h("div", { class: "grows" }, said), undoing];
}

/** @param {Editor} editor @param {Tool} tool @param {Point} point */
function addPoint(editor, tool, point) {
  if (tool.points.push(point) === TOOLS[tool.kind][2]) finish(editor);
  else editor.changed();
}

/** @param {Editor} editor @param {Partial<Pair>} side */
function pair(editor, side) {
  const { camera } = editor;
  if (!camera) return;
  const { pixel, floor } = (editor.half = { ...editor.half, ...side });
  if (!pixel || !floor) return editor.changed();
  Object.assign(camera, editor.here);
  (camera.points ??= []).push({ pixel, floor });
  editor.half = null;
  editor.edited();
}

/** @param {Editor} editor */
function finish(editor) {
  const { tool, draft, holder, camera, here } = editor;
  if (!tool) return;
  const { kind, points } = tool;
  const area = points.length === 2 ? rectangle(points[0], points[1]) : points;
  editor.tool = null;
  if (kind === "scale") askDistance(editor, points);
  else if (kind === "rectangle" || kind === "spots") beginSurvey(camera, points, kind === "rectangle");
  else if (kind === "mask") Object.assign(camera ?? {}, { ignore: [...(camera?.ignore ?? []), area] });
  else if (kind === "outline") setOutline(holder, area);
  else if (kind === "obstacle") addObstacle(holder, area);
  else if (kind === "signs") {
    const [[x, y], [toX, toY]] = points;
    const looking = (Math.round((180 * Math.atan2(toX - x, toY - y)) / Math.PI) + 360) % 360;
    draft.signs.push({ ...newPart(draft.signs, "sign"), ...here, position: [x, y], looking });
  } else draft[kind].push({ ...newPart(draft[kind], kind.slice(0, -1)), ...here, area });
  editor.edited();
}

/** @param {FloorHolder | undefined} holder @param {Point[]} area */
export function setOutline(holder, area) {
  if (holder) Reflect.set(...(outlineSlot(holder) ?? [holder, "floor"]), area);
}

/** @param {FloorHolder | undefined} holder @param {Point[]} area */
function addObstacle(holder, area) {
  if (!holder) return;
  const { floor } = holder;
  /** @type {FloorKeys} */
  const keys = hasKeys(floor) ? floor : { [isShape(floor) || /^\s*SRID=/i.test(String(floor)) ? "area" : "file"]: floor };
  holder.floor = { ...keys, obstacles: [...(keys.obstacles ?? []), area] };
}

/** @param {Editor} editor @param {Point[]} points */
async function askDistance(editor, [[x, y], [toX, toY]]) {
  const [drawn, width] = [Math.hypot(toX - x, toY - y), editor.holder?.underlay?.width];
  let [metres] = rounded([drawn], 2);
  const confirmed = drawn > 0 && (await ask({
    title: say("How far apart are they?"),
    content: numberField(say("Distance, m"), metres, (value) => (metres = value), { min: 0.1, max: 2000 }),
    confirm: say("Scale the plan"),
  }));
  if (!confirmed || !width) return;
  scalePlan(editor, rounded([(width * metres) / drawn], 3)[0]);
  editor.edited();
}
