// Tries a plan in the simulator, and shows its future beside that of doing nothing.

import { siteAddress } from "../addresses.js";
import { messageOf, post } from "../api.js";
import { button, hint, panel, problem } from "../controls.js";
import { h, render } from "../dom.js";
import { densityLegend } from "../floor/density.js";
import { paintGround } from "../floor/ground.js";
import { paintOutlines } from "../floor/layout.js";
import { Plot } from "../floor/plot.js";
import { say } from "../language.js";
import { propose, record } from "../orders.js";
import { comparison, conclusion } from "../panels/comparison.js";
import { planEditor, sketch, sketched } from "../panels/plan-editor.js";
import { MOST_LARGE, storeyTiles } from "../panels/storey-tiles.js";
import { timeSlider } from "../panels/time-slider.js";
import { siteHead } from "../panels/verdict.js";
import { session } from "../session.js";
import { openStorey } from "../storeys.js";
import { siteTime, title } from "../words.js";

/** @import { Feed } from "../feed.js" */
/** @import { Painter } from "../floor/plot.js" */
/** @import { Page } from "../main.js" */

/** @type {[side: "without" | "planned", label: string][]} */
const SIDES = [["without", say("Doing nothing")], ["planned", say("With your plan")]];

/** Each site's plan, kept while the operator looks at other pages. @type {Map<string, Action[]>} */
const plans = new Map();

/** @param {Layout} layout @returns {Page} */
export function whatIfPage(layout) {
  const actions = plans.get(layout.name) ?? [];
  plans.set(layout.name, actions);
  /** @type {Summary | undefined} */
  let site;
  /** @type {People | null} */
  let people = null;
  /** @type {Futures | null} */
  let futures = null;
  let [index, busy, failure] = [0, "", ""];
  const storey = openStorey(layout);
  const tiles = storeyTiles(storey, show, { mostWithFloors: MOST_LARGE });
  let { shapes } = storey;

  const openExits = () => site?.open_exits ?? layout.exits.filter(({ open }) => open).map(({ name }) => name);
  const plots = SIDES.map(([side, label]) => {
    /** @type {Painter} */
    const paint = (context, plot) => {
      paintGround(context, plot, shapes, { people, present: site?.people !== null, maps: futures?.[side].maps, index });
      paintOutlines(context, plot, shapes, {
        openExits: futures?.open_exits ?? openExits(),
        ways: site?.ways?.map((way) => (futures ? { ...way, people: null } : way)),
        actions: side === "planned" ? actions : [],
      });
    };
    const [plot, caption] = [new Plot({ label, bounds: shapes.bounds, layers: [paint] }), h("figcaption", null, label)];
    return { plot, label, caption, figure: h("figure", null, caption, plot.element) };
  });
  const [head, form, answer, slider, result] = ["stack head", "stack", "stack", "grows", "stack"].map((name) => h("div", { class: name }));
  const element = h("div", { class: "what-if" }, head, form,
    h("div", { class: "stack" },
      h("section", { class: "panel", "aria-label": say("Floors") }, answer, tiles?.element,
        h("div", { class: "pair" }, plots.map(({ figure }) => figure)),
        h("div", { class: "toolbar" }, slider, densityLegend())),
      result));

  function edited() {
    [futures, failure] = [null, ""];
    show();
  }

  /** @param {Point} point */
  function pick(point) {
    sketch(actions, point, storey.shapes.storey);
    edited();
  }

  /** @param {string} text @param {() => Promise<void>} work @returns {Handler<HTMLElement>} */
  const working = (text, work) => async (event) => {
    event.preventDefault();
    if (busy) return;
    [busy, failure] = [text, ""];
    show();
    await work().catch((error) => (failure = messageOf(error)));
    busy = "";
    show();
  };

  const compare = working(say("Simulating both futures…"), async () => {
    const asked = JSON.stringify(actions);
    const found = await post("api/what-if", { site: layout.name, plan: { actions } });
    if (asked === JSON.stringify(actions)) [futures, index] = [found, Math.floor((found.without.maps?.ahead.length ?? 0) / 2)];
  });

  /** @param {string} text @param {typeof propose | typeof record} give */
  const order = (text, give) => working(text, async () => {
    if ((await give(layout.name, actions)) && element.isConnected) location.hash = siteAddress(layout.name);
  });

  function show() {
    const disabled = !actions.length || Boolean(busy);
    const doable = session.operator && !actions.some((action) => action.change_inflow);
    render(form, panel(say("Your plan"), h("form", { class: "stack", onsubmit: compare },
      planEditor(storey, { openExits: openExits(), ways: site?.ways ?? [] }, actions, edited),
      !actions.length && hint(say("Add one or more actions. They are only simulated: nothing is executed.")),
      h("div", { class: "stack", "data-key": "buttons" },
        h("button", { class: "primary", disabled }, busy || say("Compare with doing nothing")),
        doable && h("div", { class: "buttons" },
          button(say("Propose as advice"), order(say("Trying it beside the twin's plans…"), propose), { disabled }),
          button(say("Record as done"), order(say("Recording…"), record), { disabled }))),
      problem(failure))));
    /** @param {number | null} chosen */
    const move = (chosen) => {
      index = chosen ?? 0;
      show();
    };
    render(slider, futures?.without.maps
      ? [timeSlider({ ahead: futures.without.maps.ahead, index, change: move }),
        hint(say("Counted from {time}.", { time: siteTime(futures.without.t, futures.without.run) }))]
      : hint(say("Both floors show the present until you compare.")));
    render(answer, futures && site && conclusion(site, layout, futures));
    render(result, futures && comparison(layout, storey.shapes, futures));
    for (const { plot, label, caption } of plots) {
      if (shapes !== storey.shapes) plot.show(storey.shapes.bounds);
      render(caption, label, storey.name && ` · ${title(storey.name)}`);
    }
    ({ shapes } = storey);
    if (site) tiles?.update(site, { people }, { plan: actions });
    plots[1].plot.pickWith(sketched(actions) ? pick : null);
    plots[0].plot.repaint();
  }

  /** @param {Feed} feed */
  function update(feed) {
    const first = !site;
    [site, people] = [feed.sites.get(layout.name), feed.part(layout.name, "people")];
    if (!site) return;
    render(head, siteHead(site, "what-if"));
    // Nothing opens by itself under someone who is making a plan.
    if (!actions.length) storey.follow(site);
    tiles?.update(site, { people }, { plan: actions });
    if (first || shapes !== storey.shapes) show();
    else if (futures) render(answer, conclusion(site, layout, futures));
    else for (const { plot } of plots) plot.repaint();
  }

  return { element, wants: [[layout.name, "people"]], update };
}
