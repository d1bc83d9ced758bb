// The terminal's screens: the job, the reasons for going down, and the other jobs.

/** @import { Child, Tag } from "../types.js" */
/** @import { CurrentJob, Job, Station } from "./types.js" */
import { h } from "../dom.js";
import { capitalised, dueDate, length, number } from "../formats.js";
import { countsOpener } from "./counts.js";
import { choose, link, tap, unlock } from "./link.js";
import { back, badges, brief, button, isLocked, itemOf, moment, opener, stepOf } from "./parts.js";

const REASONS = ["Breakdown", "Tool", "No material", "Maintenance", "Quality", "No operator"];

/** A field and its button. @type {(label: string, verb: string, act: (text: string) => void, props?: object) => Tag} */
function entry(label, verb, act, props) {
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const text = String(new FormData(event.target).get("text")).trim();
    event.target.reset();
    if (text) act(text);
  };
  const field = {
    name: "text",
    "aria-label": label,
    placeholder: label,
    autocomplete: "off",
    maxlength: 200,
    ...props,
  };
  return h("form.entry", { key: label, onsubmit }, h("input", field), h("button.big", { type: "submit" }, verb));
}

/** @type {(station: Station, job: CurrentJob) => Child} */
function jobFacts({ started, zone, now }, job) {
  /** @type {(name: string, value: Child) => Child} */
  const fact = (name, value) => value && h("div", { key: name }, h("dt", {}, name), h("dd", {}, value));
  const { since, until } = job;
  const done = started && since && until ? Math.min(1, (now - since) / (until - since || 1)) : 0;
  return [
    h("p.line", {}, h("span.caption", {}, started ? "Running" : "Start next"), badges(job)),
    h("h2.order", {}, job.order),
    h("p.item", {}, itemOf(job)),
    h(
      "p",
      {},
      stepOf(job),
      job.good > 0 && ` · ${number(job.good)} done before`,
      job.with?.length ? ` · with ${job.with.join(", ")}` : "",
    ),
    job.lots && job.lots.length > 1 && h("p", {}, job.lots.map((lot) => `${lot.order} ×${lot.quantity}`).join(", ")),
    job.cancelled && h("p.notice.warn", {}, "The office has cancelled this order."),
    h(
      "dl",
      {},
      fact("Quantity", number(job.quantity)),
      fact("Setup", job.setup ? length(job.setup) : "none"),
      fact("Work", job.work !== null && length(job.work)),
      fact("Due", job.due !== null && dueDate(job.due, zone)),
    ),
    started && since && until && h("p", {}, `Started ${moment(since)}, planned until ${moment(until)}`),
    started && h("span.meter", {}, h("i", { style: `width:${Math.round(100 * done)}%` })),
  ];
}

/** @type {(station: Station) => string} */
function whyNoJob({ paused, state, ready }) {
  if (paused) return "The office has paused dispatching.";
  if (state === "closed") return "The machine is off shift.";
  return ready.length
    ? "The dispatcher keeps this machine free. You can still choose another job."
    : "No work has reached this machine.";
}

/** @type {(station: Station) => Child} */
export function jobScreen(station) {
  const { job, started, down, next } = station;
  const isOut = down !== null || station.state === "unheard";
  const start = () => job && tap({ type: "started", assignment: job.assignment }, `The start of ${job.order}`);
  const state = isOut
    ? [
        h("h2.order", {}, down ? "Down" : "Not ready"),
        down && h("p.item", {}, [down.reason, `since ${moment(down.since)}`].filter(Boolean).join(" · ")),
        down?.is_marked && h("p", {}, "The office has marked it down, and has to mark it up again."),
      ]
    : job
      ? jobFacts(station, job)
      : [h("h2.order", {}, "Nothing to start"), h("p.item", {}, whyNoJob(station))];
  const actions = isOut
    ? !down?.is_marked && button("Back up", () => tap({ type: "ready" }, "Back up"), "primary wide")
    : [
        job && !started && button("Start", start, "primary wide"),
        job &&
          started && [
            button("Finish", countsOpener(job, true), "primary"),
            button("Part done", countsOpener(job, false)),
          ],
        button("Another job", opener({ name: "list" })),
        button("Down", opener({ name: "down" }), "wary"),
      ];
  return [
    h(
      "section.card",
      { key: "job", id: "job", class: isOut ? "bad" : started ? "good" : job ? "info" : "idle" },
      state,
      h("div.actions", {}, actions),
    ),
    h(
      "section.card",
      { key: "next", id: "next" },
      h("h2.caption", {}, "After that"),
      next.length ? next.map((it) => h("div.row", {}, brief(it))) : h("p", {}, "Nothing is waiting."),
    ),
  ];
}

/** @type {(station: Station) => Child} */
export function downScreen({ job, started }) {
  const goDown = (/** @type {string} */ reason) => tap({ type: "down", reason }, `Down (${reason})`);
  return h(
    "section.card",
    { key: "down" },
    h("h2", {}, "Why is the machine down?"),
    job &&
      started &&
      h(
        "p.notice.warn",
        {},
        `${job.order} goes back to the queue. If pieces are done, go back and tap Part done first.`,
      ),
    h(
      "div.actions",
      {},
      REASONS.map((reason) => button(reason, () => goDown(reason))),
    ),
    entry("Another reason", "Save", goDown),
    h("div.actions", {}, back()),
  );
}

/** @param {Job} job */
function startOther({ order, operation, piece }) {
  tap({ type: "started", order, operation, ...(piece && { piece }) }, `The start of ${order}`);
}

/** @type {(station: Station) => Child} */
export function listScreen({ ready, ready_count: count, found, not_found: cause }) {
  const isAnswered = link.answered === link.scanned;
  const jobs = link.scanned ? (isAnswered && found) || [] : ready;
  const row = (/** @type {Job} */ job) =>
    h(
      "button.row",
      {
        key: `${job.order} ${job.operation} ${job.piece}`,
        disabled: isLocked(),
        onclick: opener({ name: "switch", job }),
      },
      brief(job),
    );
  return h(
    "section.card",
    { key: "list", id: "list" },
    h("h2", {}, "Another job"),
    entry("Scan or type an order number", "Find", (scanned) => choose({ scanned })),
    link.scanned && isAnswered && cause && h("p.notice.warn", {}, capitalised(cause)),
    h("div.actions", {}, back()),
    jobs.map(row),
    !link.scanned && count === 0 && h("p", {}, "No other work has reached this machine."),
    !link.scanned &&
      count > ready.length &&
      h("p", {}, `${number(count - ready.length)} more are found by their number.`),
  );
}

/** @type {(station: Station, other: Job) => Child} */
export function switchScreen({ job, started }, other) {
  const isLeft = job && started && (job.order !== other.order || job.operation !== other.operation);
  return h(
    "section.card",
    { key: "switch" },
    h("h2", {}, `Start ${other.order}?`),
    h("div.row", {}, brief(other)),
    isLeft &&
      h(
        "p.notice.warn",
        {},
        `${job.order} goes back to the queue. If pieces are done, go back and tap Part done first.`,
      ),
    h(
      "div.actions",
      {},
      back(),
      button("Start", () => startOther(other), "primary"),
    ),
  );
}

export const tokenScreen = () =>
  h(
    "section.card",
    { key: "token" },
    h("h2", {}, "This terminal needs its token"),
    h(
      "p",
      {},
      link.token ? "The one that it has is not this machine's." : "The office has it, as part of this page's address.",
    ),
    entry("Token", "Unlock", unlock, { type: "password", pattern: "[ -~]+" }),
  );
