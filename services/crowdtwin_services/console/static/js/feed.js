// The live feed: asks for one update at a time, notices silence, and reconnects by itself.

import { say } from "./language.js";

const SILENCE_MS = 5000;
const RETRY_MS = 1000;

/** What a page reads: the feed, or a moment that is played back. @typedef {Pick<Feed, "sites" | "part">} Source */

export class Feed {
  /** Each site's summary by name. @type {Map<string, Summary>} */
  sites = new Map();
  /**
   * When the last update came, while the connection is lost; otherwise null.
   * @type {Date | null}
   */
  lostSince = null;
  #heard = new Date();
  /** Of the sites' files. @type {number | undefined} */
  #edition;
  /** @type {Map<string, Parts[keyof Parts] | null>} */
  #parts = new Map();
  /** @type {Want[]} */
  #wanted = [];
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {number | undefined} */
  #watchdog;

  /**
   * `prepare` runs before each connection and when a site's file has changed, and
   * `changed` after each update or loss.
   * @param {() => Promise<void>} prepare @param {() => void} changed
   */
  constructor(prepare, changed) {
    this.prepare = prepare;
    this.changed = changed;
  }

  /** Says which `[site, part]` the page shows. @param {Want[]} keys */
  want(keys) {
    this.#wanted = keys;
  }

  /**
   * @template {keyof Parts} Name
   * @param {string} site @param {Name} name
   */
  part(site, name) {
    return /** @type {Parts[Name] | null} */ (this.#parts.get(`${name} ${site}`) ?? null);
  }

  async connect() {
    try {
      await this.prepare();
    } catch {
      return this.#lose();
    }
    const address = new URL("api/live", document.baseURI);
    address.protocol = address.protocol.replace("http", "ws");
    this.#socket = new WebSocket(address);
    this.#socket.onopen = () => this.#ask();
    this.#socket.onclose = () => this.#lose();
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#expect();
  }

  #ask() {
    const kept = new Set(this.#wanted.map(([site, name]) => `${name} ${site}`));
    for (const key of this.#parts.keys()) if (!kept.has(key)) this.#parts.delete(key);
    this.#socket?.send(JSON.stringify(this.#wanted));
  }

  /** @param {Update} update */
  #receive({ edition, sites, parts }) {
    if (edition !== (this.#edition ?? 0)) this.prepare().catch(() => (this.#edition = -1));
    this.#edition = edition;
    this.sites = new Map(sites.map((site) => [site.name, site]));
    for (const [site, name, content] of parts) this.#parts.set(`${name} ${site}`, content);
    this.#heard = new Date();
    this.lostSince = null;
    this.changed();
    // Not reached if the page failed to show the update, so a frozen page counts as lost.
    this.#expect();
    this.#ask();
  }

  #expect() {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#lose(), SILENCE_MS);
  }

  #lose() {
    clearTimeout(this.#watchdog);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    setTimeout(() => this.connect(), RETRY_MS);
    this.lostSince = this.#heard;
    this.sites = new Map([...this.sites].map(([name, site]) => [name, unknown(site)]));
    this.changed();
  }
}

/** @param {Summary} site @returns {Summary} */
function unknown(site) {
  return {
    ...site,
    level: "no-data",
    headline: say("The console has lost its connection."),
    action: say("Do not take the site for safe. Watch it by other means."),
    zones: site.zones.map(({ name, threshold }) => ({
      name, threshold, level: "no-data", at_least: false,
      density: null, count: null, fruin: null, seconds_to_threshold: null, chance: null, margin: 0,
      is_early: false, rests_on: "", again: [],
    })),
    levels: site.levels?.map(({ name }) => ({ name, state: "no-data", people: null, at_least: false })),
    ways: [],
    notes: [],
    offers: [],
    standing: [],
    endable: [],
    decided: null,
    people: null,
    has_outlook: false,
    paused: false,
  };
}
