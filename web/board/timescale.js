// The stretch of time that the chart covers, and the marks on its axis.

import { DAY, HOUR, MINUTE, SECOND } from "./formats.js";
import { choose, store } from "./store.js";
import { clock, date, now, zoneOffset } from "./time.js";

const STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 4, 8, 12].map((count) => count * HOUR),
  ...[1, 2, 4, 7, 14, 28].map((count) => count * DAY),
];
const SPANS = STEPS.filter((step) => step >= 10 * SECOND);
/** The share of the chart that lies before now. */
const PAST = 0.35;
const TYPICAL_BARS_ACROSS = 11;

let fitted = HOUR;

export function span() {
  const wanted = (store.view?.typical ?? 0) * TYPICAL_BARS_ACROSS;
  // The scale must not jump with every order.
  if (wanted > 0 && Math.max(wanted / fitted, fitted / wanted) > 2.2) {
    fitted = SPANS.find((step) => step >= wanted * 0.75) ?? SPANS[SPANS.length - 1];
  }
  return store.span ?? fitted;
}

export function leftEdge() {
  return (store.anchor ?? now()) - span() * PAST;
}

/** @param {number} steps Above 0 for a longer stretch. */
export function zoom(steps) {
  choose({ span: SPANS[SPANS.indexOf(span()) + steps] ?? span() });
}

/** @param {number} share Of the chart's width; above 0 for later. */
export function pan(share) {
  choose({ anchor: (store.anchor ?? now()) + share * span() });
}

export function followNow() {
  choose({ anchor: null });
}

/** Round times of the plant's clock, a little beyond both edges. @param {number} width In pixels. */
export function marks(width) {
  const from = leftEdge();
  const offset = zoneOffset(from);
  const step = STEPS.find((it) => (it / span()) * width >= 84) ?? span();
  const first = Math.floor((from + offset) / step) * step - offset;
  return Array.from({ length: Math.ceil((span() * 1.2) / step) + 1 }, (_, count) => {
    const at = first + count * step;
    return { at, label: (at + offset) % DAY === 0 ? date(at) : clock(at, step < MINUTE) };
  });
}
