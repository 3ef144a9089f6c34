// Paints what does not move: the floor, its exits, entrances, ways and zones.

import { say } from "../language.js";
import { isAlarm } from "../levels.js";
import { boundsOf } from "../storeys.js";
import { density, title } from "../words.js";
import { PLANNED, fill, hatch, label, stroke } from "./ink.js";
import { paintLabels } from "./labels.js";
import { paintPlan } from "./plan.js";
import { paintUnderlay } from "./underlay.js";
import { paintWays } from "./ways.js";

/** @import { Plot } from "./plot.js" */

const SCALE_BAR_PIXELS = 110;
/** Pixels a metre. A storey has a zone at every landing, whose labels would hide the crowd at less. */
const ZONE_LABEL_SCALE = 30;

/** @param {Context} context @param {Plot} plot @param {Shapes} layout */
export function paintFloor(context, plot, layout) {
  fill(context, plot.path(layout.floor), "floor");
  paintUnderlay(context, plot, layout.underlay);
}

/**
 * Lines at round numbers of metres, with their coordinates.
 * @param {Context} context @param {Plot} plot @param {Bounds} bounds
 */
export function paintGrid(context, plot, [left, bottom, right, top]) {
  const step = roundMetres(SCALE_BAR_PIXELS / plot.scale);
  /** @param {number} from @param {number} to */
  const ticks = (from, to) => Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 },
    (_, i) => Number(((Math.ceil(from / step) + i) * step).toFixed(3)));
  const [xs, ys] = [ticks(left, right), ticks(bottom, top)];
  const lines = [...xs.map((x) => [[x, bottom], [x, top]]), ...ys.map((y) => [[left, y], [right, y]])];
  stroke(context, plot.path(lines, { closed: false }), "grid", 1);
  const style = { ink: "muted", plate: "well" };
  for (const x of xs) label(context, String(x), plot.x(x), Math.max(12, plot.y(top) - 14), style);
  for (const y of ys) label(context, String(y), Math.max(14, plot.x(left) - 18), plot.y(y), style);
}

/**
 * `zones` and `ways` are the summary's, to show readings and settings; `openExits` overrides the
 * layout's; whatever the `actions` of a plan change says so. `detail` is which labels to paint.
 * @param {Context} context @param {Plot} plot @param {Shapes} layout @param {Marks} marks
 */
export function paintOutlines(context, plot, layout, { zones = [], ways = [], openExits = null, actions = [], detail = "full" } = {}) {
  /** @param {ActionKind} kind @param {Area} door */
  const planned = (kind, { name }) => actions.some((action) => Object.values(action[kind] ?? {}).includes(name));
  /** @type {Label[]} */
  const labels = [];
  /** @param {Area} door @param {string} state @param {LabelStyle} style */
  const labelDoor = (door, state, style) => {
    const [spot, [x, y]] = [doorLabelSpot(plot, layout, door), middleOf(door.rings)];
    // Above and below a storey, the labels of its ways would push a plain one onto the floor.
    const place = layout.storey && !spot.turn ? { x: plot.x(x), y: plot.y(y), callout: true } : spot;
    labels.push({ text: `${title(door.name)} · ${state}`, ...place, ...style });
  };
  stroke(context, plot.path(layout.floor), "wall", detail === "none" ? 1 : 2);
  for (const entrance of layout.entrances) {
    stroke(context, plot.path(entrance.rings), "muted", 1.5, [2, 3]);
    if (planned("hold_entrance", entrance)) labelDoor(entrance, say("hold"), PLANNED);
    else labelDoor(entrance, say("entrance"), { ink: "muted" });
  }
  for (const exit of layout.exits) {
    const open = openExits ? openExits.includes(exit.name) : exit.open;
    if (open) fill(context, plot.path(exit.rings), "open");
    else hatch(context, plot, plot.path(exit.rings));
    const changes = planned(open ? "close_exit" : "open_exit", exit);
    const ink = changes ? "accent" : open ? "clear" : "muted";
    stroke(context, plot.path(exit.rings), ink, changes ? 3 : 2);
    if (changes) labelDoor(exit, open ? say("to close") : say("to open"), PLANNED);
    else labelDoor(exit, open ? say("exit") : say("closed"), { ink });
  }
  const callouts = paintWays(context, plot, layout, ways, actions);
  for (const zone of layout.zones) {
    const state = zones.find(({ name }) => name === zone.name);
    const isAlarmed = isAlarm(state?.level);
    // A connector has an outline and a label of its own, and a tile has room only for alarms.
    if (!isAlarmed && (detail === "none" || layout.ways?.some(({ name }) => name === zone.level))) continue;
    const zoneLabel = paintZone(context, plot, layout, zone, state);
    const [x, y] = zone.middle;
    if (!layout.storey) labels.push(zoneLabel);
    else if (isAlarmed) labels.push({ ...zoneLabel, x: plot.x(x), y: plot.y(y), callout: true });
    else if (plot.scale >= ZONE_LABEL_SCALE || detail === "all") labels.push(zoneLabel);
  }
  if (detail === "none") return;
  labels.push(...paintPlan(context, plot, layout, actions), ...callouts);
  paintLabels(context, plot, labels.filter(({ urgent }) => urgent || detail !== "urgent"), layout.bounds);
  paintScaleBar(context, plot);
}

/** @param {Rings} rings */
export function middleOf(rings) {
  const [left, bottom, right, top] = boundsOf(rings);
  return [(left + right) / 2, (bottom + top) / 2];
}

/**
 * Returns its label.
 * @param {Context} context @param {Plot} plot @param {Shapes} layout @param {Area} zone
 * @param {ZoneState | undefined} state
 */
function paintZone(context, plot, layout, zone, state) {
  const alarm = isAlarm(state?.level) && state.level;
  stroke(context, plot.path(zone.rings), alarm || "zone", alarm ? 2.5 : 1.2, alarm ? [] : [6, 4]);
  const reading = state?.density == null ? "" : ` ${state.at_least ? "≥ " : ""}${density(state.density)} /m²`;
  const style = alarm ? { ink: "page", plate: alarm, urgent: true } : {};
  const [x, y] = zoneLabelSpot(plot, layout, zone);
  return { text: title(zone.name) + reading, x, y, ...style };
}

/**
 * On the zone's upper edge, but clear of doors' labels, and inside if a neighbour shares the edge.
 * @param {Plot} plot @param {Shapes} layout @param {Area} zone
 */
function zoneLabelSpot(plot, layout, zone) {
  const [x] = middleOf(zone.rings);
  /** @param {Area[]} areas @param {number} y @param {number} pixels */
  const near = (areas, y, pixels) => areas.some((area) =>
    area !== zone && crossings(area.rings, x).some((other) => Math.abs(other - y) * plot.scale < pixels));
  const heights = crossings(zone.rings, x);
  if (!heights.length) return [plot.x(x), plot.y(boundsOf(zone.rings)[3])];
  const upper = !near([...layout.exits, ...layout.entrances], Math.max(...heights), 30);
  const y = (upper ? Math.max : Math.min)(...heights);
  return [plot.x(x), plot.y(y) + (near(layout.zones, y, 10) ? (upper ? 24 : -24) : 0)];
}

/**
 * Each y at which a shape's outline crosses the upright line at `x`.
 * @param {Rings} rings @param {number} x
 */
function crossings(rings, x) {
  return rings.flatMap((ring) => ring.flatMap(([x0, y0], i) => {
    const [x1, y1] = ring[(i + 1) % ring.length];
    return x0 <= x === x1 <= x ? [] : [y0 + ((y1 - y0) * (x - x0)) / (x1 - x0)];
  }));
}

/**
 * Outside the wall where the door is in one, so that the label hides nobody in its queue.
 * @param {Plot} plot @param {Shapes} layout @param {Area} door
 */
function doorLabelSpot(plot, layout, door) {
  const own = boundsOf(door.rings);
  const [x, y] = middleOf(door.rings);
  const slantsOrSprawls = Math.min(own[2] - own[0], own[3] - own[1]) > 2.5;
  if (slantsOrSprawls) return { x: plot.x(x), y: plot.y(y) };
  const gaps = own.map((edge, side) => Math.abs(edge - layout.bounds[side]));
  const side = Math.min(...gaps) < 1.5 ? gaps.indexOf(Math.min(...gaps)) : 3;
  const edge = gaps[side] >= 1.5 ? own[side] : (side < 2 ? Math.min : Math.max)(own[side], layout.bounds[side]);
  const away = side < 2 ? -15 : 15;
  return side % 2 ? { x: plot.x(x), y: plot.y(edge) - away } : { x: plot.x(edge) + away, y: plot.y(y), turn: side - 1 };
}

/** The largest of 1, 2, 5, 10, 20… that is at `most` this. @param {number} most */
function roundMetres(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((times) => times * power <= most) ?? 1);
}

/** @param {Context} context @param {Plot} plot */
function paintScaleBar(context, plot) {
  const metres = roundMetres(SCALE_BAR_PIXELS / plot.scale);
  const [length, y] = [metres * plot.scale, plot.height - 12];
  stroke(context, new Path2D(`M10 ${y - 4}v4h${length}v-4`), "muted", 1);
  label(context, `${Number(metres.toPrecision(1))} m`, length + 34, y - 2, { ink: "muted" });
}
