// Paints a plan's routes and guides on the floor. Arrows show from where to where, not the way people take.

import { say } from "../language.js";
import { shareInWords, title } from "../words.js";
import { PLANNED, circle, fill, stroke } from "./ink.js";
import { wayOf } from "./ways.js";

/** @import { Plot } from "./plot.js" */

/**
 * Returns their labels. Of a route that changes level, this is the part on the storey that is shown.
 * @param {Context} context @param {Plot} plot @param {Shapes} layout @param {Action[]} actions
 */
export function paintPlan(context, plot, layout, actions) {
  /** @type {Label[]} */
  const labels = [];
  /** @param {Point} point */
  const onScreen = ([x, y]) => [plot.x(x), plot.y(y)];
  for (const { send, post_guide } of actions) {
    const route = routeOn(layout, { send, post_guide });
    const points = route.points.map(onScreen);
    if (!points.length) continue;
    if (points.length > 1) arrow(context, points);
    const onward = route.arrives && points.length > 1 ? "" : ` ${say("to {level}", { level: title((send ?? post_guide)?.exit ?? "") })}`;
    /** @param {string} text @param {Point} spot */
    const labelAt = (text, [x, y]) => labels.push({ text: text + onward, x, y, callout: Boolean(onward), ...PLANNED });
    if (send) {
      for (const [x, y] of route.placed.map(onScreen)) fill(context, circle(x, y, 5), "accent");
      labelAt(say("Send {people}", { people: shareInWords(send.share ?? 1) }), points[0].map((value, axis) => (value + (points[1] ?? points[0])[axis]) / 2));
    }
    if (post_guide) {
      stroke(context, circle(points[0][0], points[0][1], (post_guide.reach ?? 3) * plot.scale), "accent", 1.5, [4, 4]);
      labelAt(say("Guide"), points[0]);
    }
  }
  return labels;
}

/** Whether any of the actions shows on a storey. @param {Shapes} shapes @param {Action[]} actions */
export function isPlannedOn(shapes, actions) {
  /** @param {{name: string}[] | undefined} parts @param {string | undefined} part */
  const has = (parts, part) => parts?.some(({ name }) => name === part);
  return actions.some((action) => routeOn(shapes, action).points.length ||
    has(shapes.ways, wayOf(action)) || has(shapes.entrances, action.hold_entrance?.entrance) ||
    has(shapes.exits, (action.open_exit ?? action.close_exit)?.exit));
}

/**
 * The `points` of a route or a guide on a storey, those of them that were `placed` by hand, and
 * whether it `arrives` at its exit there.
 * @param {Shapes} shapes @param {Action} action
 */
function routeOn(shapes, { send, post_guide }) {
  const isHere = [shapes.storey, "", undefined].includes((send ?? post_guide)?.level);
  const spots = send?.via ?? (post_guide ? [post_guide.position] : []);
  const placed = isHere ? spots.map(({ x, y }) => [x, y]) : [];
  const start = send && (send.zone ? shapes.zones.find(({ name }) => name === send.zone) : shapes);
  const exit = shapes.exits.find(({ name }) => name === (send ?? (isHere ? post_guide : null))?.exit);
  return { points: [...(start ? [start.middle] : []), ...placed, ...(exit ? [exit.middle] : [])], placed, arrives: Boolean(exit) };
}

/** @param {Context} context @param {Point[]} points */
function arrow(context, points) {
  const [[fromX, fromY], [toX, toY]] = points.slice(-2);
  const heading = Math.atan2(toY - fromY, toX - fromX);
  /** @param {number} length */
  const back = (length, turn = 0) => [toX - length * Math.cos(heading + turn), toY - length * Math.sin(heading + turn)];
  const path = new Path2D(`M${[...points.slice(0, -1), back(10)].join("L")}M${back(23, 0.33)}L${back(10)}L${back(23, -0.33)}`);
  context.lineJoin = context.lineCap = "round";
  stroke(context, path, "plate", 7);
  stroke(context, path, "accent", 3);
}
