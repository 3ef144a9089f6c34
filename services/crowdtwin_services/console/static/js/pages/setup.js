// Set-up: connect and calibrate cameras, draw floors and zones, and save or download the site file.

import { hint } from "../controls.js";
import { h, render } from "../dom.js";
import { say } from "../language.js";
import { cameraStep } from "../setup/camera-step.js";
import { floorCanvas, pictureCanvas } from "../setup/canvases.js";
import { Editor } from "../setup/editor.js";
import { fileStep } from "../setup/file-step.js";
import { areasStep, floorStep } from "../setup/floor-steps.js";
import { isInPicture, toolPrompt } from "../setup/tools.js";

/** @import { Page } from "../main.js" */

/** Kept while the operator looks at other pages. @type {Editor} */
let editor;

addEventListener("beforeunload", (event) => {
  if (editor?.isUnsaved) event.preventDefault();
});

/** Under `crowdtwin setup` there is a `file`, and no running site. @param {Layout[]} layouts @param {OpenedFile | null} file @returns {Page} */
export function setupPage(layouts, file = null) {
  editor ??= new Editor(file);
  const [floor, picture] = [floorCanvas(editor), pictureCanvas(editor)];
  const [steps, prompt] = [h("div", { class: "stack steps" }), h("div", { class: "toolbar prompt", role: "status" })];
  const element = h("div", { class: "set-up" },
    h("div", { class: "site-line head" }, h("h1", null, say("Set-up")), hint(file?.file ?? say("Makes a site file. No running site is changed."))),
    steps,
    h("section", { class: "panel drawing", "aria-label": say("Drawing") }, prompt, h("div", { class: "pair" }, picture.element, floor.element)));

  editor.changed = () => {
    const [floors, areas, cameras] = [floorStep(editor, layouts), areasStep(editor), cameraStep(editor, layouts)];
    render(steps, file ? [cameras, floors, areas] : [floors, areas, cameras], fileStep(editor));
    // What was entered now could be lost when the answer arrives. The list of sites keeps its focus.
    if (editor.busy) {
      for (const control of steps.querySelectorAll("input:not([type=file]), button, select:not(:focus)")) control.setAttribute("disabled", "");
    }
    render(prompt, toolPrompt(editor));
    const { tool, checks: { fit } } = editor;
    picture.element.hidden = !editor.picture || Boolean(tool && !isInPicture(tool) && (!fit?.view || tool.kind === "scale"));
    floor.element.hidden = isInPicture(tool) && !picture.element.hidden;
    floor.update();
    picture.update();
  };
  /** @param {KeyboardEvent} event */
  const onkeydown = (event) => {
    const isTyping = document.activeElement?.matches("input, textarea") || document.querySelector("dialog");
    if (isTyping || !(event.ctrlKey || event.metaKey) || !/^[zy]$/i.test(event.key)) return;
    event.preventDefault();
    editor.undo(event.shiftKey || /y/i.test(event.key) ? 1 : -1);
  };
  addEventListener("keydown", onkeydown);
  editor.edited();
  return { element, wants: [], update() {}, close: () => removeEventListener("keydown", onkeydown) };
}
