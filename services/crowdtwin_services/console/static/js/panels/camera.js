// The preview of one of a site's cameras. A picture that cannot be renewed is taken away.

import { get, messageOf, preview } from "../api.js";
import { button, choiceField, hint, panel } from "../controls.js";
import { h, render } from "../dom.js";
import { contextOf } from "../floor/ink.js";
import { say } from "../language.js";
import { levelBadge } from "../levels.js";
import { title } from "../words.js";

const PAUSE_MS = 400;

/** A `bare` one is only the first camera's picture. @param {Layout} layout */
export function cameraPanel(layout, { bare = false } = {}) {
  const canvas = h("canvas", { role: "img", "aria-label": say("Camera preview"), hidden: true });
  const [choice, state] = [h("div"), h("div")];
  let chosen = layout.cameras[0];
  let closed = false;

  async function renew() {
    const camera = chosen;
    const { cameras } = await get("api/cameras", { site: layout.name });
    const down = cameras.filter(({ up }) => !up);
    const remarks = [
      ...down.map(({ camera, problem }) => h("p", null, levelBadge("no-data", camera), " ", problem)),
      ...cameras.filter(({ up, lower_bound }) => up && lower_bound).map(({ camera, lower_bound }) =>
        h("p", null, levelBadge("partial", say("Lower bound")), " ", cameras.length > 1 && `${camera}: `, lower_bound)),
    ];
    let picture = null;
    try {
      if (!down.some((each) => each.camera === camera)) ({ picture } = await preview(layout.name, camera));
    } catch (error) {
      remarks.push(hint(messageOf(error)));
    }
    canvas.hidden = !picture;
    render(state, remarks);
    if (!picture) return;
    Object.assign(canvas, { width: picture.width, height: picture.height });
    contextOf(canvas).drawImage(picture, 0, 0);
    picture.close();
  }

  async function run() {
    while (!closed) {
      try {
        if (document.hidden) canvas.hidden = true;
        else await renew();
      } catch (error) {
        canvas.hidden = true;
        render(state, h("p", null, levelBadge("no-data", say("No picture")), " ", messageOf(error)));
      }
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }

  const options = layout.cameras.map((name) => {
    const storey = layout.levels?.find(({ cameras }) => cameras.includes(name));
    return [name, storey ? `${name} (${title(storey.name)})` : name];
  });
  /** @param {string} camera */
  const choose = (camera) => {
    chosen = camera;
    render(choice, options.length > 1 && choiceField(say("Show"), chosen, options, choose));
  };
  choose(chosen);
  let followed = "";
  /** Turns to a camera of a storey that has just been opened. @param {string} storey */
  const follow = (storey) => {
    const cameras = storey === followed ? [] : layout.levels?.find(({ name }) => name === storey)?.cameras ?? [];
    if (cameras.length && !cameras.includes(chosen)) choose(cameras[0]);
    followed = storey;
  };
  run();
  const enlarge = button(say("Enlarge"), () => {
    enlarge.textContent = element.classList.toggle("enlarged") ? say("Shrink") : say("Enlarge");
  }, { class: "quiet enlarge" });
  const element = bare ? h("div", { class: "picture" }, canvas) : panel(say("Camera"), enlarge, choice, state, canvas);
  return { element, follow, close: () => (closed = true) };
}
