// Set-up's steps for the floor with its levels and plan, and for its exits, entrances, zones and signs.

import { get, messageOf } from "../api.js";
import { button, checkField, choiceField, fileField, hint, numberField, panel, textField } from "../controls.js";
import { ask, toast } from "../dialogs.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { boundsOf } from "../storeys.js";
import { AREA_KINDS, isOn, newPart, obstaclesOf, outlineSlot } from "./draft.js";
import { BLANK_FLOOR } from "./editor.js";
import { openPlan, scalePlan } from "./plans.js";
import { rectangle, rounded } from "./shapes.js";
import { setOutline, toolButton } from "./tools.js";

/** @import { Editor } from "./editor.js" */

const METRES = { min: 1, max: 2000 };
/** As in the site file, in people/m². */
const DEFAULT_THRESHOLD = 3;
const STOREY_METRES = 4;

/** @param {Editor} editor @param {Layout[]} layouts */
export function floorStep(editor, layouts) {
  const { draft: { rest }, holder, file } = editor;
  return panel(say("Floor"),
    h("div", { class: "fields" },
      textField(say("Site name"), rest.name ?? file?.file.replace(/\.\w+$/, "") ?? "", editor.edit((name) => (rest.name = name))),
      layouts.length > 0 && choiceField(say("Start again from"), "", [["", say("a running site…")], ...layouts.map(({ name }) => [name, name])],
        (site) => copy(editor, layouts.find(({ name }) => name === site)))),
    levelTools(editor),
    holder && [floorTools(editor, holder), planTools(editor, holder)],
    (editor.storey || editor.checks.building.ways.length > 0) &&
      hint(say("The ends of connectors, gate lines and doors can be dragged. To add one, edit the file's text.")));
}

/** Of several that are on their way, the last one chosen counts. @param {Editor} editor @param {Layout | undefined} layout */
async function copy(editor, layout) {
  const question = { title: say("Give up this draft?"), content: hint(say("It has changes that are not saved.")), confirm: say("Give it up") };
  if (!layout || (editor.isUnsaved && !(await ask(question)))) return editor.changed();
  const copying = say("Copying {site}…", { site: layout.name });
  await editor.waitFor(copying, async () => {
    const keys = await get("api/set-up/draft", { site: layout.name });
    if (editor.busy !== copying) return;
    editor.checks.building = { floors: {}, ways: layout.ways ?? [] };
    editor.start({ version: 1, ...keys });
  }).catch((error) => toast(messageOf(error), { failed: true }));
}

/** @param {Editor} editor */
function levelTools(editor) {
  const { draft, storey } = editor;
  const level = draft.levels.find(({ was }) => was === storey);
  const remove = () => {
    draft.levels = draft.levels.filter((each) => each !== level);
    for (const kind of /** @type {const} */ ([...AREA_KINDS, "cameras", "signs"])) {
      Reflect.set(draft, kind, draft[kind].filter((part) => part.level !== storey));
    }
  };
  return [
    storey && choiceField(say("Level"), storey, editor.storeys, editor.edit((name) => editor.turnTo(name))),
    level && h("div", { class: "fields part", "data-key": `level ${storey}` },
      textField(say("Its name"), level.name, editor.edit((name) => (level.name = name))),
      numberField(say("Elevation, m"), level.elevation, editor.edit((metres) => (level.elevation = metres))),
      draft.levels.length > 1 && button("×", editor.edit(remove), { class: "quiet", "aria-label": say("Remove {name}", { name: level.name }) })),
  ];
}

/** The floor so far becomes the first level, with all that is on it. @param {Editor} editor */
function addLevel(editor) {
  const { levels, rest } = editor.draft;
  if (!levels.length) {
    levels.push({ ...newPart(levels, "level"), floor: rest.floor, elevation: 0, underlay: rest.underlay });
    rest.floor = rest.underlay = undefined;
  }
  if (levels.length === 1) {
    const { exits, entrances, zones, cameras, signs } = editor.draft;
    const others = ["gates", "doors", "slow_areas", "crowd"].flatMap((key) => Object.values(rest[key] ?? {}));
    for (const part of [exits, entrances, zones, cameras, signs, others].flat()) if (!part.entrance) part.level ??= levels[0].was;
  }
  const elevation = Math.max(...levels.map((level) => level.elevation)) + STOREY_METRES;
  const level = { ...newPart(levels, "level"), floor: BLANK_FLOOR, elevation };
  levels.push(level);
  editor.turnTo(level.was);
}

/** @param {Editor} editor @param {FloorHolder} holder */
function floorTools(editor, holder) {
  const [slot, obstacles, view] = [outlineSlot(holder), obstaclesOf(holder), editor.checks.fit?.view ?? []];
  const [left, bottom, right, top] = boundsOf(editor.shapes.floor);
  const [width, depth] = rounded([right - left, top - bottom], 2);
  /** @param {number} across @param {number} up */
  const resize = (across, up) => setOutline(holder, rectangle([left, bottom], rounded([left + across, bottom + up], 3)));
  const isRectangle = slot && String(Reflect.get(...slot)) === String(rectangle([left, bottom], [right, top]));
  return [
    h("div", { class: "fields", "data-key": "rectangle" }, !holder.underlay && isRectangle && [
      numberField(say("Width, m"), width, editor.edit((metres) => resize(metres, depth)), METRES),
      numberField(say("Depth, m"), depth, editor.edit((metres) => resize(width, metres)), METRES),
    ]),
    !slot && hint(say("This floor is read from a file. Drawing an outline takes that file's place.")),
    h("div", { class: "choices" },
      toolButton(editor, "outline", say("Draw the outline")),
      toolButton(editor, "obstacle", say("Draw an obstacle")),
      fileField(say("Trace a plan…"), editor.file ? "image/*,.pdf" : "image/*", (file) => editor.waitFor(say("Reading the plan…"), () => openPlan(editor, file))),
      button(say("Add a level"), editor.edit(() => addLevel(editor))),
      view.length > 0 && button(say("Outline what the camera sees"), editor.edit(() => setOutline(holder, view))),
      obstacles.length > 0 && button(say("Remove the last obstacle"), editor.edit(() => obstacles.pop()))),
  ];
}

/** @param {Editor} editor @param {FloorHolder} holder */
function planTools(editor, holder) {
  const { underlay } = holder;
  if (!underlay) return null;
  const { corner = [0, 0] } = underlay;
  /** @type {Handler<HTMLInputElement>} */
  const onchange = ({ target }) => target.validity.valid && editor.edit(() => scalePlan(editor, target.valueAsNumber))(null);
  return h("fieldset", { "data-key": "plan" }, h("legend", null, say("Picture of the plan")),
    button("×", editor.edit(() => delete holder.underlay), { class: "quiet remove", "aria-label": say("Remove the plan") }),
    toolButton(editor, "scale", say("Scale it by two points")),
    h("div", { class: "fields" },
      // Not at each key, since a width of 1 on the way to 120 would round the shapes away.
      textField(say("The plan's width, m"), underlay.width, null, { type: "number", step: "any", required: true, ...METRES, onchange }),
      /\.pdf$/i.test(underlay.file) && numberField(say("Page"), underlay.page ?? 1, editor.edit((page) => (underlay.page = page)), { min: 1, step: 1 })),
    h("div", { class: "fields" }, [say("Its left edge, x"), say("Its lower edge, y")].map((label, axis) =>
      numberField(label, corner[axis], editor.edit((metres) => (underlay.corner = corner.with(axis, metres)))))),
    checkField(say("Scale what is drawn with it"), editor.scalesShapes, (follows) => (editor.scalesShapes = follows)));
}

/** @param {Editor} editor */
export function areasStep(editor) {
  const { draft, storey } = editor;
  /** @type {[kind: AreaKind | "signs", draw: string, name: (number: number) => string][]} */
  const kinds = [
    ["exits", say("Draw an exit"), (number) => say("Name of exit {number}", { number })],
    ["entrances", say("Draw an entrance"), (number) => say("Name of entrance {number}", { number })],
    ["zones", say("Draw a zone"), (number) => say("Name of zone {number}", { number })],
    ["signs", say("Place a sign"), (number) => say("Name of sign {number}", { number })],
  ];
  /** @param {AreaKind | "signs"} kind @param {string} label @param {Named & Partial<AreaKeys>} part @param {number} i */
  const row = (kind, label, part, i) => h("div", { class: "fields part", "data-key": `${kind} ${part.was}` },
    textField(label, part.name, editor.edit((name) => (part.name = name))),
    kind === "exits" && checkField(say("Open"), part.open !== false, editor.edit((open) => (part.open = open))),
    kind === "zones" && numberField(say("Warn at, /m²"), part.threshold ?? DEFAULT_THRESHOLD,
      editor.edit((threshold) => (part.threshold = threshold)), { min: 0.01, max: 10 }),
    button("×", editor.edit(() => draft[kind].splice(i, 1)), { class: "quiet", "aria-label": say("Remove {name}", { name: part.name }) }));
  return panel(say("Exits and zones"),
    h("div", { class: "choices" }, kinds.map(([kind, text]) => toolButton(editor, kind, text))),
    kinds.map(([kind, , label]) => draft[kind].map((part, i) => isOn(part, storey) && row(kind, label(i + 1), part, i))),
    !draft.zones.length && hint(say("Only zones warn. Draw one wherever a crowd may build up.")),
    editor.checks.fit?.view && hint(say("Corners can be clicked on the floor or in the picture.")));
}
