// The terminal's line to the daemon. A tap has an id, and is kept and sent again until the daemon has stored it.

/** @import { Screen, Station, Tap } from "./types.js" */
import { bearer, takeToken } from "../tokens.js";

const [PAUSE, PATIENCE] = [1000, 5000];
/** As it is in the address. */
const MACHINE = location.pathname.split("/").pop();

/** A browser may refuse storage; all is then kept until the page is left. @type {(key: string, value?: string | null) => string | null} */
function stored(key, value) {
  const name = `dispatchd-${key}:${location.pathname}`;
  try {
    if (value === null) localStorage.removeItem(name);
    else if (value !== undefined) localStorage.setItem(name, value);
    return localStorage.getItem(name);
  } catch {
    return value ?? null;
  }
}

export const link = {
  /** @type {Station | null} */
  station: null,
  /** @type {Screen} */
  screen: { name: "job" },
  /** The order number that is being looked for, and the one that `station` has the answer to. */
  scanned: "",
  answered: "",
  token: stored("token", takeToken()) ?? "",
  needsToken: false,
  /** Why the last request brought nothing. */
  failure: "",
  /** Only one at a time, as the next depends on what this one brings about. @type {Tap | null} */
  tap: JSON.parse(stored("tap") ?? "null"),
  /** An attempt to send it has failed. */
  isStuck: false,
  /** What became of the last. @type {{words: string, isStored: boolean} | null} */
  outcome: null,
};

export const changes = new EventTarget();
let wake = () => {};

/** @param {Partial<typeof link>} facts */
export function note(facts) {
  Object.assign(link, facts);
  changes.dispatchEvent(new Event("draw"));
}

/** @param {Partial<typeof link>} choices */
export function choose(choices) {
  note(choices);
  wake();
}

/** @param {string} token */
export function unlock(token) {
  choose({ token: stored("token", token) ?? "" });
}

/** @type {(event: Record<string, unknown>, words: string) => void} */
export function tap(event, words) {
  if (link.tap) return;
  const id = `tap-${[...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("")}`;
  const made = { event: { ...event, id }, words };
  stored("tap", JSON.stringify(made));
  choose({ tap: made, isStuck: false, outcome: null, screen: { name: "job" }, scanned: "" });
}

export function giveUpTap() {
  stored("tap", null);
  note({
    tap: null,
    outcome: { words: `${link.tap?.words} is no longer sent. Check what the page shows.`, isStored: false },
  });
}

/** Resolves to the outcome, or to null if it has to be sent again. @param {Tap} sent */
async function deliver({ event, words }) {
  const answer = await fetch(`../api/machines/${MACHINE}/events`, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...bearer(link.token) },
    body: JSON.stringify(event),
    signal: AbortSignal.timeout(PATIENCE),
  });
  if (answer.status >= 500 || [401, 408].includes(answer.status)) return null;
  const said = await answer.json();
  const cause = answer.ok ? said[0].message : said.message;
  return { words: cause ? `${words} was not stored: ${cause}` : `${words} is stored.`, isStored: !cause };
}

/** @returns {Promise<Partial<typeof link>>} */
async function look() {
  const { scanned } = link;
  const options = { headers: bearer(link.token), signal: AbortSignal.timeout(PATIENCE) };
  const answer = await fetch(`${MACHINE}/view?${new URLSearchParams({ find: scanned })}`, options);
  if (answer.status === 401) return { needsToken: true, failure: "" };
  const said = await answer.json();
  if (!answer.ok) return { failure: String(said.message) };
  return { station: said, answered: scanned, needsToken: said.writes === "token", failure: "" };
}

async function exchange() {
  const sent = link.tap;
  const outcome = sent && (await deliver(sent).catch(() => null));
  if (sent && link.tap === sent && outcome) stored("tap", null);
  if (sent && !outcome) note({ isStuck: true });
  const seen = await look().catch(() => ({ failure: "no connection" }));
  // Together, so that the buttons of the job before are never offered again.
  note({ ...seen, ...(outcome && link.tap === sent && { tap: null, outcome }) });
}

export async function follow() {
  for (;;) {
    const woken = new Promise((resolve) => {
      wake = () => resolve(null);
    });
    await exchange();
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, PAUSE))]);
  }
}
