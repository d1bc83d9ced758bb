// The forms that release, promise and change an order.

/** @import { Child, Order, Promised, View } from "./types.js" */
/** @import { Answers, Field } from "./dialog.js" */
import { button, confirmed, takesWrites } from "./actions.js";
import { read, send } from "./control.js";
import { inquire, toast, withAnswers } from "./dialog.js";
import { h } from "./dom.js";
import { capitalised, length, SECOND } from "./formats.js";
import { instantOf, limit, moment, pickerValues } from "./time.js";
import { badge, range } from "./words.js";

const SHOWN_DELAYS = 8;
const PRIORITY = { name: "priority", label: "Priority", type: "number", min: 0, step: "any", placeholder: "1" };
const QUANTITY = { name: "quantity", label: "Quantity", type: "number", min: 1, placeholder: "1" };

/** A day, and a time that may stay empty for the day's end. @type {(name: string, label: string, at?: string | null) => Field[]} */
function picker(name, label, at) {
  const [day, time] = at ? pickerValues(Date.parse(at)) : ["", ""];
  return [
    { name: `${name}_day`, label, type: "date", value: day },
    { name: `${name}_time`, label: "Time (empty: end of the day)", type: "time", value: time },
  ];
}

/** With an instant in place of each picker's two values. @param {Answers} answers */
function withInstants(answers) {
  const entries = Object.entries(answers).filter(([name]) => !/_(day|time)$/.test(name));
  const picked = ["due", "deadline"].filter((name) => answers[`${name}_day`]);
  const instants = picked.map((name) => [name, instantOf(answers[`${name}_day`], answers[`${name}_time`])]);
  return Object.fromEntries([...entries, ...instants]);
}

/** A product, an edge of the network, or a delivery, as far as the plant has them. @type {(view: View) => Field[]} */
function kindsOfWork({ products, floor }) {
  const edges = floor?.is_network ? floor.links.filter((it) => it.state !== "finished" && !it.order) : [];
  const places = floor?.vehicles.length ? ["", ...floor.places.map((place) => place.id)] : [];
  const none = edges.length || places.length ? [""] : [];
  const labels = new Map(products.map(([id, description]) => [id, description ? `${id} · ${description}` : id]));
  const product = [{ name: "product", label: "Product", choices: [...labels.keys(), ...none], labels }, QUANTITY];
  const delivery = [
    { name: "from", label: "From", choices: places },
    { name: "to", label: "To", choices: places },
  ];
  return [
    ...(products.length ? product : []),
    ...(edges.length ? [{ name: "edge", label: "Edge", choices: [...edges.map((edge) => edge.id), ""] }] : []),
    ...(places.length ? delivery : []),
  ];
}

/** @type {(view: View, needsName: boolean) => Field[]} */
const newOrderFields = (view, needsName) => [
  { name: "order", label: "Order", required: needsName },
  PRIORITY,
  ...kindsOfWork(view),
  ...picker("due", "Due on"),
  { name: "due", label: "Due in", placeholder: "such as 2h 30m" },
  { name: "deadline", label: "Hard deadline in", placeholder: "none" },
];

/** @param {View} view */
export function releaseButton(view) {
  const question = { title: "Release an order", fields: newOrderFields(view, true), verb: "Release" };
  const release = () =>
    confirmed(question, (it) => ({ ...withInstants(it), type: "release" }), "The order is released.");
  return kindsOfWork(view).length > 0 && button("Release order", release, "primary");
}

/** @type {(promised: Promised) => Child} */
function outcome({ expected_end: end, likely_end: likely, late, delays }) {
  const delay = (/** @type {Promised["delays"][number]} */ it) =>
    h("li", {}, h("b", {}, it.order), `, due ${limit(it.due)}, by ${length(it.late * SECOND)}`);
  return h(
    "div.why.promise",
    { role: "status" },
    h(
      "p.line",
      {},
      h("b", {}, `Expected end ${moment(end)}`),
      late > 0 && badge(`${length(late * SECOND)} late`, "warn"),
    ),
    h("p", {}, `Likely ${range(likely)}`),
    h("p", {}, delays.length ? "It would make these late:" : "It would make no other order late."),
    delays.length > 0 && h("ul", {}, delays.slice(0, SHOWN_DELAYS).map(delay)),
    delays.length > SHOWN_DELAYS && h("small", {}, `and ${delays.length - SHOWN_DELAYS} more`),
  );
}

/** Asking changes nothing, so whoever may look may ask. @param {View} view */
async function askForPromises(view) {
  const question = { title: "When could an order be done?", fields: newOrderFields(view, false), verb: "Ask" };
  let answers = await inquire(question);
  while (answers) {
    const { otherVerb, ...given } = answers;
    const event = { ...withInstants(given), type: "release" };
    const again = { ...question, fields: withAnswers(question.fields, given) };
    try {
      const failure = otherVerb ? await send(event) : null;
      if (otherVerb && !failure) return toast("The order is released.", "good");
      const result = outcome(await (await read("api/promise", event)).json());
      const error = failure ? capitalised(failure) : undefined;
      answers = await inquire({ ...again, result, error, otherVerb: takesWrites() ? "Release" : undefined });
    } catch (error) {
      answers = await inquire({ ...again, error: capitalised(/** @type {Error} */ (error).message) });
    }
  }
}

/** @param {View} view */
export function promiseButton(view) {
  return kindsOfWork(view).length > 0 && h("button", { onclick: () => askForPromises(view) }, "Promise");
}

/** Only what the operator has changed is sent. @param {Order} order */
export function editButton({ order, quantity, priority, due, deadline, operations }) {
  /** @type {Field[]} */
  const fields = [
    ...(operations > 0 ? [{ ...QUANTITY, value: String(quantity), required: true }] : []),
    { ...PRIORITY, value: String(priority), required: true },
    ...picker("due", "Due on", due),
    ...picker("deadline", "Hard deadline on", deadline),
  ];
  const before = withInstants(
    Object.fromEntries(fields.filter((it) => it.value).map((it) => [it.name, String(it.value)])),
  );
  /** @param {Answers} answers */
  const update = (answers) => {
    const after = withInstants(answers);
    const changed = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
    return { ...Object.fromEntries(changed.map((name) => [name, after[name] ?? null])), type: "update", order };
  };
  return button("Edit", () =>
    confirmed({ title: `Change ${order}`, fields, verb: "Save" }, update, `${order} is changed.`),
  );
}
