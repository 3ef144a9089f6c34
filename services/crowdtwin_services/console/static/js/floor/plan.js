// Paints a plan's routes and guides on the floor. Arrows show from where to where, not the way people take.

import { percent } from "../words.js";
import { PLANNED, circle, fill, stroke } from "./ink.js";

/** @import { Plot } from "./plot.js" */

/**
 * Returns their labels.
 * @param {Context} context @param {Plot} plot @param {Shapes} layout @param {Action[]} actions
 */
export function paintPlan(context, plot, layout, actions) {
  /** @type {Label[]} */
  const labels = [];
  /** @param {string} text @param {Point} spot */
  const labelAt = (text, [x, y]) => labels.push({ text, x, y, ...PLANNED });
  /** @param {(Area & {middle: Point})[]} areas @param {string} name */
  const place = (areas, name) => onScreen((areas.find((each) => each.name === name) ?? layout).middle);
  /** @param {Point} point */
  const onScreen = ([x, y]) => [plot.x(x), plot.y(y)];
  for (const { send, post_guide } of actions) {
    if (send) {
      const via = send.via.map(({ x, y }) => onScreen([x, y]));
      const points = [place(layout.zones, send.zone), ...via, place(layout.exits, send.exit)];
      arrow(context, points);
      for (const [x, y] of via) fill(context, circle(x, y, 5), "accent");
      labelAt(`Send ${percent(send.share ?? 1)}`, points[0].map((value, axis) => (value + points[1][axis]) / 2));
    }
    if (post_guide) {
      const spot = onScreen([post_guide.position.x, post_guide.position.y]);
      const reach = circle(spot[0], spot[1], (post_guide.reach ?? 3) * plot.scale);
      stroke(context, reach, "accent", 1.5, [4, 4]);
      arrow(context, [spot, place(layout.exits, post_guide.exit)]);
      labelAt("Guide", spot);
    }
  }
  return labels;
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
