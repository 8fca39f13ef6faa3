// What the open run says of its steps. A step is a sample or a stroke; its transfers are pairs of a sample and a well.

import { state } from "./state.js";

export const distinct = (items) => [...new Set(items)];
export const plan = () => state.run.view.bench;
export const currentStep = () => plan().steps[state.bench.at];
export const isDone = (index) => state.bench.done.includes(index);

// With those that a deviation took out of it.
export const samplesOf = (step) => distinct([...step.transfers, ...step.left_out].map(([sample]) => sample)).sort((a, b) => a - b);
export const wellsOf = (transfers) => transfers.map(([, well]) => plan().wells[well]);
export const poolsOf = (transfers) => distinct(wellsOf(transfers).map((well) => well.label));

// The step's pools that were scanned after its sample, and the others.
export const scannedPools = () => state.bench.scans.pools[state.bench.at] ?? [];
export const waitingPools = () => poolsOf(currentStep().transfers).filter((pool) => !scannedPools().includes(pool));

export function openSteps() {
  const done = new Set(state.bench.done);
  return plan().steps.flatMap((step, index) => (step.transfers.length && !done.has(index) ? [index] : []));
}

const hasSeveralPlates = () => plan().wells.some((well) => well.plate > 1);

export function wellsInWords(wells) {
  const prefix = (plate) => (hasSeveralPlates() ? `${plan().destination.noun} ${plate}: ` : "");
  const on = (plate) => wells.filter((each) => each.plate === plate).map((each) => each.well);
  return distinct(wells.map((each) => each.plate)).map((plate) => prefix(plate) + on(plate).join(", ")).join("; ");
}

// Such as "P01 (A1), P05 (E1)".
export function poolsInWords(pools) {
  const homes = (pool) => plan().wells.filter((well) => well.label === pool);
  return pools.map((pool) => `${pool} (${wellsInWords(homes(pool))})`).join(", ");
}

export const stepName = (index = state.bench.at) => (plan().steps[index].stroke ? `stroke ${index + 1}` : plan().samples[index].id);

export function tick() {
  const { at, done } = state.bench;
  if (currentStep().transfers.length && !isDone(at)) done.push(at);
}

export function untick() {
  const { bench } = state;
  bench.done = bench.done.filter((index) => index !== bench.at);
  delete bench.scans.pools[bench.at];
}

// `sample` is the one whose scan led there.
export function goTo(index, sample = null) {
  state.bench.at = index;
  state.bench.scans.sample = sample;
}
