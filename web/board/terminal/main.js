// Draws the terminal whenever something has changed, and listens for a scanner.

/** @import { Child } from "../types.js" */
/** @import { Station } from "./types.js" */
import { byId, h, patch } from "../dom.js";
import { capitalised, withTimes } from "../formats.js";
import { countsScreen } from "./counts.js";
import { changes, choose, follow, giveUpTap, link } from "./link.js";
import { clock, moment, settle } from "./parts.js";
import { downScreen, jobScreen, listScreen, switchScreen, tokenScreen } from "./screens.js";

/** A scanner types faster than this, and ends with Enter. */
const LONGEST_KEY_GAP = 300;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");

let typed = { text: "", at: 0 };

/** @type {(station: Station) => Child} */
function screen(station) {
  const { screen } = link;
  if (screen.name === "counts") return countsScreen(screen);
  if (screen.name === "switch") return switchScreen(station, screen.job);
  return { job: jobScreen, down: downScreen, list: listScreen }[screen.name](station);
}

function notices() {
  const { station, tap, isStuck, outcome, failure } = link;
  /** @type {(tone: string, ...content: Child[]) => Child} */
  const notice = (tone, ...content) => h("p.notice", { class: tone }, content);
  if (tap) {
    return notice(
      isStuck ? "bad" : "warn",
      `${tap.words} is not yet stored. ${isStuck ? "The terminal keeps trying." : ""}`,
      isStuck && h("button", { onclick: giveUpTap }, "Give up"),
    );
  }
  return [
    failure &&
      notice("bad", `${capitalised(failure)}.${station ? ` This is how it was at ${clock(station.now)}.` : ""}`),
    outcome && notice(outcome.isStored ? "good" : "bad", withTimes(outcome.words, moment)),
    station?.is_standby && notice("warn", "This daemon is a standby, and stores no taps."),
    station?.writes === "off" &&
      notice("warn", "This daemon takes no taps from here. It needs to be started with a token."),
  ];
}

function draw() {
  const { station, needsToken } = link;
  const job = link.screen.name === "job" && [station?.job?.assignment, station?.started, station?.state];
  settle(JSON.stringify([link.screen.name, job]))?.then(draw);
  document.documentElement.dataset.theme = prefersDark.matches ? "dark" : "light";
  document.title = station?.machine ?? "Terminal";
  patch(
    byId("header"),
    h("h1", {}, station?.machine ?? "Terminal"),
    station && [h("small", {}, station.plant), h("b.end", {}, clock(station.now))],
  );
  patch(byId("notices"), notices());
  patch(byId("main"), needsToken ? tokenScreen() : station && screen(station));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.target instanceof HTMLInputElement || link.screen.name === "counts") return;
  const text = event.timeStamp - typed.at < LONGEST_KEY_GAP ? typed.text : "";
  const isEnd = ["Enter", "Tab"].includes(event.key);
  // A scanner's Enter or space must not press the button that was tapped last.
  if (text && (isEnd || event.key === " ")) event.preventDefault();
  if (text && isEnd) choose({ screen: { name: "list" }, scanned: text.trim(), outcome: null });
  typed = { text: isEnd ? "" : text + (event.key.length === 1 ? event.key : ""), at: event.timeStamp };
}

changes.addEventListener("draw", draw);
document.addEventListener("keydown", onKey);
draw();
follow();
