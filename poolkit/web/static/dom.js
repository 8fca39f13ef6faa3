// Building the page's elements. Users' text only ever becomes a text node.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat());
  return element;
}

export function table(titles, rows) {
  const cell = (content) => (content instanceof HTMLTableCellElement ? content : make("td", {}, content));
  const head = make("tr", {}, titles.map((title) => make("th", {}, title)));
  return make("table", { className: "list" }, head, rows.map((row) => make("tr", {}, row.map(cell))));
}

export const facts = (lines) => table([], lines.map(([label, text]) => [make("th", { scope: "row" }, label), text]));

export const warnings = (notes) => notes.map((note) => make("p", { className: "warning" }, note));

export const wellContent = (label, finding) => [label, make("small", {}, finding)];

// `draw` fills the cell of a used well; by default with the well's label and finding.
export function plate({ title, rows }, draw) {
  const columns = rows[0][1].length;
  const head = make("tr", {}, make("th"), rows[0][1].map((_, index) => make("th", {}, String(index + 1))));
  const body = rows.map(([letter, spots]) => {
    const cells = spots.map((spot, index) => {
      if (!spot) return make("td");
      const cell = make("td", { className: spot.style.replace(" ", "-") }, wellContent(spot.label, spot.finding));
      cell.dataset.well = letter + (index + 1);
      draw?.(cell, spot, cell.dataset.well);
      return cell;
    });
    return make("tr", {}, make("th", {}, letter), cells);
  });
  const grid = make("table", { className: "plate" }, head, body);
  for (const [name, most] of Object.entries({ wide: 12, dense: 16, densest: 24 })) grid.classList.toggle(name, columns > most);
  grid.style.setProperty("--columns", columns);
  return make("figure", {}, make("figcaption", {}, title), grid);
}

export function reveal(element) {
  element.hidden = false;
  element.scrollIntoView({ block: "start" });
}

// A stop at the bench stays until it is dealt with.
export const clearErrors = () => $$(".error:not(.stop)").forEach((each) => each.remove());

export function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

// Beside its field where the section has that field, else under the button that was pressed.
export function showError(origin, message, field) {
  const home = field && $(`[data-field="${CSS.escape(field)}"]`, origin.closest("section"));
  const note = make("p", { className: "error", role: "alert" }, message);
  (home || origin.closest(".actions") || origin).append(note);
  unfold(note);
  note.scrollIntoView({ block: "nearest" });
}
