// A refusal that has found the names for a field: targets, columns or plates. They are picked, and fill that field.

import { $, make } from "./dom.js";

const lines = (control) => control.value.split("\n").map((line) => line.trim()).filter(Boolean);

const tick = (label, properties) => make("label", {}, make("input", properties), label);

function group(legend, ...labels) {
  return make("fieldset", {}, make("legend", {}, legend), make("div", { className: "choices" }, ...labels));
}

// `files` are the inputs whose contents the names come from. `plates` tells how many pool plates the run has.
export function offerPicks(form, files, plates = () => 1) {
  const box = make("div", { className: "found", hidden: true });
  const picked = new Map(); // a field's name to what it held before, and what was picked
  const field = (name) => form.elements[name];
  $(":scope > .actions", form).before(box);

  function fill(name, value) {
    picked.set(name, { before: picked.get(name)?.before ?? field(name).value, value });
    field(name).value = value;
    field(name).dispatchEvent(new Event("input", { bubbles: true }));
  }

  function oneOf(name, legend, values, words = (value) => value || "none") {
    const radio = (value) => ({ type: "radio", name: `pick-${name}`, checked: field(name).value === value, onchange: () => fill(name, value) });
    return group(legend, values.map((value) => tick(words(value), radio(value))));
  }

  function targets(names) {
    const chosen = () => fill("target", names.filter((_, index) => $("input", boxes[index]).checked).join("\n"));
    const boxes = names.map((name) => tick(name, { type: "checkbox", checked: lines(field("target")).includes(name), onchange: chosen }));
    const control = oneOf("control_target", "Internal control", ["", ...names]);
    control.addEventListener("change", () => {
      const own = boxes[names.indexOf(field("control_target").value)];
      if (own) $("input", own).checked = false;
      chosen();
    });
    const rules = { any: "One call, positive by any target", all: "One call, positive by all targets", each: "One call for each target" };
    return [group("Targets", boxes), control, oneOf("rule", "With several targets", Object.keys(rules), (rule) => rules[rule])];
  }

  // The field is a list in the order of the run's plates, so it ends before the first that is left open.
  function platesInOrder(names) {
    const chosen = () => {
      const values = [...menus.map((menu) => menu.value), ""];
      fill("plates", values.slice(0, values.indexOf("")).join("\n"));
    };
    const menu = () => make("select", { onchange: chosen }, new Option("choose", ""), names.map((name) => new Option(name, name)));
    const menus = Array.from({ length: plates() }, menu);
    return [group("Which is which?", menus.map((each, index) => make("label", {}, `Pool plate ${index + 1}`, each)))];
  }

  function questions({ field: name, place, choices }) {
    const names = choices.map(([, value]) => value);
    if (name === "target" || name === "control_target") return targets(names);
    return name === "plates" ? platesInOrder(names) : [oneOf(name, place, names)];
  }

  // A choice is made for one file, and must not be applied to the next unseen. What was typed before comes back.
  function forget() {
    for (const [name, { before, value }] of picked) if (field(name).value === value) field(name).value = before;
    picked.clear();
    box.hidden = true;
    box.replaceChildren();
  }
  for (const type of ["input", "change"]) files.forEach((input) => input.addEventListener(type, forget));
  form.addEventListener("reset", forget);

  // Wraps the form's work, and shows such a refusal with its names, in place of beside a field that is folded away.
  return (work) => async () => {
    try {
      await work();
    } catch (error) {
      const offer = error.offers?.find((each) => each.field && field(each.field));
      if (!offer) throw error;
      box.replaceChildren(make("p", { className: "error", role: "alert" }, error.message), ...questions(offer));
      box.hidden = false;
      box.scrollIntoView({ block: "nearest" });
    }
  };
}
