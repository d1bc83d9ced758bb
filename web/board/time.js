// The plant's time. It comes from the daemon; the browser only counts the moments since the last answer.

import { store } from "./store.js";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** A view older than this is not passed off as live. */
export const PATIENCE = 4 * SECOND;

/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

export function isLive() {
  return store.view !== null && !store.failure && performance.now() - store.heardAt < PATIENCE;
}

/** It stands still while the daemon does not answer. */
export function now() {
  return (store.view?.now ?? 0) + (isLive() ? performance.now() - store.heardAt : 0);
}

/** @type {(instant: number, options: Intl.DateTimeFormatOptions) => string} */
function format(instant, options) {
  const zoned = { ...options, timeZone: store.view?.zone };
  const key = JSON.stringify(zoned);
  let known = formats.get(key);
  if (!known) {
    try {
      known = new Intl.DateTimeFormat("en-GB", zoned);
    } catch {
      // The browser does not know the zone. The header names the one in use.
      known = new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
    }
    formats.set(key, known);
  }
  return known.format(Math.min(instant, 8e15));
}

export function zoneName() {
  return format(now(), { year: "numeric", timeZoneName: "short" }).split(" ").pop();
}

/** How far the plant's clocks are ahead of UTC. @param {number} instant */
export function zoneOffset(instant) {
  const [, sign, hours, minutes] = /([+-])(\d\d):(\d\d)/.exec(format(instant, { timeZoneName: "longOffset" })) ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * HOUR + Number(minutes) * MINUTE) : 0;
}

/** @param {number} instant */
export function date(instant) {
  return format(instant, { day: "numeric", month: "short" });
}

/** @type {(instant: number, hasSeconds?: boolean) => string} */
export function clock(instant, hasSeconds = true) {
  return format(instant, { hour: "2-digit", minute: "2-digit", second: hasSeconds ? "2-digit" : undefined });
}

/** With its date unless that is today's, and with seconds where work is short. @param {number | string} when */
export function moment(when) {
  const instant = new Date(when).getTime();
  const time = clock(instant, (store.view?.typical ?? 0) < 5 * MINUTE);
  return date(instant) === date(now()) ? time : `${date(instant)} ${time}`;
}

/** As in `1 h 5 min`. @param {number} span */
export function length(span) {
  const seconds = Math.round(Math.abs(span) / SECOND);
  /** @type {(count: number, size: number, large: string, small: string) => string} */
  const both = (count, size, large, small) =>
    `${Math.floor(count / size)} ${large}${count % size ? ` ${count % size} ${small}` : ""}`;
  if (Math.abs(span) < SECOND) return `${(Math.abs(span) / SECOND).toFixed(1)} s`;
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 600) return both(seconds, 60, "min", "s");
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return minutes < 24 * 60 ? both(minutes, 60, "h", "min") : both(Math.round(minutes / 60), 24, "d", "h");
}

/** The daemon's sentences have instants in UTC; these are put into the plant's time. @param {string} sentence */
export function withPlantTimes(sentence) {
  const instants = /\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g;
  return sentence.replace(instants, (text) => (Number.isNaN(Date.parse(text)) ? text : moment(text)));
}
