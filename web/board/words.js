// How states and work are called and coloured, the same in every part of the page.

import { h } from "./dom.js";
/** @import { Bar, Choice, Lane, Order, Tag } from "./types.js" */
import { length, number, SECOND } from "./formats.js";
import { moment, now } from "./time.js";

const HUES = [258, 178, 305, 75, 222, 345, 135, 282];

/** Each state's name and tone. @type {Record<string, [string, string]>} */
export const STATES = {
  busy: ["Working", "good"],
  returning: ["Returning", "info"],
  charging: ["Charging", "info"],
  idle: ["Idle", "idle"],
  closed: ["Off shift", "off"],
  blocked: ["Blocked", "warn"],
  unheard: ["Not heard from", "off"],
  down: ["Down", "bad"],
};

/** @type {Record<string, string>} */
export const ALARMS = {
  silent: "Silent",
  overrun: "Overrun",
  stranded: "Stranded",
  "outside-overdue": "Not back",
  "wait-exceeded": "Waited too long",
  "predecessor-unknown": "Predecessor unknown",
  "predecessor-cancelled": "Predecessor cancelled",
};

export const KINDS = {
  finished: "Finished",
  withdrawn: "Withdrawn",
  running: "Running",
  planned: "Planned",
  down: "Down",
  closed: "Off shift",
};

/** @type {(words: string, tone: string) => Tag} */
export const badge = (words, tone) => h("span.badge", { class: tone }, words);

/** @param {string} trouble */
export const saysStandby = (trouble) => /^standby\b/i.test(trouble);

/** An alarm comes before the state. @type {(lane: Lane) => [string, string]} */
export function condition(lane) {
  if (lane.marked_down) return ["Marked down", "bad"];
  if (lane.taken_back) return ["Work taken back", "warn"];
  if (lane.alarm && lane.state !== "down") return [ALARMS[lane.alarm] ?? lane.alarm, "warn"];
  if (lane.suggested) return ["To be started", "idle"];
  if (lane.unattended) return ["Unattended", "warn"];
  return STATES[lane.state] ?? [lane.state, "idle"];
}

/** An order has the same colour everywhere. Red is left to trouble. @param {string | null} order */
export function hue(order) {
  const sum = [...(order ?? "")].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 1000003, 0);
  return order === null ? "--hue:258;--chroma:0.15;" : `--hue:${HUES[sum % HUES.length]};`;
}

/** @param {Bar} bar */
export function task(bar) {
  if (bar.kind === "down" || bar.kind === "closed") return bar.what ?? "";
  const lots = bar.lots?.length ?? 0;
  const words = [
    bar.what,
    bar.location && `at ${bar.location}`,
    lots < 2 && bar.piece && `#${bar.piece}`,
    bar.quantity && bar.quantity > 1 && `×${number(bar.quantity)}`,
    lots > 1 && `in ${lots} lots`,
  ];
  return words.filter(Boolean).join(" ");
}

/** A batch has work of several. @param {Bar} bar */
export const ordersIn = (bar) => [bar.order ?? "", ...(bar.lots ?? []).map(([order]) => order)];

/** @param {Bar} bar */
export const title = (bar) => [bar.order, task(bar)].filter(Boolean).join(" · ");

/** @param {Choice} choice */
export const choiceName = (choice) => `${choice.order} · ${choice.operation}${choice.piece ? ` #${choice.piece}` : ""}`;

/** @param {Bar} bar */
export const period = (bar) => (bar.until ? `${moment(bar.from)} – ${moment(bar.until)}` : `since ${moment(bar.from)}`);

/** @param {Order["likely_end"]} likely */
export const range = ({ p10, p90 }) => `${moment(p10)} – ${moment(p90)}`;

/** As in `200 × 00100200 Shaft`. @param {Order} order */
export function goods({ quantity, item, description }) {
  const name = [item, description].filter(Boolean).join(" ");
  return name ? `${number(quantity)} × ${name}` : quantity > 1 && `${number(quantity)} pieces`;
}

/** Where there is no room for a name, its end stays, which tells it from the others. @type {(tag: string, name: string) => Tag} */
export const endKept = (tag, name) => h(`${tag}.tail`, {}, h("bdi", {}, name));

/** @param {Order} order */
export function orderBadges(order) {
  const isMissed = Date.parse(order.deadline ?? "") < now();
  return [
    order.risk === "deadline" && badge(isMissed ? "Deadline missed" : "Deadline at risk", "bad"),
    order.risk === "overdue" && badge("Overdue", "bad"),
    order.risk === "expected-late" && badge(`Will be ${length(order.late * SECOND)} late`, "warn"),
    order.held && badge("Held", "warn"),
    order.expedited && badge("Expedited", "info"),
    order.state === "finished" && order.late > 0 && badge(`${length(order.late * SECOND)} late`, "bad"),
    order.state === "cancelled" && badge("Cancelled", "off"),
  ];
}
