// The Rates tab: from a table of pools to rates by group, and the pools that a season needs.

import { $, $$, facts, make, reveal, table, warnings } from "./dom.js";
import { offerPicks } from "./picks.js";
import { values } from "./plugins.js";
import { ask, attempt, download, encoded, onClick, onSubmit } from "./server.js";

const form = $("#rates-form");
const found = $("#rates-found");
const season = $("#season-form");
const file = $("#rates-file");
const DOWNLOADS = { xlsx: "Rates as Excel", csv: "Rates as CSV", html: "Page with the plot", png: "Plot as PNG" };

function field(name, label, control) {
  Object.assign(control, { id: `rates-${name}`, name });
  const box = make("div", { className: "field" }, make("label", { htmlFor: control.id }, label), control);
  box.dataset.field = name;
  return box;
}

season.querySelector("h2").after(make("p", { className: "quiet" }, "Errors of the assay that are set above count here too."));

function figures({ headings, rows, is_figure, all }) {
  const drawn = table(headings, rows);
  for (const row of drawn.rows) {
    [...row.cells].forEach((cell, column) => cell.classList.toggle("figure", is_figure[column]));
  }
  const rest = all > rows.length ? make("p", { className: "quiet" }, `The first ${rows.length} of ${all} rows. A download has them all.`) : "";
  return make("div", {}, make("div", { className: "scroll" }, drawn), rest);
}

const upload = () => (file.files.length ? encoded(file.files[0]) : null);
const ticked = (name) => $$(`#rates-${name} input:checked`).map((box) => box.value);

function offerTicks(name, columns) {
  const before = ticked(name);
  const box = (value) => make("label", {}, make("input", { type: "checkbox", value, checked: before.includes(value) }), value);
  $(`#rates-${name} .choices`).replaceChildren(...columns.map(box));
  $(`#rates-${name}`).hidden = !columns.length;
}

// The first entry stands for no choice. A choice stays if the next file has that column too.
function offerMenu(name, columns) {
  const menu = form.elements[name];
  const before = menu.value;
  menu.replaceChildren(menu.options[0], ...columns.map((column) => new Option(column, column)));
  menu.value = columns.includes(before) ? before : "";
}

async function offerColumns() {
  let offered = { by: [], columns: [] };
  try {
    if (file.files.length) offered = await ask("rates-columns", { table: await upload(), sheet: $("#rates-sheet").value, encoding: $("#rates-encoding").value });
  } finally {
    for (const name of ["by", "regress"]) offerTicks(name, offered.by);
    offerMenu("cluster", offered.by);
    for (const name of ["size_column", "result_column"]) offerMenu(name, offered.columns);
  }
}

// `request` is told the last comparison that was shown, so that downloads hold it too.
function comparer(labels, request) {
  const [column, first, second] = [make("select"), make("select"), make("select")];
  column.append(...labels.map(([name], index) => new Option(name, index, false, index === labels.length - 1)));
  const answer = make("div", { id: "rates-difference" });
  const forget = () => {
    delete request.compare;
    answer.replaceChildren();
  };
  const offerLabels = () => {
    for (const [place, select] of [first, second].entries()) {
      select.replaceChildren(...labels[column.value][1].map((label) => new Option(label || "(no name)", label)));
      select.selectedIndex = place;
    }
  };
  column.onchange = offerLabels;
  offerLabels();
  const row = make("div", { className: "row", onchange: forget });
  row.append(field("column", "Compare by", column), field("first", "This group", first), field("second", "minus this one", second));
  const button = make("button", {}, "Get the difference");
  onClick(button, async () => {
    forget();
    const compare = [labels[column.value][0], first.value, second.value];
    const difference = await ask("rates-compare", { ...request, compare });
    request.compare = compare;
    answer.replaceChildren(make("h3", {}, difference.title), figures(difference.table));
  });
  return make("details", {}, make("summary", {}, "Compare two groups"), row, make("div", { className: "actions" }, button), answer);
}

function ratios({ title, key, table }) {
  return make("div", { id: "rates-ratios" }, make("h3", {}, title), make("p", { className: "quiet" }, key), figures(table));
}

function downloads(request) {
  const buttons = Object.entries(DOWNLOADS).map(([format, label], index) => {
    const button = make("button", { className: index ? "" : "primary" }, label);
    onClick(button, async () => download(await ask("rates-file", { ...request, format })));
    return button;
  });
  return make("div", { className: "actions" }, buttons);
}

for (const input of [file, $("#rates-sheet"), $("#rates-encoding")]) input.addEventListener("change", () => attempt(input.closest(".field"), offerColumns));
for (const type of ["input", "change"]) form.addEventListener(type, () => (found.hidden = true));

async function getRates() {
  found.hidden = true;
  const request = { ...values(form), table: await upload(), by: ticked("by"), regress: ticked("regress") };
  const rates = await ask("rates", request);
  const comparable = rates.labels.filter(([, labels]) => labels.length > 1);
  found.replaceChildren(
    make("h2", {}, "Rates"),
    facts(rates.record),
    ...warnings(rates.warnings),
    downloads(request),
    make("img", { src: rates.plot, alt: "A plot of the rates with their intervals" }),
    comparable.length ? comparer(comparable, request) : "",
    make("p", { className: "quiet" }, rates.key),
    Object.assign(figures(rates.table), { id: "rates-table" }),
    rates.ratios ? ratios(rates.ratios) : "",
  );
  reveal(found);
}
onSubmit(form, offerPicks(form, [file])(getRates));

const forgetPlans = () => $("#season-found").replaceChildren();
season.addEventListener("input", forgetPlans);
$("[data-plugin=noise]", form).addEventListener("input", forgetPlans);
onSubmit(season, async () => {
  const plans = await ask("season", { ...values(season), noise: values(form).noise });
  $("#season-found").replaceChildren(make("p", {}, plans.advice), figures(plans.table));
});
