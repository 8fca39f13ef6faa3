// Step 2: one sample or stroke at a time, by keys, buttons or a scanner.

import { alarm } from "./alarm.js";
import { sharedIds } from "./barcodes.js";
import { offerDeviation, offerSpill } from "./deviations.js";
import { $, warnings } from "./dom.js";
import { judge } from "./scanning.js";
import { onRun, save, state } from "./state.js";
import { drawAllDone, drawStep, drawVerdict } from "./step_view.js";
import { goTo, openSteps, plan, tick, untick } from "./steps.js";

const scan = $("#scan");
const isStopped = () => state.bench.verdict?.kind === "stop";

function draw() {
  drawStep();
  drawVerdict(state.bench.verdict, { dismiss, takeAsSample });
}

// For ticks that came from elsewhere: the verdict stays as it is, and so does the window.
export function redraw() {
  drawStep();
  drawAllDone();
}

export function show(verdict = null) {
  state.bench.verdict = verdict;
  save("bench");
  draw();
  if (isStopped()) alarm();
}

const dismiss = () => show();
const takeAsSample = (text) => show(judge(text, { wasStopped: true, isSample: true }));

// On to the next step that is not done, and then round to any that were skipped. One with nothing to pipette is shown
// on the way, so that its tube is not taken for the next one.
function next() {
  if (isStopped()) return alarm();
  tick();
  const { at } = state.bench;
  const done = new Set(state.bench.done);
  const ahead = plan().steps.findIndex((_, index) => index > at && !done.has(index));
  goTo(ahead >= 0 ? ahead : (openSteps()[0] ?? at));
  show();
}

function back() {
  goTo(Math.max(0, state.bench.at - 1));
  show();
}

// A button gives up the focus, or the Enter that is meant for the next step would press it again.
function onPress(selector, action) {
  $(selector).onclick = ({ currentTarget, detail: clicks }) => {
    if (clicks) currentTarget.blur();
    action();
  };
}

onPress("#next", next);
onPress("#back", back);
onPress("#deviate", () => offerDeviation(state.bench.verdict ?? {}));
onPress("#spill", offerSpill);
onPress("#untick", () => {
  untick();
  goTo(state.bench.at);
  show();
});
$("#bench .download-workbook")?.addEventListener("click", (event) => event.detail && event.currentTarget.blur());

$("#scan-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const text = scan.value.trim();
  scan.value = "";
  text ? show(judge(text, { wasStopped: isStopped() })) : next();
});

document.addEventListener("keydown", (event) => {
  if ($("#bench").hidden || !state.run || $("dialog[open]") || event.target.closest("[role=search]")) return;
  const isShortcut = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (isShortcut) return;
  if (scan.value) return typed(event);
  const onControl = event.target.matches("button, a, [type=file]");
  const keys = { ArrowRight: next, ArrowLeft: back, Escape: dismiss, " ": !onControl && next, Enter: !onControl && next };
  if (keys[event.key]) {
    event.preventDefault();
    if (!event.repeat) keys[event.key](); // a key that is held down must not tick step after step
  } else {
    typed(event);
  }
});

// A scanner types wherever the focus happens to be, and ends with Enter or Tab.
function typed(event) {
  if (event.key.length === 1 && event.key !== " ") scan.focus({ preventScroll: true });
  if (event.key === "Tab" && scan.value && event.target === scan) {
    event.preventDefault();
    $("#scan-form").requestSubmit();
  }
}

function sharedIdsWarning() {
  const ids = sharedIds();
  if (!ids.length) return [];
  const some = ids.slice(0, 4).join(", ") + (ids.length > 4 ? ", ..." : "");
  return [
    `Some ids are both a sample's and a pool's (${some}), so a scan cannot tell their tubes apart. Such an id is read ` +
      'as the pool right after a sample. The export "labels" gives the pools barcodes of their own.',
  ];
}

onRun((run, { amended }) => {
  $("#bench-view").hidden = !run;
  if (!run) return;
  $("#bench .run-title").textContent = run.view.title;
  $("#bench-warnings").replaceChildren(...warnings([...run.noticed, ...sharedIdsWarning()]));
  if (!amended) return draw();
  goTo(state.bench.at); // the scanned tube may have another place now
  show();
});
