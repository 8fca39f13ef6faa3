// What a scanned text names. A marked one, such as P01@K7M2QX.r1, also names its run and round.

import { distinct, plan } from "./steps.js";

const MARKED = /^(.*)@([a-z0-9-]+)\.r(\d{1,3})$/i;

const folded = (text) => text.toLowerCase();
const wellCalled = (name) => plan().wells.find((well) => folded(well.label) === folded(name));

function plateCalled(name) {
  const number = Number(name.match(/^pools(\d+)$/i)?.[1]);
  if (plan().wells.some((well) => well.plate === number)) return { kind: "poolPlate", plate: number };
  // A sample plate that has only a number is labelled Samples1.
  const plates = distinct(plan().samples.map((sample) => sample.plate));
  const called = (prefix) => plates.find((plate) => folded(prefix + plate) === folded(name));
  const plate = called("") ?? called("Samples");
  return plate === undefined ? null : { kind: "samplePlate", plate };
}

// The ids that are both a sample's and a pool's.
export function sharedIds() {
  const pools = new Set(plan().wells.map((well) => folded(well.label)));
  return plan().samples.map((sample) => sample.id).filter((id) => pools.has(folded(id)));
}

// An id that is both a sample's and a pool's is taken for the pool only if a pool is due.
export function identify(text, { poolIsDue }) {
  const { samples, tag } = plan();
  const sample = samples.findIndex((each) => each.id.trim() === text);
  const well = wellCalled(text);
  if (well && (sample < 0 || poolIsDue)) return { kind: "pool", well, isShared: sample >= 0 };
  if (sample >= 0) return { kind: "sample", sample };

  const [, name, run, round] = text.match(MARKED) ?? [];
  if (run && folded(`${run}.r${round}`) !== folded(tag)) return { kind: "foreign", run, round };
  if (run && wellCalled(name)) return { kind: "pool", well: wellCalled(name), isMarked: true };
  const renamed = samples.find((each) => each.listed === text);
  if (renamed) return { kind: "oldId", renamed };
  // A bare number is more likely a stray tube than a plate.
  const plate = /^\d{1,4}$/.test(text) ? null : plateCalled(name ?? text);
  return plate ?? { kind: "unknown" };
}
