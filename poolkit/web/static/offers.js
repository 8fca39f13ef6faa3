// A refused export: its tables and grids as previews, from which the user picks the results.

import { $, make, table } from "./dom.js";

function offer({ place, preview: [heading, ...rows], choices }) {
  const buttons = choices.map(([label, spec]) => {
    const choice = make("input", { type: "radio", name: "offer", onchange: () => ($("#reader").value = spec) });
    return make("label", {}, choice, label);
  });
  const picture = make("div", { className: "scroll" }, table(heading, rows));
  const question = make("div", { className: "choices" }, make("b", {}, "The results are:"), buttons);
  return make("fieldset", {}, make("legend", {}, place.replace(/ headed .*/, "")), picture, question);
}

export function showOffers(offers) {
  const advice = make("p", {}, "This is what the file holds. Pick the results, and get the calls again.");
  $("#offers").replaceChildren(advice, ...offers.map(offer));
  $("#offers").hidden = !offers.length;
}

// A choice is made for one file, and must not be applied to the next unseen.
export function forgetOffers() {
  showOffers([]);
  $("#reader").value = "";
}
