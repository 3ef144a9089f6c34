// How a sign or a steward's phone hears from the server. Whatever is not renewed is taken away.

import { Refusal, request, useToken } from "../api.js";
import { textField } from "../controls.js";
import { ask } from "../dialogs.js";
import { h } from "../dom.js";
import { language, loadLanguage, say } from "../language.js";

const [PAUSE_MS, STALE_MS] = [1000, 5000];

/**
 * Calls `show` with each answer of a route. It gets null, and perhaps a `fault` of the page's own
 * address, once there is none that is fresh.
 * @template {Display} Answer
 * @param {string} route @param {(answer: Answer | null, fault: string) => void} show
 */
export async function follow(route, show) {
  useToken(localStorage, location.hash.startsWith("#token=") ? decodeURIComponent(location.hash.slice(7)) : null);
  history.replaceState(null, "", location.pathname + location.search);
  /** @type {Answer | null} */
  let newest = null;
  let [asked, fault] = [-Infinity, ""];
  // By the wall clock, which unlike a timer goes on while a phone sleeps.
  const showFresh = () => show(Math.abs(Date.now() - asked) < STALE_MS ? newest : null, fault);
  setInterval(showFresh, PAUSE_MS / 2);
  addEventListener("visibilitychange", showFresh);
  addEventListener("click", () => navigator.wakeLock?.request().catch(() => {}));
  for (;;) {
    const began = Date.now();
    try {
      /** @type {Answer} */
      const answer = await (await request(route + location.search, { signal: AbortSignal.timeout(STALE_MS) })).json();
      if (answer.language !== language.code) await loadLanguage(answer.language);
      [newest, asked, fault] = [answer, began, ""];
    } catch (error) {
      if (error instanceof Refusal && error.status >= 400 && error.status < 429) [newest, fault] = [null, error.message];
      if (error instanceof Refusal && error.status === 401) await askToken();
    }
    showFresh();
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
}

/** The band that marks a drill or a recording. @param {Display | null} answer */
export const notReal = (answer) => answer?.not_real && h("p", { class: "not-real" }, answer.not_real);

/** Who translated the page. */
export const translator = () => language.notice && h("p", { class: "translator" }, language.notice);

async function askToken() {
  let token = "";
  await ask({
    title: say("Sign in to crowdtwin"),
    content: textField(say("Token"), "", (text) => (token = text.trim()), { type: "password", required: true }),
    confirm: say("Sign in"),
    required: true,
  });
  useToken(localStorage, token);
}
