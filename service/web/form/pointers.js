// From a message's fields to the controls that would settle it, and buttons that go there.

import { button } from "../dom.js";
import { originOf, requestOf } from "../model/request.js";
import { state } from "../model/state.js";
import { controlOf } from "./form.js";

/** `{entries, name}` for each control that the form now shows for these fields. */
export function originsOf(fields = []) {
  if (!fields.length) return [];
  const { origins } = requestOf(state.form);
  const found = fields.map((field) => originOf(field ?? "", origins)).filter(Boolean);
  return found.filter((one, at) => found.findIndex((other) => other.entries === one.entries && other.name === one.name) === at);
}

/** The label's own words, without its hints and badges. */
function titleOf(control) {
  const label = control.closest("label");
  const words = () => (label.matches(".tick") ? label.lastChild : label.firstElementChild.firstChild).textContent.trim();
  const row = control.closest("[data-row]:not(.alone)")?.querySelector("legend").textContent;
  return `“${control.dataset.title ?? words()}”${row ? ` in ${row}` : ""}`;
}

export const unfold = (control) => control.closest("details")?.setAttribute("open", "");

export function goTo(control) {
  unfold(control);
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "center" });
}

export function pointers(fields) {
  const controls = originsOf(fields).map(({ entries, name }) => controlOf(entries, name)).filter((control) => !control.hidden);
  return controls.flatMap((control) =>
    [" ", button(`Go to ${titleOf(control)}`, () => goTo(control), { class: "link pointer on-screen" })]);
}

/** A field of one plan by itself, as a request with several plans has it. */
export const inPlan = (index) => (field = "") =>
  (field === "timezone" ? "site.timezone" : `tariffs.${index}.${field.replace(/^tariff\./, "")}`);
export const ofPlan = (warning, index) => ({ ...warning, fields: warning.fields?.map(inPlan(index)) });
