// Dates and lengths of time in words, for the board and the terminal.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/** @type {(instant: number, options: Intl.DateTimeFormatOptions, timeZone?: string) => string} */
export function inZone(instant, options, timeZone) {
  const key = JSON.stringify([options, timeZone]);
  let known = formats.get(key);
  if (!known) {
    try {
      known = new Intl.DateTimeFormat("en-GB", { ...options, timeZone });
    } catch {
      // The browser does not know the zone. The board's header names the one in use.
      known = new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
    }
    formats.set(key, known);
  }
  return known.format(Math.min(instant, 8e15));
}

/** Midnight is the end of the day before, so that day is named alone. @type {(instant: number, zone?: string) => string} */
export function dueDate(instant, zone) {
  const time = inZone(instant, { hour: "2-digit", minute: "2-digit" }, zone);
  const isDayAlone = time === "00:00" && instant % MINUTE === 0;
  const day = inZone(isDayAlone ? instant - 1 : instant, { day: "numeric", month: "short" }, zone);
  return isDayAlone ? day : `${day} ${time}`;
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

/** @param {number} value */
export const number = (value) => value.toLocaleString("en-GB");

/** @param {string} sentence */
export const capitalised = (sentence) => sentence.charAt(0).toUpperCase() + sentence.slice(1);

/** The daemon's sentences have instants in UTC. @type {(sentence: string, spelt: (instant: number) => string) => string} */
export function withTimes(sentence, spelt) {
  const instants = /\b\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g;
  return sentence.replace(instants, (text) => (Number.isNaN(Date.parse(text)) ? text : spelt(Date.parse(text))));
}
