// Talking to the server, and moving files in and out of the browser.

import { clearErrors, make, showError } from "./dom.js";
import { watch } from "./progress.js";
import { tooLarge } from "./upload_limit.js";

async function answerTo(action, fields, ticket, signal) {
  const headers = { "Content-Type": "application/json", "X-Progress": ticket };
  const post = { method: "POST", headers, body: JSON.stringify(fields), signal };
  const response = await fetch(`/_page/${action}`, fields && post).catch(() => {
    throw new Error("poolkit does not answer. Is it still running?");
  });
  const answer = await response.json().catch(() => ({ error: `The request was refused: ${response.statusText}.` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { field: answer.field, offers: answer.offers });
  return answer;
}

// Once the `signal` is aborted, neither the answer nor a refusal is heard of.
export function ask(action, fields, signal) {
  const { ticket, end } = watch(action);
  return answerTo(action, fields, ticket, signal).finally(() => {
    end();
    signal?.throwIfAborted();
  });
}

// Run a control's work, keeping it disabled meanwhile and showing any error.
export async function attempt(control, work) {
  clearErrors();
  control.disabled = true;
  try {
    await work();
  } catch (error) {
    if (error.name === "AbortError") return;
    clearErrors(); // work that was waited for may have shown the same error meanwhile
    showError(control, error.message, error.field);
  } finally {
    control.disabled = false;
  }
}

export function onClick(button, work) {
  button.addEventListener("click", () => attempt(button, work));
}

export function onSubmit(form, work) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(event.submitter, work);
  });
}

export function encoded(file) {
  return new Promise((resolve, reject) => {
    const refusal = tooLarge([file]);
    if (refusal) throw new Error(refusal);
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, data: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Choose it again.`));
    reader.readAsDataURL(file);
  });
}

export function download({ name, data }) {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0))]));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
