// Start-up: the tabs, and the plugins' menus.

import { $$ } from "./dom.js";
import { buildPickers } from "./plugins.js";
import { ask } from "./server.js";
import "./drops.js";
import "./percentages.js";
import "./workbook.js";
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

addEventListener("hashchange", showStep);
showStep();
buildPickers(await ask("plugins"));
