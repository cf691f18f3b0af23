// The patient's way through the kiosk. The server owns the visit; this page owns only the form.

import { call, follow } from "./connection.js";
import { buildKeyboard } from "./keyboard.js";
import { showProgress, showResult } from "./patient-views.js";

const FORM = ["welcome", "consent", "id", "year", "mode"];
const WARN_BEFORE_S = 20;
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const section = (name) => document.querySelector(`[data-screen="${name}"]`);

let screen = null;
let inVisit = false;
let lastPress = null;
let waitsForCamera = false;
let touchedAt = performance.now();

function show(name) {
  if (screen === name) return;
  screen = name;
  for (const each of document.querySelectorAll("[data-screen]")) each.hidden = each !== section(name);
  byId("staff").hidden = !["welcome", "waiting", "fault", "camera_fault", "ask-staff"].includes(name);
  byId("idle-dialog").close();
  setHint(false);
  touchedAt = performance.now();
  (section(name).querySelector("input") ?? section(name).querySelector("h1")).focus();
}

function setHint(error) {
  const hint = section(screen).querySelector(".hint");
  if (!hint) return;
  hint.textContent = error ? hint.dataset.error : hint.dataset.hint;
  hint.classList.toggle("error", error);
}

// Loading the page anew is the surest way to forget someone.
const reset = () => location.replace("/");

function onButton(button) {
  if (!button || button.id === lastPress) return;
  lastPress = button.id;
  if (button.meaning === "help" && !byId("help-dialog").open) actions.help();
  else if (button.meaning === "start" && screen === "welcome") actions.begin();
}

function onState(state) {
  onButton(state.button);
  section("camera_fault").querySelector("[data-do=retry]").disabled = Boolean(state.camera_down);
  if (["idle", "gone", "tuning"].includes(state.phase)) {
    if (screen === "ask-staff") return;
    if (inVisit || screen === "offline") reset();
    else if (state.camera_down) show("fault");
    else if (waitsForCamera) reset();
    else if (!screen) show("welcome");
    waitsForCamera = Boolean(state.camera_down);
    return;
  }
  if (screen === "ask-staff") return;
  inVisit = true;
  byId("id").value = byId("year").value = "";
  byId("simulated").hidden = !state.simulated;
  if (state.phase === "done") {
    // An uneven pulse or a pause in breathing is a finding, even with no rate.
    show(state.result.heart_rate.value === null && !state.result.notes.length ? "no-reading" : "result");
    showResult(state, data.messages);
  } else {
    show(state.phase);
    if (state.phase === "measuring") showProgress(state, data.messages);
  }
  warnOfClearing(state.clears_in_s <= WARN_BEFORE_S);
}

function warnOfClearing(soon) {
  if (!soon) byId("idle-dialog").close();
  else if (!document.querySelector("dialog[open]")) byId("idle-dialog").showModal();
}

async function send(path, body) {
  try {
    onState(await call(path, body));
  } catch (refusal) {
    if (refusal.status === 400) {
      show("id");
      setHint(true);
    } else if (refusal.status !== 409) show("fault");
  }
}

function advanceIf(valid, next) {
  if (valid) show(next);
  else setHint(true);
}

const actions = {
  language: (code) => location.replace(`/?lang=${code}`),
  staff: () => location.replace("/nurse"),
  begin() {
    show("consent");
    call("/api/stay", {}).catch(() => {}); // so that an update waits
  },
  agree: () => show("id"),
  back: () => show(FORM[FORM.indexOf(screen) - 1]),
  acceptId: () => advanceIf(byId("id").value.trim(), "year"),
  acceptYear() {
    const year = Number(byId("year").value);
    advanceIf(year >= data.years[0] && year <= data.years[1], "mode");
  },
  start: (mode) =>
    send("/api/start", { patient_id: byId("id").value, birth_year: Number(byId("year").value), mode }),
  retry: () => send("/api/retry", {}),
  leave: () => call("/api/finish", {}).then(reset, reset),
  askStaff() {
    show("ask-staff");
    inVisit = false;
    call("/api/finish", {}).catch(() => {});
  },
  stay() {
    byId("idle-dialog").close();
    if (inVisit) send("/api/stay", {});
  },
  help() {
    byId("idle-dialog").close();
    byId("help-dialog").showModal();
    call("/api/help", {}).catch(() => {}); // the dialog's advice holds either way
  },
  closeHelp: () => byId("help-dialog").close(),
};

document.addEventListener("click", (event) => {
  touchedAt = performance.now();
  const button = event.target.closest("[data-do]");
  if (button) actions[button.dataset.do](button.dataset.value);
});
document.addEventListener("keydown", (event) => {
  touchedAt = performance.now();
  const input = screen && section(screen).querySelector("input");
  if (!input || document.querySelector("dialog[open]")) return;
  if (event.key === "Enter" && event.target === input) actions[screen === "id" ? "acceptId" : "acceptYear"]();
  else if (event.key.length === 1 && event.key !== " ") input.focus();
});
document.addEventListener("input", () => setHint(false));
document.addEventListener("contextmenu", (event) => event.preventDefault());

setInterval(() => {
  const untouched = screen === "welcome" && !location.search && !byId("help-dialog").open;
  if (inVisit || untouched || waitsForCamera || screen === "offline") return;
  const leftS = data.idle_s - (performance.now() - touchedAt) / 1000;
  if (leftS <= 0) reset();
  else if (screen !== "welcome") warnOfClearing(leftS <= WARN_BEFORE_S);
}, 500);

for (const keyboard of document.querySelectorAll(".keyboard")) {
  buildKeyboard(keyboard, () => byId(keyboard.dataset.for));
}
follow({ onState, onOffline: () => show("offline"), canvas: () => byId("picture") });
