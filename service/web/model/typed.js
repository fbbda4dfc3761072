// Reading what was typed, and saying what is wrong with it.

import { html } from "../dom.js";
import { day, number } from "../format.js";

const LARGEST = 1e9;
/** A browser gives no text for a date or time with a part missing, so this stands for it. */
export const HALF_TYPED = "half typed";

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

export function numberIn(text, rules) {
  const value = parseNumber(text, "large" in rules);
  return "percent" in rules ? Number((value / 100).toPrecision(12)) : value;
}

function complaintAboutNumber(text, rules) {
  const value = parseNumber(text, "large" in rules);
  const [least, most] = [Number(rules.min ?? 0), Number(rules.max ?? LARGEST)];
  if (Number.isNaN(value)) return `Write just a number, such as ${"large" in rules ? "4500" : "12 or 0.25"}.`;
  if (value < least) return `This must be at least ${number(least, 3)}.`;
  if (value > most) return `This can be at most ${number(most, 3)}. Check the unit.`;
  return "whole" in rules && !Number.isInteger(value) ? "Write a whole number." : null;
}

/** Null if the text, which is not empty, can be used. */
export function complaintAbout(text, { kind, rules }) {
  if (kind === "number") return complaintAboutNumber(text, rules);
  if (["date", "time"].includes(kind) && text === HALF_TYPED) return `Finish this ${kind}, or clear it.`;
  const isOutside = kind === "date" && (text.length > rules.max.length || text < rules.min || text > rules.max);
  return isOutside ? `Give a date from ${day(rules.min)} to ${day(rules.max)}.` : null;
}

/** Whether the control could show this value. One from a link that it could not show must not act. */
export function canShow(value, { kind, choices, mostCharacters }) {
  if (kind === "checkbox") return typeof value === "boolean";
  if (kind === "place" || typeof value !== "string" || value.length > mostCharacters) return false;
  if (kind === "choice") return !choices || choices.includes(value);
  return Object.assign(html("input", { type: kind === "number" ? "text" : kind }), { value }).value === value;
}
