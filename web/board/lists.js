// The alarms, and the open orders with the most pressing first.

import { byId, h, patch } from "./dom.js";
/** @import { Alarm, Order, Tag, View } from "./types.js" */
import { length, number } from "./formats.js";
import { choose, opener, store } from "./store.js";
import { limit, moment, now, withPlantTimes } from "./time.js";
import { ALARMS, badge, goods, hue, orderBadges } from "./words.js";

const FILTERS = Object.entries({
  "": "All",
  "at-risk": "At risk",
  waiting: "Waiting",
  held: "Held",
  finished: "Finished",
});

/** @param {Alarm} alarm */
function alarmRow({ alarm, message, since, machine, vehicle, orders, order, operation, piece }) {
  const name = machine ?? vehicle ?? order ?? orders?.[0] ?? "";
  // An order can have several of one kind: for its operations, its lots, or the orders that it waits for.
  const key = [alarm, name, order && (operation ?? message), piece].join(" ");
  return h(
    "button.row",
    { key, onclick: opener(machine ? "machine" : vehicle ? "vehicle" : "order", name) },
    h(
      "span.line",
      {},
      h("b", {}, name),
      badge(ALARMS[alarm] ?? alarm, "bad"),
      since && h("small.end", {}, `for ${length(now() - Date.parse(since))}`),
    ),
    h("small", {}, withPlantTimes(message)),
  );
}

/** @param {View} view */
export function drawAlarms({ alarms, alarm_count: count }) {
  byId("alarms").classList.toggle("raised", count > 0);
  patch(
    byId("alarms"),
    h("div.head", {}, h("h2", {}, "Alarms"), count ? badge(number(count), "bad") : h("small.end", {}, "None")),
    count > 0 &&
      h(
        "div.body",
        {},
        alarms.map(alarmRow),
        count > alarms.length && h("p.empty", {}, `and ${count - alarms.length} more`),
      ),
  );
}

/** @param {Order} order */
function orderRow(order) {
  const date = order.due ?? order.deadline;
  const done = order.operations ? `${order.operations_finished} of ${order.operations} operations done` : "";
  const course = order.end
    ? [h("em", {}, "Finished"), ` · ${moment(order.end)}`]
    : [
        h("em", { class: order.state === "running" && "good" }, order.state === "waiting" ? "Waits" : "Running"),
        ` · ends ${moment(order.expected_end)} · ${order.why ? withPlantTimes(order.why) : done}`,
      ];
  return h(
    "button.row",
    { key: order.order, onclick: opener("order", order.order) },
    h(
      "span.line",
      {},
      h("span.whole", {}, h("i.swatch", { style: hue(order.order) }), h("b", {}, order.order)),
      orderBadges(order),
      date && h("small.end", {}, `${order.due ? "due" : "by"} ${limit(date)}`),
    ),
    goods(order) && h("span.goods", {}, goods(order)),
    h("small", {}, course),
  );
}

/** @param {View} view */
export function drawOrders(view) {
  const { found, first, page, rows } = view.orders;
  const filters = FILTERS.map(([orders, words]) =>
    h("button", { "aria-pressed": store.orders === orders, onclick: () => choose({ orders, firstOrder: 0 }) }, words),
  );
  /** @type {(label: string, sign: string, firstOrder: number) => Tag} */
  const turn = (label, sign, firstOrder) => {
    const disabled = firstOrder < 0 || firstOrder >= found;
    return h("button", { "aria-label": label, disabled, onclick: () => choose({ firstOrder }) }, sign);
  };
  const none = h(
    "p.empty",
    {},
    view.open_orders || store.orders || store.find ? "No order matches." : "No order is open.",
  );
  patch(
    byId("orders"),
    h("div.head", {}, h("h2", {}, "Orders"), h("div.group.end", {}, filters)),
    h("div.body", { key: first }, rows.length ? rows.map(orderRow) : none),
    found > page &&
      h(
        "div.foot",
        { key: "foot" },
        h("small", {}, `${number(first + 1)}–${number(first + rows.length)} of ${number(found)}`),
        h("div.group.end", {}, turn("Previous orders", "‹", first - page), turn("Next orders", "›", first + page)),
      ),
  );
}
