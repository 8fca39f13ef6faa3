// The places where files are dropped. A drop counts as choosing the files.

import { $, $$ } from "./dom.js";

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
