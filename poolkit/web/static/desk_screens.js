// Printing, downloading, and keeping a screen up with what another technician does.

import { $, $$, make } from "./dom.js";
import { offerPicks } from "./picks.js";

const SECONDS = 4;

for (const link of $$("a[data-print]")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    $(".print-frame")?.remove();
    const frame = make("iframe", { className: "print-frame", src: link.href, title: link.textContent, tabIndex: -1 });
    frame.addEventListener("load", () => frame.contentWindow.print());
    document.body.append(frame);
  });
}

for (const link of $$("a[data-starts]")) {
  history.replaceState(null, "", location.pathname); // a reload must not hand the LIMS the same file again
  link.click();
}

// A form that came back with a refusal gets what was typed into it.
for (const form of $$("form[data-filled]")) {
  for (const [name, value] of JSON.parse(form.dataset.filled)) {
    if (form.elements[name]?.type !== "file" && form.elements[name] && name !== "force") form.elements[name].value = value;
  }
}

for (const form of $$("form[data-picks]")) {
  const refusal = JSON.parse(form.dataset.picks);
  const withPicks = offerPicks(form, [], () => refusal.offers[0].choices.length);
  $("h2", form).after($(".found", form));
  withPicks(() => Promise.reject(refusal))();
}

addEventListener("submit", ({ target }) => target.method === "post" && target.classList.add("sending"));
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

const isBusy = () =>
  $(".sending, details[open]") || $$("input:not([type=hidden])").some((input) => input.value !== input.defaultValue);

const seen = $("main").dataset.lastChange;
if (seen) {
  setInterval(async () => {
    const answer = await fetch("/_page/last-change").then((response) => response.json(), () => ({}));
    if (answer.step && String(answer.step) !== seen && !isBusy()) location.reload();
  }, 1000 * SECONDS);
}
