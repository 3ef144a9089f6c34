// The states that a draft has been in.

const MOST_STATES = 200;

/** @template State */
export class UndoStack {
  /** As JSON. @type {string[]} */
  #states;
  #index = 0;
  /** @type {Element | null} */
  #typedIn = null;

  /** @param {State} state */
  constructor(state) {
    this.#states = [JSON.stringify(state)];
  }

  /** All that is typed into one field in a row is one step. @param {State} state */
  add(state) {
    const [text, active] = [JSON.stringify(state), document.activeElement];
    if (text === this.#states[this.#index]) return;
    const field = active?.matches("input:not([type=checkbox], [type=file])") ? active : null;
    const kept = this.#index + Number(!field || field !== this.#typedIn);
    this.#states = [...this.#states.slice(0, kept), text].slice(-MOST_STATES);
    [this.#index, this.#typedIn] = [this.#states.length - 1, field];
  }

  /** @param {-1 | 1} way */
  can(way) {
    return this.#states[this.#index + way] !== undefined;
  }

  /** One step back or forward. @param {-1 | 1} way @returns {State} */
  go(way) {
    [this.#index, this.#typedIn] = [this.#index + way * Number(this.can(way)), null];
    return JSON.parse(this.#states[this.#index]);
  }
}
