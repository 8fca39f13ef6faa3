// The open run and the work at the bench. They outlive a reload, but not the tab.
//
// run:   the workbook and its view; `downloaded` if the user has these very bytes; what was `noticed` on opening it.
// bench: the step on show and those `done`; the `deviations`; what the user's own copy has `kept`; the `scans`.
// entered: in words, what the Results form holds. Like that form, it does not outlive a reload.

import { forgetRun } from "./forgetting.js";

const runListeners = [];
const changeListeners = [];
const stored = (key) => JSON.parse(sessionStorage.getItem(key));

export const state = { run: stored("run"), bench: stored("bench"), entered: [] };
if (!state.bench?.kept) Object.assign(state, { run: null, bench: null }); // left by an older version of the page

// A page that the browser kept for going back does not know what was done in the tab since.
addEventListener("pageshow", ({ persisted }) => {
  if (persisted && JSON.stringify(stored("bench")) !== JSON.stringify(state.bench)) location.reload();
});

export function save(key) {
  try {
    sessionStorage.setItem(key, JSON.stringify(state[key]));
  } catch {
    sessionStorage.removeItem(key); // too large to keep: opening the workbook again finds the place
  }
  changeListeners.forEach((listener) => listener());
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

function freshBench({ bench: { key, steps }, done }) {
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
  runListeners.forEach((listener) => listener(run, how));
}

// Every run is opened here. What was entered is forgotten, unless it is known to be `meant` for this run.
export function openRun(run, meant) {
  const { done, deviations, noticed } = run.view;
  const removed = meant ? [] : state.entered;
  if (!meant) forgetRun();
  if (!resumes(run.view)) state.bench = freshBench(run.view);
  state.bench.kept = { workbook: run.downloaded, done, deviations };
  show({ ...run, noticed }, { amended: false, removed });
}

export function amendRun({ workbook, view }) {
  show({ ...state.run, workbook, view, downloaded: false }, { amended: true, removed: [] });
}
