// What all of the terminal's screens are made of.

/** @import { Child, Tag } from "../types.js" */
/** @import { Job, Screen } from "./types.js" */
import { h } from "../dom.js";
import { dueDate, inZone, length, number } from "../formats.js";
import { choose, link } from "./link.js";

/** A glove may touch twice, and a suggestion may change under the finger. */
const SETTLING = 600;

let shown = { what: "", since: 0 };

/** Resolves once buttons that have just appeared may be pressed. @param {string} what */
export function settle(what) {
  if (what === shown.what) return null;
  shown = { what, since: performance.now() };
  return new Promise((resolve) => setTimeout(resolve, SETTLING + 20));
}

export const isLocked = () =>
  link.tap !== null || link.station?.writes === "off" || performance.now() - shown.since < SETTLING;

/** @type {(words: string, onclick: () => void, look?: string) => Tag} */
export const button = (words, onclick, look) =>
  h("button.big", { key: words, class: look, disabled: isLocked(), onclick }, words);

/** @param {Screen} screen */
export const opener = (screen) => () => choose({ screen, scanned: "", outcome: null });

export const back = () => h("button.big", { key: "back", onclick: opener({ name: "job" }) }, "Back");

/** @param {number} instant */
export const clock = (instant) => inZone(instant, { hour: "2-digit", minute: "2-digit" }, link.station?.zone);

/** With its day unless that is today. @param {number} instant */
export function moment(instant) {
  const day = (/** @type {number} */ at) => inZone(at, { day: "numeric", month: "short" }, link.station?.zone);
  return day(instant) === day(link.station?.now ?? 0) ? clock(instant) : `${day(instant)} ${clock(instant)}`;
}

/** @param {number} count */
export const pieces = (count) => `${number(count)} ${count === 1 ? "piece" : "pieces"}`;

/** @param {Job} job */
export const itemOf = (job) => [job.item, job.description].filter(Boolean).join(" · ");

/** @param {Job} job */
export const stepOf = (job) => `Operation ${job.operation}${job.piece ? `, lot ${job.piece}` : ""}`;

/** @type {(job: Job) => Child} */
export const badges = (job) => [
  job.expedited && h("span.badge.info", {}, "Urgent"),
  job.held && h("span.badge.warn", {}, "Held"),
  job.work === null && h("span.badge.warn", {}, "Not planned for this machine"),
];

/** @type {(job: Job) => Child} */
export function brief(job) {
  const facts = [
    stepOf(job),
    pieces(job.quantity),
    job.setup && `setup ${length(job.setup)}`,
    job.due !== null && `due ${dueDate(job.due, link.station?.zone)}`,
  ];
  return [
    h("span.line", {}, h("b", {}, job.order), itemOf(job), badges(job)),
    h("small", {}, facts.filter(Boolean).join(" · ")),
  ];
}
