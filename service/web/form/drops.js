// Where a chosen or dropped file goes: by what it is first, and then by where it fell.

import { byId } from "../dom.js";
import { addRow } from "../model/edits.js";
import { addFiles } from "../model/meter-files.js";
import { planDocument, usePlanFile } from "../model/plan-files.js";
import { state } from "../model/state.js";
import { elementOf, entriesOf } from "./form.js";

/** Settles once every file that was dropped has been handed on. */
export let sorting = Promise.resolve();

function nearestPlan(clientY) {
  const distance = (plan) => {
    const { top, bottom } = elementOf(plan).getBoundingClientRect();
    return Math.max(top - clientY, clientY - bottom, 0);
  };
  return [...state.form.rows("plan")].sort((one, other) => distance(one) - distance(other))[0];
}

async function sortOut(files, target, clientY) {
  const [box, nearest] = [target.closest(".plan"), nearestPlan(clientY)];
  const aimedAt = box ? entriesOf(box) : nearest;
  const documents = await Promise.all(files.map(planDocument));
  const [plans, others] = [files.filter((_, at) => documents[at]), files.filter((_, at) => !documents[at])];
  plans.forEach((file, at) => {
    // Only a drop on a plan's own box replaces the plan that it has.
    const isFree = at === 0 && (box || !aimedAt.files.published);
    const plan = isFree ? aimedAt : addRow(state.form, "plan");
    usePlanFile(plan, file);
    elementOf(plan).scrollIntoView({ block: "nearest" });
  });
  if (target.closest("#prices")) others.forEach((file) => usePlanFile(aimedAt, file));
  else if (others.length) {
    addFiles(others);
    byId("file-panel").scrollIntoView({ block: "nearest" });
  }
}

function take(files, target, clientY = 0) {
  sorting = sorting.then(() => sortOut(files, target, clientY)).catch(reportError);
}

export function startDrops() {
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (isOn) => document.body.classList.toggle("dragging", isOn);
  document.addEventListener("dragleave", () => highlight(false));
  document.addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("drop", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    highlight(false);
    take([...event.dataTransfer.files], event.target.closest ? event.target : document.body, event.clientY);
  });
  byId("form").addEventListener("change", ({ target }) => {
    if (!target.matches("#files, [data-part=chooser]")) return;
    take([...target.files], target);
    target.value = "";
  });
}
