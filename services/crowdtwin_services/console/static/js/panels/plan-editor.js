// The form for a what-if's plan. It edits the actions in place, in the form of plan.proto.

import { button, choiceField, hint } from "../controls.js";
import { h } from "../dom.js";
import { wayOf } from "../floor/ways.js";
import { say } from "../language.js";
import { touches } from "../storeys.js";
import { kindOf, title } from "../words.js";
import { WAY_ACTIONS, planField, suits, wayAction, wayActionTitle, wayFields, wouldChange } from "./plan-fields.js";

/** @import { OpenStorey } from "../storeys.js" */

/** @param {Area[]} areas */
const named = (areas) => areas.map(({ name, level }) => [name, title(name) + (level && level !== name ? ` (${title(level)})` : "")]);

/**
 * For each kind that sets no way: its title, a first version (none if the site lacks the parts), its fields.
 * @param {OpenStorey} storey @param {string[]} openExits @param {Action[]} actions
 * @returns {PlanForms}
 */
function kinds({ layout, shapes }, openExits, actions) {
  const [exit, entrance, zone] = [layout.exits, [...shapes.entrances, ...layout.entrances], shapes.zones].map((areas) => areas[0]?.name);
  /** @param {boolean} open */
  const firstExit = (open) => layout.exits.find(({ name }) => openExits.includes(name) === open)?.name ?? exit;
  const goal = actions.findLast((action) => action.open_exit)?.open_exit?.exit ?? firstExit(true);
  const { middle: [x, y], storey: level } = shapes;
  /** @param {string} label @returns {PlanField<"exit">} */
  const to = (label) => ["exit", label, named(layout.exits)];
  /** @type {PlanField<"seconds">} */
  const seconds = ["seconds", say("For, s"), { min: 1, max: 3600 }];
  return {
    close_exit: [say("Close an exit"), exit && { close_exit: { exit: firstExit(true) } }, [to(say("Exit"))]],
    open_exit: [say("Open an exit"), exit && { open_exit: { exit: firstExit(false) } }, [to(say("Exit"))]],
    change_inflow: [say("Change an inflow"), { change_inflow: { entrance: "", factor: 1.5 } }, [
      ["entrance", say("At"), [["", say("All entrances")], ...named(layout.entrances)]],
      ["factor", say("Times as many"), { min: 0, max: 10 }],
    ]],
    hold_entrance: [say("Hold an entrance"), entrance && { hold_entrance: { entrance, seconds: 30 } }, [
      ["entrance", say("Entrance"), named(layout.entrances)],
      seconds,
    ]],
    send: [say("Send along a route"), exit && {
      send: { zone: zone ?? "", exit: goal, share: 0.5, seconds: 120, via: [], level },
    }, [
      ["zone", say("From"), [["", say("The whole floor")], ...named(layout.zones)]],
      to(say("To")),
      ["share", say("Share, %"), { min: 1, max: 100 }, 100],
      seconds,
    ]],
    post_guide: [say("Post a guide"), exit && {
      post_guide: { name: "", exit: goal, position: { x, y }, reach: 3, seconds: 120, level },
    }, [to(say("Points to")), seconds]],
  };
}

/**
 * The action that a click on the floor belongs to: the last route or guide.
 * @param {Action[]} actions
 */
export function sketched(actions) {
  return actions.findLast((action) => action.send || action.post_guide);
}

/**
 * A route's points lie on one level, so a point on another starts it anew.
 * @param {Action[]} actions @param {Point} point @param {string} [level]
 */
export function sketch(actions, [x, y], level) {
  const { send, post_guide } = sketched(actions) ?? {};
  if (send) Object.assign(send, { via: [...(send.level === level ? send.via : []), { x, y }], level });
  else if (post_guide) Object.assign(post_guide, { position: { x, y }, level });
}

let guides = 0;

/**
 * `now` is how the exits and ways are set. Choosing a way opens a storey that shows it.
 * @param {OpenStorey} storey @param {{openExits: string[], ways: WaySetting[]}} now
 * @param {Action[]} actions @param {() => void} changed
 */
export function planEditor(storey, now, actions, changed) {
  const offered = kinds(storey, now.openExits, actions);
  const ways = storey.layout.ways ?? [];
  /** @type {<Value>(change: (value: Value) => unknown) => (value: Value) => void} */
  const edit = (change) => (value) => {
    change(value);
    changed();
  };
  /** @param {Action} first */
  const add = (first) => {
    if (first.post_guide) first.post_guide.name = say("guide {guides}", { guides: ++guides });
    actions.push(first);
  };
  /** @param {Way} way */
  const settingOf = (way) => now.ways.find(({ name }) => name === way.name);
  /** @param {WayActionKind} kind @param {Way} way */
  const set = (kind, way) => {
    if (!touches(way, storey.name)) storey.pick(way.seams[0].level);
    return wayAction(kind, way, settingOf(way));
  };
  /** @param {WayActionKind} kind */
  const wayButton = (kind) => {
    const suited = [...(storey.shapes.ways ?? []), ...ways].filter((way) => suits(kind, way));
    const way = suited.find((each) => wouldChange(kind, settingOf(each))) ?? suited[0];
    return way && button(wayActionTitle(kind), edit(() => add(set(kind, way))));
  };
  /** @param {Action} action @param {number} i @returns {[text: string, fields: Child]} */
  const form = (action, i) => {
    const [details] = Object.values(action);
    const way = ways.find(({ name }) => name === wayOf(action));
    if (!way) {
      const [text, , fields] = offered[/** @type {keyof PlanForms} */ (kindOf(action))];
      return [text, fields.map((field) => planField(details, field, changed))];
    }
    const kind = /** @type {WayActionKind} */ (kindOf(action));
    const suited = ways.filter((each) => suits(kind, each));
    return [wayActionTitle(kind), [
      choiceField(say("Way"), way.name, suited.map(({ name }) => [name, title(name)]),
        edit((chosen) => (actions[i] = set(kind, suited.find(({ name }) => name === chosen) ?? way)))),
      wayFields(kind, way).map((field) => planField(details, field, changed)),
    ]];
  };
  /** @param {Action} action @param {number} i */
  const row = (action, i) => {
    const [[text, fields], via] = [form(action, i), action.send?.via ?? []];
    const level = (via.length ? action.send : action.post_guide)?.level;
    return h("fieldset", { "data-key": `${i} ${kindOf(action)}` }, h("legend", null, text),
      button("×", edit(() => actions.splice(i, 1)), { class: "quiet remove", "aria-label": say("Remove: {text}", { text }) }),
      h("div", { class: "fields" }, fields),
      level && h("p", null, say("On {level}.", { level: title(level) })),
      action === sketched(actions) && hint(action.send
        ? say("Click the floor under “With your plan” to sketch the way, or use the arrow keys and Enter there.")
        : say("Click the floor under “With your plan” to place the guide."),
      level && action.send && ` ${say("A point on another level starts the sketch anew.")}`),
      via.length > 0 && button(say("Undo the last point"), edit(() => via.pop()), { class: "quiet" }));
  };
  return [
    h("div", { class: "choices" },
      Object.values(offered).map(([text, first]) => first && button(text, edit(() => add(first)))),
      WAY_ACTIONS.map(wayButton)),
    actions.map(row),
  ];
}
