// The form for a deviation, and the list of those that are recorded.

import { $, $$, clearErrors, make, warnings } from "./dom.js";
import { agrees } from "./question.js";
import { attempt, onSubmit } from "./server.js";
import { keeper, onRun, state } from "./state.js";
import { currentStep, distinct, plan, samplesOf, scannedPools, stepName, wellsInWords, wellsOf } from "./steps.js";

const dialog = $("#deviation");
const form = $("#deviation-form");
const { sample, detail, note } = form.elements;
const DETAILS = {
  missed: ["The well that it missed", "A well or a pool's id."],
  added: ["The well that it went into", "A well or a pool's id. If it went there instead of its own, record that one as missed too."],
  pulled: ["The tube that was taken instead", "The sample above then has no test in this round."],
  exchanged: ["The other tube", ""],
  spilled: ["What was spilled", 'Such as P07, B3, "column 3", "plate 2 row B", "sample plate 1 column 3" or "stroke 12". Do not record what you can make again.'],
  renamed: ["Its true id", ""],
  swapped: ["The other tube", "Do not record tubes that only stood in the wrong place, and went into their own pools."],
};
const REWRITING = ["renamed", "swapped"];
let guesses = {};
let openedOn;

const isLaterRound = () => state.run.view.has_retests;
const hasSample = () => form.elements.kind.value !== "spilled";
const hasDetail = () => form.elements.kind.value in DETAILS;
const wellName = ({ plate, well }) => `plate ${plate} ${well}`;

// Buttons under an input that fill it in.
function offer(input, choices) {
  const pick = ([label, value]) => {
    const fill = () => {
      input.value = value;
      input.dispatchEvent(new Event("input", { bubbles: true }));
    };
    return make("button", { type: "button", onclick: fill }, label);
  };
  $(".picks", input.parentElement).replaceChildren(...choices.map(pick));
}

// The wells that the sample in the form goes into in these steps.
function wellsIn(steps) {
  const { samples, wells } = plan();
  const index = samples.findIndex((each) => each.id === sample.value.trim());
  return steps.flatMap((step) => step.transfers).filter(([own]) => own === index).map(([, well]) => wells[well]);
}

function wellsToMiss() {
  const here = wellsIn([currentStep()]);
  const waiting = here.filter((well) => !scannedPools().includes(well.label));
  return [waiting, here].find((wells) => wells.length) ?? wellsIn(plan().steps);
}

// A sample that leaked half-way is in some of its pools, and decoding has to know.
function warnOfDropping() {
  const scanned = wellsIn([currentStep()]).filter((well) => scannedPools().includes(well.label));
  const ticked = wellsIn(state.bench.done.map((index) => plan().steps[index]));
  const wells = form.elements.kind.value === "dropped" ? distinct([...ticked, ...scanned]) : [];
  const text = `It is marked as pipetted into ${wellsInWords(wells)}. If it did go in, record its other wells as missed instead.`;
  $("#deviation-warning").replaceChildren(...warnings(wells.length ? [text] : []));
}

const wellChoice = (well) => [`${well.label} (${well.well})`, wellName(well)];

// What the step on show could have spilled: its wells, or the stroke and the whole lines at its two ends.
function spillChoices() {
  const step = currentStep();
  const wells = wellsOf(step.transfers);
  if (!step.stroke || !wells.length) return wells.map(wellChoice);
  const { plate } = plan().samples[samplesOf(step)[0]];
  const ends = [`sample plate ${plate} ${step.stroke.source}`, `pool plate ${wells[0].plate} ${step.stroke.destination}`];
  return [stepName(), ...ends.map((end) => end.replace(/, from \w+$/, ""))].map((name) => [name, name]);
}

function showDetail() {
  const kind = form.elements.kind.value;
  const field = detail.closest(".field");
  field.hidden = !DETAILS[kind];
  sample.closest(".field").hidden = !hasSample();
  $("#rewrite-warning").hidden = !(isLaterRound() && REWRITING.includes(kind));
  [$("label", field).textContent, $("small", field).textContent] = DETAILS[kind] ?? ["", ""];
  const wells = kind === "missed" ? wellsToMiss() : [];
  const choices = wells.length > 1 ? wells.map(wellChoice) : [];
  offer(detail, kind === "spilled" ? spillChoices() : choices);
  detail.value = wells.length === 1 ? wellName(wells[0]) : (guesses[kind] ?? "");
}

// The form starts from the step on show and from the scan that was stopped. What happened is never chosen beforehand.
export function offerDeviation({ wrongPool, stranger }) {
  const { samples } = plan();
  const own = samplesOf(currentStep()).map((index) => samples[index]);
  const scanned = samples[state.bench.scans.sample];
  openedOn = state.run.view;
  form.reset();
  clearErrors();
  $$(".later-round", form).forEach((part) => (part.hidden = !isLaterRound()));
  guesses = { added: wrongPool, pulled: stranger, renamed: stranger };
  sample.value = own.length === 1 ? own[0].id : (scanned?.id ?? "");
  offer(sample, own.length > 1 ? own.map(({ id, well }) => [`${well} ${id}`, id]) : []);
  showDetail();
  warnOfDropping();
  dialog.showModal();
}

// The same form, filled in for the stroke on show.
export function offerSpill() {
  offerDeviation({});
  form.elements.kind.value = "spilled";
  showDetail();
  detail.value = stepName();
  note.focus();
}

for (const radio of $$("[name=kind]", form)) {
  radio.addEventListener("change", showDetail);
  radio.addEventListener("keydown", ({ key }) => {
    if (key.length > 1 || key === " ") return;
    const input = hasDetail() && (sample.value || !hasSample()) ? detail : sample; // a scan goes where it is wanted next
    input.focus();
    input.select();
  });
}
sample.addEventListener("input", () => form.elements.kind.value === "missed" && showDetail());
form.addEventListener("input", warnOfDropping);
// A scanner ends with Enter, which must not record a form that is half filled in.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.target === note || event.target.matches("button")) return;
  event.preventDefault();
  (event.target !== detail && hasDetail() ? detail : note).focus();
});

$("#deviation-cancel").onclick = () => dialog.close();
onSubmit(form, async () => {
  await keeper.amend({ kind: "", ...Object.fromEntries(new FormData(form)) }, openedOn);
  dialog.close();
});

async function askToTakeBack(texts, takeBack, button) {
  const [these, they] = texts.length > 1 ? ["these", "they"] : ["this", "it"];
  const question = [`Take ${these} back, as if ${they} had not happened?`, "", ...texts].join("\n");
  if (!(await agrees(question, { no: "Keep it", yes: "Take it back" }))) return;
  const buttons = $$("#bench-deviations button");
  buttons.forEach((each) => (each.disabled = true)); // their numbers are about to change
  // Another screen may have changed the list meanwhile, and a refusal needs a place that is still on the page.
  await attempt(button.isConnected ? button : $("#bench-deviations"), takeBack);
  buttons.forEach((each) => (each.disabled = false));
}

function listItem(text, index, all) {
  const item = make("li", { className: "actions" }, make("span", {}, text));
  const { incidents, takeBack } = keeper.takingBack(index) || {};
  const onclick = ({ target }) => askToTakeBack(incidents.map((each) => all[each]), takeBack, target);
  if (takeBack) item.append(make("button", { type: "button", onclick }, "Take back"));
  return item;
}

onRun((run) => {
  const home = $("#bench-deviations");
  if (!run?.view.deviations.length) return home.replaceChildren();
  const { deviations, guarantee } = run.view;
  const kept = guarantee.text ? [make("p", {}, make("b", {}, "Guarantee"), " ", guarantee.text)] : [];
  const list = make("ul", {}, deviations.map(listItem));
  const effect = guarantee.lost ? warnings([guarantee.text]) : kept;
  home.replaceChildren(make("div", { className: "deviations" }, make("h3", {}, "Deviations"), list, effect));
});
