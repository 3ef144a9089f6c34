// The fields of an action, and which settings each kind of way has.

import { checkField, choiceField, numberField } from "../controls.js";
import { say } from "../language.js";
import { title, towardsInWords } from "../words.js";

/**
 * A field that edits one key of an action's `details` in place.
 * @param {object} details @param {PlanField<string>} field @param {() => void} changed
 */
export function planField(details, [key, label, choices, times = 1], changed) {
  const held = Reflect.get(details, key);
  /** @param {unknown} value */
  const set = (value) => {
    Reflect.set(details, key, value);
    changed();
  };
  if (!choices) return checkField(label, held, set);
  if (Array.isArray(choices)) return choiceField(label, held, choices, set);
  return numberField(label, Number((held * times).toFixed(6)), (value) => set(value / times), choices);
}

/** @param {Way} way */
const directions = ({ towards }) => towards.map((side) => [side, title(towardsInWords(side))]);
/** @param {Way} way @param {WaySetting} [now] */
const opposite = ({ towards }, now) => towards.find((side) => side !== now?.towards) ?? "";

/** The most usual first. @type {WayForms} */
const WAY_FORMS = {
  stop_escalator: {
    text: say("Stop an escalator"), kinds: ["escalator"], changes: ({ running }) => running,
  },
  run_escalator: {
    text: say("Start or reverse an escalator"), kinds: ["escalator"],
    first: (way, now) => ({ towards: opposite(way, now) }),
    fields: (way) => [["towards", say("Running"), directions(way)]],
  },
  set_lanes: {
    text: say("Close or free gate lanes"), kinds: ["gate"],
    first: ({ seams }, now) => ({ lanes: now?.lanes ?? seams.length, free: !now?.free }),
    fields: ({ seams }) => [["lanes", say("Lanes in use, of {length}", { length: seams.length }), { min: 0, max: seams.length, step: 1 }], ["free", say("Standing open"), null]],
  },
  close_way: { text: say("Close a way"), changes: ({ open }) => open },
  open_way: { text: say("Open a way"), changes: ({ open }) => !open },
  set_one_way: {
    text: say("Make one-way or two-way"), kinds: ["stairs", "ramp", "gate", "door"],
    first: ({ towards }, now) => ({ towards: now?.towards ? "" : towards[0] }),
    fields: (way) => [["towards", say("Direction"), [...directions(way), ["", say("Both ways")]]]],
  },
  hold_at: {
    text: say("Hold before a way"),
    first: () => ({ seconds: 60, towards: "" }),
    fields: (way) => [["towards", say("Those going"), [["", say("Either way")], ...directions(way)]], ["seconds", say("For, s"), { min: 0, max: 3600 }]],
  },
};

export const WAY_ACTIONS = /** @type {WayActionKind[]} */ (Object.keys(WAY_FORMS));

/** @param {WayActionKind} kind */
export const wayActionTitle = (kind) => WAY_FORMS[kind].text;

/** Whether a way has such a setting. @param {WayActionKind} kind @param {Way} way */
export const suits = (kind, way) => WAY_FORMS[kind].kinds?.includes(way.kind) ?? true;

/** Whether it might change anything. @param {WayActionKind} kind @param {WaySetting} [now] */
export const wouldChange = (kind, now) => !now || (WAY_FORMS[kind].changes?.(now) ?? true);

/**
 * A first version of an action: the likeliest change from how the way is set `now`.
 * @param {WayActionKind} kind @param {Way} way @param {WaySetting} [now]
 * @returns {Action}
 */
export const wayAction = (kind, way, now) => ({ [kind]: { way: way.name, ...WAY_FORMS[kind].first?.(way, now) } });

/** @param {WayActionKind} kind @param {Way} way @returns {PlanField<string>[]} */
export const wayFields = (kind, way) => WAY_FORMS[kind].fields?.(way) ?? [];
