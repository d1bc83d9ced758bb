// Sends an operator's event to the daemon, with the token where one is needed.

import { inquire } from "./dialog.js";
import { choose, note, store } from "./store.js";
import { bearer, takeToken } from "./tokens.js";

const PATIENCE = 10_000;
/** A report may take long to read. */
const PATIENCE_FOR_READING = 120_000;

/** They are kept nowhere but in this page. */
let [token, readToken] = ["", takeToken() ?? ""];

export const asReader = () => bearer(readToken);

/** For an answer that needs a token. */
export async function askForReadToken() {
  const error = readToken ? "That token is wrong." : undefined;
  readToken = await askForToken("Unlock the board", "This daemon shows the plant only to those with a token.", error);
}

/** Throws the daemon's words unless it answers well. With a body it is a POST. @type {(path: string, body?: object) => Promise<Response>} */
export async function read(path, body) {
  const post = body && { method: "POST", body: JSON.stringify(body) };
  const headers = { "Content-Type": "application/json", ...asReader() };
  const answer = await fetch(path, { ...post, headers, signal: AbortSignal.timeout(PATIENCE_FOR_READING) });
  if (!answer.ok) throw new Error((await answer.json()).message);
  return answer;
}

export async function learnWrites() {
  try {
    const answer = await fetch("api/control", { signal: AbortSignal.timeout(PATIENCE) });
    note({ writes: (await answer.json()).writes ?? "off" });
  } catch {
    note({ writes: "off" });
  }
}

/** Empty if the operator backs out. @type {(title: string, text: string, error?: string) => Promise<string>} */
async function askForToken(title, text, error) {
  const fields = [{ name: "token", label: "Token", type: "password", required: true, pattern: "[ -~]+" }];
  return (await inquire({ title, text, error, fields, verb: "Unlock" }))?.token ?? "";
}

/** Resolves to what went wrong, or to null once the event is durable. @param {Record<string, unknown>} event */
export async function send(event) {
  const body = JSON.stringify({ by: "board", ...event });
  let error;
  for (;;) {
    if (error || (store.writes === "token" && !token)) {
      token = await askForToken("Unlock the controls", "This daemon takes commands only with its token.", error);
      if (!token) return "Nothing was sent.";
    }
    const headers = { "Content-Type": "application/json", ...bearer(token) };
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
