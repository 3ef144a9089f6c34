// Requests to the server. A failure is an Error whose message can be shown as it is.

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export async function request(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Refusal("The server did not answer.", 0);
  }
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.detail ?? `The server failed (${response.status}).`, response.status);
}

/** For small answers, which must come soon or not at all. */
export async function get(path, query = {}) {
  const signal = AbortSignal.timeout(10000);
  return (await request(`${path}?${new URLSearchParams(query)}`, { signal })).json();
}

export async function post(path, content) {
  return (await request(path, { method: "POST", body: JSON.stringify(content) })).json();
}

/** A camera's newest picture, decoded, and the `[width, height]` of its own frames. */
export async function preview(site, camera) {
  const signal = AbortSignal.timeout(10000);
  const response = await request(`api/preview?${new URLSearchParams({ site, camera })}`, { signal });
  const size = response.headers.get("Frame-Size").split("x").map(Number);
  return { picture: await createImageBitmap(await response.blob()), size };
}

/** The array that the server packed, as a `kind` such as Float32Array. */
export function unpack(text, kind) {
  if (Uint8Array.fromBase64) return new kind(Uint8Array.fromBase64(text).buffer);
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new kind(bytes.buffer);
}
