// The bench view of a lab folder's batch. The folder keeps the work, and other screens may be at it too.

import { redraw, show } from "./bench.js";
import { $, make, warnings } from "./dom.js";
import { ask } from "./server.js";
import { announce, freshBench, inTurn, keepBy, listed, same, state } from "./state.js";
import { currentStep, goTo, isDone, plan, samplesOf, stepName } from "./steps.js";
import { tickQueue } from "./tick_queue.js";

const BETWEEN_POLLS_MS = 2500;
const SLOW_SAVE_MS = 1500;
const PATIENCE_MS = 30000;
const MOST_NAMED = 6;

const { batch, seal } = $("#bench").dataset;
const ticks = tickQueue(seal);
const PLACE = `place ${seal}`;
let trouble = "";
let isOver = false;

const request = (action, fields, signal) => ask(`batch/${batch}/bench/${action}`, { seal, version: state.run?.view.version, ...fields }, signal);

// The tab has its step and its stop. The pools that half a sample went into outlive it.
function savePlace() {
  const { at, verdict, scans, turns } = state.bench;
  sessionStorage.setItem(PLACE, JSON.stringify({ at, verdict, scans, turns }));
  const pools = Object.entries(scans.pools).filter(([step]) => !isDone(Number(step)));
  if (pools.length) localStorage.setItem(PLACE, JSON.stringify({ scans: { ...scans, sample: null, pools: Object.fromEntries(pools) }, turns }));
  else localStorage.removeItem(PLACE);
}

const savedPlace = () => JSON.parse(sessionStorage.getItem(PLACE) ?? localStorage.getItem(PLACE));

function drawSaving() {
  const names = [...new Set(ticks.waiting().map(({ step }) => (state.run ? stepName(step) : `step ${step + 1}`)))];
  const some = names.length > MOST_NAMED ? [...names.slice(0, MOST_NAMED), `${names.length - MOST_NAMED} more`] : names;
  const unsaved = `Not saved yet: ${listed(some)}. This page keeps trying.`;
  const unheard = trouble && !isOver && "Other people's steps are not shown meanwhile.";
  const text = [trouble, names.length && unsaved, unheard].filter(Boolean).join(" ");
  if ($("#bench-saving").textContent !== text) $("#bench-saving").textContent = text;
}

// A step that another screen has ticked or unticked starts afresh here.
function takeTicks() {
  const { bench } = state;
  const turns = ticks.turns();
  for (const step in bench.scans.pools) if (turns[step] !== bench.turns[step]) delete bench.scans.pools[step];
  const hasChanged = !same(bench.done, ticks.done());
  Object.assign(bench, { turns, done: ticks.done() });
  return hasChanged;
}

const stepOnShow = () => JSON.stringify([currentStep(), samplesOf(currentStep()).map((index) => plan().samples[index])]);

function takeView(view, amended) {
  const before = state.run && stepOnShow();
  state.run = { view, noticed: view.noticed };
  $("#has-results").hidden = !view.has_results;
  announce({ amended });
  if (amended || !before || before === stepOnShow() || isDone(state.bench.at) || state.bench.verdict?.kind === "stop") return;
  goTo(state.bench.at);
  show({ kind: "stop", text: `Somebody else has changed the deviations of ${stepName()}. Read this step again.` });
}

function hear({ turns, view }, { amended = false } = {}) {
  ticks.hear(turns);
  state.bench ??= { ...freshBench({ ...view, done: ticks.done() }), turns: [], ...savedPlace() };
  const hasChanged = takeTicks();
  if (view && JSON.stringify(view) !== JSON.stringify(state.run?.view)) takeView(view, amended);
  else if (hasChanged) redraw();
}

// Another screen was first. What this one did next to the step rests on that turn, and is dropped with it.
function overtaken({ step, turn }, answer) {
  const isAsMeant = answer.turns[step] % 2 === turn % 2;
  ticks.remove((change) => change.step === step);
  if (isAsMeant && turn % 2 === 0) return;
  const now = answer.turns[step] % 2 ? "done" : "not done";
  return isAsMeant
    ? `Somebody else has marked ${stepName(step)} done too. Make sure that it was not pipetted twice.`
    : `Somebody else has marked ${stepName(step)} ${now} meanwhile, and that stands. Check which is right.`;
}

async function sendTick(change) {
  const answer = await request("tick", change, AbortSignal.timeout(PATIENCE_MS));
  ticks.remove((each) => each === change);
  const clash = !answer.taken && overtaken(change, answer);
  hear(answer);
  if (!clash) return;
  const { verdict } = state.bench;
  show(verdict?.kind === "stop" ? { ...verdict, text: `${verdict.text} ${clash}` } : { kind: "stop", text: clash });
}

// The batch was withdrawn, or another folder is served now.
function end() {
  isOver = true;
  ticks.remove(() => true);
  state.run = null;
  $("#deviation").close();
  announce({});
}

async function exchange({ asksForNews }) {
  if (isOver || !(asksForNews || ticks.waiting().length)) return;
  try {
    if (!state.run || !ticks.waiting().length) hear(await request("news", {}, AbortSignal.timeout(PATIENCE_MS)));
    while (ticks.waiting().length) await sendTick(ticks.waiting()[0]);
    trouble = "";
  } catch (error) {
    trouble = error.name === "TimeoutError" ? "poolkit is slow to answer." : error.message;
    if (error.field === "batch") end();
  }
  drawSaving();
}

function save() {
  ticks.follow(state.bench.done);
  state.bench.turns = ticks.turns();
  savePlace();
  if (!ticks.waiting().length) return;
  const slow = setTimeout(drawSaving, trouble ? 0 : SLOW_SAVE_MS);
  inTurn(() => exchange({ asksForNews: false })).then(() => clearTimeout(slow));
}

const record = (action, fields) =>
  inTurn(async () => {
    const answer = await request(action, fields);
    hear(answer, { amended: true });
    $("#bench-told").replaceChildren(...warnings(answer.warnings));
  });

// The journal withdraws only its latest amendment, and that as a whole.
function takingBack(index) {
  const { step, incidents } = state.run.view.latest_amendment ?? {};
  return incidents?.at(-1) === index && { incidents, takeBack: () => record("take-back", { step }) };
}

keepBy({
  save,
  amend: (fields, { as_of }) => record("amend", { ...fields, as_of }),
  takingBack,
  whatNext: () => [state.run.view.has_results ? "" : "Run the assay, and then hand in its export.", make("a", { className: "button", href: "/" }, "Go to Today")],
});

addEventListener("beforeunload", (event) => trouble && ticks.waiting().length && event.preventDefault());

while (!isOver) {
  await inTurn(() => exchange({ asksForNews: true }));
  await new Promise((resolve) => setTimeout(resolve, BETWEEN_POLLS_MS));
}
