// Form fields for choosing a plugin, built from the server's registry.

import { $, $$, make } from "./dom.js";

let fields = 0;

function field(label, control, help = "") {
  control.id = `plugin-field-${fields++}`;
  return make("div", { className: "field" }, make("label", { htmlFor: control.id }, label), control, make("small", {}, help));
}

export function buildPickers(plugins) {
  for (const picker of $$("[data-plugin]")) {
    const offered = plugins.filter((plugin) => plugin.kind === picker.dataset.plugin);
    const select = make("select", {}, offered.map((plugin) => new Option(plugin.words === plugin.name ? plugin.name : `${plugin.words} (${plugin.name})`, plugin.name)));
    if (picker.dataset.blank) select.prepend(new Option(picker.dataset.blank, "", true, true));
    const chooser = field(picker.dataset.label, select);
    const parameters = make("div", { className: "row" });
    select.onchange = () => {
      const plugin = offered.find((each) => each.name === select.value);
      $("small", chooser).textContent = plugin?.help ?? "";
      const inputs = (plugin?.parameters ?? []).map((parameter) => {
        const input = make("input", { placeholder: String(parameter.default ?? "") });
        input.dataset.parameter = parameter.name;
        return field(parameter.name, input, parameter.help);
      });
      parameters.replaceChildren(...inputs);
    };
    picker.append(chooser, parameters);
    select.form.addEventListener("reset", () => {
      select.selectedIndex = 0; // the event comes before the fields are reset
      select.onchange();
    });
    select.onchange();
  }
}

// A form's fields, with each picker as a spec. One that is not built yet is blank.
export function values(form) {
  const found = Object.fromEntries(new FormData(form));
  for (const picker of $$("[data-plugin]", form)) {
    const filled = $$("[data-parameter]", picker).filter((input) => input.value.trim());
    const pairs = filled.map((input) => `${input.dataset.parameter}=${input.value.trim()}`).join(",");
    found[picker.dataset.plugin] = ($("select", picker)?.value ?? "") + (pairs && `:${pairs}`);
  }
  return found;
}
