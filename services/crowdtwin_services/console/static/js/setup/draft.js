// A site in the making. A draft has the keys of a site file, and is written out as one.

import { boundsOf } from "../floor/layout.js";

export const AREA_KINDS = { exits: "exit", entrances: "entrance", zones: "zone" };
const NAMED = [...Object.keys(AREA_KINDS), "cameras"];

/** From a site file's keys. Named parts become lists of `{name, ...}`, so that names can be edited. */
export function draftFrom({ floor, ...keys }) {
  const draft = { ...keys, floor: { area: floor, obstacles: [] } };
  for (const kind of NAMED) draft[kind] = Object.entries(keys[kind] ?? {}).map(([name, part]) => ({ name, ...part }));
  return draft;
}

export function rectangle([left, bottom], [right, top]) {
  return [[left, bottom], [right, bottom], [right, top], [left, top]];
}

/** A name that none of `parts` has. */
export function freeName(parts, word) {
  let number = 1;
  while (parts.some(({ name }) => name === `${word} ${number}`)) number++;
  return `${word} ${number}`;
}

/** A shape's rings, from WKT or from a list of points. */
export function ringsOf(shape) {
  if (Array.isArray(shape)) return [shape];
  return [...shape.matchAll(/\(([^()]+)\)/g)].map(([, ring]) =>
    ring.split(",").map((point) => point.trim().split(/\s+/).map(Number)));
}

/** The draft as the floor's painters take it. */
export function layoutOf(draft) {
  const floor = ringsOf(draft.floor.area);
  const areas = (kind) => draft[kind].map(({ name, area, open }) => ({ name, rings: ringsOf(area), open: open !== false }));
  return { floor, bounds: boundsOf(floor), exits: areas("exits"), entrances: areas("entrances"), zones: areas("zones") };
}

/** What only the page can tell is wrong, since a file cannot hold it or the server never sees it. */
export function flaw(draft) {
  if (!draft.name.trim()) return "The site has no name. Give it one.";
  for (const kind of NAMED) {
    const names = draft[kind].map(({ name }) => name.trim());
    if (names.includes("")) return `One of the ${kind} has no name. Give it one.`;
    const twice = names.find((name, i) => names.indexOf(name) !== i);
    if (twice) return `Two ${kind} are named “${twice}”. Rename one.`;
  }
  const lacking = draft.cameras.find(({ source }) => !source.trim());
  return lacking ? `The camera “${lacking.name}” has no source. Give its URL, file or device number.` : "";
}

/** A camera as the server may see it: a source can hold a password, and stays in the browser. */
export function withoutSource({ name, ...camera }) {
  return { ...camera, source: camera.source.trim() === "push" ? "push" : "" };
}

/** The keys of the site file. `camera` gives each camera's own. */
export function siteKeys(draft, camera = ({ name, ...keys }) => keys) {
  const { name, floor, exits, entrances, zones, cameras, ...others } = draft;
  const keys = { version: 1, name: name.trim(), floor: floor.obstacles.length ? floor : floor.area };
  for (const kind of NAMED) {
    const entries = draft[kind].map(({ name, ...part }) => [name.trim(), kind === "cameras" ? camera(part) : part]);
    if (entries.length) keys[kind] = Object.fromEntries(entries);
  }
  return { ...keys, ...others };
}

/** YAML: nested keys on their own lines, and everything else as JSON, which YAML reads too. */
export function siteText(keys, indent = "") {
  const hasKeys = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
  return Object.entries(keys).map(([key, value]) => {
    if (hasKeys(value) && Object.keys(value).length) return `${indent}${keyText(key)}:\n${siteText(value, `${indent}  `)}`;
    if (Array.isArray(value) && value.some(hasKeys)) return `${indent}${keyText(key)}:\n${value.map((each) => `${indent}  - ${inline(each)}\n`).join("")}`;
    return `${indent}${keyText(key)}: ${inline(value)}\n`;
  }).join("");
}

function keyText(key) {
  return /^[a-z][a-z_]+$/.test(key) && !/^(true|false|null|yes|no|on|off)$/.test(key) ? key : JSON.stringify(key);
}

function inline(value) {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, each]) => `${keyText(key)}: ${inline(each)}`).join(", ")}}`;
}
