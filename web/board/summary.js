// The figures that tell at a glance how the shift is going.

import { byId, h, patch } from "./dom.js";
/** @import { Child, Tag, View } from "./types.js" */
import { number } from "./formats.js";
import { STATES } from "./words.js";

/** @type {(name: string, value: string, note: Child, tone?: string) => Tag} */
export function figure(name, value, note, tone) {
  return h("div.card.figure", { class: tone }, h("h2", {}, name), h("b", {}, value), h("small", {}, note));
}

/** @type {(name: string, counts: Record<string, number>) => Child} */
function fleet(name, counts) {
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
  const parts = Object.entries(STATES).filter(([state]) => counts[state]);
  const label = parts.map(([state, [words]]) => `${counts[state]} ${words.toLowerCase()}`).join(", ");
  const shares = parts.map(([state, [, tone]]) => h("i", { class: tone, style: `flex:${counts[state]}` }));
  const note = [
    h("span.shares", { role: "img", "aria-label": label, title: label }, shares),
    counts.down > 0 && h("em.bad", {}, `${counts.down} down`),
  ];
  return total > 0 && figure(`${name} working`, `${counts.busy ?? 0} / ${total}`, note);
}

/** @param {View} view */
export function drawSummary(view) {
  const { finished_orders: finished, late_orders: late, utilisation } = view.measures;
  const onTime = finished ? `${Math.floor((100 * (finished - late)) / finished)}% on time` : "";
  const hasMachines = Object.keys(view.counts.machines).length > 0;
  patch(
    byId("summary"),
    fleet("Machines", view.counts.machines),
    fleet("Vehicles", view.counts.vehicles),
    figure("Open orders", number(view.open_orders), ""),
    figure("At risk", number(view.orders_at_risk), "", view.orders_at_risk ? "warn" : undefined),
    figure("Finished", number(finished), onTime),
    hasMachines && figure("Utilisation", `${Math.round(100 * utilisation)}%`, "of open hours"),
  );
}
