// An assay's questions. A dropped file is read without leaving the page, so it is still there when an offer is picked.

import { $, make } from "./dom.js";

const form = $("#questions");
let looking = Promise.resolve();

async function pageFor(field, offer) {
  const body = new FormData(form);
  body.set("look", field);
  body.set("offer", offer);
  body.delete(field === "export" ? "samples" : "export");
  const response = await fetch(form.action, { method: "POST", body });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Shows the `parts` of the server's answer. Without them in it, the first part says why.
async function look(field, parts, offer = "") {
  $("#save").disabled = true;
  const page = await pageFor(field, offer).catch(() => null);
  const isAnswer = page && $("#questions", page);
  if (isAnswer && !(offer && $("#export-fault", page))) {
    const cutoff = $("#cutoff").value;
    for (const part of parts) $(part).replaceChildren(...$(part, page).childNodes);
    $("#cutoff").value = cutoff;
  } else {
    const message = (page && $(".error", page)?.textContent) || "The file could not be sent. Choose it again.";
    $(".error", $(parts[0]))?.remove();
    $(parts[0]).prepend(make("p", { className: "error", role: "alert" }, message));
  }
  $("#save").disabled = false;
}

function lookInTurn(...what) {
  looking = looking.then(() => look(...what));
}

function warnOfLines() {
  const warning = $("#no-lines");
  if (warning) warning.hidden = !form.elements.within.value.trim() || form.elements.channels.value === "1";
}

form.addEventListener("change", ({ target }) => {
  if (target.name === "offer") lookInTurn("export", ["#found"], target.value);
  if (!target.files?.length) return;
  lookInTurn(target.name, target.name === "export" ? ["#offers", "#found"] : ["#columns"]);
});

form.addEventListener("input", ({ target }) => {
  if (target.name === "pool_size") form.elements.aim.value = "plain";
  warnOfLines();
});

$("#columns").addEventListener("click", ({ target }) => {
  if (!target.matches("button")) return;
  form.elements.within.value = target.value;
  form.elements.within.focus();
  warnOfLines();
});

// Saving needs neither file.
form.addEventListener("submit", () => ($("#samples").value = $("#export").value = ""));

warnOfLines();
