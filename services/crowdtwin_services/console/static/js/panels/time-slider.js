// Chooses between the present and the times ahead for which an outlook has density maps.

import { h } from "../dom.js";
import { say } from "../language.js";
import { span } from "../words.js";

/**
 * `ahead` are the maps' seconds, and `index` is one of theirs; `start` names a stop before them.
 * @param {Slider} slider
 */
export function timeSlider({ ahead, index, change, start }) {
  const first = Math.max(0, ahead.findIndex((seconds) => seconds > 0 || !start));
  const min = start ? first - 1 : first;
  const text = index === null ? start : say("In {time}", { time: span(ahead[index]) });
  /** @type {Handler<HTMLInputElement>} */
  const oninput = ({ target }) => change(target.valueAsNumber < first ? null : target.valueAsNumber);
  return h("label", { class: "slider" },
    h("strong", null, text),
    h("input", {
      type: "range", min, max: Math.max(min, ahead.length - 1), value: index ?? min, oninput,
      disabled: !ahead.length, "aria-label": say("Time ahead"), "aria-valuetext": text,
    }),
    h("span", { class: "hint" },
      ahead.length ? `+${span(ahead[ahead.length - 1])}` : say("No outlook")));
}
