// Starts the page of `crowdtwin setup`.

import { Refusal, get, messageOf, useToken } from "../api.js";
import { languageChoice, problem } from "../controls.js";
import { byId, h, render } from "../dom.js";
import { say } from "../language.js";
import { setupPage } from "../pages/setup.js";

useToken(sessionStorage, new URLSearchParams(location.search).get("token"));
history.replaceState(null, "", location.pathname);
render(byId("bar"), h("span", { class: "brand" }, h("img", { src: "static/icon.svg", alt: "" }), h("span", null, "crowdtwin")), languageChoice());
try {
  byId("page").replaceChildren(setupPage([], await get("api/set-up/file")).element);
} catch (error) {
  const isStranger = error instanceof Refusal && error.status === 401;
  render(byId("page"), problem(isStranger ? say("Open the whole link that crowdtwin setup printed.") : messageOf(error)));
}
