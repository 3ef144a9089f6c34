// Calibrating with a tape measure: the sides of a rectangle, or distances between spots.

import { messageOf, post } from "../api.js";
import { button, hint, numberField, problem, textField } from "../controls.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { placed } from "./checks.js";

/** @import { Editor } from "./editor.js" */

const METRES = { type: "number", min: 0.1, max: 2000, step: "any" };

/** Why the last measures gave no points, by the camera's first name. @type {Map<string, string>} */
const failures = new Map();
/** The floor that its last measures gave, which new ones replace. @type {Map<string, string>} */
const outlined = new Map();

/**
 * Each spot is to be measured to the two before it, which fixes them all.
 * @param {DraftCamera | undefined} camera @param {Point[]} pixels @param {boolean} isRectangle
 */
export function beginSurvey(camera, pixels, isRectangle) {
  const ends = isRectangle ? [[0, 1], [1, 2]] : pixels.flatMap((_, to) => [[to - 1, to], [to - 2, to]]).filter(([from]) => from >= 0);
  if (camera) camera.survey = { pixels, isRectangle, distances: ends.map(([from, to]) => [from, to, 0]), origin: [0, 0], turn: 0 };
}

/** @param {Editor} editor @param {DraftCamera} camera */
export function surveyForm(editor, camera) {
  const { survey } = camera;
  if (!survey) return null;
  const { distances, origin, isRectangle, pixels } = survey;
  /** @param {number[]} distance @param {number} i */
  const row = (distance, i) => h("div", { class: "fields part", "data-key": `distance ${i}` },
    !isRectangle && [say("From spot"), say("To spot")].map((label, end) =>
      numberField(label, distance[end] + 1, editor.edit((number) => (distance[end] = number - 1)), { min: 1, max: pixels.length, step: 1 })),
    textField(say("{from} to {to}, m", { from: distance[0] + 1, to: distance[1] + 1 }), distance[2] || "",
      editor.edit((text) => (distance[2] = Number(text))), METRES));
  return h("fieldset", { "data-key": "survey" }, h("legend", null, say("Tape measure")),
    h("div", { class: isRectangle ? "choices" : "stack" }, distances.map(row)),
    !isRectangle && button(say("Another distance"), editor.edit(() => distances.push([0, pixels.length - 1, 0])), { class: "quiet" }),
    hint(say("Where spot 1 is on the floor, and the way to spot 2, anticlockwise from x. A first camera can leave these.")),
    h("div", { class: "fields part" },
      ["x, m", "y, m"].map((label, axis) => numberField(label, origin[axis], editor.edit((value) => (origin[axis] = value)))),
      numberField(say("Turn, °"), survey.turn, editor.edit((turn) => (survey.turn = turn)))),
    problem(failures.get(camera.was)),
    button(say("Calibrate"), () => editor.waitFor(say("Calibrating…"), () => calibrate(editor, camera, survey)), { class: "primary" }));
}

/** @param {Editor} editor @param {DraftCamera} camera @param {Survey} survey */
async function calibrate(editor, camera, { pixels, isRectangle, distances: typed, origin, turn }) {
  const [one, other] = typed.map(([, , metres]) => metres);
  const across = Math.hypot(one, other);
  const all = isRectangle && one && other ? [...typed, [2, 3, one], [3, 0, other], [0, 2, across], [1, 3, across]] : typed;
  try {
    if (isRectangle && all === typed) throw new Error(say("Give both sides in metres."));
    const { floor } = await post("api/set-up/survey", { pixels, distances: all.filter(([, , metres]) => metres > 0), origin, turn });
    const points = pixels.map((pixel, i) => ({ pixel, floor: floor[i] }));
    const { view } = await placed({ ...camera, points }, []);
    Object.assign(camera, editor.here, { points });
    const isUntouched = editor.isBlank || String(editor.holder?.floor) === outlined.get(camera.was);
    if (isUntouched && editor.holder && view.length) outlined.set(camera.was, String((editor.holder.floor = view)));
    failures.delete(camera.was);
    editor.edited();
  } catch (error) {
    failures.set(camera.was, messageOf(error));
  }
}
