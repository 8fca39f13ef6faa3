// Step 3: from an export or clicked wells to the calls, the report and the retest.

import { assayField, routineLines } from "./assay.js";
import { $, $$, facts, make, plate, reveal, table, warnings, wellContent } from "./dom.js";
import { untilLeft } from "./forgetting.js";
import { forgetOffers, showOffers } from "./offers.js";
import { offerPicks } from "./picks.js";
import { values } from "./plugins.js";
import { ask, download, encoded, onClick, onSubmit } from "./server.js";
import { listed, onChange, onRun, state, unsavedWork } from "./state.js";
import { replaceRun, workbookToDecode } from "./workbook.js";

const form = $("#results-form");
const assay = assayField(form);
const withPicks = offerPicks(form, [$("#results-files")], () => state.run.view.plates.length);
const MOST_PLATES = 24;
const clicked = new Map(); // "plate,well" to the index of an outcome
const untouched = JSON.stringify(values(form));
const removedNote = make("div", { id: "results-removed", role: "status" });
$("#results-noticed").before(removedNote);
let painters = [];
let request;
let nextRound;

function entered() {
  const files = $$("[type=file]:not(.workbook)", form).flatMap((input) => [...input.files].map((file) => file.name));
  const clicks = clicked.size ? ["the clicked results"] : [];
  const settings = JSON.stringify(values(form)) === untouched ? [] : ["the settings that you filled in"];
  return [...files, ...clicks, ...settings];
}

function changed() {
  state.entered = entered();
  $("#calls").hidden = true;
  $("#writer-warnings").replaceChildren();
  painters.forEach((paint) => paint());
}

function drawClickable({ plates, outcomes }) {
  painters = [];
  const pictures = plates.map((each, index) =>
    plate(each, (cell, spot, well) => {
      const key = `${index + 1},${well}`;
      const button = make("button", { type: "button" });
      const own = cell.className;
      button.dataset.key = key;
      button.dataset.pool = spot.style === "pool" ? "yes" : "";
      button.onclick = () => {
        const outcome = (clicked.get(key) ?? outcomes.length) - 1; // strongest first: that is what people click for
        outcome < 0 ? clicked.delete(key) : clicked.set(key, outcome);
        $("#results-files").value = "";
        changed();
      };
      painters.push(() => {
        const outcome = clicked.get(key);
        const style = outcome === 0 ? "negative" : outcome === outcomes.length - 1 ? "positive" : "intermediate";
        cell.className = outcome === undefined ? own : style;
        button.replaceChildren(...wellContent(spot.label, outcomes[outcome] ?? spot.finding));
      });
      cell.replaceChildren(button);
    }),
  );
  $("#click-plates").replaceChildren(...pictures);
  $("#rest-negative").textContent = `Set the empty pools to ${outcomes[0]}`;
}

$("#rest-negative").onclick = () => {
  $$("[data-pool=yes]").forEach(({ dataset: { key } }) => clicked.has(key) || clicked.set(key, 0));
  $("#results-files").value = "";
  changed();
};
const clear = () => {
  clicked.clear();
  forgetOffers();
  removedNote.replaceChildren();
  changed();
};
$("#clear-clicks").onclick = clear;
$("#results-files").addEventListener("change", clear);
form.addEventListener("input", changed);
form.addEventListener("reset", () => {
  clear();
  request = nextRound = undefined;
  $$("#calls-title, #call-summary, #call-details").forEach((part) => part.replaceChildren());
});

function resultFiles() {
  const rows = [...clicked].map(([key, outcome]) => `Plate ${key},"${state.run.view.outcomes[outcome]}"`);
  return rows.length ? [new File([["plate,well,result", ...rows].join("\n")], "Clicked results")] : [...$("#results-files").files];
}

const probability = (p) => (p > 0 && p < 0.001 ? "< 0.001" : p < 1 && p > 0.999 ? "> 0.999" : p.toFixed(3));

function callTable(calls, { final, panel, target, marks }) {
  if (!calls.length) return "";
  const isFinal = new Set(final);
  const words = (c) => c.call + (target && ` for ${target}`) + (c.call === "retest" || isFinal.has(c.sample) ? "" : ", not final");
  const mark = (call) => make("td", { className: `mark ${call}`, title: call }, marks[call]);
  const calledCells = (c) => [make("td", { className: c.call }, words(c)), ...panel.map((name) => mark(c[`call_${name}`]))];
  const row = (c) => [c.sample, ...calledCells(c), probability(c.probability), c.plate, c.well, reasonOf(c, panel)];
  const list = table(["sample", "call", ...panel, "probability", "plate", "well", "reason"], calls.map(row));
  if (panel.length) list.createCaption().append(Object.entries(marks).map(([call, sign]) => `${sign} ${call}`).join(", "));
  return make("div", { className: "scroll" }, list);
}

function reasonOf(call, panel) {
  const open = panel.filter((name) => call[`call_${name}`] !== "negative");
  return open.map((name) => `${name}: ${call[`reason_${name}`]}`).join(" ") || call.reason;
}

function checksOf([titles, ...rows]) {
  if (!rows.length) return "";
  const doubts = rows.filter((row) => row.at(-1) !== "passed").length;
  const summary = make("summary", {}, doubts ? `Checks: ${doubts} of ${rows.length} did not pass` : "Checks: all passed");
  const row = (cells) => [...cells.slice(0, -1), make("td", { className: cells.at(-1) === "passed" ? "" : "retest" }, cells.at(-1))];
  return make("details", { id: "checks", open: doubts > 0 }, summary, table(titles, rows.map(row)));
}

function deviationsOf(record) {
  const lines = (wanted) => record.filter(([label]) => label === wanted).map(([, text]) => text);
  const items = lines("Deviation").map((text) => make("li", {}, text));
  if (!items.length) return "";
  const guarantee = lines("Guarantee").filter((text) => text !== "None.").map((text) => make("p", {}, make("b", {}, "Guarantee"), " ", text));
  return make("div", { className: "deviations" }, make("h3", {}, "Deviations"), make("ul", {}, items), guarantee);
}

async function getCalls() {
  const signal = untilLeft();
  await assay.opened;
  const workbook = await workbookToDecode();
  const view = state.run?.view;
  const results = await Promise.all(resultFiles().map(encoded));
  signal.throwIfAborted();
  request = { workbook, results, ...values(form) };
  Object.assign(request, { assay: assay.upload(), clicked: clicked.size > 0, titled: true });
  const found = await ask("decode", request, signal).catch((error) => {
    if (error.field === "results" && error.offers) showOffers(error.offers);
    throw error;
  });
  if (state.run.view !== view) throw new Error("The workbook changed meanwhile. Get the calls again.");
  const tiles = ["positive", "retest", "inconclusive", "negative"].filter((call) => call in found.counts).map((call) =>
    make("div", { className: found.counts[call] ? call : "" }, make("b", {}, String(found.counts[call])), call),
  );
  const notable = ["positive", "inconclusive", "retest"].flatMap((call) => found.calls.filter((each) => each.call === call));
  const notes = warnings([...found.warnings, ...found.disagreeing.map((pool) => `Pool ${pool}`)]);
  const sources = found.record.filter(([label]) => label === "Read" || label === "Assay file");
  const read = sources.map(([label, text]) => make("p", { className: "quiet" }, `${label} ${text}`));
  const counts = make("div", { className: "counts" }, tiles);
  const final = make("p", { id: "final" }, found.final_in_words);
  $("#calls-title").textContent = `Calls: ${found.title}`;
  $("#call-summary").replaceChildren(counts, ...notes, final, deviationsOf(found.record), ...read, callTable(notable, found));
  const plates = found.plates.slice(0, MOST_PLATES).map((each) => plate(each));
  $("#call-details").replaceChildren(checksOf(found.check_table), ...plates, facts(found.record));
  $("#retest").hidden = !found.open;
  $("#continue").hidden = true;
  reveal($("#calls"));
}
onSubmit(form, withPicks(getCalls));

for (const button of $$("[data-report]")) {
  onClick(button, async () => download(await ask("report", { ...request, format: button.dataset.report }, untilLeft())));
}
onSubmit($("#writer-form"), async () => {
  $("#writer-warnings").replaceChildren();
  const file = await ask("report", { ...request, format: values($("#writer-form")).writer }, untilLeft());
  download(file);
  $("#writer-warnings").replaceChildren(...warnings(file.warnings));
});
onClick($("#retest"), async () => {
  nextRound = await ask("retest", request, untilLeft());
  download(nextRound.workbook);
  $("#continue").hidden = false;
});
$("#continue").onclick = async () => {
  if (await replaceRun({ ...nextRound, downloaded: true })) location.hash = "bench";
};

onRun((run, { removed }) => {
  $("#clicking").hidden = !run;
  $("#stored-routine").replaceChildren(...routineLines(run?.view.routine?.facts ?? []));
  assay.standOn(run?.view.routine?.options ?? {});
  $("#results-noticed").replaceChildren(...warnings(run?.noticed ?? []));
  if (run) drawClickable(run.view);
  if (removed.length) {
    const note = `${run.view.title} was opened, so this form no longer holds ${listed(removed)}. Give this run's own results.`;
    removedNote.replaceChildren(...warnings([note]));
  }
  changed();
});
onChange(() => ($("#results-unsaved").hidden = !unsavedWork()));
