// Draws the page whenever something has changed, and keeps it moving in between.

import { drawDetail } from "./detail.js";
import { byId } from "./dom.js";
import { follow } from "./feed.js";
import { drawFloor } from "./floor.js";
import { drawGantt, slideGantt } from "./gantt.js";
import { drawHeader, followTheme } from "./header.js";
import { onKey } from "./keys.js";
import { drawAlarms, drawOrders } from "./lists.js";
import { moveVehicles } from "./map.js";
import { changes, store } from "./store.js";
import { drawSummary } from "./summary.js";
import { isLive } from "./time.js";

const [CLOCK_TICK, MOTION_TICK] = [250, 50];
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");

let isDue = false;
let wasLive = false;

function draw() {
  const { view } = store;
  [isDue, wasLive] = [false, isLive()];
  drawHeader();
  byId("main").hidden = !view;
  if (!view) return;
  for (const part of [drawSummary, drawGantt, drawFloor, drawAlarms, drawOrders, drawDetail]) part(view);
}

function drawSoon() {
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
}

function move() {
  if (!wasLive || document.hidden || prefersStillness.matches) return;
  slideGantt();
  moveVehicles();
}

changes.addEventListener("draw", drawSoon);
document.addEventListener("keydown", onKey);
new ResizeObserver(drawSoon).observe(byId("floor"));
setInterval(() => (isLive() === wasLive ? drawHeader() : drawSoon()), CLOCK_TICK);
setInterval(move, MOTION_TICK);
followTheme();
follow();
