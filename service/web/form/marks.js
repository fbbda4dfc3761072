// Marking each control that a complaint, a refusal or a caution is about, and unfolding it when it is first marked.

import { html } from "../dom.js";
import { holdsOnThisPage, isCaution, textOf } from "../messages.js";
import { reading, state } from "../model/state.js";
import { controlOf, setText } from "./form.js";
import { inPlan, originsOf, unfold } from "./pointers.js";

const drawn = new Map();
let notesMade = 0;

export const marksForCautions = (warnings, pathOf = (field) => field) =>
  warnings.filter(isCaution).filter(holdsOnThisPage).flatMap((warning) =>
    originsOf(warning.fields?.map(pathOf)).map((origin) => ({ ...origin, text: textOf(warning), severity: "caution" })));

/** One with choices is a question, and is answered where it is asked. */
export const marksForRefusal = (error, pathOf = (field) => field) =>
  (error?.errors ?? []).filter(({ choices }) => !choices?.length).flatMap(({ field, text }) =>
    originsOf([pathOf(field)]).map((origin) => ({ ...origin, text, severity: "refusal" })));

/** The last calculation's, and those that hold for as long as a reading or a plan's week does. */
function allMarks() {
  const { dataset, error } = reading();
  const ofPlans = state.form.rows("plan").flatMap(({ week, index }) =>
    [...marksForRefusal(week.error, inPlan(index)), ...marksForCautions(week.answer?.warnings ?? [], inPlan(index))]);
  // A file's refusal stands right under it already.
  const ofReading = [...marksForRefusal(error), ...marksForCautions(dataset?.warnings ?? [])].filter(({ name }) => name !== "meter_files");
  return [...state.marks, ...ofReading, ...ofPlans].filter(({ entries, name }) => entries.applies(name));
}

function clear(control) {
  drawn.get(control).remove();
  drawn.delete(control);
  for (const name of ["aria-invalid", "aria-describedby", "data-caution"]) control.removeAttribute(name);
}

function draw(control, { text, severity }) {
  const isError = severity !== "caution";
  if (drawn.get(control)?.matches(".error") === !isError) clear(control);
  if (!drawn.has(control)) {
    const note = html("small", { class: isError ? "error" : "doubt", id: `mark-${++notesMade}` });
    (control.closest(".field, .tick, #drop-zone") ?? control.parentElement).append(note);
    drawn.set(control, note);
    control.setAttribute(isError ? "aria-invalid" : "data-caution", "true");
    control.setAttribute("aria-describedby", note.id);
    unfold(control);
  }
  // A caution is given in full elsewhere, and is often too long to repeat under a field.
  setText(drawn.get(control), isError ? text : "Worth a check.");
  drawn.get(control).title = isError ? "" : text;
}

export function drawMarks() {
  const wanted = new Map();
  for (const mark of allMarks()) {
    const control = controlOf(mark.entries, mark.name);
    if (!control.hidden && (wanted.get(control)?.severity ?? "caution") === "caution") wanted.set(control, mark);
  }
  for (const control of drawn.keys()) if (!wanted.has(control)) clear(control);
  for (const [control, mark] of wanted) draw(control, mark);
}
