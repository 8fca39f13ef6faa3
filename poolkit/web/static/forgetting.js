// Nothing of one run may survive into another: Monday's export would call Thursday's untested samples negative.
//
// Leaving a run resets the forms that are about it. What keeps something beside a form's fields, such as a file or
// clicks, lets go of it on that form's `reset` event. A request about the run carries the signal of `untilLeft`.

import { $$, clearErrors } from "./dom.js";

const forms = $$("#run form, #bench form, #results form");
let stay = new AbortController();

// Take it before the first `await`, while the run is still the one that the user meant.
export const untilLeft = () => stay.signal;

export function forgetRun() {
  stay.abort();
  stay = new AbortController();
  forms.forEach((form) => form.reset());
  $$("dialog[open]").forEach((dialog) => dialog.close());
  clearErrors();
}

// Or a browser fills them in again on a reload or on going back, whichever run is open by then.
forms.forEach((form) => (form.autocomplete = "off"));
