// A site in the making. A draft has the keys of a site file, with named parts as lists so that their
// names can be edited. Within it a part goes by the name that it `was` given first.

import { say } from "../language.js";
import { isShape } from "./shapes.js";

/** @type {AreaKind[]} */
export const AREA_KINDS = ["exits", "entrances", "zones"];
/** @type {NamedKind[]} */
const NAMED = ["levels", ...AREA_KINDS, "cameras", "signs"];
/** The keys whose values name parts, and the kinds of those parts. @type {Partial<Record<string, NamedKind[]>>} */
const NAMING = {
  level: ["levels"], exit: ["exits"], entrance: ["entrances"], zones: ["zones"], keep_closed: ["exits"],
  staff_at: AREA_KINDS, of: ["levels", ...AREA_KINDS],
};
const PLACES = ["area", "line", "position", "positions", "towards", "coverage"];

/** @param {unknown} value @returns {value is Record<string, unknown>} */
export const hasKeys = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

/** Of what is not a set of named parts, the check tells. @param {SiteKeys} keys @returns {Draft} */
export function draftFrom(keys) {
  const rest = structuredClone(keys);
  const lists = NAMED.map((kind) => {
    const parts = hasKeys(rest[kind]) ? Object.entries(rest[kind]) : [];
    if (!parts.length || !parts.every(([, part]) => hasKeys(part))) return [kind, []];
    delete rest[kind];
    return [kind, parts.map(([name, part]) => ({ ...Object(part), name, was: name }))];
  });
  return { ...Object.fromEntries(lists), rest };
}

/**
 * The keys of the site file. `camera` gives each camera's own.
 * @param {Draft} draft @param {(keys: CameraKeys) => CameraKeys} camera
 * @returns {SiteKeys}
 */
export function siteKeys(draft, camera = (keys) => keys) {
  const names = renamings(draft);
  /** @type {(value: unknown, kinds?: NamedKind[]) => unknown} */
  const withNewNames = (value, kinds = []) => {
    if (Array.isArray(value)) return value.map((each) => withNewNames(each, kinds));
    if (!hasKeys(value)) return kinds.map((kind) => names[kind].get(String(value))).find(Boolean) ?? value;
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, key === "destinations" && hasKeys(each)
      ? Object.fromEntries(Object.entries(each).map(([end, share]) => [names.exits.get(end) ?? end, share]))
      : withNewNames(each, Object.hasOwn(NAMING, key) ? NAMING[key] : [])]));
  };
  const parts = NAMED.filter((kind) => draft[kind].length).map((kind) => [kind, Object.fromEntries(draft[kind].map((part) => {
    const own = kind === "cameras" ? camera(cameraKeys(/** @type {DraftCamera} */ (part))) : partKeys(part);
    return [part.name.trim(), own];
  }))]);
  const { version, name, floor, ...others } = draft.rest;
  const keys = { version, name: name === undefined ? name : String(name).trim(), floor, ...Object.fromEntries(parts) };
  return JSON.parse(JSON.stringify(withNewNames({ ...keys, ...others, ...keys })));
}

/** @param {Named} part */
const partKeys = ({ name, was, ...keys }) => keys;

/** @param {DraftCamera} camera @returns {CameraKeys} */
export const cameraKeys = ({ name, was, survey, ...keys }) => keys;

/** For each kind, the new name of each part that has one. @param {Draft} draft */
export function renamings(draft) {
  const entries = NAMED.map((kind) =>
    [kind, new Map(draft[kind].filter(({ name, was }) => name.trim() !== was).map(({ name, was }) => [was, name.trim()]))]);
  return /** @type {Record<NamedKind, Map<string, string>>} */ (Object.fromEntries(entries));
}

/**
 * The names of a new part, which none of `parts` has or had.
 * @param {Named[]} parts @param {string} word @returns {Named}
 */
export function newPart(parts, word) {
  let number = 1;
  while (parts.some(({ name, was }) => [name, was].includes(`${word} ${number}`))) number++;
  return { name: `${word} ${number}`, was: `${word} ${number}` };
}

/**
 * Whether a part is on a level. One that names none is on all, as where there is only one.
 * @param {{level?: unknown}} part @param {string} storey
 */
export const isOn = ({ level }, storey) => !level || String(level) === storey;

/** Where a floor's outline is written, unless that is in a file. @param {FloorHolder} holder @returns {Slot | null} */
export function outlineSlot(holder) {
  if (isShape(holder.floor)) return [holder, "floor"];
  return hasKeys(holder.floor) && isShape(holder.floor.area) ? [holder.floor, "area"] : null;
}

/** @param {FloorHolder | undefined} holder @returns {Shape[]} */
export function obstaclesOf(holder) {
  return hasKeys(holder?.floor) && Array.isArray(holder.floor.obstacles) ? holder.floor.obstacles : [];
}

/**
 * Wherever a shape or a spot of one level is written, under any key of the file.
 * @param {Draft} draft @param {string} storey @param {FloorHolder | undefined} holder
 * @returns {Slot[]}
 */
export function slotsOn(draft, storey, holder) {
  /** @type {(value: unknown, level?: unknown) => Slot[]} */
  const within = (value, level) => {
    if (Array.isArray(value)) return value.flatMap((each) => (hasKeys(each) ? within(each, level) : []));
    if (!hasKeys(value)) return [];
    const here = { level: value.level ?? level ?? (value.kind && "-") };
    return Object.entries(value).flatMap(([key, each]) => {
      if (!PLACES.includes(key) || hasKeys(each)) return within(each, here.level);
      return isOn(here, storey) ? [/** @type {Slot} */ ([value, key])] : [];
    });
  };
  const { floor, lines, ...others } = draft.rest;
  const [outline, obstacles] = [holder && outlineSlot(holder), obstaclesOf(holder)];
  /** @type {(owner: object) => Slot[]} */
  const all = (owner) => Object.keys(owner).map((key) => [owner, key]);
  return [
    ...within([...AREA_KINDS.flatMap((kind) => draft[kind]), ...draft.signs, ...draft.cameras, others, lines]),
    ...(hasKeys(lines) ? all(lines) : []), ...all(obstacles), ...(outline ? [outline] : []),
  ];
}

/**
 * What only the page can tell is wrong, since a file cannot hold it or the server never sees it.
 * @param {Draft} draft
 */
export function flaw(draft) {
  if (!String(draft.rest.name ?? "unset").trim()) return say("The site has no name. Give it one.");
  for (const kind of NAMED) {
    const names = draft[kind].map(({ name }) => name.trim());
    if (names.includes("")) return say("One of the {kind} has no name. Give it one.", { kind });
    const twice = names.find((name, i) => names.indexOf(name) !== i);
    if (twice) return say("Two {kind} are named “{name}”. Rename one.", { kind, name: twice });
  }
  const lacking = draft.cameras.find(({ source }) => !String(source ?? "").trim());
  return lacking ? say("The camera “{name}” has no source. Give its URL, file or device number.", { name: lacking.name }) : "";
}

/**
 * A camera as a running service may see it: a source can hold a password, and stays in the browser.
 * @param {CameraKeys} camera @returns {CameraKeys}
 */
export const withoutSource = (camera) => ({ ...camera, source: String(camera.source).trim() === "push" ? "push" : "" });
