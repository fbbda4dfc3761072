// Joins the model, the form and the calculation.

import { calculate, followInputs, stop } from "./calculation.js";
import { byId, show } from "./dom.js";
import { startDrops } from "./form/drops.js";
import { drawFiles, startFiles } from "./form/files.js";
import { drawForm, startForm } from "./form/form.js";
import { drawMarks } from "./form/marks.js";
import { drawPlans, startPlans } from "./form/plans.js";
import { drawZoneOffer } from "./form/zone-offer.js";
import { followSource } from "./model/meter-files.js";
import { followWeek } from "./model/plan-files.js";
import { followLink, remember, restore } from "./model/saved.js";
import { changed, onChange, state } from "./model/state.js";

function follow() {
  followSource();
  state.form.rows("plan").forEach(followWeek);
  followInputs();
  remember();
  for (const draw of [drawForm, drawFiles, drawPlans, drawZoneOffer, drawMarks]) draw();
}

function showLink(wasRead) {
  changed();
  if (wasRead) return;
  show(byId("problem"), "The link’s inputs could not be read. It may have been cut short: ask for it again.");
  byId("problem").focus();
}

startForm();
startFiles();
startPlans();
startDrops();
restore();
onChange(follow);
byId("cancel").addEventListener("click", () => stop("Cancelled."));
byId("form").addEventListener("submit", (event) => {
  event.preventDefault();
  calculate();
});
addEventListener("hashchange", async () => showLink(await followLink(false)));
showLink(await followLink(true));
document.body.dataset.ready = "";
