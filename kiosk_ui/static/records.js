// The queue, and the history with its trend.

import { ask } from "./ask.js";
import { lineChart } from "./charts.js";
import { call } from "./connection.js";
import { button, card, data, html, sentence, soft, tag } from "./dom.js";
import { go, views } from "./view.js";

export const NAMES = { heart_rate: "Heart rate", breathing_rate: "Breathing" };
const REVIEW_KINDS = { confirmed: "good", rejected: "plain" };

export function when({ measured_at, clock_set }) {
  if (!clock_set) return "Time unknown";
  return new Date(1000 * measured_at).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

function syncTag({ sync_state }) {
  if (sync_state === "waiting") return data.has_clinic && tag("Waiting to send", "plain");
  return { held: tag("Held"), sent: tag("Sent", "good") }[sync_state];
}

export function tagsOf(record) {
  const outOfRange = Object.entries(record.bands).filter(([, band]) => band?.concern);
  const unexplained = record.priority > 0 && !outOfRange.length && !record.failure_reason && record.rhythm !== "uneven";
  return [
    outOfRange.map(([name, band]) => tag(`${NAMES[name]} ${band.side}`, band.concern === 3 ? "alarm" : "")),
    record.rhythm === "uneven" && tag("Uneven pulse"),
    record.failure_reason && tag(record.rhythm === "uneven" ? "No rate" : "No reading", record.priority === 3 ? "alarm" : ""),
    unexplained && record.mode !== "manual" && tag("Check by hand"),
    record.mode === "manual" && tag("By hand", "plain"),
    record.simulated ? tag("Simulated", "plain") : null,
    record.review_state !== "pending" && tag(sentence(record.review_state), REVIEW_KINDS[record.review_state]),
    syncTag(record),
  ];
}

export function addManual(patient = {}) {
  const number = (text) => (text.trim() ? Number(text) || text : null);
  ask({
    title: "Add a reading taken by hand",
    fields: [
      { label: "Heart rate", keys: "digits", longest: 3 },
      { label: "Breathing", keys: "digits", longest: 2 },
      { label: "Patient ID", value: patient.patient_id },
      { label: "Year of birth", keys: "digits", longest: 4, value: patient.birth_year },
    ],
    verb: "Save",
    async submit(rate, breathing, patient_id, birth_year) {
      const values = { heart_rate: number(rate), breathing_rate: number(breathing), patient_id, birth_year };
      await go("record", (await call("/api/records", values)).id);
    },
  });
}

function row(record) {
  const vital = (name) =>
    html("span", {}, html("strong", {}, record[name] === null ? "–" : `${Math.round(record[name])} /min`), html("span", { class: "soft" }, NAMES[name]));
  const cells = [
    html("span", {}, html("strong", { dir: "auto" }, record.patient_id), html("span", { class: "soft" }, when(record))),
    vital("heart_rate"),
    vital("breathing_rate"),
    html("span", { class: "row" }, tagsOf(record)),
  ];
  return html("li", {}, button(cells, () => go("record", record.id), { class: `priority-${record.priority}` }));
}

function list(records, emptyText, skip, turnTo) {
  return [
    records.length ? html("ul", { class: "records" }, records.map(row)) : html("p", { class: "card empty" }, emptyText),
    html(
      "div",
      { class: "row" },
      skip > 0 && button("Previous page", () => turnTo(skip - data.page)),
      records.length === data.page && button("Next page", () => turnTo(skip + data.page)),
    ),
  ];
}

function trend(records, name) {
  const kept = records.filter((each) => each[name] !== null && each.review_state !== "rejected").reverse();
  if (!kept.length) return card(`${NAMES[name]} trend`, soft("No readings."));
  const points = kept.map((each, index) => [index, each[name]]);
  const place = data.bands[name].findIndex(([, concern]) => concern === 0);
  const normal = [data.bands[name][place - 1][0] + 1, data.bands[name][place][0]];
  const values = [...normal, ...points.map(([, value]) => value)];
  const last = kept.length - 1;
  const chart = lineChart({
    label: `${NAMES[name]}, oldest first: ${points.map(([, value]) => Math.round(value)).join(", ")}`,
    points,
    marks: points,
    normal: kept[last].bands[name] && normal,
    yRange: [Math.min(...values) * 0.85, Math.max(...values) * 1.1],
    xTicks: last ? [[0, when(kept[0]), "start"], [last, when(kept[last]), "end"]] : [[0, when(kept[0]), "middle"]],
  });
  return card(`${NAMES[name]} trend, reading by reading`, chart);
}

views.queue = async (signal, skip = 0) => {
  const { records, held } = await call(`/api/queue?skip=${skip}`);
  return [
    html("div", { class: "row" }, html("h1", {}, "To review"), button("Add a manual reading", () => addManual())),
    list(records, "Nothing is waiting for review.", skip, (to) => go("queue", to)),
    held.length > 0 && [html("h2", {}, "Reviewed, but held from the clinic"), html("ul", { class: "records" }, held.map(row))],
  ];
};

views.history = async (signal, patient_id, skip = 0) => {
  const { records } = await call(`/api/history?skip=${skip}`, patient_id && { patient_id });
  const find = () =>
    ask({ title: "Find a patient", fields: [{ label: "Patient ID" }], verb: "Find", submit: (id) => go("history", id.trim() || undefined) });
  return [
    html("div", { class: "row" }, html("h1", {}, patient_id ? `History of ${patient_id}` : "All measurements"), button("Find a patient", find)),
    patient_id && records.length > 0 && html("div", { class: "columns" }, Object.keys(NAMES).map((name) => trend(records, name))),
    list(records, "There are no measurements.", skip, (to) => go("history", patient_id, to)),
  ];
};
