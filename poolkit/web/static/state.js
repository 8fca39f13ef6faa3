// The open run and the place at the bench. They outlive a reload, but not the tab.

const listeners = [];
const stored = (key) => JSON.parse(sessionStorage.getItem(key));

export const state = { run: stored("run"), bench: stored("bench") };

export function save(key) {
  try {
    sessionStorage.setItem(key, JSON.stringify(state[key]));
  } catch {
    sessionStorage.removeItem(key); // too large to keep: opening the workbook again finds the place
  }
}

export function onRun(listener) {
  listeners.push(listener);
  listener(state.run);
}

export function openRun(run) {
  const key = JSON.stringify([run.view.facts, run.view.steps.slice(0, 200), run.view.steps.at(-1)]);
  if (state.bench?.key !== key) state.bench = { key, at: 0, done: [] };
  state.run = run;
  save("bench");
  save("run");
  listeners.forEach((listener) => listener(run));
}
