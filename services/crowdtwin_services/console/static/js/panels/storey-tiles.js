// Every storey of a site at a glance, the highest first. The tiles are a group of radio buttons.

import { tag } from "../controls.js";
import { h, render } from "../dom.js";
import { LiveFloor } from "../floor/live-floor.js";
import { isPlannedOn } from "../floor/plan.js";
import { say } from "../language.js";
import { levelBadge } from "../levels.js";
import { shapesOn } from "../storeys.js";
import { title } from "../words.js";

/** @import { OpenStorey } from "../storeys.js" */

/** With more storeys than this, tiles are small. */
export const MOST_LARGE = 4;

/**
 * Null for a site without levels. `picked` is called once someone has opened a storey. With more
 * storeys than `mostWithFloors`, tiles have no floor.
 * @param {OpenStorey} storey @param {() => void} picked
 */
export function storeyTiles(storey, picked, { mostWithFloors = 12 } = {}) {
  const { layout } = storey;
  if (!layout.levels) return null;
  const hasFloors = layout.levels.length <= mostWithFloors;
  const tiles = layout.levels.map(({ name }) => {
    const shapes = shapesOn(layout, name);
    const floor = hasFloors ? new LiveFloor(layout, shapes, { fixed: true, detail: "none" }) : null;
    if (floor) floor.element.ariaHidden = "true";
    const onclick = () => {
      storey.pick(name);
      picked();
    };
    const radio = h("input", { type: "radio", class: "unseen", name: `level-${layout.name}`, onclick });
    const words = h("span", { class: "words" });
    return { name, shapes, floor, radio, words, element: h("label", { class: "tile" }, radio, words, floor?.element) };
  });
  const element = h("div", {
    class: "tiles", role: "radiogroup", "aria-label": say("Levels of {name}", { name: layout.name }), "data-many": tiles.length > MOST_LARGE,
  }, tiles.map((tile) => tile.element));

  /**
   * `shows` is as in `LiveFloor`. Storeys on which the `plan` acts say so, as do those with advice.
   * @param {Summary} site @param {FloorParts} parts
   * @param {{shows?: Partial<LiveFloor["shows"]>, plan?: Action[]}} options
   */
  function update(site, parts, { shows, plan = [] } = {}) {
    const advised = site.offers.flatMap((advice) => advice.plan?.actions ?? []);
    for (const { name, shapes, floor, radio, words, element: tile } of tiles) {
      const { state = "no-data", people = null, at_least = false } = site.levels?.find((each) => each.name === name) ?? {};
      const mark = isPlannedOn(shapes, plan) ? say("Plan") : isPlannedOn(shapes, advised) && say("Advice");
      tile.dataset.level = state;
      render(words, h("strong", null, title(name)), " ",
        people !== null && h("span", { class: "facts" }, at_least && "≥ ", people.toLocaleString("en"),
          h("span", { class: "unseen" }, " ", say("people"))), " ",
        h("span", { class: "state" }, levelBadge(state), " ", mark && tag(mark, { accent: true })));
      if (name === storey.name && !radio.checked) {
        radio.checked = true;
        // Not scrollIntoView, which would move the page too.
        element.scrollTo(0, tile.offsetTop - (element.clientHeight - tile.offsetHeight) / 2);
      }
      if (floor) Object.assign(floor.shows, shows);
      floor?.update(site, parts);
    }
  }

  return { element, update };
}
