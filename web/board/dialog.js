// Questions to the operator, and short word of what came of them.

/** @import { Child } from "./types.js" */
import { byId, h, patch } from "./dom.js";

/** @typedef {{name: string, label: string, choices?: string[], labels?: Map<string, string>} & Record<string, unknown>} Field */
/** @typedef {Record<string, string>} Answers Trimmed, and without the empty ones. */

const TOAST_LASTS = 5000;
let toastTimer = 0;

/** @type {(words: string, tone: string) => void} */
export function toast(words, tone) {
  const close = () => patch(byId("toast"));
  const button = h("button.icon", { "aria-label": "Dismiss", onclick: close }, "×");
  patch(byId("toast"), h("p.banner", { class: tone }, words, button));
  clearTimeout(toastTimer);
  // A failure stays until it has been seen.
  if (tone === "good") toastTimer = setTimeout(close, TOAST_LASTS);
}

/** @param {Field} field */
function input({ label, choices, labels, ...props }) {
  const options = choices?.map((value) => h("option", { value }, labels?.get(value) ?? (value || "–")));
  return h(
    "label",
    {},
    h("span", {}, label),
    options ? h("select", props, options) : h("input", { autocomplete: "off", ...props }),
  );
}

/** The same fields with what was typed. @type {(fields: Field[], answers: Answers) => Field[]} */
export const withAnswers = (fields, answers) => fields.map((field) => ({ ...field, value: answers[field.name] ?? "" }));

/**
 * Resolves to null if the operator backs out. The answers have `otherVerb` if that was pressed.
 * @param {{title: string, text?: string, error?: string, fields: Field[], verb: string, isGrave?: boolean,
 *   result?: Child, otherVerb?: string}} question
 * @returns {Promise<Answers | null>}
 */
export function inquire({ title, text, error, fields, verb, isGrave, result, otherVerb }) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  /** @type {Answers | null} */
  let answers = null;
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const given = [...new FormData(event.target, event.submitter)].map(([name, value]) => [name, String(value).trim()]);
    answers = Object.fromEntries(given.filter(([, value]) => value));
    dialog.close();
  };
  patch(dialog);
  patch(
    dialog,
    h(
      "form",
      { onsubmit },
      h("h2", { id: "dialog-title" }, title),
      text && h("p", {}, text),
      error && h("p.banner.bad", { role: "alert" }, error),
      h("div.fields", {}, fields.map(input)),
      result,
      h(
        "div.buttons",
        {},
        h("button", { type: "button", onclick: () => dialog.close() }, "Back"),
        h("button", { type: "submit", class: isGrave ? "grave" : "primary" }, verb),
        otherVerb && h("button", { type: "submit", name: "otherVerb", value: otherVerb }, otherVerb),
      ),
    ),
  );
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(answers), { once: true }));
}
