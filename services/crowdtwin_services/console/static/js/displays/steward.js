// A steward's phone: what each post is to do now. A steward can keep to their own.

import { button, hint } from "../controls.js";
import { byId, h, render } from "../dom.js";
import { say } from "../language.js";
import { span } from "../words.js";
import { follow, notReal, translator } from "./link.js";

const POST_KEY = `crowdtwin-post ${new URLSearchParams(location.search).get("site")}`;

let heard = "";

follow("api/display/stewards", (/** @type {StewardDisplay | null} */ answer, fault) => {
  const post = localStorage.getItem(POST_KEY);
  const all = answer?.tasks ?? [];
  const own = all.filter((task) => post === null || task.post === post);
  const others = all.filter((task) => !own.includes(task));
  const news = own.map(({ instruction }) => instruction).join();
  if (news && news !== heard && navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
  heard = news;
  render(byId("page"), notReal(answer),
    h("header", null, h("h1", null, post ?? say("All posts")),
      post !== null && button(say("Show all posts"), () => localStorage.removeItem(POST_KEY), { class: "quiet" })),
    answer?.is_current
      ? h("div", { class: "stack", role: "status" },
        own.map((task) => card(task, post === null)), !own.length && h("p", { class: "idle" }, say("No instruction just now.")))
      : h("p", { class: "idle", role: "alert" }, fault || say("No current data. Ask the control room by radio.")),
    others.map((task) => hint(`${task.post}: ${task.instruction}`)),
    translator());
});

/** @param {Task} task @param {boolean} canBeTaken */
function card({ post, instruction, seconds_left, is_ending }, canBeTaken) {
  return h("section", { "data-key": post, "data-ending": is_ending, "aria-label": post },
    h("h2", null, post),
    h("p", { class: "order" }, instruction),
    seconds_left !== null && h("p", { "aria-live": "off" }, say("{time} left", { time: span(seconds_left) })),
    canBeTaken && button(say("This is my post"), () => localStorage.setItem(POST_KEY, post)));
}
