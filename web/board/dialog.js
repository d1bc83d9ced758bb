// Questions to the operator, and short word of what came of them.

import { byId, h, patch } from "./dom.js";

/** @typedef {{name: string, label: string, choices?: string[]} & Record<string, unknown>} Field */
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
function input({ label, choices, ...props }) {
  const options = choices?.map((value) => h("option", { value }, value || "–"));
  return h(
    "label",
    {},
    h("span", {}, label),
    options ? h("select", props, options) : h("input", { autocomplete: "off", ...props }),
  );
}

/**
 * Resolves to null if the operator backs out.
 * @param {{title: string, text?: string, error?: string, fields: Field[], verb: string, isGrave?: boolean}} question
 * @returns {Promise<Answers | null>}
 */
export function inquire({ title, text, error, fields, verb, isGrave }) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));
  /** @type {Answers | null} */
  let answers = null;
  /** @param {SubmitEvent & {target: HTMLFormElement}} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const given = [...new FormData(event.target)].map(([name, value]) => [name, String(value).trim()]);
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
      h(
        "div.buttons",
        {},
        h("button", { type: "button", onclick: () => dialog.close() }, "Back"),
        h("button", { type: "submit", class: isGrave ? "grave" : "primary" }, verb),
      ),
    ),
  );
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(answers), { once: true }));
}
