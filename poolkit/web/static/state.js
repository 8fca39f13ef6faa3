// The open run and the work at the bench. A keeper stores them: the tab with its workbook, or a lab folder.
//
// run:   the workbook and its view; `downloaded` if the user has these very bytes; what was `noticed` on opening it.
// bench: the step on show and those `done`; the `deviations`; what the user's own copy has `kept`; the `scans`.
// entered: in words, what the Results form holds. Like that form, it does not outlive a reload.

import { forgetRun } from "./forgetting.js";

const runListeners = [];
const changeListeners = [];
let lastChange = Promise.resolve();

export const state = { run: null, bench: null, entered: [] };

// save(key):           stores "run" or "bench".
// amend(fields, view): records the form of a deviation that was opened on this view.
// takingBack(index):   if that deviation can be taken back, the `incidents` that go with it and the call to `takeBack`.
// whatNext():          a sentence for when every step is done, and any link.
export const keeper = {};

export const announce = (how) => runListeners.forEach((listener) => listener(state.run, { amended: false, removed: [], ...how }));

// `kept` is what the keeper has from before a reload.
export function keepBy(own, kept = {}) {
  Object.assign(keeper, own);
  Object.assign(state, kept);
  announce({});
}

export function save(key) {
  keeper.save(key);
  changeListeners.forEach((listener) => listener());
}

// Each change starts from what the one before it left, or that one's deviation would be lost.
export function inTurn(change) {
  const turn = lastChange.then(change);
  lastChange = turn.catch(() => {});
  return turn;
}

// Called when another run is opened, and when the open one is `amended`. `removed` is what the Results form lost by it.
export function onRun(listener) {
  runListeners.push(listener);
  listener(state.run, { amended: false, removed: [] });
}

export function onChange(listener) {
  changeListeners.push(listener);
  listener();
}

export function same(some, others) {
  const lookup = new Set(others);
  return some.length === others.length && some.every((each) => lookup.has(each));
}

export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

// In words, what would be lost with the tab; "" for nothing.
export function unsavedWork() {
  const { run, bench } = state;
  if (!bench) return "";
  const ticks = same(bench.done, bench.kept.done) ? [] : ["ticks"];
  const deviations = same(bench.deviations, bench.kept.deviations) ? [] : ["deviations"];
  const design = bench.exported && !bench.kept.workbook && run ? ["the design behind an exported file"] : [];
  return listed([...ticks, ...deviations, ...design]);
}

// Whether a view is that of a run that was too large to outlive a reload.
export const resumes = (view) => !state.run && state.bench?.key === view.bench.key;

export function freshBench({ bench: { key, steps }, done }) {
  const ticked = new Set(done);
  const at = steps.findIndex((step, index) => !ticked.has(index) && step.transfers.length);
  const scans = { sample: null, pools: {}, checksPools: false, usesMarks: false };
  return { key, at: Math.max(at, 0), done: [...done], scans };
}

function show(run, how) {
  state.run = run;
  state.bench.deviations = run.view.deviations;
  save("bench");
  save("run");
  announce(how);
}

// Every run is opened here. What was entered is forgotten, unless it is known to be `meant` for this run.
export function openRun(run, meant) {
  const { done, deviations, noticed } = run.view;
  const removed = meant ? [] : state.entered;
  if (!meant) forgetRun();
  if (!resumes(run.view)) state.bench = freshBench(run.view);
  state.bench.kept = { workbook: run.downloaded, done, deviations };
  show({ ...run, noticed }, { removed });
}

export function amendRun({ workbook, view }) {
  show({ ...state.run, workbook, view, downloaded: false }, { amended: true });
}
