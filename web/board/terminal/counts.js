// Good and scrap, for a job that is finished or partly done.

/** @import { Child, Tag } from "../types.js" */
/** @import { CurrentJob, Screen } from "./types.js" */
import { h } from "../dom.js";
import { note, tap } from "./link.js";
import { back, button, itemOf, opener, pieces } from "./parts.js";

/** @typedef {Extract<Screen, {name: "counts"}>} Counts */

/** @type {(job: CurrentJob, isWhole: boolean) => () => void} */
export const countsOpener = (job, isWhole) =>
  opener({ name: "counts", job, isWhole, good: isWhole ? job.quantity : 0, scrap: 0 });

/** In a whole job, what is not good is scrap. @type {(counts: Counts, name: "good" | "scrap", wanted: number) => void} */
function set(counts, name, wanted) {
  const [all, other] = [counts.job.quantity, /** @type {const} */ ({ good: "scrap", scrap: "good" })[name]];
  const value = Math.min(Math.max(Math.floor(wanted) || 0, 0), all);
  note({
    screen: { ...counts, [name]: value, [other]: counts.isWhole ? all - value : Math.min(counts[other], all - value) },
  });
}

/** @type {(counts: Counts, name: "good" | "scrap", label: string) => Tag} */
function stepper(counts, name, label) {
  /** @type {(sign: string, words: string, step: number) => Tag} */
  const step = (sign, words, step) =>
    h("button.big", { "aria-label": `${words} ${name}`, onclick: () => set(counts, name, counts[name] + step) }, sign);
  /** @param {{target: HTMLInputElement}} event */
  const oninput = ({ target }) => {
    set(counts, name, Number(target.value));
    // What is stored must be what is seen.
    if (Number(target.value) > counts.job.quantity) target.value = String(counts.job.quantity);
  };
  const onfocus = (/** @type {{target: HTMLInputElement}} */ event) => event.target.select();
  return h(
    "div.stepper",
    { key: name },
    h("label", { for: name }, label),
    step("−", "One less", -1),
    h("input", {
      id: name,
      type: "number",
      inputmode: "numeric",
      min: 0,
      value: String(counts[name]),
      oninput,
      onfocus,
    }),
    step("+", "One more", 1),
  );
}

/** @type {(counts: Counts) => Child} */
export function countsScreen(counts) {
  const { job, isWhole, good, scrap } = counts;
  const left = job.quantity - good - scrap;
  const words = `${job.order}: ${good} good, ${scrap} scrap`;
  const confirm = () => tap({ type: "finished", assignment: job.assignment, good, scrap }, words);
  return h(
    "section.card",
    { key: "counts" },
    h("h2", {}, `${isWhole ? "Finish" : "Part done:"} ${job.order}`),
    h("p", {}, [itemOf(job), pieces(job.quantity)].filter(Boolean).join(" · ")),
    stepper(counts, "good", "Good"),
    stepper(counts, "scrap", "Scrap"),
    h("p", {}, left ? `${pieces(left)} will be left to do.` : "Nothing will be left to do."),
    h("div.actions", {}, back(), button("Confirm", confirm, "primary")),
  );
}
