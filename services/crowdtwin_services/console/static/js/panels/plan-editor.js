// The form for a what-if's plan. It edits the actions in place, in the form of plan.proto.

import { button, choiceField, hint, numberField } from "../controls.js";
import { h } from "../dom.js";
import { kindOf, title } from "../words.js";

/** @param {Area[]} areas */
const named = (areas) => areas.map(({ name }) => [name, title(name)]);

/**
 * For each kind: its title, a first version of it (none if the site lacks the parts), its fields.
 * @param {Layout} layout @param {string[]} openExits @param {Action[]} actions
 * @returns {PlanForms}
 */
function kinds(layout, openExits, actions) {
  const [exit, entrance, zone] = [layout.exits, layout.entrances, layout.zones].map((areas) => areas[0]?.name);
  /** @param {boolean} open */
  const firstExit = (open) => layout.exits.find(({ name }) => openExits.includes(name) === open)?.name ?? exit;
  const goal = actions.findLast((action) => action.open_exit)?.open_exit?.exit ?? firstExit(true);
  const [x, y] = layout.middle;
  /** @param {string} label @returns {PlanField<"exit">} */
  const to = (label) => ["exit", label, named(layout.exits)];
  /** @type {PlanField<"seconds">} */
  const seconds = ["seconds", "For, s", { min: 1, max: 3600 }];
  return {
    close_exit: ["Close an exit", exit && { close_exit: { exit: firstExit(true) } }, [to("Exit")]],
    open_exit: ["Open an exit", exit && { open_exit: { exit: firstExit(false) } }, [to("Exit")]],
    change_inflow: ["Change an inflow", { change_inflow: { entrance: "", factor: 1.5 } }, [
      ["entrance", "At", [["", "All entrances"], ...named(layout.entrances)]],
      ["factor", "Times as many", { min: 0, max: 10 }],
    ]],
    hold_entrance: ["Hold an entrance", entrance && { hold_entrance: { entrance, seconds: 30 } }, [
      ["entrance", "Entrance", named(layout.entrances)],
      seconds,
    ]],
    send: ["Send along a route", exit && {
      send: { zone: zone ?? "", exit: goal, share: 0.5, seconds: 120, via: [] },
    }, [
      ["zone", "From", [["", "The whole floor"], ...named(layout.zones)]],
      to("To"),
      ["share", "Share, %", { min: 1, max: 100 }, 100],
      seconds,
    ]],
    post_guide: ["Post a guide", exit && {
      post_guide: { name: "", exit: goal, position: { x, y }, reach: 3, seconds: 120 },
    }, [to("Points to"), seconds]],
  };
}

/**
 * The action that a click on the floor belongs to: the last route or guide.
 * @param {Action[]} actions
 */
export function sketched(actions) {
  return actions.findLast((action) => action.send || action.post_guide);
}

/** @param {Action[]} actions @param {Point} point */
export function sketch(actions, [x, y]) {
  const { send, post_guide } = sketched(actions) ?? {};
  if (send) send.via.push({ x, y });
  else if (post_guide) post_guide.position = { x, y };
}

let guides = 0;

/**
 * @param {Layout} layout @param {string[]} openExits @param {Action[]} actions
 * @param {() => void} changed
 */
export function planEditor(layout, openExits, actions, changed) {
  const offered = kinds(layout, openExits, actions);
  /** @type {<Value>(change: (value: Value) => unknown) => (value: Value) => void} */
  const edit = (change) => (value) => {
    change(value);
    changed();
  };
  /** @param {Action} first */
  const add = (first) => {
    if (first.post_guide) first.post_guide.name = `guide ${++guides}`;
    actions.push(first);
  };
  /** @param {object} details @param {PlanField<string>} field */
  const field = (details, [key, label, choices, times = 1]) => {
    const held = Reflect.get(details, key);
    return Array.isArray(choices)
      ? choiceField(label, held, choices, edit((value) => Reflect.set(details, key, value)))
      : numberField(label, Number((held * times).toFixed(6)),
        edit((value) => Reflect.set(details, key, value / times)), choices);
  };
  /** @param {Action} action @param {number} i */
  const row = (action, i) => {
    const [kind, [details], via] = [kindOf(action), Object.values(action), action.send?.via ?? []];
    const [text, , fields] = offered[kind];
    return h("fieldset", { "data-key": `${i} ${kind}` }, h("legend", null, text),
      button("×", edit(() => actions.splice(i, 1)), { class: "quiet remove", "aria-label": `Remove: ${text}` }),
      h("div", { class: "fields" }, fields.map((each) => field(details, each))),
      action === sketched(actions) && hint(action.send
        ? "Click the floor under “With your plan” to sketch the way, or use the arrow keys and Enter there."
        : "Click the floor under “With your plan” to place the guide."),
      via.length > 0 && button("Undo the last point", edit(() => via.pop()), { class: "quiet" }));
  };
  return [
    h("div", { class: "choices" }, Object.values(offered).map(([text, first]) =>
      first && button(text, edit(() => add(first))))),
    actions.map(row),
  ];
}
