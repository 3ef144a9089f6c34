// How a storey's connectors, gate lines and doors are set, and the record of a change that staff made.

import { button, choiceField, hint, panel, tag } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { record } from "../orders.js";
import { mayAct } from "../session.js";
import { actionInWords, riders, settingInWords, title } from "../words.js";
import { WAY_ACTIONS, planField, suits, wayAction, wayActionTitle, wayFields, wouldChange } from "./plan-fields.js";

const KINDS = { stairs: say("Stairs"), ramp: say("Ramp"), escalator: say("Escalator"), lift: say("Lift"), gate: say("Gate line"), door: say("Door") };

/** Those of other storeys are listed while they are not set as usual. @param {Summary} site @param {Layout} layout @param {Shapes} shapes */
export function waysPanel(site, layout, shapes) {
  const rows = (layout.ways ?? []).flatMap((way) => {
    const now = site.ways?.find(({ name }) => name === way.name);
    return shapes.ways?.includes(way) || now?.unusual ? [row(site, way, now)] : [];
  });
  return rows.length > 0 && panel(say("Ways"), h("ul", { class: "rows ways" }, rows),
    hint(say("As in the site file, with what staff have recorded."), shapes.storey && ` ${say("Open another level for its ways.")}`));
}

/** @param {Summary} site @param {Way} way @param {WaySetting} [now] */
function row(site, way, now) {
  return h("li", { "data-key": way.name },
    h("div", null, h("strong", null, title(way.name)), " ", now?.unusual && tag(say("Changed")),
      hint([KINDS[way.kind], now ? settingInWords(way, now) : say("not known"), now && riders(now)]
        .filter(Boolean).join(" · "))),
    mayAct(site) && now &&
      button(say("Record…"), () => recordChange(site.name, way, now), { class: "quiet", "aria-label": say("{name}: Record a change", { name: title(way.name) }) }));
}

/** @param {string} site @param {Way} way @param {WaySetting} now */
function recordChange(site, way, now) {
  const kinds = WAY_ACTIONS.filter((kind) => suits(kind, way) && wouldChange(kind, now));
  const form = h("div", { class: "stack" });
  /** @type {Action[]} */
  const actions = [];
  /** @param {WayActionKind} kind */
  const choose = (kind) => {
    const action = (actions[0] = wayAction(kind, way, now));
    const show = () => render(form,
      choiceField(say("Change"), kind, kinds.map((each) => [each, wayActionTitle(each)]),
        (chosen) => choose(/** @type {WayActionKind} */ (chosen))),
      h("div", { class: "fields", "data-key": kind }, wayFields(kind, way).map((field) => planField(action[kind] ?? {}, field, show))),
      h("p", { class: "instruction" }, actionInWords(action)));
    show();
  };
  choose(now.open ? kinds[0] : "open_way");
  return record(site, actions, form);
}
