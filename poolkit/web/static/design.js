// Step 1: make the workbook, after comparing plans where there is a choice, and export it.

import { assayField } from "./assay.js";
import { $, $$, facts, make, plate, reveal, table, warnings } from "./dom.js";
import { untilLeft } from "./forgetting.js";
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

// The lab's own pools are used as they are, well by well. They and plain pools leave no plans to compare.
function showWayOn() {
  $("#design-submit").textContent = ownPools.checked || wantsPlainPools() ? "Make the workbook" : "Compare plans";
  for (const input of [$("#count"), $("#channels")]) input.closest(".field").hidden = ownPools.checked;
}
form.addEventListener("input", showWayOn);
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

async function comparePlans(source) {
  const filled = values(form);
  if (!assay.options.max_pool_size) filled.max_pool_size = filled.max_pool_size.trim() || USUAL_LARGEST_POOL;
  const plan = await ask("plan", { ...filled, ...source, assay: assay.upload() });
  planned = { source, rows: plan.rows };
  const rows = plan.rows.map(({ cells: [name, ...figures], recommended }, index) => {
    const choice = make("input", { type: "radio", name: "plan", value: index, checked: recommended });
    const badge = recommended ? make("span", { className: "badge" }, "recommended") : "";
    return [make("label", {}, choice, make("span", {}, name, " ", badge)), ...figures];
  });
  $("#plan-table").replaceChildren(table(plan.columns, rows));
  $("#list-warnings").replaceChildren(...warnings(plan.warnings));
  $("#advice").textContent = plan.advice;
  $("#plan-key").textContent = plan.key;
  $("#plot").src = `data:image/png;base64,${plan.plot}`;
  reveal($("#plans"));
}

onSubmit(form, async () => {
  await assay.opened;
  const pasted = $("#pasted").value.trim() && new File([$("#pasted").value], "Pasted samples");
  const file = $("#sample-file").files[0] ?? pasted;
  if (ownPools.checked) return useOwnPools(file);
  const source = { samples: file ? await encoded(file) : null, count: $("#count").value, id_column: $("#id_column").value };
  await (wantsPlainPools() ? makeRun({ ...values(form), ...source }) : comparePlans(source));
});

onClick($("#make"), async () => {
  const kept = Object.fromEntries(Object.entries(values(form)).filter(([name]) => !SET_BY_THE_PLAN.includes(name)));
  const { options } = planned.rows[$("[name=plan]:checked").value];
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
