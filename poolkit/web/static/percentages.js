// A bare 0.5 may be meant as 0.5 % or as 50 %. No form is sent with one in a field marked data-percent: it asks first.

import { $$, clearErrors, make, unfold } from "./dom.js";

// The percentages that a text may stand for; none if it says so itself, or is no share at all.
function meanings(text) {
  const number = Number(text.replace(",", "."));
  if (!(number > 0 && number < 100)) return [];
  const readings = number < 1 ? [number, 100 * number] : [number];
  return readings.map((percent) => `${percent.toLocaleString("en", { maximumSignificantDigits: 12 })} %`);
}

function askFirst(event) {
  const form = event.target;
  const input = $$("[data-percent]", form).find((each) => meanings(each.value).length);
  if (!input) return;
  event.preventDefault();
  event.stopPropagation();
  const answer = (text) => () => {
    input.value = text;
    input.dispatchEvent(new Event("input", { bubbles: true }));
    input.focus();
    form.requestSubmit(event.submitter);
  };
  const buttons = meanings(input.value).map((text) => make("button", { type: "button", onclick: answer(text) }, text));
  const question = make("div", { className: "error", role: "alert", tabIndex: -1 }, `Is ${input.value.trim()} meant as`);
  question.append(make("div", { className: "actions" }, buttons));
  input.addEventListener("input", () => question.remove(), { once: true });
  clearErrors();
  input.after(question);
  unfold(question);
  question.focus(); // and not an answer, which a second Enter would give unread
}

document.addEventListener("submit", askFirst, { capture: true });
