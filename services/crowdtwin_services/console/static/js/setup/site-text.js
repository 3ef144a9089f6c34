// A site's keys as a new file, for the console's Set-up, whose cameras' sources stay in the browser.

/**
 * YAML: nested keys on their own lines, and everything else as JSON, which YAML reads too.
 * @param {object} keys
 * @returns {string}
 */
export function siteText(keys, indent = "") {
  /** @param {unknown} value */
  const hasKeys = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
  return Object.entries(keys).map(([key, value]) => {
    if (hasKeys(value) && Object.keys(value).length) return `${indent}${keyText(key)}:\n${siteText(value, `${indent}  `)}`;
    if (Array.isArray(value) && value.some(hasKeys)) return `${indent}${keyText(key)}:\n${value.map((each) => `${indent}  - ${inline(each)}\n`).join("")}`;
    return `${indent}${keyText(key)}: ${inline(value)}\n`;
  }).join("");
}

/** @param {string} key */
function keyText(key) {
  return /^[a-z][a-z_]+$/.test(key) && !/^(true|false|null|yes|no|on|off)$/.test(key) ? key : JSON.stringify(key);
}

/** @param {unknown} value @returns {string} */
function inline(value) {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, each]) => `${keyText(key)}: ${inline(each)}`).join(", ")}}`;
}
