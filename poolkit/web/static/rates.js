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

function figures({ titles, rows, is_figure, all }) {
  const drawn = table(titles, rows);
  for (const row of drawn.rows) {
    [...row.cells].forEach((cell, column) => cell.classList.toggle("figure", is_figure[column]));
  }
  const rest = all > rows.length ? make("p", { className: "quiet" }, `The first ${rows.length} of ${all} rows. A download has them all.`) : "";
  return make("div", {}, make("div", { className: "scroll" }, drawn), rest);
}

const upload = () => (file.files.length ? encoded(file.files[0]) : null);
const ticked = () => $$("#rates-by input:checked").map((box) => box.value);

async function offerColumns() {
  const before = ticked();
  $("#rates-by").hidden = true;
  $("#rates-by .choices").replaceChildren();
  if (!file.files.length) return;
  const { by } = await ask("rates-columns", { table: await upload(), sheet: $("#rates-sheet").value, encoding: $("#rates-encoding").value });
  const box = (value) => make("label", {}, make("input", { type: "checkbox", value, checked: before.includes(value) }), value);
  $("#rates-by .choices").replaceChildren(...by.map(box));
  $("#rates-by").hidden = !by.length;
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
  const request = { ...values(form), table: await upload(), by: ticked() };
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
