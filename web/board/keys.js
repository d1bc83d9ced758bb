// The keyboard: shortcuts, and arrow keys in the chart, which is one stop for Tab.

import { byId } from "./dom.js";
import { choose } from "./store.js";
import { followNow, pan, zoom } from "./timescale.js";

/** @type {Record<string, () => void>} */
const SHORTCUTS = {
  "/": () => byId("find")?.focus(),
  "+": () => zoom(-1),
  "-": () => zoom(1),
  "[": () => pan(-0.3),
  "]": () => pan(0.3),
  n: followNow,
};

/** @type {(lane: Element, from: Element, key: string) => HTMLElement | null | undefined} */
function neighbour(lane, from, key) {
  if (key === "ArrowUp") return lane.previousElementSibling?.querySelector("button");
  if (key === "ArrowDown") return lane.nextElementSibling?.querySelector("button");
  const { right } = lane.getBoundingClientRect();
  const inSight = [...lane.querySelectorAll("button")].filter((it) => it.getBoundingClientRect().left < right);
  const position = inSight.indexOf(/** @type {HTMLButtonElement} */ (from));
  return inSight[position + (key === "ArrowLeft" ? -1 : 1)];
}

/** @param {KeyboardEvent} event */
export function onKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof Element) || target.closest("dialog"))
    return;
  const lane = target.closest(".lane");
  if (key === "Escape") {
    choose({ subject: null });
  } else if (lane && key.startsWith("Arrow")) {
    event.preventDefault();
    const next = neighbour(lane, target, key);
    next?.focus({ preventScroll: true });
    next?.closest(".lane")?.scrollIntoView({ block: "nearest" });
  } else if (Object.hasOwn(SHORTCUTS, key) && !target.closest("input, select")) {
    event.preventDefault();
    SHORTCUTS[key]();
  }
}
