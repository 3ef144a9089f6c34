// Set-up's step for cameras: a picture, and pairs of points that tie it to the floor.

import { preview } from "../api.js";
import { button, choiceField, hint, numberField, panel, pictureField, problem, table, textField } from "../controls.js";
import { toast } from "../dialogs.js";
import { h } from "../dom.js";
import { freeName } from "./draft.js";

export function cameraStep(editor, layouts) {
  const { camera, draft: { cameras } } = editor;
  const choose = (chosen) => ([editor.camera, editor.half] = [chosen ?? null, null]);
  const add = () => choose(cameras[cameras.push({ name: freeName(cameras, "camera"), source: "" }) - 1]);
  const remove = () => {
    cameras.splice(cameras.indexOf(camera), 1);
    choose(cameras[0]);
  };
  return panel("3. Cameras",
    cameras.length > 1 && choiceField("Camera", String(cameras.indexOf(camera)),
      cameras.map(({ name }, i) => [String(i), name]), editor.edit((i) => choose(cameras[i]))),
    camera && h("div", { class: "stack", "data-key": `camera ${cameras.indexOf(camera)}` }, fields(editor, layouts), pairs(editor)),
    h("div", { class: "choices" },
      button("Add a camera", editor.edit(add)), camera && button("Remove camera", editor.edit(remove))));
}

function fields(editor, layouts) {
  const { camera } = editor;
  const running = layouts.flatMap((layout) => layout.cameras.map((name) => [layout.name, name]));
  const take = (i) => i && preview(...running[i]).then(
    ({ picture, size }) => editor.setPicture(camera, picture, size), (error) => toast(error.message, { failed: true }));
  return [
    textField("Camera name", camera.name, editor.edit((name) => (camera.name = name))),
    textField("Source: a URL, file or device number", camera.source, editor.edit((source) => (camera.source = source)),
      { placeholder: "rtsp://viewer:${PASSWORD}@camera.example/stream", autocomplete: "off", spellcheck: "false" }),
    h("div", { class: "fields" },
      running.length > 0 && choiceField("Picture from", "",
        [["", "a camera…"], ...running.map((names, i) => [String(i), names.join(", ")])], take),
      pictureField("Open a frame…", (picture) => editor.setPicture(camera, picture, [picture.width, picture.height]))),
    hint("The source and a frame that you open stay in this browser."),
  ];
}

function pairs(editor) {
  const { points = [] } = editor.camera;
  const fit = points.length >= 4 && editor.fits.get(editor.camera);
  const metres = (pair, i, axis) => numberField(h("span", { class: "unseen" }, `${"xy"[axis]} of point ${i + 1}`),
    pair.floor[axis], editor.edit((value) => (pair.floor[axis] = value)));
  return [
    points.length > 0 && table(["Point", "x, m", "y, m", "Off, m", ""], points.map((pair, i) => [
      String(i + 1), metres(pair, i, 0), metres(pair, i, 1), fit?.errors?.[i]?.toFixed(2),
      button("×", editor.edit(() => points.splice(i, 1)), { class: "quiet", "aria-label": `Remove point ${i + 1}` }),
    ])),
    fit && (problem(fit.problem || fit.doubt) || h("p", null, points.length > 4
      ? `The points agree to ${fit.error.toFixed(2)} m. The floor's outlines are drawn into the picture.`
      : "Four points always fit. Add two more, so that a wrong one shows.")),
    fit?.unplaced > 0 && hint("Part of the floor in view lies too far from the points to be placed within 1 m, and will be no data. Add points there."),
    fit?.unplaced === 0 && fit.uncertainty > 0 && hint(`The outlines in view are placed within ${fit.uncertainty.toFixed(2)} m.`),
    points.length < 4 && hint("Match four or more spots on the ground, spread over the picture."),
  ];
}
