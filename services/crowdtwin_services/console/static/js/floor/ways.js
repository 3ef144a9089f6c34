// Paints connectors, gate lines and doors, each as it is set. Every setting has a shape of its own.

import { say } from "../language.js";
import { isConnector } from "../storeys.js";
import { kindOf, riders, settingInWords, title, towardsInWords } from "../words.js";
import { LONGEST_LABEL, PLANNED, fill, shortened, stroke } from "./ink.js";

/** @import { Plot } from "./plot.js" */

const CAR_METRES = 1.6;
const TREAD_PIXELS = 6;
/** Letters that a label keeps of a long name, which gives way to the setting. */
const SHORTEST_NAME = 16;

/** @type {{[Kind in WayActionKind]: (details: ActionDetails[Kind]) => string}} */
const TO_DO = {
  open_way: () => say("to open"),
  close_way: () => say("to close"),
  stop_escalator: () => say("to stop"),
  run_escalator: ({ towards }) => say("to run {towards}", { towards: towardsInWords(towards) }),
  set_one_way: ({ towards }) => (towards ? say("only {towards}", { towards: towardsInWords(towards) }) : say("two-way")),
  set_lanes: ({ lanes, free }) => (free ? say("{lanes} free", { lanes }) : say("{lanes} in use", { lanes })),
  hold_at: () => say("hold"),
};

/**
 * The spot `beyond` metres past a seam, and `aside` of its half widths along it.
 * @param {Seam} seam @param {number} beyond @param {number} aside
 */
function spot({ middle: [x, y], normal: [dx, dy], width }, beyond, aside = 0) {
  return [x + beyond * dx - (aside * width * dy) / 2, y + beyond * dy + (aside * width * dx) / 2];
}

/** @param {Seam} seam */
const across = (seam, beyond = 0) => [spot(seam, beyond, -1), spot(seam, beyond, 1)];

/** A lift is drawn as its car, at this storey's door. @param {Way} way @param {Seam[]} seams */
function outlineOf({ kind, rings }, seams) {
  return kind === "lift" ? seams.map((seam) => [...across(seam), ...across(seam, CAR_METRES).reverse()]) : rings;
}

/** @param {Way} way @param {Shapes} shapes */
const seamsOn = ({ seams }, { storey = "" }) => seams.filter(({ level }) => level === storey);

/**
 * The floor of each connector. What lies under or over it shows through.
 * @param {Context} context @param {Plot} plot @param {Shapes} shapes
 */
export function paintFlights(context, plot, shapes) {
  for (const way of shapes.ways?.filter(isConnector) ?? []) {
    const [seam] = seamsOn(way, shapes);
    const outline = plot.path(outlineOf(way, [seam]));
    fill(context, outline, "flight");
    if (way.kind === "ramp" || way.kind === "lift") continue;
    const reach = Math.max(...way.rings.flat().map(([x, y]) => Math.hypot(x - seam.middle[0], y - seam.middle[1])));
    const pitch = Math.max(0.3, TREAD_PIXELS / plot.scale);
    const wide = { ...seam, width: 2 * reach };
    const treads = Array.from({ length: reach / pitch }, (_, i) => across(wide, (i + 1) * pitch));
    context.save();
    context.clip(outline, "evenodd");
    stroke(context, plot.path(treads, { closed: false }), "grid", 1);
    context.restore();
  }
}

/**
 * Returns their labels. A way with no entry in `settings` is drawn without one.
 * @param {Context} context @param {Plot} plot @param {Shapes} shapes @param {WaySetting[]} settings
 * @param {Action[]} actions
 * @returns {Label[]}
 */
export function paintWays(context, plot, shapes, settings, actions) {
  return (shapes.ways ?? []).map((way, i) => {
    const setting = settings.find(({ name }) => name === way.name);
    const toDo = actions.filter((action) => wayOf(action) === way.name).map(toDoInWords);
    const seams = seamsOn(way, shapes);
    const outline = plot.path(outlineOf(way, seams));
    if (way.kind === "gate") fill(context, outline, toDo.length ? "accent" : "wall");
    stroke(context, outline, toDo.length ? "accent" : "wall", toDo.length && isConnector(way) ? 3 : 1);
    if (way.kind === "door") stroke(context, plot.path([across(seams[0])], { closed: false }), toDo.length ? "accent" : "wall", 2, [2, 3]);
    if (way.kind === "lift") {
      const diagonals = seams.flatMap((seam) => [-1, 1].map((side) => [spot(seam, 0, side), spot(seam, CAR_METRES, -side)]));
      stroke(context, plot.path(diagonals, { closed: false }), "wall", 1);
    }
    if (setting) paintSetting(context, plot, way, way.kind === "lift" ? seams : way.seams, setting);
    const notable = setting && (setting.unusual || !setting.open);
    const words = toDo.length ? toDo : [setting && riders(setting), notable && changeInBrief(way, setting)];
    const state = words.filter(Boolean).map((each) => ` · ${each}`).join("");
    const text = shortened(title(way.name), Math.max(SHORTEST_NAME, LONGEST_LABEL - state.length)) + state;
    const style = toDo.length ? PLANNED : notable ? { ink: "page", plate: "text", urgent: true } : { ink: "muted" };
    const [x, y] = labelSpot(way, seams, i);
    return { text, x: plot.x(x), y: plot.y(y), callout: true, ...style };
  });
}

/** @param {Way} way @param {WaySetting} setting */
function changeInBrief(way, setting) {
  if (setting.open && setting.held) return say("held");
  return setting.open && setting.running && setting.towards !== way.towards[0] ? say("reversed") : settingInWords(way, setting);
}

/** The name of the way that an action sets, if it sets one. @param {Action} action */
export function wayOf(action) {
  const [details] = Object.values(action);
  return details && "way" in details ? details.way : undefined;
}

/** @param {Action} action */
function toDoInWords(action) {
  /** @type {<Kind extends WayActionKind>(kind: Kind, details?: ActionDetails[Kind]) => string} */
  const words = (kind, details) => (details ? TO_DO[kind](details) : "");
  const kind = /** @type {WayActionKind} */ (kindOf(action));
  return words(kind, action[kind]);
}

/**
 * A bar where it is closed, a broken bar where people are held, and arrows where it has a direction.
 * @param {Context} context @param {Plot} plot @param {Way} way @param {Seam[]} seams @param {WaySetting} setting
 */
function paintSetting(context, plot, way, seams, { open, towards, running, lanes, held }) {
  // Only the number of lanes in use is known. They are spread along the line, as in the simulator.
  const inUse = Array.from({ length: lanes }, (_, i) => Math.floor(((i + 0.5) * seams.length) / lanes));
  seams.forEach((seam, i) => {
    // The normal points forward, but for that of a connector's second end.
    const forward = isConnector(way) && i === 1 ? -1 : 1;
    /** @param {string} side */
    const sign = (side) => (side === way.towards[0] ? forward : -forward);
    if (!open || (way.kind === "gate" && !inUse.includes(i))) return edged(context, plot.path([across(seam)], { closed: false }), "text", 4);
    const inside = isConnector(way) ? 10 / plot.scale : 0;
    if (towards) chevrons(context, plot, seam, inside, sign(towards), running ? 2 : 1);
    if (!held) return;
    const sides = held.towards ? [sign(held.towards)] : [1, -1];
    for (const side of sides.filter((each) => each > 0 || !isConnector(way))) {
      edged(context, plot.path([across(seam, (-side * 6) / plot.scale)], { closed: false }), "warning", 3, [4, 3]);
    }
  });
}

/**
 * `count` arrowheads from `beyond` metres past a seam, which point along its normal times `sign`.
 * @param {Context} context @param {Plot} plot @param {Seam} seam @param {number} beyond
 * @param {number} sign @param {number} count
 */
function chevrons(context, plot, seam, beyond, sign, count) {
  const size = Math.min(0.8 * seam.width, 14 / plot.scale);
  const narrow = { ...seam, width: size };
  const heads = Array.from({ length: count }, (_, i) => {
    const at = beyond + 0.7 * size * i;
    return [spot(narrow, at - (sign * size) / 4, -1), spot(narrow, at + (sign * size) / 4), spot(narrow, at - (sign * size) / 4, 1)];
  });
  edged(context, plot.path(heads, { closed: false }), "text", Math.min(2, (size * plot.scale) / 4));
}

/**
 * A line with a dark edge, which shows on every colour of the density map.
 * @param {Context} context @param {Path2D} path @param {string} ink @param {number} width @param {number[]} dashes
 */
function edged(context, path, ink, width, dashes = []) {
  stroke(context, path, "plate", width + 2);
  stroke(context, path, ink, width, dashes);
}

/**
 * What a way's label points to: a connector's far part, a lift's car, or the middle of a line.
 * Neighbours differ by their `number`, so that the lines to their labels do not merge.
 * @param {Way} way @param {Seam[]} here @param {number} number
 */
function labelSpot(way, here, number) {
  const [first, last] = [way.seams[0], way.seams[way.seams.length - 1]];
  if (way.kind === "lift") return spot(here[0], CAR_METRES / 2);
  if (!isConnector(way)) return first.middle.map((value, axis) => (value + last.middle[axis]) / 2);
  const run = Math.hypot(...first.middle.map((value, axis) => value - last.middle[axis]));
  return spot(here.includes(first) ? last : first, run * (0.1 + 0.25 * (number % 3)));
}
