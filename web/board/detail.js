// The panel for one order, machine, vehicle or piece of work.

import { downButton, orderButtons, pinChoice, takeBackButton } from "./actions.js";
import { byId, h, patch } from "./dom.js";
/** @import { Child, LaneDetail, OrderDetail, Subject, View, Work } from "./types.js" */
import { length, number } from "./formats.js";
import { editButton } from "./orderforms.js";
import { explanation } from "./reason.js";
import { choose, opener, store } from "./store.js";
import { limit, moment, withPlantTimes } from "./time.js";
import { badge, choiceName, condition, hue, KINDS, orderBadges, period, range, task, title } from "./words.js";

/** @type {Subject | null} */
let shown = null;
/** Where the focus goes back to. @type {Element | null} */
let origin = null;

/** @type {(type: Subject["type"], id?: string | null) => Child} */
const link = (type, id) => id && h("button.link", { onclick: opener(type, id) }, id);

/** Those without a value are left out. @param {Record<string, Child>} all */
function facts(all) {
  const known = Object.entries(all).filter(([, value]) => value);
  return h(
    "dl",
    {},
    known.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
}

/** @type {(all: Work[], name: (work: Work) => string) => Child} */
function timeline(all, name) {
  const entry = (/** @type {Work} */ work) => {
    const onclick = work.id ? opener("work", work.id) : work.order ? opener("order", work.order) : undefined;
    return h(
      onclick ? "button.row" : "div.row",
      { key: work.id, onclick },
      h(
        "span.line",
        {},
        h("i.bar", { class: work.kind, style: hue(work.order) }),
        h("b", {}, name(work) || KINDS[work.kind]),
      ),
      h("small", {}, `${KINDS[work.kind]} · ${period(work)}`),
    );
  };
  return all.length > 0 && [h("h3", {}, "Work"), h("div.timeline", {}, all.map(entry))];
}

/** @param {OrderDetail} order */
function ofOrder(order) {
  const work = timeline(order.work, (it) => `${task(it)} · ${it.machine ?? it.vehicle}`);
  const [item, assumed] = [
    [order.item, order.description].filter(Boolean).join(" · "),
    store.view?.forecast?.assumes ?? [],
  ];
  if (order.end) {
    const counts = {
      Quantity: number(order.quantity),
      Good: number(order.good),
      Scrap: order.scrap > 0 && number(order.scrap),
    };
    const dates = { Released: moment(order.release_at), Due: order.due && limit(order.due), Ended: moment(order.end) };
    return [
      h("div.line", {}, badge("Finished", "good"), orderBadges(order)),
      facts({ Item: item, ...counts, ...dates }),
      work,
    ];
  }
  if (!order.expected_end) return [h("div.line", {}, badge("Closed", "off")), work];
  const state = order.state === "waiting" ? badge("Waiting", "idle") : badge("Running", "good");
  const pins = order.to_start?.filter((step) => step.machines.length > 1 || Object.hasOwn(order.pins, step.operation));
  return [
    h("div.line", {}, state, orderBadges(order)),
    order.why && [
      h("h3", {}, order.state === "waiting" ? "Why it waits" : "Where it is"),
      h("p.why", {}, withPlantTimes(order.why)),
    ],
    facts({
      Item: item,
      Released: moment(order.release_at),
      Due: order.due && limit(order.due),
      Deadline: order.deadline && limit(order.deadline),
      "Expected end": `${moment(order.expected_end)}${order.held ? ", if it is resumed now" : ""}`,
      Likely: range(order.likely_end),
      Assuming: assumed.length > 0 && assumed.map((words) => h("div", {}, h("small", {}, withPlantTimes(words)))),
      Operations: order.operations > 0 && `${order.operations_finished} of ${order.operations} done`,
      Quantity: order.quantity > 1 && number(order.quantity),
      Good: order.quantity > 1 && order.good > 0 && number(order.good),
      Scrap: order.scrap > 0 && number(order.scrap),
      "Waits for": order.after.length > 0 && order.after.map((id) => h("div", {}, link("order", id))),
      Priority: order.priority !== 1 && number(order.priority),
    }),
    h("div.buttons", { key: "buttons" }, order.state !== "cancelled" && editButton(order), orderButtons(order)),
    order.work.length > 0 && h("button.link", { onclick: () => choose({ find: order.order }) }, "Show only its lanes"),
    pins &&
      pins.length > 0 && [
        h("h3", {}, "Pin to a machine"),
        h(
          "div.pins",
          { key: "pins" },
          pins.map((step) => pinChoice(order, step)),
        ),
      ],
    work,
  ];
}

/** @param {Work} work */
function ofWork(work) {
  const tone = { running: "good", withdrawn: "warn" }[/** @type {string} */ (work.kind)] ?? "idle";
  const lots = work.lots?.map(([order, pieces]) => h("div", {}, link("order", order), ` ×${number(pieces)}`));
  const isOver = work.kind !== "running";
  return [
    h("div.line", {}, badge(KINDS[work.kind], tone)),
    explanation("Why it was chosen", work.reason),
    facts({
      Order: !lots && link("order", work.order),
      Lots: lots,
      Quantity: work.quantity && work.quantity > 1 && number(work.quantity),
      Machine: link("machine", work.machine),
      Vehicle: link("vehicle", work.vehicle),
      Began: moment(work.from),
      [isOver ? "Ended" : "Expected end"]:
        work.until && `${moment(work.until)}, after ${length(work.until - work.from)}`,
      Setup: work.setup > 0 && length(work.setup),
      [work.vehicle ? "Stop" : "Assignment"]: work.id,
    }),
  ];
}

/** @param {LaneDetail} lane */
function ofLane(lane) {
  const running = lane.work.find((work) => work.kind === "running");
  const down = lane.current?.kind === "down" ? lane.current : null;
  return [
    h("div.line", {}, badge(...condition(lane))),
    facts({
      Doing: running && title(running),
      With: lane.unattended ? "nobody, so the work pauses" : lane.with?.join(", "),
      Cause: down?.what,
      "Down since": down && moment(down.from),
      "Expected back": down && (down.until ? moment(down.until) : "not known"),
      Holds: lane.holds && choiceName(lane.holds),
      "Set up for": lane.family,
      Queue: lane.queue && `${number(lane.queue)} ready`,
      "Last seen at": lane.location,
      Load: lane.load && number(lane.load),
      Battery: typeof lane.battery === "number" && `${Math.round(lane.battery)}%`,
    }),
    h(
      "div.buttons",
      { key: "buttons" },
      running && lane.type === "machine" && takeBackButton(lane.id, running),
      downButton(lane.type, lane.id, lane.marked_down || lane.taken_back === true),
    ),
    running && explanation("Why it was chosen", running.reason),
    lane.type === "machine" &&
      h("a", { href: `terminal/${encodeURIComponent(lane.id)}`, target: "_blank" }, "Open its terminal"),
    lane.suggestion && explanation(`It is to start ${choiceName(lane.suggestion)}`, lane.suggestion.reason),
    lane.proposal && explanation(`It would start ${choiceName(lane.proposal)}`, lane.proposal.reason),
    timeline(lane.work, title),
  ];
}

/** @type {(type: Subject["type"], detail: NonNullable<View["detail"]>) => Child} */
function content(type, detail) {
  if (type === "order") return ofOrder(/** @type {OrderDetail} */ (detail));
  return type === "work" ? ofWork(/** @type {Work} */ (detail)) : ofLane(/** @type {LaneDetail} */ (detail));
}

/** @param {View} view */
export function drawDetail(view) {
  const [panel, { subject }] = [byId("detail"), store];
  panel.hidden = !subject;
  if (subject !== shown) {
    if (!panel.contains(document.activeElement) && subject) origin = document.activeElement;
    const target = subject ? panel : origin;
    if (target instanceof HTMLElement || target instanceof SVGElement) target.focus({ preventScroll: true });
    shown = subject;
  }
  if (!subject) return;
  const detail = store.detailOf === subject ? view.detail : undefined;
  const isWork = subject.type === "work";
  const name = isWork ? detail && title(/** @type {Work} */ (detail)) : subject.id;
  const missing = h("p.empty", {}, detail === null ? "Nothing is known of this any more." : "Waiting for the daemon…");
  patch(
    panel,
    h(
      "div.head",
      {},
      h("div.named", {}, h("small", {}, isWork ? "decision" : subject.type), h("h2", {}, name)),
      h("button.icon.end", { "aria-label": "Close", onclick: () => choose({ subject: null }) }, "×"),
    ),
    h("div.body", { key: `${subject.type} ${subject.id}` }, detail ? content(subject.type, detail) : missing),
  );
}
