// The visitor's changes to the form's values and rows.

import { forgetPlanFile } from "./plan-files.js";
import { changed, state } from "./state.js";

/** The sample brings example prices to every gap, and takes all examples away again. */
function followSource(source) {
  for (const [entries, name] of state.form.everyControl()) {
    if (source === "sample" && entries.values[name] === "" && entries.takesExample(name)) entries.forget([name]);
    if (state.form.text("source") === "sample") entries.examples.delete(name);
  }
}

export function setSource(source) {
  if (source === state.form.text("source")) return;
  followSource(source);
  state.form.set("source", source);
}

export function enter(entries, name, value) {
  if (name === "source") setSource(value);
  else entries.set(name, value);
  state.marks = state.marks.filter((mark) => mark.entries !== entries || mark.name !== name);
  changed();
}

export function fillGapsWithExamples() {
  for (const [entries, name] of state.form.everyControl()) {
    if (!entries.takesExample(name) || entries.text(name)) continue;
    entries.forget([name]);
    entries.examples.add(name);
  }
  changed();
}

export function addRow(entries, noun) {
  const row = entries.addRow(noun);
  changed();
  return row;
}

export function removeRow(row) {
  forgetPlanFile(row, "price_file");
  row.remove();
  changed();
}
