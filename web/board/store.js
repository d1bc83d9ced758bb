// What the page knows, and what its viewer has chosen.

/** @import { Subject, View } from "./types.js" */

export const store = {
  /** @type {View | null} */
  view: null,
  /** What `view.detail` is about. @type {Subject | null} */
  detailOf: null,
  /** When the view came, by `performance.now()`. */
  heardAt: 0,
  /** Why the last request brought no view. @type {{title: string, cause: string} | null} */
  failure: null,
  /** @type {"open" | "token" | "off"} */
  writes: "off",
  /** @type {Subject | null} */
  subject: null,
  find: "",
  lanes: "",
  orders: "",
  firstOrder: 0,
  /** The first lane that is scrolled into sight. */
  topLane: 0,
  /** The chart's length in milliseconds, or null to fit the work. @type {number | null} */
  span: null,
  /** The instant at which the chart is held, or null to follow now. @type {number | null} */
  anchor: null,
  showsTiles: false,
  mapZoom: 1,
};

/** Fires `draw` after any change, and `ask` after one that needs another view. */
export const changes = new EventTarget();

/** @param {Partial<typeof store>} facts */
export function note(facts) {
  Object.assign(store, facts);
  changes.dispatchEvent(new Event("draw"));
}

/** @param {Partial<typeof store>} choices */
export function choose(choices) {
  note(choices);
  changes.dispatchEvent(new Event("ask"));
}

/** @type {(type: Subject["type"], id: string) => () => void} */
export const opener = (type, id) => () => choose({ subject: { type, id } });
