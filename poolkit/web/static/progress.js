// A bar at the foot of the window, once a request has taken long enough to need one.

import { $, make } from "./dom.js";

const QUIET_MS = 600;
const BETWEEN_QUESTIONS_MS = 400;
const TASKS = { plan: "Comparing plans", design: "Making the workbook", decode: "Decoding", open: "Opening the file" };

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function howFar(ticket) {
  try {
    return await (await fetch(`/_page/progress/${ticket}`)).json();
  } catch {
    return {}; // the request itself will say what is wrong
  }
}

// Gives the ticket that the request has to carry, and a function to call when it has ended.
export function watch(action) {
  const ticket = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const label = make("span", {}, TASKS[action] ?? "Working");
  const bar = make("progress");
  const line = make("label", {}, label, bar);
  let ended = false;

  async function follow() {
    await pause(QUIET_MS);
    if (!ended) $("#working").append(line);
    while (!ended) {
      const { task, done, total } = await howFar(ticket);
      if (task) label.textContent = task;
      if (done > 0 && done < total) bar.value = done / total;
      else bar.removeAttribute("value");
      await pause(BETWEEN_QUESTIONS_MS);
    }
  }

  function end() {
    ended = true;
    line.remove();
  }

  follow();
  return { ticket, end };
}
