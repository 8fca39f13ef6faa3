// Drawing the step on show, and the verdict on the last scan.

import { $, make } from "./dom.js";
import { pictures, tips } from "./pictures.js";
import { keeper, state } from "./state.js";
import { currentStep, isDone, openSteps, plan, poolsOf, samplesOf, wellsInWords, wellsOf } from "./steps.js";

const SIGNS = { stop: "STOP", caution: "Check", right: "✓ Right" };
const HOW_TO_SAMPLE = "Scan a sample, then each of its pools. Or press Enter or → to mark it done; ← goes back.";
const HOW_TO_STROKE = "Fresh tips for each stroke, and A1 at the top left. Enter or → marks it done; ← goes back.";

function strokeWords({ stroke, transfers, left_out }, sample) {
  const [{ plate }] = wellsOf([...transfers, ...left_out]);
  const { source, destination } = plan();
  return {
    sample: stroke.source,
    from: `of sample ${source.noun} ${sample.plate}`,
    volume: `${state.run.view.volume} µL into`,
    wells: stroke.destination,
    into: `of pool ${destination.noun} ${plate}`,
  };
}

function sampleWords({ transfers, left_out }, sample) {
  const { source, wells } = plan();
  const place = source.noun === "rack" ? "position" : "well";
  const pools = poolsOf(transfers);
  const spilled = wellsOf(left_out).filter((well) => well.spilled);
  const missed = wellsOf(left_out).filter((well) => !well.spilled);
  const notes = [
    pools.length ? `${pools.length > 1 ? "pools" : "pool"} ${pools.join(", ")}` : "",
    missed.length ? `${sample.closed ? "left out" : "recorded as missed"}: ${wellsInWords(missed)}` : "",
    spilled.length ? `spilled: ${wellsInWords(spilled)}` : "",
    sample.added ? `recorded as added: ${wellsInWords(sample.added.map((index) => wells[index]))}` : "",
    sample.closed ? "it is closed: if none of it goes in, record it as dropped too" : "",
  ];
  const retest = spilled.length ? `${wellsInWords(spilled)} was spilled, so it will be a retest.` : "It was dropped, and will be a retest.";
  const whyNot = sample.closed ? "It was closed, and gets no further test." : retest;
  return {
    sample: sample.id,
    from: `from ${source.noun} ${sample.plate}, ${place} ${sample.well}${sample.listed ? `; listed as ${sample.listed}` : ""}`,
    volume: `${state.run.view.volume} µL into${transfers.length > 1 ? " each of" : ""}`,
    wells: wellsInWords(wellsOf(transfers)),
    into: sample.dropped ? whyNot : notes.filter(Boolean).join("; "),
  };
}

export function drawStep() {
  const { steps, samples } = plan();
  const { at } = state.bench;
  const step = currentStep();
  const words = (step.stroke ? strokeWords : sampleWords)(step, samples[samplesOf(step)[0]]);
  if (!step.transfers.length) Object.assign(words, { volume: "A deviation is recorded", wells: "Do not pipette" });
  for (const [part, text] of Object.entries(words)) $(`#bench-${part}`).textContent = text;
  const place = `${step.stroke ? "Stroke" : "Sample"} ${at + 1} of ${steps.length}`;
  $("#bench-place").replaceChildren(place, isDone(at) ? make("b", {}, ", marked done") : "");
  $("#bench-view").classList.toggle("skipped", !step.transfers.length);
  $("#spill").hidden = !(step.stroke && step.transfers.length);
  $("#untick").hidden = !isDone(at);
  $("#bench-tips").replaceChildren(...(step.stroke?.wells.length > 1 ? tips(step) : []));
  $("#bench-plates").replaceChildren(...pictures(step));
  $("#bench-note").textContent = step.stroke ? HOW_TO_STROKE : HOW_TO_SAMPLE;

  const total = steps.filter((each) => each.transfers.length).length;
  const done = total - openSteps().length;
  Object.assign($("#bench-progress"), { max: total, value: done });
  $("#bench-count").textContent = `${done} of ${total} done`;
}

function allDone() {
  const controls = ["negative", "positive"].flatMap((kind) => {
    const wells = plan().wells.filter((well) => well.control === kind && !well.spilled);
    return wells.length ? [`The ${kind} control goes into ${wellsInWords(wells)}.`] : [];
  });
  const done = `Every ${currentStep().stroke ? "stroke" : "sample"} is done.`;
  const [advice, ...links] = keeper.whatNext();
  return make("div", { className: "verdict finished" }, make("span", {}, [done, ...controls, advice].join(" ")), links);
}

export function drawAllDone() {
  $("#verdict .finished")?.remove();
  if (state.bench.verdict?.kind !== "stop" && !openSteps().length) $("#verdict").append(allDone());
}

export function drawVerdict(verdict, { dismiss, takeAsSample }) {
  const isStop = verdict?.kind === "stop";
  const lines = [];
  if (verdict) {
    const className = isStop ? "verdict stop error" : `verdict ${verdict.kind}`;
    const button = (label, onclick) => make("button", { type: "button", onclick }, label);
    const buttons = isStop ? [button("Dismiss", dismiss)] : [];
    if (verdict.orSample) buttons.push(button("It is the sample", () => takeAsSample(verdict.orSample)));
    lines.push(make("div", { className }, make("b", {}, SIGNS[verdict.kind]), " ", make("span", {}, verdict.text), make("div", {}, buttons)));
  }
  $("#verdict").replaceChildren(...lines);
  drawAllDone();
  $("#bench-view").classList.toggle("stopped", isStop);
  $("#next").disabled = isStop;
  if (verdict) $("#verdict").scrollIntoView({ block: "nearest" });
}
