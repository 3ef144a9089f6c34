// The console's language. Its catalogue is here before any other script runs.

const COOKIE_SECONDS = 365 * 24 * 3600;

/** @type {Language} */
export const language = { code: "en", notice: "", messages: {}, names: {} };

/** Without a `code`, the server goes by this browser's choice. @param {string} code */
export async function loadLanguage(code = "") {
  const answer = await fetch(`language?${new URLSearchParams({ code })}`).catch(() => null);
  if (answer?.ok) Object.assign(language, await answer.json());
  document.documentElement.lang = language.code;
}

/** @param {string} code */
export function chooseLanguage(code) {
  document.cookie = `crowdtwin_language=${code}; max-age=${COOKIE_SECONDS}; samesite=strict`;
  location.reload();
}

/** For dates and numbers. */
export const locale = () => (language.code === "en" ? "en-GB" : language.code);

/**
 * An English template, translated and filled in.
 * @param {string} template @param {Record<string, string | number | null | undefined>} values
 */
export function say(template, values = {}) {
  const own = Object.hasOwn(language.messages, template) ? language.messages[template] : template;
  return own.replace(/\{(\w+)\}/g, (_, name) => String(values[name]));
}

await loadLanguage();
