// Requests to the server. A failure is an Error whose message can be shown as it is.

import { say } from "./language.js";

export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** What to show of anything that was thrown. @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

const TOKEN_KEY = "crowdtwin-token";
/** @type {Record<string, string>} */
const login = {};

/**
 * Sends a token with every request, in place of the console's cookie. It is `given`, or else the
 * one that this browser kept.
 * @param {Storage} storage @param {string | null} given
 */
export function useToken(storage, given) {
  if (given) storage.setItem(TOKEN_KEY, given);
  const token = storage.getItem(TOKEN_KEY);
  if (token && /^[!-~]+$/.test(token)) login.Authorization = `Bearer ${token}`;
}

/** @param {string} path @param {RequestInit} options */
export async function request(path, options) {
  let response;
  try {
    response = await fetch(path, { ...options, headers: { ...options.headers, ...login } });
  } catch {
    throw new Refusal(say("The server did not answer."), 0);
  }
  if (response.ok) return response;
  /** @type {{detail?: string}} */
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.detail ?? say("The server failed ({status}).", { status: response.status }), response.status);
}

/**
 * For small answers, which must come soon or not at all.
 * @template {keyof Gets} Path
 * @param {Path} path @param {Gets[Path]["query"]} [query]
 * @returns {Promise<Gets[Path]["answer"]>}
 */
export async function get(path, query) {
  const signal = AbortSignal.timeout(10000);
  return (await request(`${path}?${new URLSearchParams(query)}`, { signal })).json();
}

/**
 * @template {keyof Posts} Path
 * @param {Path} path @param {Posts[Path]["content"]} content
 * @returns {Promise<Posts[Path]["answer"]>}
 */
export async function post(path, content) {
  return (await request(path, asJson(content))).json();
}

/** The options of a request that posts something. @param {unknown} content @returns {RequestInit} */
export const asJson = (content) => ({ method: "POST", body: JSON.stringify(content), headers: { "Content-Type": "application/json" } });

/** Hands a file to the browser to save. @param {Blob} content @param {string} name */
export function saveAs(content, name) {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * A camera's newest picture, decoded, and the `[width, height]` of its own frames.
 * @param {string} site @param {string} camera
 */
export async function preview(site, camera) {
  const signal = AbortSignal.timeout(10000);
  const response = await request(`api/preview?${new URLSearchParams({ site, camera })}`, { signal });
  const picture = await createImageBitmap(await response.blob());
  const size = response.headers.get("Frame-Size")?.split("x").map(Number);
  return { picture, size: size ?? [picture.width, picture.height] };
}

/**
 * The array that the server packed, as a `kind` such as Float32Array.
 * @template Values
 * @param {Packed} text @param {new (bytes: ArrayBuffer) => Values} kind
 */
export function unpack(text, kind) {
  if (Uint8Array.fromBase64) return new kind(Uint8Array.fromBase64(text).buffer);
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new kind(bytes.buffer);
}
