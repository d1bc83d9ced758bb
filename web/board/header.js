// The top of the page: whose board it is, whether it is live, and what keeps the daemon from dispatching.

import { pauseButton } from "./actions.js";
import { byId, h, patch } from "./dom.js";
import { capitalised, length, number } from "./formats.js";
import { promiseButton, releaseButton } from "./orderforms.js";
import { reportButton } from "./report.js";
import { choose, note, store } from "./store.js";
import { clock, date, isLive, now, PATIENCE, zoneName } from "./time.js";
import { saysStandby } from "./words.js";

/** @typedef {{title: string, tone: string, text: string}} Notice */

const THEME = "dispatchd-theme";
const prefersDark = matchMedia("(prefers-color-scheme: dark)");

/** @returns {Notice | null} */
function outage() {
  const { view, failure } = store;
  if (isLive() || !(view || failure)) return null;
  const { title, cause } = failure ?? { title: "No answer", cause: "the daemon does not answer" };
  const shown = view ? ` This is the plant as it was at ${clock(view.true_at)}.` : "";
  const text = `${capitalised(cause).replace(/\.$/, "")}.${shown} The board keeps trying.`;
  return { title, tone: title === "Standby" ? "info" : "bad", text };
}

/** The worst first. @returns {Notice[]} */
function notices() {
  const [{ view }, lost] = [store, outage()];
  if (lost || !view) return lost ? [lost] : [];
  const all = view.troubles.slice(0, 3).map((trouble) => {
    const text = `This daemon only follows the journal and takes no commands (${trouble}).`;
    return saysStandby(trouble)
      ? { title: "Standby", tone: "info", text }
      : { title: "Trouble", tone: "bad", text: capitalised(trouble) };
  });
  if (view.now - view.true_at > PATIENCE) {
    const text = `The daemon is busy, so this picture is ${length(view.now - view.true_at)} old.`;
    all.push({ title: "Delayed", tone: "warn", text });
  }
  if (view.paused) {
    all.push({
      title: "Paused",
      tone: "warn",
      text: "Work under way goes on, and nothing new is given out. What is planned assumes that dispatching resumes now.",
    });
  }
  if (view.shadow) {
    const { agreed, differed } = view.shadow;
    const score = `It agreed with ${number(agreed)} of ${number(agreed + differed)} assignments.`;
    all.push({
      title: "Shadow",
      tone: "info",
      text: `Another dispatcher is in charge; this one only proposes. ${score}`,
    });
  }
  return all;
}

/** A browser may refuse storage; the choice then lasts until the page is left. @param {string} [chosen] */
function applyTheme(chosen) {
  let theme = chosen;
  try {
    if (chosen) localStorage.setItem(THEME, chosen);
    theme = localStorage.getItem(THEME) ?? undefined;
  } catch {}
  document.documentElement.dataset.theme = theme ?? (prefersDark.matches ? "dark" : "light");
  note({});
}

export function followTheme() {
  applyTheme();
  prefersDark.addEventListener("change", () => applyTheme());
}

export function drawHeader() {
  const [{ view }, all] = [store, notices()];
  const status = all[0] ?? (view ? { title: "Live", tone: "good" } : { title: "Connecting", tone: "off" });
  const other = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  const alarms = view?.alarm_count ? `(${view.alarm_count}) ` : "";
  document.title = `${all[0] ? `${all[0].title} · ` : alarms}${view?.plant ?? "dispatchd"}`;
  document.body.classList.toggle("stale", outage() !== null);
  /** @param {{target: HTMLInputElement}} event */
  const oninput = (event) => choose({ find: event.target.value, firstOrder: 0, subject: null });
  const search = {
    type: "search",
    id: "find",
    placeholder: "Find an order, item or machine",
    "aria-label": "Find",
    oninput,
  };
  patch(
    byId("header"),
    h("img", { src: "board/icon.svg", alt: "", width: 30, height: 30 }),
    h(
      "div.plant",
      { key: "plant" },
      h("h1", {}, view?.plant ?? "dispatchd"),
      view && h("small", {}, `${view.policy.toUpperCase()} · ${view.objective}`),
    ),
    h("span.badge.status", { id: "status", class: status.tone }, h("i.dot"), status.title),
    view && [
      h("input", { ...search, value: store.find }),
      h("div.buttons", { key: "buttons" }, reportButton(), promiseButton(view), pauseButton(view), releaseButton(view)),
      h("div.clock", { key: "clock" }, h("b", {}, clock(now())), h("small", {}, `${date(now())} · ${zoneName()}`)),
    ],
    h("button.icon", { "aria-label": `Use the ${other} theme`, onclick: () => applyTheme(other) }, h("i.theme")),
  );
  patch(
    byId("banners"),
    all.map(({ title, tone, text }) => h("p.banner", { class: tone }, h("b", {}, title), text)),
  );
}
