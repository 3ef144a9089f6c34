// Who is at the console: their token's role, and the name under which they decide.

import { Refusal, get, request } from "./api.js";
import { hint, textField } from "./controls.js";
import { ask } from "./dialogs.js";
import { say } from "./language.js";

const NAME_KEY = "crowdtwin-name";

/** @type {Session} */
export const session = { operator: false, name: "", signed_in: false };

/** Whether buttons that act on a site are offered. @param {Summary} site */
export const mayAct = (site) => session.operator && !site.is_past;

/** Learns who is signed in, asking for a token if the server wants one. */
export async function openSession() {
  try {
    Object.assign(session, await get("api/session"));
  } catch (error) {
    if (!(error instanceof Refusal) || error.status !== 401) throw error;
    await signIn();
    await openSession();
  }
}

export async function signOut() {
  await request("sign-out", { method: "POST" });
  sessionStorage.removeItem(NAME_KEY);
  location.reload();
}

/** A named token's name, or the one given in this tab, so that the next shift is asked anew. */
export function knownName() {
  return session.name || sessionStorage.getItem(NAME_KEY) || "";
}

/** Resolves to the name that was given, or to nothing if the question was dismissed. */
export async function askName() {
  let name = knownName();
  const given = await ask({
    title: say("Who is deciding?"),
    content: [
      hint(say("Decisions are recorded under this name.")),
      textField(say("Your name"), name, (text) => (name = text), { required: true, maxlength: 60, pattern: ".*\\S.*" }),
    ],
    confirm: say("Continue"),
  });
  if (!given) return "";
  sessionStorage.setItem(NAME_KEY, name.trim());
  return knownName();
}

function signIn() {
  let token = "";
  const attributes = { type: "password", required: true, autocomplete: "current-password" };
  return ask({
    title: say("Sign in to crowdtwin"),
    content: [
      hint(say("An operator's token lets you decide. A viewer's token lets you watch.")),
      textField(say("Token"), "", (text) => (token = text), attributes),
    ],
    confirm: say("Sign in"),
    required: true,
    submit: () => request("sign-in", { method: "POST", body: token }),
  });
}
