// The end of the demo: what happened, beside what the same crowd would have done otherwise.

import { get, messageOf } from "../api.js";
import { button, hint, panel, table } from "../controls.js";
import { h, render } from "../dom.js";
import { Crowd } from "../floor/crowd.js";
import { densityLegend } from "../floor/density.js";
import { paintGround } from "../floor/ground.js";
import { paintOutlines } from "../floor/layout.js";
import { Plot } from "../floor/plot.js";
import { say } from "../language.js";
import { chart, chartKey } from "../panels/chart.js";
import { regionsOn, shapesOn, zoneTitle } from "../storeys.js";
import { density, siteTime, title } from "../words.js";

/** @import { Page } from "../main.js" */

const FRAME_MS = 200;

/** @param {Layout[]} layouts @returns {Page} */
export function demoPage(layouts) {
  const element = h("div", { class: "stack courses" });
  Promise.all([get("api/demo"), get("api/demo/courses")]).then(([{ site }, courses]) => {
    const layout = layouts.find(({ name }) => name === site);
    if (layout) compare(element, layout, courses);
  }, (error) => render(element, hint(messageOf(error))));
  return { element, wants: [], update() {} };
}

/** @param {HTMLElement} element @param {Layout} layout @param {Courses} courses */
function compare(element, layout, { accepted, instruction, t, zone, sides }) {
  const names = [say("What happened"), accepted ? say("What would have happened without it") : say("What would have happened with it")];
  const part = layout.zones.find(({ name }) => name === zone);
  const level = layout.ways?.find(({ name }) => name === part?.level)?.seams[0].level ?? part?.level ?? "";
  const shapes = shapesOn(layout, level);
  const floors = names.map((name) => courseFloor(layout, shapes, name));
  const gaps = sides[1].densities.map((value, i) => Math.abs(value - sides[0].densities[i]));
  let [index, isPlaying, isAsking] = [gaps.indexOf(Math.max(...gaps)), false, false];
  const [controls, curves] = [h("div", { class: "toolbar" }), h("div", { class: "stack" })];

  /** @param {number} wanted */
  async function go(wanted) {
    index = wanted;
    const toggle = () => {
      isPlaying = !isPlaying;
      go(isPlaying ? 0 : index);
    };
    render(controls, button(isPlaying ? say("Pause") : say("Play"), toggle),
      h("label", { class: "slider grows" }, h("strong", null, siteTime(t[index], 1)), h("input", {
        type: "range", min: 0, max: t.length - 1, value: index, "aria-label": say("Time"), oninput: ({ target }) => go(target.valueAsNumber),
      })));
    render(curves, h("h3", null, zoneTitle(layout, zone)),
      chartKey([["line observed", names[0]], ["line outlook", names[1]], ["threshold", say("Threshold")]]),
      chart({
        label: say("Density of {name} in both futures", { name: zone }), threshold: part?.threshold, now: t[index], bands: [],
        ticks: [t[0], t[t.length - 1]].map((each) => [each, siteTime(each, 1)]),
        lines: sides.map(({ densities }, i) => ({ style: i ? "outlook" : "observed", t, values: densities })),
      }));
    if (isAsking) return;
    isAsking = true;
    for (let asked = -1; asked !== index;) {
      const step = await get("api/demo/step", { index: String((asked = index)) }).catch(() => null);
      step?.sides.forEach((side, i) => floors[i].show(side));
    }
    isAsking = false;
    if (isPlaying && element.isConnected) setTimeout(() => isPlaying && go((index + 1) % t.length), FRAME_MS);
  }

  /** @param {(side: Courses["sides"][number]) => string} figure */
  const both = (figure) => sides.map((side) => h("strong", null, figure(side)));
  element.replaceChildren(
    h("div", { class: "site-line" }, h("h1", null, accepted ? say("You accepted: {instruction}", { instruction }) : say("You rejected: {instruction}", { instruction }))),
    h("section", { class: "panel", "aria-label": say("Floors") },
      h("div", { class: "pair" }, floors.map(({ plot }, i) => h("figure", null, h("figcaption", null, names[i], level && ` · ${title(level)}`), plot.element))),
      h("div", { class: "toolbar" }, h("div", { class: "grows" }, controls), densityLegend())),
    h("div", { class: "pair" },
      panel(say("From your decision on"), table(["", ...names], [
        [say("Fullest zone, people/m²"), ...both((side) => density(side.peak_density))],
        [say("Person-seconds above 4 people/m²"), ...both((side) => side.person_seconds_above_4.toFixed())],
        [say("People still inside at the end"), ...both((side) => String(side.still_inside))],
      ]), hint(say("Both are one run of the same simulated crowd, with the same random numbers. No figure here is of real people."))),
      h("section", { class: "panel" }, curves)));
  go(index);
}

/** @param {Layout} layout @param {Shapes} shapes @param {string} label */
function courseFloor(layout, shapes, label) {
  /** @type {CourseStep | undefined} */
  let step;
  const plot = new Plot({
    label,
    bounds: shapes.bounds,
    layers: [(context) => {
      const people = step?.people;
      paintGround(context, plot, shapes, { people, present: true });
      for (const { content, connector } of regionsOn(shapes, people)) {
        const crowd = new Crowd(layout, { ink: connector ? "rider" : "text", glides: false });
        if (people) crowd.add(people, content);
        crowd.paintPeople(context, plot);
      }
      paintOutlines(context, plot, shapes, { openExits: step?.open_exits, detail: "urgent" });
    }],
  });
  /** @param {CourseStep} shown */
  const show = (shown) => {
    step = shown;
    plot.repaint();
  };
  return { plot, show };
}
