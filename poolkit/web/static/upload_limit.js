// Files that the server would refuse for their size are not sent. upload_limit.py has the same number.

import { make } from "./dom.js";

const MOST_MB = 24;

// What to say of these files, or "" if they may go.
export function tooLarge(files) {
  if (files.reduce((sum, file) => sum + file.size, 0) <= MOST_MB * 2 ** 20) return "";
  if (files.length > 1) return `The files are larger than ${MOST_MB} MB together. Choose fewer or smaller ones.`;
  return `${files[0].name} is larger than ${MOST_MB} MB. Check that it is the right file.`;
}

// For every plain form of the page, and ahead of the form's own listeners.
export function holdBackLargeForms() {
  const note = make("p", { className: "error", role: "alert" });
  const check = (event) => {
    const inputs = [...event.target.elements].filter((each) => each.files?.length);
    note.remove();
    note.textContent = tooLarge(inputs.flatMap((input) => [...input.files]));
    if (!note.textContent) return;
    event.preventDefault();
    event.stopPropagation();
    (inputs[0].closest("label") ?? inputs[0]).after(note);
    note.scrollIntoView({ block: "nearest" });
    for (const input of inputs) input.value = ""; // so that choosing the same name again counts as a change
  };
  document.addEventListener("submit", check, { capture: true });
}
