// Sends an operator's event to the daemon, with the token where one is needed.

import { inquire } from "./dialog.js";
import { choose, note, store } from "./store.js";

const PATIENCE = 10_000;
/** The demo's simulated plant never hears of these, so its referee would take what follows for a broken rule. */
const UNKNOWN_TO_DEMO = new URLSearchParams(location.search).has("demo")
  ? ["release", "cancel", "take-back", "down"]
  : [];

/** It is kept nowhere but in this page. */
let token = "";

export async function learnWrites() {
  try {
    const answer = await fetch("api/control", { signal: AbortSignal.timeout(PATIENCE) });
    note({ writes: (await answer.json()).writes ?? "off" });
  } catch {
    note({ writes: "off" });
  }
}

/** False if the operator backs out. @param {string} [error] */
async function askForToken(error) {
  const fields = [{ name: "token", label: "Token", type: "password", required: true, pattern: "[ -~]+" }];
  const text = "This daemon takes commands only with its token.";
  token = (await inquire({ title: "Unlock the controls", text, error, fields, verb: "Unlock" }))?.token ?? "";
  return token !== "";
}

/** Resolves to what went wrong, or to null once the event is durable. @param {Record<string, unknown>} event */
export async function send(event) {
  if (UNKNOWN_TO_DEMO.includes(String(event.type))) {
    return "The demo's simulated plant cannot follow this. Try pause, hold, expedite or pin.";
  }
  const body = JSON.stringify({ by: "board", ...event });
  let error;
  for (;;) {
    if ((error || (store.writes === "token" && !token)) && !(await askForToken(error))) return "Nothing was sent.";
    const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
    try {
      const answer = await fetch("api/control", {
        method: "POST",
        headers,
        body,
        signal: AbortSignal.timeout(PATIENCE),
      });
      const said = await answer.json();
      choose({});
      if (answer.ok) return said[0].result === "rejected" ? String(said[0].message) : null;
      if (answer.status !== 401) return String(said.message);
      error = String(said.message);
    } catch {
      return "The daemon did not answer, so this may or may not have been done. Look before you try again.";
    }
  }
}
