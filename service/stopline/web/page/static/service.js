// Talking to the service. The stream is read with fetch, since EventSource cannot send a token.

const PATIENCE_MS = 8000;
const ACTION_PATIENCE_MS = 60000; // a dismissal weighs the whole history again
const RECONNECT_MS = 2000;

export class NeedsToken extends Error {}

// Storage throws where the browser is told to keep nothing.
export function remembered(storage, name, value) {
  try {
    if (value !== undefined) window[storage].setItem(`stopline-${name}`, value);
    return window[storage].getItem(`stopline-${name}`);
  } catch {
    return value ?? null;
  }
}

let token = remembered("sessionStorage", "token");

export function useToken(given) {
  token = remembered("sessionStorage", "token", given);
}

export function hasToken() {
  return Boolean(token);
}

async function ask(path, signal, more = {}) {
  const headers = { "Stopline-Page": new URL(".", location.origin + location.pathname).href };
  // A header holds bytes, one to a character.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  const response = await fetch(path, { headers, signal, cache: "no-store", ...more });
  if (response.status === 401) throw new NeedsToken("The service refused the token.");
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Error(`The service answered ${response.status}${answer.error ? `: ${answer.error}` : ""}.`);
}

export async function fetchView(address) {
  return (await ask(`page/view?${address}`, AbortSignal.timeout(PATIENCE_MS))).text();
}

export async function post(path, event) {
  const request = { method: "POST", body: JSON.stringify(event) };
  return (await ask(path, AbortSignal.timeout(ACTION_PATIENCE_MS), request)).json();
}

// Calls `changed` on each verdict, and when the stream opens or breaks, until `signal` aborts.
export async function followVerdicts(changed, signal) {
  while (!signal.aborted) {
    try {
      const reader = (await ask("v1/verdicts", signal)).body.getReader();
      while (!(await reader.read()).done) changed();
    } catch {
      // The next view says whether the service is gone.
    }
    changed();
    await new Promise((resume) => setTimeout(resume, RECONNECT_MS));
  }
}
