// The set-up page's two canvases: the floor being drawn, and the camera's picture.

import { circle, fill, label, stroke } from "../floor/ink.js";
import { paintFloor, paintGrid, paintOutlines } from "../floor/layout.js";
import { Plot } from "../floor/plot.js";
import { say } from "../language.js";
import { isOn, obstaclesOf, slotsOn } from "./draft.js";
import { cornersOf, isPoint, rectangle, ringsOf, rounded } from "./shapes.js";
import { isInPicture, onFloor, pickFloor, pickPixel } from "./tools.js";

/** @import { Grabber, Painter, Picker } from "../floor/plot.js" */
/** @import { Editor } from "./editor.js" */

/** With more corners than this, only zooming in shows them. */
const MOST_HANDLES = 400;

/** Each canvas has an `element`, and `update()` to follow the editor. @param {Editor} editor */
export function floorCanvas(editor) {
  const handles = () => [...pairHandles(editor, "floor"), ...shapeHandles(editor)];
  /** @type {Painter} */
  const paint = (context, plot) => {
    const { shapes, tool, draft, storey } = editor;
    paintFloor(context, plot, shapes);
    paintGrid(context, plot, shapes.bounds);
    for (const obstacle of obstaclesOf(editor.holder)) {
      fill(context, plot.path(ringsOf(obstacle)), "well");
      stroke(context, plot.path(ringsOf(obstacle)), "wall", 2);
    }
    paintOutlines(context, plot, shapes, { detail: "all" });
    for (const { name, position } of draft.signs.filter((sign) => isOn(sign, storey) && isPoint(sign.position))) {
      label(context, name, plot.x(position[0]), plot.y(position[1]) - 16, { ink: "accent" });
    }
    if (!tool) paintHandles(context, plot, handles());
    if (!tool) paintPairs(context, plot, editor, "floor");
    else if (!isInPicture(tool)) paintTool(context, plot, tool, tool.points);
  };
  return following(editor, say("The floor to draw on"), paint, false, () => ({
    bounds: editor.shapes.bounds,
    pick: editor.tool || editor.picture ? (point) => pickFloor(editor, point) : null,
    grab: grabber(editor, handles, 2),
  }));
}

/** @param {Editor} editor */
export function pictureCanvas(editor) {
  const handles = () => {
    const { camera, checks: { fit } } = editor;
    const masks = camera?.ignore ?? [];
    /** @type {Handle[]} */
    const projected = shapeHandles(editor).flatMap(({ point, move }) => {
      const pixel = fit?.corners?.get(String(point.slice(0, 2)));
      /** @param {Point} to */
      const drop = async (to) => {
        const spot = camera && (await onFloor(camera, to));
        if (spot) move(spot);
      };
      return isPoint(pixel) ? [{ point: pixel, move: (to) => fit?.corners?.set(String(point.slice(0, 2)), to), drop }] : [];
    });
    return [...pairHandles(editor, "pixel"), ...masks.flatMap((_, i) => cornersOf([masks, i])), ...projected];
  };
  /** @type {Painter} */
  const paint = (context, plot) => {
    const { camera, picture, tool, checks: { fit } } = editor;
    if (!picture || !camera?.size) return;
    const [width, height] = camera.size.map((side) => side * plot.scale);
    context.drawImage(picture, plot.x(0), plot.y(0), width, height);
    for (const mask of camera.ignore ?? []) {
      fill(context, plot.path(ringsOf(mask)), "plate");
      stroke(context, plot.path(ringsOf(mask)), "unknown", 2, [6, 4]);
    }
    const { pixels = [], perEdge = 1 } = fit ?? {};
    const pieces = pixels.flatMap((to, i) => {
      const from = pixels[i - 1];
      return i % perEdge && isPoint(from) && isPoint(to) ? [[from, to]] : [];
    });
    stroke(context, plot.path(pieces, { closed: false }), "plate", 4);
    stroke(context, plot.path(pieces, { closed: false }), "warning", 2);
    if (tool) return paintTool(context, plot, tool, isInPicture(tool) ? tool.points : tool.pixels.filter(isPoint));
    paintHandles(context, plot, handles());
    if (!camera.survey || String(camera.survey.pixels) === String(camera.points?.map(({ pixel }) => pixel).slice(0, camera.survey.pixels.length))) {
      paintPairs(context, plot, editor, "pixel");
    } else camera.survey.pixels.forEach((pixel, i) => paintNumber(context, plot, pixel, i, "text"));
  };
  return following(editor, say("The camera's picture"), paint, true, () => ({
    bounds: [0, 0, ...(editor.camera?.size ?? [4, 3])],
    pick: (pixel) => pickPixel(editor, pixel),
    grab: grabber(editor, handles, 1),
  }));
}

/** @param {Editor} editor */
const shapeHandles = ({ draft, storey, holder }) => slotsOn(draft, storey, holder).flatMap(cornersOf);

/** @param {Editor} editor @param {keyof Pair} side @returns {Handle[]} */
function pairHandles({ camera }, side) {
  return (camera?.points ?? []).flatMap((pair, i) => cornersOf([pair, side]).map(({ point, move }) => ({
    point,
    move(/** @type {Point} */ to) {
      move(to);
      if (side === "pixel" && camera?.survey?.pixels[i]) camera.survey.pixels[i] = to;
    },
  })));
}

/** @param {Editor} editor @param {() => Handle[]} handles @param {number} digits @returns {Grabber} */
function grabber(editor, handles, digits) {
  return ([x, y], reach) => {
    if (editor.tool || editor.busy) return null;
    /** @param {Handle} handle */
    const distance = ({ point }) => Math.hypot(point[0] - x, point[1] - y);
    const [nearest] = handles().filter((handle) => distance(handle) <= reach).sort((one, other) => distance(one) - distance(other));
    return nearest ? async (to, isDropped) => {
      nearest.move(rounded(to, digits));
      editor.isDragging = !isDropped;
      if (!isDropped) return editor.changed();
      await nearest.drop?.(to);
      editor.edited();
    } : null;
  };
}

/**
 * @param {Editor} editor @param {string} name @param {Painter} paint @param {boolean} picture
 * @param {() => {bounds: Bounds, pick: Picker, grab: Grabber}} state
 */
function following(editor, name, paint, picture, state) {
  let [shown, storey] = [state().bounds, editor.storey];
  const plot = new Plot({ label: name, bounds: shown, layers: [paint], picture });
  const update = () => {
    const { bounds, pick, grab } = state();
    const mayMove = !editor.isDragging && (!plot.isZoomed || storey !== editor.storey);
    if (mayMove && String(bounds) !== String(shown)) plot.show((shown = bounds));
    ({ storey } = editor);
    plot.grab = grab;
    plot.pickWith(editor.busy ? null : pick);
  };
  return { element: plot.element, update };
}

/** @param {Context} context @param {Plot} plot @param {Handle[]} handles */
function paintHandles(context, plot, handles) {
  const spots = handles.map(({ point: [x, y] }) => [plot.x(x), plot.y(y)]).filter(([x, y]) => x > 0 && y > 0 && x < plot.width && y < plot.height);
  for (const [x, y] of spots.length > MOST_HANDLES ? [] : spots) {
    fill(context, circle(x, y, 4.5), "plate");
    fill(context, circle(x, y, 3), "text");
  }
}

/** @param {Context} context @param {Plot} plot @param {Tool} tool @param {Point[]} points */
function paintTool(context, plot, { kind, pixels }, points) {
  const isNumbered = kind === "rectangle" || kind === "spots";
  const isBox = points.length === 2 && !isNumbered && kind !== "signs" && kind !== "scale" && !pixels.length;
  const path = plot.path([isBox ? rectangle(points[0], points[1]) : points]);
  if (kind !== "spots") fill(context, path, "band");
  stroke(context, path, "accent", 2);
  points.forEach((point, i) => (isNumbered
    ? paintNumber(context, plot, point, i, "text")
    : fill(context, circle(plot.x(point[0]), plot.y(point[1]), 4), "accent")));
}

/** @param {Context} context @param {Plot} plot @param {Editor} editor @param {keyof Pair} side */
function paintPairs(context, plot, { camera, half, checks: { fit } }, side) {
  [...(camera?.points ?? []), half].forEach((pair, i) => {
    if (isPoint(pair?.[side])) paintNumber(context, plot, pair[side], i, pair === half ? "text" : fit?.outlier === i ? "over" : "accent");
  });
}

/** @param {Context} context @param {Plot} plot @param {Point} point @param {number} index @param {string} plate */
function paintNumber(context, plot, point, index, plate) {
  const [x, y] = [plot.x(point[0]), plot.y(point[1])];
  fill(context, circle(x, y, 5), "plate");
  fill(context, circle(x, y, 3.5), plate);
  label(context, String(index + 1), x + 14, y - 14, { ink: "page", plate });
}
