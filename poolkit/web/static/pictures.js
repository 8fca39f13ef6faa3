// A step's source and destination as pictures, and the tips of a stroke.

import { make } from "./dom.js";
import { distinct, plan, samplesOf, scannedPools, wellsOf } from "./steps.js";

const OFF = { look: "off", text: "✕" };
const USED = { look: "used" };
const CONTROLS = { negative: { look: "negative-control", text: "−" }, positive: { look: "positive-control", text: "+" } };

// `marks` has a look for each used well, and maybe a text. The rows and columns of those to pipette stand out.
function holder(title, { rows, columns }, marks) {
  const numbers = Array.from({ length: columns }, (_, index) => index + 1);
  const isActive = (well) => ["from", "lit"].includes(marks.get(well)?.look);
  const heading = (text, wells) => make("th", { className: wells.some(isActive) ? "active" : "" }, String(text));
  const cell = (well) => {
    const { look = "", text = "" } = marks.get(well) ?? {};
    const spot = make("div", { className: look }, text);
    spot.dataset.well = well;
    return make("td", {}, spot);
  };
  const head = make("tr", {}, make("th"), numbers.map((number) => heading(number, rows.map((row) => row + number))));
  const body = rows.map((row) => {
    const wells = numbers.map((number) => row + number);
    return make("tr", {}, heading(row, wells), wells.map(cell));
  });
  const className = `holder${columns > 16 || rows.length > 10 ? " fine" : ""}`;
  const figure = make("figure", { className }, make("figcaption", {}, title), make("table", {}, head, body));
  figure.style.setProperty("--columns", columns);
  figure.style.setProperty("--rows", rows.length);
  return figure;
}

function sourcePicture(step) {
  const { samples, source } = plan();
  const own = samplesOf(step).map((index) => samples[index]);
  const { plate } = own[0];
  const marks = new Map(samples.filter((each) => each.plate === plate).map((each) => [each.well, each.dropped ? OFF : USED]));
  for (const well of step.stroke?.source_wells ?? [own[0].well]) marks.set(well, OFF);
  for (const [index] of step.transfers) marks.set(samples[index].well, { look: "from", text: samples[index].well });
  return holder(`From sample ${source.noun} ${plate}`, source, marks);
}

function destinationPicture(step, plate) {
  const { wells, destination } = plan();
  const here = (some) => some.filter((each) => each.plate === plate);
  const marks = new Map(here(wells).map(({ well, control }) => [well, CONTROLS[control] ?? USED]));
  for (const well of step.stroke?.wells ?? here(wellsOf(step.left_out)).map((each) => each.well)) marks.set(well, OFF);
  for (const { well, label } of here(wellsOf(step.transfers))) {
    marks.set(well, scannedPools().includes(label) ? { look: "checked", text: "✓" } : { look: "lit", text: well });
  }
  return holder(`Into pool ${destination.noun} ${plate}`, destination, marks);
}

export function pictures(step) {
  const plates = distinct(wellsOf([...step.transfers, ...step.left_out]).map((well) => well.plate));
  return [sourcePicture(step), ...plates.map((plate) => destinationPicture(step, plate))];
}

// A box for each channel, with the sample under it or why it gets no tip.
export function tips({ stroke, transfers, left_out }) {
  const { samples } = plan();
  const at = (pairs, well) => pairs.map(([index]) => samples[index]).find((sample) => sample.well === well);
  const off = stroke.source_wells.filter((well) => !at(transfers, well));
  const boxes = stroke.source_wells.map((well) => {
    const left = at(left_out, well);
    const why = left ? `${left.id} ${left.dropped ? "dropped" : "missed"}` : "no tip";
    const className = off.includes(well) ? "tip off" : "tip";
    return make("div", { className }, make("b", {}, well), make("small", {}, at(transfers, well)?.id ?? why));
  });
  const words = [`Tips: ${stroke.tips}.`, off.length ? make("b", {}, ` Leave off ${off.join(", ")}.`) : ""];
  return [make("p", {}, words), make("div", { className: "tips" }, boxes)];
}
