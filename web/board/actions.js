// The operator's buttons and forms.

import { send } from "./control.js";
import { inquire, toast, withAnswers } from "./dialog.js";
import { h } from "./dom.js";
/** @import { Child, Order, View, Work } from "./types.js" */
/** @import { Answers } from "./dialog.js" */
import { capitalised } from "./formats.js";
import { store } from "./store.js";
import { isLive } from "./time.js";
import { saysStandby, title } from "./words.js";

const REASON = { name: "reason", label: "Reason (optional)", maxlength: 200 };

export const takesWrites = () => store.writes !== "off" && !store.view?.shadow;

/** Nobody should act on a picture that is out of date, and a standby decides nothing. */
const isLocked = () => !isLive() || store.view?.troubles.some(saysStandby);

/** @type {(words: string, act: () => unknown, look?: string) => Child} */
export function button(words, onclick, look) {
  return takesWrites() && h("button", { class: look, disabled: isLocked(), onclick }, words);
}

/** @type {(event: Record<string, unknown>, done: string) => Promise<void>} */
async function command(event, done) {
  const failure = await send(event);
  toast(failure ? capitalised(failure) : done, failure ? "bad" : "good");
}

/**
 * Asks first, and asks again with the cause, and all that was typed, if the daemon turns the event down.
 * @param {Parameters<typeof inquire>[0]} question
 * @param {Record<string, unknown> | ((answers: Answers) => Record<string, unknown>)} event
 * @param {string} done
 */
export async function confirmed(question, event, done) {
  let answers = await inquire(question);
  while (answers) {
    const failure = await send(typeof event === "function" ? event(answers) : { ...answers, ...event });
    if (!failure) return toast(done, "good");
    const fields = withAnswers(question.fields, answers);
    answers = await inquire({ ...question, fields, error: capitalised(failure) });
  }
}

/** @param {View} view */
export function pauseButton({ paused }) {
  return paused
    ? button("Resume dispatching", () => command({ type: "unpause" }, "Dispatching goes on."))
    : button("Pause", () => command({ type: "pause" }, "Dispatching is paused."));
}

/** @param {Order} order */
export function orderButtons({ order, state, held, expedited }) {
  const text = "Its work that has not begun is dropped for good. Work under way stays with its machine.";
  const question = { title: `Cancel ${order}?`, text, fields: [REASON], verb: "Cancel the order", isGrave: true };
  if (state === "cancelled") return null;
  return [
    held
      ? button("Resume", () => command({ type: "resume", order }, `${order} goes on.`))
      : button("Hold", () => command({ type: "hold", order }, `${order} is held.`)),
    expedited
      ? button("Stop expediting", () => command({ type: "unexpedite", order }, `${order} is no longer expedited.`))
      : button("Expedite", () => command({ type: "expedite", order }, `${order} is expedited.`)),
    button("Cancel order", () => confirmed(question, { type: "cancel", order }, `${order} is cancelled.`), "wary"),
  ];
}

/** @type {(order: Order, step: {operation: string, machines: string[]}) => Child} */
export function pinChoice({ order, pins }, { operation, machines }) {
  const pinned = Object.hasOwn(pins, operation) ? pins[operation] : "";
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => {
    const machine = target.value || null;
    // It shows the pin in force, so the choice appears once the daemon has taken it.
    target.value = pinned;
    command(
      { type: "pin", order, operation, machine },
      `${operation} is ${machine ? `pinned to ${machine}` : "unpinned"}.`,
    );
  };
  const options = ["", ...new Set([...machines, pinned].filter(Boolean))].map((value) =>
    h("option", { value }, value || "Any machine"),
  );
  const props = { value: pinned, disabled: !takesWrites() || isLocked(), onchange };
  return h("label", { key: operation }, h("span", {}, operation), h("select", props, options));
}

/** @type {(machine: string, work: Work) => Child} */
export function takeBackButton(machine, work) {
  const text = `${title(work)} will be given out again. Make sure that ${machine} has stopped, or the work is done twice.`;
  const question = {
    title: `Take the work back from ${machine}?`,
    text,
    fields: [REASON],
    verb: "Take back",
    isGrave: true,
  };
  return button(
    "Take work back",
    () => confirmed(question, { type: "take-back", machine, assignment: work.id }, "The work is taken back."),
    "wary",
  );
}

/** @type {(type: "machine" | "vehicle" | "resource", id: string, isMarked: boolean) => Child} */
export function downButton(type, id, isMarked) {
  if (isMarked) return button("Mark up", () => command({ type: "up", [type]: id }, `${id} is marked up.`));
  const text =
    type === "resource" ? "No work that needs it will start." : "Its work is withdrawn, and it gets no more.";
  const fields = [REASON, { name: "until", label: "Expected back in (optional)", placeholder: "such as 45m" }];
  const question = { title: `Mark ${id} down?`, text, fields, verb: "Mark down", isGrave: true };
  return button("Mark down", () => confirmed(question, { type: "down", [type]: id }, `${id} is marked down.`), "wary");
}
