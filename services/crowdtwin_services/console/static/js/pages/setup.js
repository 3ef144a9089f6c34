// Set-up: draw a floor, match a camera's points, and download the site file.

import { button, hint, panel, problem } from "../controls.js";
import { h, render } from "../dom.js";
import { cameraStep } from "../setup/camera-step.js";
import { floorCanvas, pictureCanvas } from "../setup/canvases.js";
import { siteKeys, siteText } from "../setup/draft.js";
import { Editor } from "../setup/editor.js";
import { areasStep, floorPrompt, floorStep } from "../setup/floor-steps.js";

/** @import { Page } from "../main.js" */

/** Kept while the operator looks at other pages. @type {Editor} */
let editor;
/**
 * The site file as it began or was last downloaded. Closing the tab would lose anything newer.
 * @type {string | undefined}
 */
let saved;

const fileText = () => siteText(siteKeys(editor.draft));
addEventListener("beforeunload", (event) => {
  if (editor && fileText() !== saved) event.preventDefault();
});

/** @param {Layout[]} layouts @returns {Page} */
export function setupPage(layouts) {
  editor ??= new Editor();
  saved ??= fileText();
  const [floor, picture] = [floorCanvas(editor), pictureCanvas(editor)];
  const [steps, prompt] = [h("div", { class: "stack steps" }), h("div", { class: "toolbar prompt", role: "status" })];
  const element = h("div", { class: "set-up" },
    h("div", { class: "site-line head" }, h("h1", null, "Set-up"), hint("Makes a site file. No running site is changed.")),
    steps,
    h("section", { class: "panel drawing", "aria-label": "Drawing" }, prompt, h("div", { class: "pair" }, picture.element, floor.element)));

  editor.changed = () => {
    render(steps, floorStep(editor, layouts), areasStep(editor), cameraStep(editor, layouts), fileStep());
    // What was entered now would be lost when the copy arrives. The list of sites keeps its focus.
    if (editor.copying) {
      for (const control of steps.querySelectorAll("input, button, select:not(:focus)")) {
        control.setAttribute("disabled", "");
      }
    }
    render(prompt, floorPrompt(editor));
    picture.element.hidden = !editor.picture || editor.shape !== null;
    floor.update();
    picture.update();
  };
  editor.edited();
  return { element, wants: [], update() {} };
}

function fileStep() {
  const name = `${editor.draft.name.trim().replace(/[^\p{L}\p{N}_-]+/gu, "-")}.yaml`;
  const download = () => {
    saved = fileText();
    const href = URL.createObjectURL(new Blob([saved], { type: "application/yaml" }));
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return panel("4. Site file",
    editor.problem ? problem(editor.problem) : h("p", null, editor.problem === null ? "Checking…" : "The site file is valid."),
    button("Download", download, { class: "primary", disabled: editor.problem !== "" }),
    hint("Then try its cameras with ", h("code", null, `crowdtwin check ${name}`),
      ". A copy of a running site has neither its cameras' sources nor its advice settings."));
}
