// The strip that tells the demo's visitor what is going on. Asking for it tells the demo that they are here.

import { DEMO, OVERVIEW, currentAddress } from "../addresses.js";
import { get, messageOf, post } from "../api.js";
import { button } from "../controls.js";
import { toast } from "../dialogs.js";
import { byId, h, render } from "../dom.js";
import { say } from "../language.js";

const PAUSE_MS = 500;

/** @type {Record<DemoPhase, string>} */
const WORDS = {
  starting: say("Starting the twin. The first time on a machine, this takes a minute or two."),
  preparing: say("The rush is building up, and the twin is trying plans. On a small machine this takes a minute."),
  playing: say("A simulated crowd, watched as if by cameras. The twin looks ahead, and tries plans."),
  deciding: say("The drill waits for you. Accept the advice, or reject it, and see what comes of it."),
  following: say("The crowd goes on. In a moment you will see what the other decision would have brought."),
  comparing: say("Simulating the same crowd under the other decision…"),
  done: say("The drill is over."),
};

let isGuiding = false;

export async function guideVisitor() {
  if (isGuiding) return;
  isGuiding = true;
  for (let before; ;) {
    const state = await get("api/demo").catch(() => null);
    if (state) {
      const isDone = state.phase === "done";
      render(byId("demo"), h("p", { "data-phase": state.phase }, WORDS[state.phase],
        isDone && currentAddress().page !== "demo" && h("a", { class: "button", href: DEMO }, say("Compare")),
        isDone && button(say("Play again"), playAgain, { class: "primary" })));
      if (isDone && before && before !== "done") location.hash = DEMO;
      before = state.phase;
    }
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
}

function playAgain() {
  return post("api/demo/again", {}).then(() => (location.hash = OVERVIEW), (error) => toast(messageOf(error), { failed: true }));
}
