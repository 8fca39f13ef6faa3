// Judging a scan against the step on show. A verdict is a stop, a caution or a confirmation.

import { identify } from "./barcodes.js";
import { state } from "./state.js";
import { currentStep, goTo, isDone, openSteps, plan, poolsInWords, poolsOf, samplesOf, scannedPools } from "./steps.js";
import { stepName, tick, waitingPools, wellsInWords, wellsOf } from "./steps.js";

const stop = (text, more = {}) => ({ kind: "stop", text, ...more });
const caution = (text) => ({ kind: "caution", text });
const right = (text) => ({ kind: "right", text });

// Whether the sample on show was scanned, and is not done yet.
function sampleIsInHand() {
  const step = currentStep();
  return state.bench.scans.sample !== null && !step.stroke && step.transfers.length > 0 && !isDone(state.bench.at);
}

// Another tube is in the hand now, so a pool that is scanned next must not count for the sample on show.
function stopAndLetGo(text, more) {
  goTo(state.bench.at);
  return stop(text, more);
}

function wherePoolsAre() {
  const { transfers, stroke } = currentStep();
  if (!transfers.length) return `Nothing is to be pipetted for ${stepName()}.`;
  if (stroke) return `This stroke goes into ${stroke.destination} of ${plan().destination.noun} ${wellsOf(transfers)[0].plate}.`;
  return `Sample ${stepName()} goes into ${poolsInWords(poolsOf(transfers))}.`;
}

// A stroke is not finished by a scan: one tube says nothing of the other tips.
function strokeOf(sample) {
  const has = (index) => plan().steps[index].transfers.some(([own]) => own === sample);
  const { id, well } = plan().samples[sample];
  const index = [state.bench.at, ...openSteps()].find((each) => has(each) && !isDone(each));
  if (index === undefined) return caution(`Every stroke of ${id} is done. Do not pipette it again.`);
  goTo(index, sample);
  return right(`${id} belongs in ${well}, and is in this stroke.`);
}

function sampleScanned({ sample }, { wasStopped }) {
  const { id, dropped, closed } = plan().samples[sample];
  const { at, scans } = state.bench;
  const droppedStop = stop(`${id} was ${closed ? "closed" : "dropped"}. Do not pipette it.`);
  if (currentStep().stroke) return dropped ? droppedStop : strokeOf(sample);
  if (sampleIsInHand() && sample !== at) {
    if (scans.checksPools && waitingPools().length) {
      return stopAndLetGo(`${stepName()} is not done: it still needs ${poolsInWords(waitingPools())}. Scan it again, and then its pool.`);
    }
    // Where pools are not scanned, the next tube finishes the one before it.
    if (!wasStopped) tick();
  }
  goTo(sample, sample);
  if (dropped) return droppedStop;
  return isDone(sample) ? caution(`${id} is done already. Do not pipette it again.`) : null;
}

function ownPoolScanned(pool) {
  const { at, scans } = state.bench;
  if (isDone(at)) return caution(`${pool} has had ${stepName()} already. Go on to the next one first.`);
  if (currentStep().stroke) return right(`${poolsInWords([pool])} is in this stroke.`);
  if (!sampleIsInHand()) return caution(`${pool} is a pool of ${stepName()}, but no sample was scanned. Scan it first.`);
  if (scannedPools().includes(pool)) return caution(`${pool} was scanned already. Still to go: ${poolsInWords(waitingPools())}.`);
  scans.pools[at] = [...scannedPools(), pool];
  const confirmed = `${stepName()} into ${poolsInWords([pool])}.`;
  if (waitingPools().length) return right(`${confirmed} Still to go: ${poolsInWords(waitingPools())}.`);
  tick();
  return right(openSteps().length ? `${confirmed} Then scan the next sample.` : `${confirmed} That is the last sample.`);
}

function poolScanned({ well, isMarked, isShared }, text) {
  const { scans } = state.bench;
  const { transfers, left_out } = currentStep();
  const pool = well.label;
  scans.checksPools ||= !isShared || poolsOf(transfers).includes(pool);
  scans.usesMarks ||= Boolean(isMarked);
  const readAs = isShared ? ` "${pool}" is also a sample's id, and was read as the pool.` : "";
  if (poolsOf(transfers).includes(pool)) {
    const verdict = ownPoolScanned(pool);
    return { ...verdict, text: verdict.text + readAs };
  }
  if (well.control && !openSteps().length) return right(`${poolsInWords([pool])} is for the ${well.control} control.`);
  if (poolsOf(left_out).includes(pool)) return stop(`A deviation leaves ${pool} out. ${wherePoolsAre()}`);
  const wrong = well.control ? `${pool} is a control.` : `Wrong pool: ${pool}.`;
  return stop(`${wrong} ${wherePoolsAre()}${readAs}`, { wrongPool: pool, orSample: isShared && text });
}

function poolPlateScanned({ plate }) {
  const name = `Pool ${plan().destination.noun} ${plate}`;
  const wells = wellsOf(currentStep().transfers).filter((well) => well.plate === plate);
  if (!wells.length) return stop(`${name} is the wrong one. ${wherePoolsAre()}`);
  return right(`${name} is the one for ${stepName()}: ${currentStep().stroke?.destination ?? wellsInWords(wells)}.`);
}

function samplePlateScanned({ plate }) {
  const { source, samples } = plan();
  const own = samples[samplesOf(currentStep())[0]].plate;
  const name = `Sample ${source.noun} ${plate}`;
  if (plate === own) return right(`${name} is the one for ${stepName()}.`);
  return stop(`${name} is the wrong one. Take ${source.noun} ${own} for ${stepName()}.`);
}

// The verdict, or null where the step on show says it all.
export function judge(text, { wasStopped, isSample }) {
  const found = identify(text, { poolIsDue: !isSample && sampleIsInHand() && !state.bench.scans.usesMarks });
  switch (found.kind) {
    case "sample":
      return sampleScanned(found, { wasStopped });
    case "pool":
      return poolScanned(found, text);
    case "poolPlate":
      return poolPlateScanned(found);
    case "samplePlate":
      return samplePlateScanned(found);
    case "foreign":
      return stop(`This label is of run ${found.run}, round ${found.round}. You are pipetting ${state.run.view.title}.`);
    case "oldId":
      return stopAndLetGo(`${text} was renamed to ${found.renamed.id}. If this is that tube, scan or type its new id.`);
    default:
      return stopAndLetGo(`This run has no sample "${text}", and no such pool. Do not pipette it.`, { stranger: text });
  }
}
