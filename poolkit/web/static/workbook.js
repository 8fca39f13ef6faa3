// The workbook that the steps share: opening it, writing the bench's work into it, and not losing that work.
// The tab keeps both: they outlive a reload, but not the tab.

import { $$ } from "./dom.js";
import { agrees } from "./question.js";
import { ask, attempt, download, encoded, onClick } from "./server.js";
import { amendRun, inTurn, keepBy, listed, onChange, onRun, openRun, resumes, same, save, state, unsavedWork } from "./state.js";

const rewritten = (fields) => ask("amend", { workbook: state.run.workbook, done: state.bench.done, ...fields });

const amend = (fields) => inTurn(async () => amendRun(await rewritten(fields)));
const stored = (key) => JSON.parse(sessionStorage.getItem(key));

function store(key) {
  try {
    sessionStorage.setItem(key, JSON.stringify(state[key]));
  } catch {
    sessionStorage.removeItem(key); // too large to keep: opening the workbook again finds the place
  }
}

keepBy(
  {
    save: store,
    amend,
    takingBack: (index) => ({ incidents: [index], takeBack: () => amend({ take_back: index }) }),
    whatNext: () => ["Download the workbook, and run the assay."],
  },
  stored("bench")?.kept ? { run: stored("run"), bench: stored("bench") } : {}, // an older version of the page left no `kept`
);

// A page that the browser kept for going back does not know what was done in the tab since.
addEventListener("pageshow", ({ persisted }) => {
  if (persisted && JSON.stringify(stored("bench")) !== JSON.stringify(state.bench)) location.reload();
});

async function writeTicks() {
  const { run, bench } = state;
  if (same(bench.done, run.view.done)) return;
  const { workbook, view } = await rewritten({});
  Object.assign(run, { workbook, downloaded: false });
  run.view.done = view.done;
  save("run");
}

// A report names its workbook by a checksum, so that has to be a file that the user has, or will get by downloading.
export const workbookToDecode = () =>
  inTurn(async () => {
    if (state.run && !state.run.downloaded) await writeTicks();
    return state.run?.workbook;
  });

async function downloadWorkbook() {
  await writeTicks();
  const { run, bench } = state;
  download(run.workbook);
  run.downloaded = true;
  bench.kept = { workbook: true, done: run.view.done, deviations: run.view.deviations };
  save("run");
  save("bench");
}

// An older copy of the open workbook would be decoded without the deviations that it lacks.
function objection({ workbook, view }) {
  const isCopy = state.bench?.key === view.bench.key;
  const lacking = isCopy ? state.bench.deviations.filter((each) => !view.deviations.includes(each)) : [];
  const opening = `${workbook.name} is a copy of the open run that lacks these deviations. Its calls would ignore them.`;
  if (lacking.length) return [opening, "", ...lacking].join("\n");
  if (!unsavedWork() || resumes(view)) return "";
  return `The open run has work that is not downloaded yet: ${unsavedWork()}. Replacing the run loses it.`;
}

// Whether what the Results form holds is meant for a workbook that the user chose. Two runs can have the same name,
// samples and pools, so only the user can tell an amended copy from another day's run.
async function enteredIsFor({ workbook, view }) {
  if (!state.run) return true;
  const looksAmended = state.bench.key === view.bench.key && !same(view.deviations, state.bench.deviations);
  if (!looksAmended || !state.entered.length) return false;
  const question =
    `${workbook.name} has the name, samples and pools of the open run, and other deviations. ` +
    `Keep ${listed(state.entered)} only if that workbook is an amended copy of this very run.`;
  return agrees(question, { no: "It is another run", yes: "Keep the results" });
}

// Says whether the run was opened. One that the page has just made, and that was not `chosen`, has no results yet.
export const replaceRun = (run, { chosen } = {}) =>
  inTurn(async () => {
    const question = objection(run);
    if (question && !(await agrees(question, { no: "Keep the open run", yes: "Replace it" }))) return false;
    openRun(run, chosen && (await enteredIsFor(run)));
    return true;
  });

async function openChosen(input) {
  if (!input.files.length) return;
  const workbook = await encoded(input.files[0]);
  input.value = "";
  const { view } = await ask("open", { workbook }).catch((error) => {
    throw Object.assign(error, { field: "workbook" });
  });
  await replaceRun({ workbook, view, downloaded: true }, { chosen: true });
}

for (const input of $$(".workbook")) input.addEventListener("change", () => attempt(input, () => openChosen(input)));
for (const button of $$(".download-workbook")) onClick(button, () => inTurn(downloadWorkbook));

addEventListener("beforeunload", (event) => unsavedWork() && event.preventDefault());

onChange(() => {
  const unsaved = unsavedWork();
  $$(".unsaved").forEach((note) => Object.assign(note, { hidden: !unsaved, textContent: `Not downloaded yet: ${unsaved}` }));
  $$(".workbook-name").forEach((name) => (name.textContent = state.run?.workbook.name ?? "none yet"));
});
onRun((run) => $$("#run .run-title").forEach((title) => (title.textContent = run?.view.title ?? "")));
