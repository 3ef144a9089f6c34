// Set-up's last step: whether the site is valid, and saving or downloading its file.

import { Refusal, messageOf, post, saveAs } from "../api.js";
import { button, hint, panel, problem } from "../controls.js";
import { ask, toast } from "../dialogs.js";
import { h } from "../dom.js";
import { say } from "../language.js";
import { consoleKeys } from "./checks.js";
import { draftFrom, renamings, siteKeys } from "./draft.js";
import { siteText } from "./site-text.js";

/** @import { Editor } from "./editor.js" */

/** @param {Editor} editor */
export function fileStep(editor) {
  const { file, checks: { problem: fault } } = editor;
  const name = file?.file ?? `${String(editor.draft.rest.name).trim().replace(/[^\p{L}\p{N}_-]+/gu, "-")}.yaml`;
  const download = () => {
    saveAs(new Blob([siteText(consoleKeys(editor.draft))], { type: "application/yaml" }), name);
    editor.markSaved(editor.fingerprint);
  };
  const isSaved = Boolean(file?.edition) && !editor.isUnsaved;
  return panel(say("Site file"),
    fault ? problem(fault) : h("p", null, fault === null ? say("Checking…") : say("The site file is valid."), " ", isSaved && say("It is saved.")),
    file
      ? h("div", { class: "choices" },
        button(say("Save"), () => reporting(save(editor, file)), { class: "primary", disabled: fault !== "" || isSaved }),
        button(say("Edit as text"), () => reporting(editText(editor))))
      : button(say("Download"), download, { class: "primary", disabled: fault !== "" }),
    file
      ? hint(say("Start it with this command. A site that is running takes up each save by itself."), " ", h("code", null, ["crowdtwin", "run", name].join(" ")))
      : hint(say("A copy of a running site has neither its cameras' sources nor its advice settings. Try the cameras with:"), " ", h("code", null, ["crowdtwin", "check", name].join(" "))));
}

/** @param {Promise<unknown>} work */
const reporting = (work) => work.catch((error) => toast(messageOf(error), { failed: true }));

/** @param {Editor} editor @returns {FileDraft} */
function fileDraft({ draft, text }) {
  const renamed = Object.entries(renamings(draft)).map(([kind, names]) => [kind, Object.fromEntries(names)]);
  return { text, keys: siteKeys(draft), renamed: Object.fromEntries(renamed) };
}

/** @param {Editor} editor @param {OpenedFile} file */
async function save(editor, file) {
  const [draft, { fingerprint }] = [fileDraft(editor), editor];
  try {
    ({ edition: file.edition } = await post("api/set-up/save", { ...draft, edition: file.edition }));
  } catch (error) {
    if (!(error instanceof Refusal) || error.status !== 409) throw error;
    const content = hint(say("Saving now undoes that change. To keep it, reload this page, and give up your own."));
    if (!(await ask({ title: error.message, content, confirm: say("Overwrite it") }))) return;
    ({ edition: file.edition } = await post("api/set-up/save", draft));
  }
  editor.markSaved(fingerprint);
}

/** For the keys that have no form. @param {Editor} editor */
async function editText(editor) {
  const { text } = await post("api/set-up/text", fileDraft(editor));
  const field = h("textarea", { "aria-label": say("The file's text"), spellcheck: "false" }, text);
  const submit = async () => {
    const { keys } = await post("api/set-up/keys", { text: field.value });
    Object.assign(editor, { draft: draftFrom(keys), text: field.value });
    editor.choose(editor.draft.cameras[0]);
    editor.edited();
  };
  const question = { title: say("Edit as text"), content: field, confirm: say("Use this text"), submit, wide: true };
  const giveUp = { title: say("Give up the changes to the text?"), content: null, confirm: say("Give them up") };
  for (let isDone = false; !isDone;) isDone = (await ask(question)) || field.value === text || (await ask(giveUp));
}
