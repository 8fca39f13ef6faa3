// Step 2: one sample at a time, with its wells lit.

import { $, clearErrors, plate, showError, wellContent } from "./dom.js";
import { onRun, save, state } from "./state.js";

const scan = $("#scan");

function draw() {
  const { steps, plates, volume } = state.run.view;
  const { at, done } = state.bench;
  const step = steps[at];
  const numbers = [...new Set(step.into.map(([number]) => number))];
  const wellsOn = (number) => step.into.filter(([own]) => own === number).map(([, well]) => well);
  const prefix = (number) => (plates.length > 1 ? `plate ${number}: ` : "");
  const finished = done.length === steps.length;
  $("#bench-place").textContent = `Sample ${at + 1} of ${steps.length}${done.includes(at) ? ", already done" : ""}`;
  $("#bench-sample").textContent = step.sample;
  $("#bench-from").textContent = `from plate ${step.plate}, well ${step.well}`;
  $("#bench-volume").textContent = `${volume} µL into each of`;
  $("#bench-wells").textContent = numbers.map((number) => prefix(number) + wellsOn(number).join(", ")).join("; ");
  Object.assign($("#bench-progress"), { max: steps.length, value: done.length });
  $("#bench-note").textContent = finished
    ? "Every sample is done. Add the controls, run the assay, and go on to Results."
    : `${done.length} done. Enter, → or scanning the next tube marks this one done; ← goes back.`;
  const pictures = numbers.map((number) =>
    plate(plates[number - 1], (cell, spot, well) => {
      const lit = wellsOn(number).includes(well);
      cell.className = lit ? "lit" : "dim";
      if (lit) cell.replaceChildren(...wellContent(well, spot.label));
    }),
  );
  $("#bench-plates").replaceChildren(...pictures);
}

function go(index, { finishing, scanned = false }) {
  const { bench } = state;
  if (finishing && !bench.done.includes(bench.at)) bench.done.push(bench.at);
  Object.assign(bench, { at: Math.max(0, Math.min(index, state.run.view.steps.length - 1)), scanned });
  clearErrors();
  save("bench");
  draw();
}

// The next sample that is not done, going round to any that were skipped.
function next() {
  const { at, done } = state.bench;
  const count = state.run.view.steps.length;
  const finished = new Set([at, ...done]);
  const ahead = Array.from({ length: count }, (_, index) => (at + index) % count);
  go(ahead.find((index) => !finished.has(index)) ?? at, { finishing: true });
}

const back = () => go(state.bench.at - 1, { finishing: false });

$("#next").onclick = next;
$("#back").onclick = back;
$("#scan-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const id = scan.value.trim();
  scan.value = "";
  if (!id) return next();
  const index = state.run.view.steps.findIndex((step) => step.sample === id);
  // A scan finishes the sample on show only if that was scanned too: otherwise nobody may have pipetted it.
  if (index >= 0) return go(index, { finishing: state.bench.scanned && index !== state.bench.at, scanned: true });
  clearErrors();
  showError(scan, `This run has no sample "${id}". Do not pipette it.`, "scan");
});

document.addEventListener("keydown", (event) => {
  if ($("#bench").hidden || !state.run || event.ctrlKey || event.metaKey || event.altKey || scan.value) return;
  const onControl = event.target.matches("button, a, [type=file]");
  const move = { ArrowRight: next, ArrowLeft: back, " ": !onControl && next, Enter: !onControl && next }[event.key];
  if (move) {
    event.preventDefault();
    move();
  } else if (event.key.length === 1 && event.key !== " ") {
    scan.focus(); // a scanner types wherever the focus happens to be
  }
});

onRun((run) => {
  $("#bench-view").hidden = !run;
  if (run) draw();
});
