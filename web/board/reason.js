// Why a decision was taken: in words, and term by term against the next best choice.

/** @import { Child, Reason, Tag } from "./types.js" */
import { h } from "./dom.js";
import { choiceName } from "./words.js";

/** @type {Record<string, string>} */
const TERMS = {
  cost_increase: "Its time and setup",
  estimate_to_finish: "Work after it",
  time_reserve: "Deadlines",
  idle: "Waiting for it",
  cheapest_machine: "Dearer machine",
  plan: "Straying from the plan",
};

/** @param {number | undefined} score */
const cell = (score) => h("td", {}, score?.toLocaleString("en-GB", { maximumFractionDigits: 1 }));

/** @type {(heading: string, reason: Reason | null) => Child} */
export function explanation(heading, reason) {
  if (!reason)
    return [h("h3", {}, heading), h("p.why", {}, "Another dispatcher gave this out; its reason is not known.")];
  const { summary, terms, score, certified, runner_up: other } = reason;
  /** @type {(name: string, own?: number, others?: number) => Tag} */
  const row = (name, own, others) => h("tr", {}, h("th", { scope: "row" }, name), cell(own), other && cell(others));
  const counted = Object.entries(terms ?? {}).filter(
    ([term, value]) => Math.hypot(value, other?.terms?.[term] ?? 0) >= 0.05,
  );
  const table = h(
    "table",
    {},
    h(
      "thead",
      {},
      h("tr", {}, h("th", {}, "Lower is better"), h("th", {}, "Chosen"), other && h("th", {}, "Next best")),
    ),
    h(
      "tbody",
      {},
      counted.map(([term, value]) => row(TERMS[term] ?? term, value, other?.terms?.[term])),
    ),
    h("tfoot", {}, row("Score", score, other?.score)),
  );
  return [
    h("h3", {}, heading),
    h("p.why", {}, summary),
    (terms || other) && table,
    other && h("small", {}, `Next best: ${other.wait ? "to wait for " : ""}${choiceName(other)}`),
    other &&
      other.score < (score ?? 0) &&
      h("small", {}, "It scores better here, and has been passed over for the reason above."),
    certified && h("small", {}, "This order of work is proven optimal."),
  ];
}
