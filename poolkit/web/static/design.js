// Step 1: make the workbook, after comparing plans where there is a choice, and export it.

import { assayField } from "./assay.js";
import { $, $$, facts, make, plate, reveal, table, warnings } from "./dom.js";
import { untilLeft } from "./forgetting.js";
import { offerPicks } from "./picks.js";
import { values } from "./plugins.js";
import { ask, download, encoded, onClick, onSubmit } from "./server.js";
import { onRun, save, state } from "./state.js";
import { replaceRun } from "./workbook.js";

const form = $("#design-form");
const LAYOUT = $$("[data-stage=LAYOUT]", form).map((input) => input.name);
// A plan says what to aim for and with which pipette. Every other field holds as it was filled in.
const SET_BY_THE_PLAN = ["prevalence", "positives", "channels"];
const USUAL_LARGEST_POOL = "32";
const assay = assayField(form, showWayOn);
const ownPools = $("#own-pools");
let planned;

// Of the three ways to give samples, the one used last counts.
const sources = [$("#pasted"), $("#sample-file"), $("#count")];
for (const source of sources) {
  source.addEventListener("input", () => sources.forEach((other) => other !== source && (other.value = "")));
}
// Plans that no longer match the form must not be made.
form.addEventListener("input", (event) => {
  if (!LAYOUT.includes(event.target.name)) $("#plans").hidden = true;
});

// Positives that are typed overrule the assay file's plain pools.
const typed = (name) => form.elements[name].value.trim();
const wantsPlainPools = () => Boolean(typed("pool_size") || (assay.options.pool_size && !typed("positives")));

// The lab's own pools, plain pools and a stated guarantee leave no plans to compare.
const isDecided = () => ownPools.checked || wantsPlainPools() || Boolean(typed("guarantee"));
const wantsPlans = () => !isDecided() && Boolean($("#comparing").open || typed("prevalence") || typed("positives"));

// The lab's own pools are used as they are, well by well.
function showWayOn() {
  $("#design-submit").textContent = wantsPlans() ? "Compare plans" : "Make the workbook";
  for (const input of [$("#count"), $("#channels")]) input.closest(".field").hidden = ownPools.checked;
}
form.addEventListener("input", showWayOn);
$("#comparing").addEventListener("toggle", showWayOn);
showWayOn();

async function makeRun(fields) {
  const run = await ask("design", { ...fields, assay: assay.upload(), titled: true });
  if (!(await replaceRun({ ...run, downloaded: false }))) return;
  $("#name").value = ""; // under the same name, the next run would accept this one's labels and exports
  reveal($("#run"));
}

async function useOwnPools(file) {
  if (!file) throw Object.assign(new Error("Paste the table of pools, or choose its file."), { field: "samples" });
  await makeRun({ ...values(form), channels: "", matrix: await encoded(file) });
}

// A plan is chosen on its card or in the full table, and both show the choice.
function choose(row) {
  planned.row = row;
  $$("#plans [type=radio]").forEach((radio) => (radio.checked = Number(radio.value) === row));
}
const choice = (name, row) => make("input", { type: "radio", name, value: row, onchange: () => choose(row) });
const badge = ({ recommended }) => (recommended ? make("span", { className: "badge" }, "recommended") : "");

function card({ row, merits, figures }) {
  const plan = planned.rows[row];
  const title = make("b", {}, merits.join(", ") || "a balance");
  const lines = figures.map(([label, text]) => make("span", { className: "line" }, make("small", {}, label), text));
  const head = make("span", { className: "head" }, choice("short-plan", row), title, badge(plan));
  return make("label", { className: merits.length ? "" : "slim" }, head, plan.cells[0], make("span", { className: "lines" }, lines));
}

async function comparePlans(source) {
  const filled = values(form);
  if (!assay.options.max_pool_size) filled.max_pool_size = filled.max_pool_size.trim() || USUAL_LARGEST_POOL;
  const plan = await ask("plan", { ...filled, ...source, assay: assay.upload() });
  planned = { source, rows: plan.rows };
  const rows = plan.rows.map((each, row) => {
    const [name, ...figures] = each.cells;
    return [make("label", {}, choice("plan", row), make("span", {}, name, " ", badge(each))), ...figures];
  });
  $("#shortlist").replaceChildren(...plan.shortlist.map(card));
  $("#plan-table").replaceChildren(table(plan.columns, rows));
  choose(plan.rows.findIndex((each) => each.recommended));
  $("#list-warnings").replaceChildren(...warnings(plan.warnings));
  $("#advice").textContent = plan.advice;
  $("#plan-key").textContent = plan.key;
  $("#plot").src = `data:image/png;base64,${plan.plot}`;
  reveal($("#plans"));
}

async function goOn() {
  await assay.opened;
  const pasted = $("#pasted").value.trim() && new File([$("#pasted").value], "Pasted samples");
  const file = $("#sample-file").files[0] ?? pasted;
  if (ownPools.checked) return useOwnPools(file);
  const source = { samples: file ? await encoded(file) : null, count: $("#count").value, id_column: $("#id_column").value };
  if (wantsPlans()) return comparePlans(source);
  if (!isDecided()) throw Object.assign(new Error("Say how many samples go into a pool, or compare ways to pool."), { field: "pool_size" });
  await makeRun({ ...values(form), ...source });
}
onSubmit(form, offerPicks(form, sources)(goOn));

onClick($("#make"), async () => {
  const kept = Object.fromEntries(Object.entries(values(form)).filter(([name]) => !SET_BY_THE_PLAN.includes(name)));
  const { options } = planned.rows[planned.row];
  await makeRun({ ...kept, ...planned.source, ...options });
});

const exportForm = $("#export-form");
const showExportWarnings = (notes) => $("#export-warnings").replaceChildren(...warnings(notes));
exportForm.addEventListener("input", () => showExportWarnings([]));
onSubmit(exportForm, async () => {
  showExportWarnings([]);
  const file = await ask("export", { workbook: state.run.workbook, ...values(exportForm), titled: true }, untilLeft());
  download(file);
  showExportWarnings(file.warnings);
  $("#export-warnings").scrollIntoView({ block: "nearest" });
  state.bench.exported = true;
  save("bench");
});

onRun((run) => {
  $("#run").hidden = !run;
  if (!run) return;
  showExportWarnings([]);
  $("#run-facts").replaceChildren(...warnings([...run.noticed, ...run.view.warnings]), facts(run.view.facts));
  $("#run-plates").replaceChildren(...run.view.plates.slice(0, 4).map((each) => plate(each)));
});
