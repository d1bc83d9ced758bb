// The bars of one lane.

/** @import { Bar, Child, Lane, Subject } from "./types.js" */
import { h } from "./dom.js";
import { opener, store } from "./store.js";
import { now } from "./time.js";
import { endKept, hue, KINDS, ordersIn, period, task, title } from "./words.js";

/** Pixels from the chart's left edge. @typedef {{x: (instant: number) => number, width: number}} Scale */

/** Work that is planned has no decision to explain yet. @type {(bar: Bar, lane: Lane) => Subject} */
export function subjectOf(bar, lane) {
  if (bar.id) return { type: "work", id: bar.id };
  return bar.order === null ? { type: lane.type, id: lane.id } : { type: "order", id: bar.order };
}

/** Whether it is picked out, left in the shade, or neither. @type {(bar: Bar, lane: Lane) => string | false} */
function emphasis(bar, lane) {
  const { subject } = store;
  const wanted = store.find.trim().toLowerCase();
  if (subject?.type === "work") return bar.id === subject.id && "picked";
  if (subject?.type === "order") return ordersIn(bar).includes(subject.id) ? "picked" : "shaded";
  return ![lane.id, ...ordersIn(bar)].some((name) => name.toLowerCase().includes(wanted)) && "shaded";
}

/** It pauses over closed hours too. @type {(bar: Bar, lane: Lane) => number} */
function endOfSetup(bar, lane) {
  const closures = lane.bars?.filter((it) => it.kind === "closed" && it.from > bar.from) ?? [];
  return closures.reduce((end, it) => (it.from < end ? end + (it.until ?? 0) - it.from : end), bar.from + bar.setup);
}

/** @type {(lane: Lane, scale: Scale) => Child} */
export function bars(lane, { x, width }) {
  return lane.bars?.map((bar) => {
    const isUnderWay = lane.current?.kind === bar.kind && lane.current.from === bar.from;
    const until = isUnderWay ? Math.max(bar.until ?? 0, now()) : (bar.until ?? bar.from);
    const [left, right] = [Math.max(x(bar.from), 0), Math.min(x(until), width * 1.3)];
    if (right < 0 || left > width * 1.3) return null;
    const size = Math.max(right - left - 1, 2);
    const place = `left:${left.toFixed(1)}px;width:${size.toFixed(1)}px;`;
    if (bar.kind === "closed") return h("i.closed", { style: place });
    const label = `${[KINDS[bar.kind], title(bar)].filter(Boolean).join(": ")}, ${period(bar)}`;
    const { type, id } = subjectOf(bar, lane);
    const setup = x(endOfSetup(bar, lane)) - left;
    const overdue = bar.kind === "running" && bar.until !== null ? right - Math.max(x(bar.until), left) : 0;
    const props = {
      key: bar.id ?? `${bar.kind} ${title(bar)}${bar.lots ? ` ${bar.from}` : ""}`,
      class: [bar.kind, emphasis(bar, lane)],
      style: place + hue(bar.order),
      title: label,
      "aria-label": label,
      tabindex: -1,
      onclick: opener(type, id),
    };
    return h(
      "button.bar",
      props,
      setup >= 2 && h("i.setup", { style: `width:${setup.toFixed(1)}px` }),
      overdue >= 2 && h("i.overdue", { style: `width:${overdue.toFixed(1)}px` }),
      size > 34 && endKept("b", bar.order ?? (bar.kind === "down" ? "Down" : (bar.what ?? ""))),
      size > 34 && h("span", {}, bar.order === null && bar.location ? bar.location : task(bar)),
    );
  });
}
