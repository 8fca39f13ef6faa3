// A question before something is lost. The button that loses nothing has the focus, so a scanner's Enter is harmless.

import { $, make } from "./dom.js";

export function agrees(question, { no, yes }) {
  const dialog = $("#question");
  const button = (label, className, answer) => make("button", { className, onclick: () => dialog.close(answer) }, label);
  $("#question-text").textContent = question;
  $(".actions", dialog).replaceChildren(button(no, "primary", "no"), button(yes, "", "yes"));
  dialog.returnValue = "no";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
