// Keeps the page showing the service's view of the address after "#", and says so whenever it cannot.

import { offerActions } from "./actions.js";
import { draw, releaseRemoved } from "./charts.js";
import { patch } from "./patch.js";
import { NeedsToken, fetchView, followVerdicts, hasToken, remembered, useToken } from "./service.js";

const POLL_MS = 3000; // counts move without a verdict
const [LEAST_PAUSE_MS, MOST_PAUSE_MS] = [500, 2500];
const STALE_MS = 12000;
const STATES = { connecting: "Connecting", live: "Live", lost: "Not live", paused: "Paused", locked: "Locked" };

const main = document.querySelector("main");
const [filter, lost, signIn] = ["filter", "lost", "sign-in"].map((id) => document.getElementById(id));
const darkSystem = matchMedia("(prefers-color-scheme: dark)");

let shown = { address: null, text: "", title: "", at: null };
let asking = false;
let changedMeanwhile = false;
let notBefore = 0;
let timer, stream, plotly;

const address = () => new URLSearchParams(location.hash.slice(1));
const state = () => document.body.dataset.connection;

function setState(next, why = "") {
  document.body.dataset.connection = next;
  patch(document.getElementById("connection"), [STATES[next]]);
  signIn.hidden = next !== "locked";
  lost.hidden = next !== "lost";
  const since = shown.at ? ` This is how things stood at ${shown.at.toLocaleString()}; verdicts may have changed.` : "";
  patch(lost, next === "lost" ? [`${why}${since} Trying again.`] : []);
  document.title = `${next === "live" ? shown.title : STATES[next]} · Stopline`;
  if (next === "paused" || next === "locked") {
    stream?.abort();
    stream = null;
  } else if (next === "live" && !stream) {
    stream = new AbortController();
    followVerdicts(refreshSoon, stream.signal);
  }
}

function refreshSoon() {
  changedMeanwhile = true;
  if (!asking) schedule(0);
}

function schedule(delay) {
  clearTimeout(timer);
  if (state() !== "locked") timer = setTimeout(refresh, Math.max(delay, notBefore - performance.now()));
}

async function refresh() {
  if (document.hidden) return setState("paused");
  if (asking) return;
  [asking, changedMeanwhile] = [true, false];
  const [asked, began] = [address().toString(), performance.now()];
  try {
    const text = await fetchView(asked);
    if (asked === address().toString()) {
      show(asked, text);
      setState(document.hidden ? "paused" : "live");
    }
  } catch (error) {
    if (error instanceof NeedsToken) lock();
    else setState("lost", error.name === "Error" ? error.message : "The service is not answering.");
  }
  asking = false;
  if (asked !== address().toString()) return refresh();
  // A view that is slow to make is asked for less often.
  notBefore = performance.now() + Math.min(LEAST_PAUSE_MS + 4 * (performance.now() - began), MOST_PAUSE_MS);
  schedule(changedMeanwhile ? 0 : POLL_MS);
}

function show(asked, text) {
  const place = (query) => ["campaign", "component"].map((name) => new URLSearchParams(query).get(name)).join("/");
  const moved = shown.address !== null && place(asked) !== place(shown.address);
  if (text !== shown.text) {
    const view = JSON.parse(text);
    const focused = document.activeElement;
    patch(main, view.content);
    if (focused !== document.activeElement && focused.isConnected) focused.focus({ preventScroll: true });
    filter.hidden = !view.filterable;
    shown.title = view.title;
  }
  if (moved) {
    scrollTo(0, 0);
    main.focus({ preventScroll: true });
  }
  Object.assign(shown, { address: asked, text, at: new Date() });
  drawCharts();
}

function lock() {
  shown = { address: null, text: "", title: "", at: null };
  patch(main, []);
  filter.hidden = true;
  document.getElementById("wrong-token").hidden = !hasToken();
  setState("locked");
  document.getElementById("token").select();
}

async function drawCharts() {
  releaseRemoved();
  if (!main.querySelector("[data-figure]")) return;
  plotly ??= new Promise((onload) => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.min.js", onload });
    script.onerror = () => {
      script.remove();
      plotly = null; // the next view tries again
    };
    document.head.append(script);
  });
  await plotly;
  main.querySelectorAll("[data-figure]:not(details:not([open]) *)").forEach(draw);
}

function applyTheme(chosen = remembered("localStorage", "theme")) {
  document.documentElement.dataset.theme = chosen || (darkSystem.matches ? "dark" : "light");
  drawCharts();
}

function navigate() {
  filter.value = address().get("filter") ?? "";
  refresh();
}

filter.addEventListener("input", () => {
  const next = address();
  if (filter.value) next.set("filter", filter.value);
  else next.delete("filter");
  history.replaceState(null, "", `#${next}`);
  refresh();
});

signIn.addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(document.getElementById("token").value.trim());
  setState("connecting");
  refresh();
});

document.getElementById("theme").addEventListener("click", () => {
  const dark = document.documentElement.dataset.theme !== "dark";
  // Choosing what the system has goes back to following the system.
  applyTheme(remembered("localStorage", "theme", dark === darkSystem.matches ? "" : dark ? "dark" : "light"));
});

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  const rows = [...main.querySelectorAll("a.row")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  let next;
  if (event.key === "/" && !filter.hidden && event.target !== filter) next = filter;
  else if (step && (event.target === filter || rows.includes(event.target))) next = rows[rows.indexOf(event.target) + step];
  else if (event.key === "Escape" && event.target !== filter) main.querySelector(".trail a:last-child")?.click();
  if (next) {
    event.preventDefault();
    next.focus();
  }
});

// A machine that wakes from sleep has had no request fail, yet its view is old.
setInterval(() => {
  if (state() === "live" && Date.now() - shown.at > STALE_MS) setState("lost", "The service is not answering.");
}, 1000);

offerActions(main, refreshSoon);
main.addEventListener("toggle", drawCharts, true);
addEventListener("hashchange", navigate);
addEventListener("resize", drawCharts);
darkSystem.addEventListener("change", () => applyTheme());
document.addEventListener("visibilitychange", refresh);
applyTheme();
navigate();
