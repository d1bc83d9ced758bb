// Keeps asking the daemon for the view, one request at a time, and not while the page is hidden.

/** @import { View } from "./types.js" */
import { askForReadToken, asReader, learnWrites } from "./control.js";
import { changes, note, store } from "./store.js";
import { PATIENCE } from "./time.js";
import { leftEdge, span } from "./timescale.js";
import { saysStandby } from "./words.js";

const PAUSE = 800;
/** Between requests that the viewer brings about by typing, scrolling or dragging. */
const SHORTEST_PAUSE = 80;
const LANES_ABOVE = 12;

function query() {
  const margin = span() / 4;
  const wanted = new URLSearchParams({
    find: store.find,
    lanes: store.lanes,
    first_lane: String(Math.max(0, store.topLane - LANES_ABOVE)),
    from: String(Math.round(leftEdge() - margin)),
    until: String(Math.round(leftEdge() + span() + margin)),
    orders: store.orders,
    first_order: String(store.firstOrder),
  });
  if (store.subject) wanted.set(store.subject.type, store.subject.id);
  return wanted;
}

/** Whether the view is worth asking for again at once, as the chart now covers other times. */
async function ask() {
  const [detailOf, spanBefore, isReturn] = [store.subject, span(), !store.view || store.failure !== null];
  try {
    const answer = await fetch(`board/view?${query()}`, { headers: asReader(), signal: AbortSignal.timeout(PATIENCE) });
    if (answer.status === 401) {
      note({ failure: { title: "Locked", cause: "reading needs a token" } });
      await askForReadToken();
      return true;
    }
    if (!answer.ok) {
      const cause = (await answer.text()).trim().slice(0, 300) || `status ${answer.status}`;
      note({ failure: { title: saysStandby(cause) ? "Standby" : "Not available", cause } });
      return false;
    }
    /** @type {View} */
    const view = await answer.json();
    // Its plant is empty until it has, and that is not the plant's state.
    if (view.troubles.includes("standby: reading the journal")) {
      note({ failure: { title: "Standby", cause: view.troubles.join("; ") } });
      return false;
    }
    note({ view, detailOf, heardAt: performance.now(), failure: null });
    if (isReturn) learnWrites();
    return isReturn || span() !== spanBefore;
  } catch (error) {
    const isFrozen = error instanceof DOMException && error.name === "TimeoutError";
    const cause = isFrozen ? "the daemon does not answer" : "the daemon cannot be reached";
    note({ failure: { title: isFrozen ? "No answer" : "Connection lost", cause } });
    return false;
  }
}

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export async function follow() {
  let wake = () => {};
  changes.addEventListener("ask", () => wake());
  document.addEventListener("visibilitychange", () => wake());
  for (;;) {
    const woken = new Promise((resolve) => {
      wake = () => resolve(null);
    });
    if (!document.hidden && (await ask())) wake();
    await Promise.all([sleep(SHORTEST_PAUSE), Promise.race([woken, sleep(PAUSE)])]);
  }
}
