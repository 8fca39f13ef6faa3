// Start-up: the tabs, and the workbook that they share.

import { $, $$ } from "./dom.js";
import { buildPickers } from "./plugins.js";
import { ask, attempt, encoded } from "./server.js";
import { onRun, openRun } from "./state.js";
import "./design.js";
import "./bench.js";
import "./results.js";
import "./rates.js";

function showStep() {
  const steps = $$("main > section");
  const shown = steps.find((step) => `#${step.id}` === location.hash) ?? steps[0];
  steps.forEach((step) => (step.hidden = step !== shown));
  $$("nav a").forEach((link) => (link.ariaCurrent = link.hash === `#${shown.id}` ? "step" : null));
  document.activeElement?.blur();
  scrollTo(0, 0);
}

for (const input of $$(".workbook")) {
  input.addEventListener("change", () =>
    attempt(input, async () => {
      if (!input.files.length) return;
      const workbook = await encoded(input.files[0]);
      input.value = "";
      openRun({ workbook, ...(await ask("open", { workbook }).catch((error) => Promise.reject(Object.assign(error, { field: "workbook" })))) });
    }),
  );
}

for (const zone of $$(".drop")) {
  for (const type of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type !== "drop") return;
      $("input", zone).files = event.dataTransfer.files;
      $("input", zone).dispatchEvent(new Event("change", { bubbles: true }));
    });
  }
}

onRun((run) => $$(".workbook-name").forEach((name) => (name.textContent = run?.workbook.name ?? "none yet")));
addEventListener("hashchange", showStep);
showStep();
buildPickers(await ask("plugins"));
