// The floor: a map where the plant has a layout or a network, and a tile for each machine, vehicle and resource.

import { downButton } from "./actions.js";
import { byId, h, patch } from "./dom.js";
/** @import { Floor, Lane, Tag, View } from "./types.js" */
import { number } from "./formats.js";
import { map, moveVehicles } from "./map.js";
import { isToScale } from "./placement.js";
import { note, opener, store } from "./store.js";
import { now } from "./time.js";
import { condition, endKept, task, title } from "./words.js";

/** With more, a tile has only its name and colour. */
const MOST_LARGE_TILES = 36;
/** In pixels, of the card. */
const LOWEST_FOR_LARGE_TILES = 200;
const MOST_ZOOM = 16;

/** @type {(lane: Lane, isLarge: boolean) => Tag} */
function tile(lane, isLarge) {
  const [[words, tone], work] = [condition(lane), lane.current];
  const done = work?.kind === "running" && work.until ? (now() - work.from) / (work.until - work.from || 1) : 0;
  const label = [lane.id, words, work && title(work)].filter(Boolean).join(", ");
  return h(
    "button.tile",
    {
      key: `${lane.type} ${lane.id}`,
      class: tone,
      title: label,
      "aria-label": label,
      onclick: opener(lane.type, lane.id),
    },
    h("b", {}, h("i.dot", { class: lane.type }), lane.id),
    isLarge && [
      h("small", {}, h("em", {}, words), work && task(work) && ` · ${task(work)}`),
      endKept("small", work?.order ?? lane.suggested ?? "\u00a0"),
      h("span.meter", {}, h("i", { style: `width:${Math.min(100, Math.round(100 * done))}%` })),
    ],
  );
}

/** @param {View["resources"][number]} resource */
function resourceTile({ id, capacity, in_use, marked_down }) {
  return h(
    "div.tile.resource",
    { key: id, class: marked_down ? "bad" : in_use > 0 ? "good" : "idle" },
    h("b", {}, id),
    h("small", {}, marked_down ? h("em", {}, "Marked down") : `${number(in_use)} of ${number(capacity)} in use`),
    downButton("resource", id, marked_down),
  );
}

/** Among many tiles, those with trouble come first. @param {Lane} lane */
const urgency = (lane) => ["warn", "bad"].indexOf(condition(lane)[1]);

/** @param {number} factor */
function zoomMap(factor) {
  note({ mapZoom: Math.min(MOST_ZOOM, Math.max(1, store.mapZoom * factor)) });
}

/** @param {Floor} floor */
function caption(floor) {
  if (floor.is_network) {
    const states = Object.entries({ finished: "Finished", running: "In work", open: "Open", closed: "Not reached" });
    return states.map(([state, words]) => h("span", {}, h("i.edge", { class: `is-${state}` }), words));
  }
  return isToScale(floor) ? "Positions between reports are estimated" : "A sketch: places lack coordinates";
}

/** @param {View} view */
export function drawFloor(view) {
  const [{ rows }, floor] = [view.lanes, store.showsTiles ? null : view.floor];
  const isLarge = rows.length <= MOST_LARGE_TILES && byId("floor").clientHeight >= LOWEST_FOR_LARGE_TILES;
  /** @type {(words: string, showsTiles: boolean) => Tag} */
  const tab = (words, showsTiles) =>
    h("button", { "aria-pressed": store.showsTiles === showsTiles, onclick: () => note({ showsTiles }) }, words);
  const head = h(
    "div.head",
    { key: "head" },
    h("h2", {}, "Floor"),
    h("div.legend", { key: "legend" }, floor && caption(floor)),
    floor &&
      h(
        "div.group",
        { key: "zoom" },
        h("button", { "aria-label": "Zoom the map out", onclick: () => zoomMap(0.5) }, "−"),
        h("button", { "aria-label": "Zoom the map in", onclick: () => zoomMap(2) }, "+"),
      ),
    view.floor && h("div.group", { key: "tabs" }, tab("Map", false), tab("States", true)),
  );
  const card = byId("floor");
  byId("main").classList.toggle("mapped", floor !== null);
  if (!floor) {
    const tiles = h(
      "div.tiles",
      { class: !isLarge && "small" },
      (rows.length <= MOST_LARGE_TILES ? rows : rows.toSorted((one, other) => urgency(other) - urgency(one))).map(
        (lane) => tile(lane, isLarge),
      ),
    );
    const resources = view.resources.length > 0 && h("div.tiles", {}, view.resources.map(resourceTile));
    patch(card, head, h("div.body", { key: "tiles" }, resources, tiles));
    return;
  }
  const [width, height] = [card.clientWidth, card.clientHeight - (card.firstElementChild?.clientHeight ?? 48) - 2];
  const drawing = map(floor, rows, [width * store.mapZoom, height * store.mapZoom]);
  patch(card, head, h("div.body.map", { key: "map", class: store.mapZoom > 1 && "zoomed" }, drawing));
  moveVehicles();
}
