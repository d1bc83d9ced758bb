// The Gantt chart. Only the lanes in sight are in the page, and between two views they slide with the clock.

import { bars } from "./bars.js";
import { byId, h, patch } from "./dom.js";
/** @import { Lane, Tag, View } from "./types.js" */
/** @import { Scale } from "./bars.js" */
import { length, number } from "./formats.js";
import { choose, opener, store } from "./store.js";
import { now } from "./time.js";
import { followNow, leftEdge, marks, pan, span, zoom } from "./timescale.js";
import { condition, STATES } from "./words.js";

/** In pixels, as in gantt.css. */
const [LANE, NAMES] = [32, 156];
const SPARE_LANES = 3;

/** The left edge, and the pixels a millisecond, of the last drawing. */
let drawn = { from: 0, pace: 0 };
/** @type {{x: number, hasMoved: boolean} | null} */
let drag = null;

/** @param {PointerEvent} event */
function onpointermove(event) {
  if (!drag || !event.buttons || (!drag.hasMoved && Math.abs(event.clientX - drag.x) < 8)) return;
  // With the pointer captured, letting go over a bar is no click on it.
  byId("lanes").setPointerCapture(event.pointerId);
  pan((drag.x - event.clientX) / drawn.pace / span());
  drag = { x: event.clientX, hasMoved: true };
}

const GESTURES = {
  onpointermove,
  /** @param {PointerEvent} event */
  onpointerdown: (event) => {
    drag = { x: event.clientX, hasMoved: false };
  },
  onpointerleave: () => {
    drag = null;
  },
  onscroll: () => {
    const topLane = Math.floor(byId("lanes").scrollTop / LANE);
    if (topLane !== store.topLane) choose({ topLane });
  },
};

/** @param {View} view */
function toolbar(view) {
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = (event) => choose({ lanes: event.target.value });
  const states = Object.entries(STATES).map(([state, [words]]) => [state, words]);
  const options = [["", "All states"], ["attention", "Needs attention"], ...states];
  /** @type {(label: string, sign: string, onclick: () => void) => Tag} */
  const button = (label, sign, onclick) => h("button", { "aria-label": label, title: label, onclick }, sign);
  const legend = Object.entries({
    finished: "Ran",
    running: "Runs",
    planned: "Planned",
    down: "Down",
    closed: "Off shift",
  });
  const { found, rows } = view.lanes;
  return h(
    "div.head",
    { key: "head" },
    h("h2", {}, "Schedule"),
    found > rows.length && h("small", {}, `first ${number(rows.length)} of ${number(found)}`),
    h(
      "div.legend",
      { key: "legend" },
      legend.map(([kind, words]) => h("span", {}, h("i.bar", { class: kind }), words)),
    ),
    h(
      "select",
      { "aria-label": "Show by state", onchange },
      options.map(([value, words]) => h("option", { value }, words)),
    ),
    h(
      "div.group",
      { key: "pan" },
      button("Earlier", "‹", () => pan(-0.3)),
      h("button", { "aria-pressed": store.anchor === null, onclick: followNow }, "Now"),
      button("Later", "›", () => pan(0.3)),
    ),
    h(
      "div.group",
      { key: "zoom" },
      button("Zoom out", "−", () => zoom(1)),
      button("Fit the work", length(span()), () => choose({ span: null })),
      button("Zoom in", "+", () => zoom(-1)),
    ),
  );
}

/** @type {(lane: Lane, position: number, scale: Scale, isFirstVehicle: boolean) => Tag} */
function row(lane, position, scale, isFirstVehicle) {
  const [words, tone] = condition(lane);
  const battery = typeof lane.battery === "number" && `${Math.round(lane.battery)}%`;
  const facts = lane.is_cut ? "zoom in for all" : battery || (lane.queue && `${number(lane.queue)} queued`);
  const tabindex = position === store.topLane ? 0 : -1;
  return h(
    "div.lane",
    { key: `${lane.type} ${lane.id}`, class: isFirstVehicle && "parted", style: `top:${position * LANE}px` },
    h(
      "button.name",
      { class: tone, title: lane.id, tabindex, onclick: opener(lane.type, lane.id) },
      h("i.dot", { class: lane.type }),
      h("b", {}, lane.id),
      h("small", {}, h("em", {}, words), facts ? ` · ${facts}` : ""),
    ),
    h("div.track", {}, h("div.sliding", {}, bars(lane, scale))),
  );
}

/** What lies behind the bars: the grid, and the times of which nothing is known. @param {View} view @param {Scale} scale */
function backdrop(view, { x, width }) {
  const known = Math.min(x(view.history_from), width * 1.3);
  const end = view.forecast_until === null ? Infinity : Math.max(x(view.forecast_until), 0);
  return [
    marks(width).map(({ at }) => h("i.rule", { style: `left:${x(at)}px` })),
    known > 0 && h("span.unknown", { style: `width:${known}px` }, known > 110 && "No earlier record"),
    end < width * 1.3 &&
      h("span.unknown", { style: `left:${end}px;width:${width * 1.3 - end}px` }, "Beyond the forecast"),
  ];
}

/** @param {View} view */
export function drawGantt(view) {
  const card = byId("gantt");
  const { rows } = view.lanes;
  const width = Math.max(card.clientWidth - NAMES, 100);
  drawn = { from: leftEdge(), pace: width / span() };
  const scale = { width, x: (/** @type {number} */ instant) => (instant - drawn.from) * drawn.pace };
  const first = Math.max(0, Math.min(store.topLane, rows.length - 1) - SPARE_LANES);
  const inSight = rows.slice(first, first + Math.ceil(innerHeight / LANE) + SPARE_LANES);
  const lanes = inSight.map((lane, count) => {
    const isFirstVehicle = lane.type === "vehicle" && rows[first + count - 1]?.type === "machine";
    return row(lane, first + count, scale, isFirstVehicle);
  });
  const labels = marks(width).map(({ at, label }) => h("time", { style: `left:${scale.x(at)}px` }, label));
  patch(
    card,
    toolbar(view),
    h(
      "div.chart",
      { key: "chart" },
      h("div.backdrop", {}, h("div.sliding", {}, backdrop(view, scale), labels)),
      h(
        "div",
        { id: "lanes", tabindex: -1, ...GESTURES },
        h("div", { style: `height:${Math.max(rows.length, 3) * LANE}px` }, lanes),
      ),
      h("div.overlay", {}, h("i", { id: "now" })),
      rows.length === 0 && h("p.empty", {}, "No machine or vehicle matches."),
    ),
  );
  slideGantt();
}

export function slideGantt() {
  const shift = `translateX(${Math.round((drawn.from - leftEdge()) * drawn.pace)}px)`;
  for (const layer of byId("gantt").querySelectorAll("div.sliding")) {
    if (layer instanceof HTMLElement && layer.style.transform !== shift) layer.style.transform = shift;
  }
  byId("now").style.left = `${Math.round((now() - leftEdge()) * drawn.pace)}px`;
}
