// Set-up's step for cameras: a picture, its calibration, its masks, and a check of the scale.

import { asJson, messageOf, post, preview, request } from "../api.js";
import { button, choiceField, fileField, hint, numberField, panel, problem, table, textField } from "../controls.js";
import { toast } from "../dialogs.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { cameraKeys, newPart } from "./draft.js";
import { pictureOf } from "./plans.js";
import { isPoint } from "./shapes.js";
import { surveyForm } from "./survey.js";
import { toolButton } from "./tools.js";

/** @import { Editor } from "./editor.js" */

/** By a camera's first name: why it gave no picture. @type {Map<string, string>} */
const failures = new Map();
/** By the points that were checked. @type {Map<string, ScaleCheck>} */
const scales = new Map();

/** @param {Editor} editor @param {Layout[]} layouts */
export function cameraStep(editor, layouts) {
  const { camera, draft: { cameras } } = editor;
  const add = () => editor.choose(cameras[cameras.push({ ...newPart(cameras, "camera"), source: "", ...editor.here }) - 1]);
  const index = camera ? cameras.indexOf(camera) : -1;
  const remove = () => {
    cameras.splice(index, 1);
    editor.choose(undefined);
  };
  return panel(say("Cameras"),
    cameras.length > Number(index >= 0) && choiceField(say("Camera"), String(index),
      [...(camera ? [] : [["-1", say("None on this level")]]), ...cameras.map(({ name, level }, i) => [String(i), level ? `${name} (${editor.nameOf(level)})` : name])],
      editor.edit((i) => editor.choose(cameras[Number(i)]))),
    camera && h("div", { class: "stack", "data-key": `camera ${camera.was}` },
      fields(editor, camera, layouts), editor.picture && pictureTools(editor, camera), surveyForm(editor, camera),
      pairs(editor, camera), scaleCheck(editor, camera)),
    h("div", { class: "choices" },
      button(say("Add a camera"), editor.edit(add)), camera && button(say("Remove camera"), editor.edit(remove))));
}

/**
 * Gives a camera a picture of its frames, whose own size is `size`.
 * @param {Editor} editor @param {DraftCamera} camera @param {ImageBitmap} picture
 */
function setPicture(editor, camera, picture, size = [picture.width, picture.height]) {
  if (!camera.points?.length || !camera.size) camera.size = size;
  editor.pictures.set(camera.was, picture);
  editor.edited();
}

/** @param {Editor} editor @param {DraftCamera} camera */
function connect(editor, camera) {
  return editor.waitFor(say("Connecting to the camera…"), async () => {
    failures.delete(camera.was);
    try {
      setPicture(editor, camera, await pictureOf(await (await request("api/set-up/picture", asJson(cameraKeys(camera)))).blob()));
    } catch (error) {
      failures.set(camera.was, messageOf(error));
    }
  });
}

/** @param {Editor} editor @param {DraftCamera} camera @param {Layout[]} layouts */
function fields(editor, camera, layouts) {
  const running = layouts.flatMap((layout) => layout.cameras.map((name) => [layout.name, name]));
  /** @param {string} i */
  const take = (i) => i && preview(running[Number(i)][0], running[Number(i)][1]).then(
    ({ picture, size }) => setPicture(editor, camera, picture, size),
    (error) => toast(messageOf(error), { failed: true }));
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    if (editor.file && !editor.busy) connect(editor, camera);
  };
  return [
    textField(say("Camera name"), camera.name, editor.edit((name) => (camera.name = name))),
    editor.storey && choiceField(say("Camera's level"), camera.level ?? "", [...(camera.level ? [] : [["", say("Not given")]]), ...editor.storeys],
      editor.edit((level) => editor.choose(Object.assign(camera, { level })))),
    h("form", { class: "stack", onsubmit },
      textField(say("Source: a URL, file or device number"), camera.source ?? "", editor.edit((source) => (camera.source = source)),
        { placeholder: "rtsp://viewer:${PASSWORD}@camera.example/stream", autocomplete: "off", spellcheck: "false" }),
      h("div", { class: "fields" },
        editor.file && h("button", { class: "button primary", disabled: !String(camera.source ?? "").trim() }, say("Show its picture")),
        running.length > 0 && choiceField(say("Picture from"), "",
          [["", say("a camera…")], ...running.map((names, i) => [String(i), names.join(", ")])], take),
        fileField(say("Open a frame…"), "image/*", async (file) => setPicture(editor, camera, await pictureOf(file))))),
    problem(failures.get(camera.was)),
    !editor.picture && hint(editor.file
      ? say("The address is saved as you type it. A variable of the environment keeps a password out of the file.")
      : say("The source and a frame that you open stay in this browser. To connect to a camera, run crowdtwin setup.")),
  ];
}

/** @param {Editor} editor @param {DraftCamera} camera */
function pictureTools(editor, camera) {
  const removeMask = () => camera.ignore?.pop() && !camera.ignore.length && delete camera.ignore;
  return h("div", { class: "choices", "data-key": "tools" },
    toolButton(editor, "rectangle", say("Measure a rectangle")),
    toolButton(editor, "spots", say("Measure between spots")),
    toolButton(editor, "mask", say("Draw a mask")),
    Boolean(camera.ignore?.length) && button(say("Remove the last mask"), editor.edit(removeMask)));
}

/** @param {Editor} editor @param {DraftCamera} camera */
function pairs(editor, { points = [] }) {
  const { fit } = editor.checks;
  /** @param {Pair} pair @param {number} i @param {number} axis */
  const metres = (pair, i, axis) => isPoint(pair.floor) && numberField(
    h("span", { class: "unseen" }, say("{axis} of point {number}", { axis: "xy"[axis], number: i + 1 })),
    pair.floor[axis], editor.edit((value) => (pair.floor[axis] = value)));
  return [
    points.length > 0 && table([say("Point"), "x, m", "y, m", say("Off, m"), ""], points.map((pair, i) => [
      String(i + 1), metres(pair, i, 0), metres(pair, i, 1), fit?.errors?.[i]?.toFixed(2),
      button("×", editor.edit(() => points.splice(i, 1)), { class: "quiet", "aria-label": say("Remove point {number}", { number: i + 1 }) }),
    ])),
    fit && (fit.problem === undefined ? fitInWords(fit, points.length) : problem(fit.problem)),
    points.length < 4 && hint(say("Measure the ground in the picture with a tape, or match four or more of its spots to the floor.")),
  ];
}

/** @param {Fit} fit @param {number} points */
function fitInWords({ doubt, error, unplaced, uncertainty }, points) {
  return [
    problem(doubt) || h("p", null, points > 4
      ? say("The points agree to {metres} m. The floor's outlines are drawn into the picture.", { metres: error.toFixed(2) })
      : say("Four points always fit. Add two more, so that a wrong one shows.")),
    unplaced > 0 && hint(say("Part of the floor in view lies too far from the points to be placed within 1 m, and will be no data. Add points there.")),
    unplaced === 0 && uncertainty > 0 && hint(say("The outlines in view are placed within {metres} m.", { metres: uncertainty.toFixed(2) })),
  ];
}

/** @param {Editor} editor @param {DraftCamera} camera */
function scaleCheck(editor, camera) {
  if (!editor.file || !editor.checks.fit?.view) return null;
  const key = JSON.stringify([camera.source, camera.points]);
  const check = () => editor.waitFor(say("Watching people for 15 s…"), async () => {
    scales.set(key, await post("api/set-up/scale", cameraKeys(camera)).catch((error) => ({ verdict: "unknown", words: messageOf(error) })));
  });
  const found = scales.get(key);
  return [
    button(say("Check the scale on people"), check, { "data-key": "scale" }),
    found && (found.verdict === "right" ? h("p", { role: "status" }, found.words) : problem(found.words)),
  ];
}
