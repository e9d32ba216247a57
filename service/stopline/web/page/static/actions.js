// The dialog behind each button with data-action: it asks why, shows what would come of it, and sends the event.

import { patch } from "./patch.js";
import { post, remembered } from "./service.js";

const VERDICTS = { accept: "accepted", reject: "rejected", continue: "undecided" };
const byId = (name) => document.getElementById(`action-${name}`);
const dialog = document.getElementById("action");
const form = dialog.querySelector("form");

let offered, action, previewed;
let asked = 0;

// The service refuses control characters and half characters, and a refused report would weigh against the run.
const clean = (text) => text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu, " ").trim();
const chosen = () => action.choices[form.elements.choice.value || 0].event;
// An accept that is held has no guarantee, and the gate passes none that lacks one.
const verdict = (status) => (status.decision === "accept" && !status.guaranteed ? "held" : VERDICTS[status.decision]);
const effect = (status) => [status.run, verdict(status), status.dismissed].join();
const reason = (error) => (error.name === "Error" && error.message) || "The service is not answering.";

function complain(text) {
  patch(byId("problem"), text ? [text] : []);
}

function showPreview(status) {
  const failures = `${status.failures.toLocaleString("en")} failure${status.failures === 1 ? "" : "s"}`;
  const lead = `It would then be ${verdict(status)}, with ${failures} counted. `;
  patch(byId("preview"), [["strong", {}, [lead]], status.summary]);
  byId("preview").hidden = false;
  previewed = effect(status);
}

async function preview() {
  const mine = ++asked;
  previewed = null;
  complain("");
  byId("send").disabled = byId("preview").hidden = false;
  if (!action.preview) return void (byId("preview").hidden = true);
  byId("send").disabled = true;
  patch(byId("preview"), ["Working out what would change…"]);
  try {
    const status = await post("v1/what-if", { ...chosen(), note: "A preview" });
    if (mine !== asked) return;
    showPreview(status);
  } catch (error) {
    if (mine !== asked) return;
    byId("preview").hidden = true;
    complain(reason(error));
  }
  // Even after an error: sending asks again, and goes ahead only with an effect that was shown.
  byId("send").disabled = false;
}

function open(button) {
  offered = button.dataset.action;
  action = JSON.parse(offered);
  patch(byId("title"), [`${action.verb}: `, ["bdi", {}, [action.subject]]]);
  patch(byId("about"), [action.about]);
  patch(byId("send"), [action.verb]);
  const radio = (place) => ["input", { type: "radio", name: "choice", value: `${place}`, ...(place ? {} : { checked: "" }) }, []];
  patch(byId("choices"), action.choices.map(({ words }, place) => ["label", {}, [radio(place), words]]));
  form.reset();
  byId("by").value = remembered("localStorage", "name") ?? "";
  dialog.showModal();
  byId("note").focus();
  preview();
}

async function send() {
  const event = { ...chosen(), note: clean(byId("note").value), by: clean(byId("by").value) };
  if (!event.note || !event.by) throw new Error("Give a reason and your name, for the record.");
  remembered("localStorage", "name", event.by);
  if (![...document.querySelectorAll("[data-action]")].some((button) => button.dataset.action === offered)) {
    throw new Error("The run has changed since you began. Cancel, and look at it again.");
  }
  if (action.preview) {
    const [before, status] = [previewed, await post("v1/what-if", event)];
    showPreview(status);
    if (previewed !== before) throw new Error("This is the effect as things now stand. Read it, then confirm.");
  }
  await post("v1/events", event);
}

// Calls `changed` after each event that the service takes.
export function offerActions(within, changed) {
  within.addEventListener("click", ({ target }) => target.matches("[data-action]") && open(target));
  byId("choices").addEventListener("change", preview);
  byId("cancel").addEventListener("click", () => dialog.close());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    byId("send").disabled = true;
    try {
      await send();
      dialog.close();
      changed();
    } catch (error) {
      complain(reason(error));
    }
    byId("send").disabled = false;
  });
}
