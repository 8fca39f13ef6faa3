// A form's assay file. Its values are shown as hints and never written into fields, so only what is typed overrules it.

import { $, $$, make, warnings } from "./dom.js";
import { ask, attempt, encoded } from "./server.js";

export const routineLines = (lines) => lines.map(([label, text]) => make("span", {}, make("b", {}, label), " ", text));

// Set what a field shows while it is empty. Without a text it shows its own hint again.
function hint(field, text) {
  const control = $("input, textarea, select", field);
  const [holder, property] = control.matches("select") ? [control.options[0], "text"] : [control, "placeholder"];
  holder.dataset.own ??= holder[property];
  holder[property] = text ?? holder.dataset.own;
}

// `onShown` is called whenever the file's options have changed.
export function assayField(form, onShown) {
  const home = $(".assay", form);
  const input = $("input", home);
  const remove = $("button", home);
  let file = null;
  let fault = null;
  let stored = {};
  let opening;

  // A menu needs an empty choice, or its first would count as chosen and overrule the file.
  for (const menu of $$("[data-field] > select", form).filter((each) => each.options[0].value)) {
    menu.prepend(new Option("as usual", "", true, true));
  }

  const assay = {
    options: {},
    opened: Promise.resolve(),
    // A file that was refused must not be passed over in silence.
    upload() {
      if (fault) throw fault;
      return file;
    },
    // The workbook's own routine, which applies where the file says nothing.
    standOn(options) {
      stored = options;
      showHints();
    },
  };

  function showHints() {
    for (const field of $$("[data-field]", form).filter((each) => $("input, textarea, select", each))) {
      const [own, kept] = [assay.options, stored].map((options) => options[field.dataset.field]);
      hint(field, own ? `${own} (assay file)` : kept && `${kept} (workbook)`);
    }
  }

  function show({ facts, options, warnings: notes }) {
    assay.options = options;
    $(".routine", home).replaceChildren(...warnings(notes), ...routineLines(facts));
    showHints();
    onShown?.();
  }

  async function open() {
    opening?.abort();
    opening = new AbortController();
    const { signal } = opening;
    [file, fault] = [null, null];
    remove.hidden = !input.files.length;
    show({ facts: [], options: {}, warnings: [] });
    form.dispatchEvent(new Event("input"));
    if (!input.files.length) return;
    try {
      const chosen = await encoded(input.files[0]);
      show((await ask("open", { assay: chosen }, signal)).routine);
      file = chosen;
    } catch (error) {
      signal.throwIfAborted();
      fault = Object.assign(error, { field: "assay" });
      throw fault;
    }
  }

  const reopen = () => (assay.opened = attempt(input, open));
  input.addEventListener("change", reopen);
  // A browser says nothing when the same file is chosen again after it was corrected.
  input.addEventListener("click", () => fault && (input.value = ""));
  const forget = () => {
    input.value = "";
    reopen();
  };
  remove.onclick = forget;
  form.addEventListener("reset", forget);
  return assay;
}
