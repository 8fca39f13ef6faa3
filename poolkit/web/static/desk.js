// What the desk's plain forms gain from a script.

import { $$ } from "./dom.js";
import "./drops.js";
import "./percentages.js";
import { holdBackLargeForms } from "./upload_limit.js";

holdBackLargeForms();

for (const input of $$("input[type=file][data-sends]")) {
  input.addEventListener("change", () => input.files.length && input.form.requestSubmit());
}
