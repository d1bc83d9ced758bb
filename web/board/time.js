// The plant's time. It comes from the daemon; the browser only counts the moments since the last answer.

import { DAY, dueDate, HOUR, inZone, MINUTE, SECOND, withTimes } from "./formats.js";
import { store } from "./store.js";

/** A view older than this is not passed off as live. */
export const PATIENCE = 4 * SECOND;

export function isLive() {
  return store.view !== null && !store.failure && performance.now() - store.heardAt < PATIENCE;
}

/** It stands still while the daemon does not answer. */
export function now() {
  return (store.view?.now ?? 0) + (isLive() ? performance.now() - store.heardAt : 0);
}

/** @type {(instant: number, options: Intl.DateTimeFormatOptions) => string} */
const format = (instant, options) => inZone(instant, options, store.view?.zone);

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

/** A due date or deadline. @param {string} when */
export function limit(when) {
  const instant = Date.parse(when);
  return (instant + zoneOffset(instant)) % DAY === 0 ? dueDate(instant, store.view?.zone) : moment(instant);
}

/** Its day and time for a date picker, where midnight is the day before with no time. @param {number} instant */
export function pickerValues(instant) {
  const local = instant + zoneOffset(instant);
  const text = new Date(local % DAY === 0 ? local - 1 : local).toISOString();
  return [text.slice(0, 10), local % DAY === 0 ? "" : text.slice(11, 16)];
}

/** The other way round. @type {(day: string, time?: string) => string} */
export function instantOf(day, time) {
  const local = Date.parse(`${day}T${time ?? "24:00"}Z`);
  return Number.isNaN(local) ? day : new Date(local - zoneOffset(local - zoneOffset(local))).toISOString();
}

/** @param {string} sentence */
export const withPlantTimes = (sentence) => withTimes(sentence, moment);
