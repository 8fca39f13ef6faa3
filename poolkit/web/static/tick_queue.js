// A batch's ticks: those that the folder has, and on top of them this screen's own that are not saved yet.
//
// A step counts its turns, and is done after an odd number. An unsaved turn waits in the browser, so that it outlives
// the tab. Each has an entry of its own there, which no other tab overwrites. Its receipt lets it be sent again.

export function tickQueue(seal) {
  const prefix = `tick ${seal} `;
  const entry = ({ step, turn, receipt }) => `${prefix}${step} ${turn} ${receipt}`;
  let saved = [];
  let waiting = Object.keys(localStorage)
    .filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length).split(" ").map(Number))
    .map(([step, turn, receipt]) => ({ step, turn, receipt }))
    .sort((a, b) => a.turn - b.turn);

  function turns() {
    const all = [...saved];
    for (const { step, turn } of waiting) all[step] = turn;
    return all;
  }

  return {
    turns,
    waiting: () => waiting,
    done: () => turns().flatMap((turn, step) => (turn % 2 ? [step] : [])),
    hear: (theirs) => (saved = theirs),

    // Queues a turn for each step that `done` has otherwise.
    follow(done) {
      const ticked = new Set(done);
      const [receipt] = crypto.getRandomValues(new Uint32Array(1));
      const changes = turns().flatMap((turn, step) => (ticked.has(step) === Boolean(turn % 2) ? [] : [{ step, turn: turn + 1, receipt }]));
      waiting.push(...changes);
      changes.forEach((change) => localStorage.setItem(entry(change), ""));
    },

    remove(isOver) {
      waiting.filter(isOver).forEach((change) => localStorage.removeItem(entry(change)));
      waiting = waiting.filter((change) => !isOver(change));
    },
  };
}
