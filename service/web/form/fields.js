// Reading what was typed, and marking what needs mending.

import { applies, html } from "../dom.js";
import { number } from "../format.js";

const LARGEST = 1e9;
let errorsShown = 0;

/**
 * A point or a comma may be the decimal mark. In a field for large amounts, one that stands before
 * exactly three digits groups thousands. NaN if the text is no number.
 */
export function parseNumber(typed, isLarge) {
  let text = typed.trim().replace("−", "-");
  const grouped = isLarge && /^(-?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d{1,2})?$/.exec(text);
  if (grouped) text = grouped[1].replaceAll(grouped[2], "") + (grouped[3] ?? "");
  return /^[-+]?(\d+[.,]?\d*|[.,]\d+)$/.test(text) ? Number(text.replace(",", ".")) : NaN;
}

export function markInvalid(control, message) {
  clearMark(control);
  const id = `error-${++errorsShown}`;
  control.closest(".field").append(html("small", { class: "error", id }, message));
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-errormessage", id);
  control.closest("details")?.setAttribute("open", "");
}

export function clearMark(control) {
  control.closest(".field")?.querySelector(".error")?.remove();
  control.removeAttribute("aria-invalid");
  control.removeAttribute("aria-errormessage");
}

function complaintAbout(value, rules) {
  const [least, most] = [Number(rules.min ?? 0), Number(rules.max ?? LARGEST)];
  if (Number.isNaN(value)) return `Write just a number, such as ${"large" in rules ? "4500" : "12 or 0.25"}.`;
  if (value < least) return `This must be at least ${number(least, 3)}.`;
  if (value > most) return `This can be at most ${number(most)}. Check the unit.`;
  return "whole" in rules && !Number.isInteger(value) ? "Write a whole number." : null;
}

/** The named controls of a form or a row, without those of the rows within it. */
export const ownControls = (root) =>
  [...root.querySelectorAll("[name]")].filter((control) => control.closest("[data-row], form") === root);

/**
 * Reads the controls of a form or a row by name. Whatever is hidden, empty or wrong reads as undefined.
 * `complain` is told of each control that needs mending.
 */
export function reader(root, complain = markInvalid) {
  const control = (name) => ownControls(root).find((each) => each.name === name);
  const text = (name) => (applies(control(name)) && control(name).value.trim()) || undefined;
  function number(name) {
    const input = control(name);
    if (!text(name)) return void (input.required && applies(input) && complain(input, "This is needed. Enter a number."));
    const value = parseNumber(input.value, "large" in input.dataset);
    const complaint = complaintAbout(value, input.dataset);
    if (complaint) return void complain(input, complaint);
    return "percent" in input.dataset ? Number((value / 100).toPrecision(12)) : value;
  }
  return {
    control,
    text,
    number,
    numbers: (...names) => Object.fromEntries(names.map((name) => [name, number(name)])),
    isTicked: (name) => applies(control(name)) && control(name).checked,
    needed: (name, message) => text(name) ?? void complain(control(name), message),
  };
}
