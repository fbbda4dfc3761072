// Offering the browser's time zone, where the answer rests on a clock or a place that nothing has given.

import { button, byId, html, redraw } from "../dom.js";
import { hasZonedPrices, usesPlace } from "../model/conditions.js";
import { utcOffset } from "../model/datasets.js";
import { enter } from "../model/edits.js";
import { state, usableDataset } from "../model/state.js";
import { controlOf } from "./form.js";
import { goTo } from "./pointers.js";

const deviceZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** The control to set, and what happens until it is. */
function openPoint() {
  const [{ form }, dataset] = [state, usableDataset()];
  const forPrices = "The file’s prices cannot be put on the home’s clock without it.";
  if (form.applies("home_timezone")) return form.text("home_timezone") ? [] : ["home_timezone", forPrices];
  if (!form.applies("timezone") || !dataset || dataset.timezone) return [];
  if (usesPlace(form) && !form.text("place")) {
    return ["timezone", "Until you say so or choose a city, its seasons are a guess from the readings, which can be far out."];
  }
  if (utcOffset(dataset)) return ["timezone", "Until you say so, hours are read on the file’s own clock, which can change the saving."];
  return hasZonedPrices(form) && !form.text("place") ? ["timezone", forPrices] : [];
}

export function drawZoneOffer() {
  // A browser that says UTC is hiding its zone.
  const [name, consequence] = deviceZone() === "UTC" ? [] : openPoint();
  const accept = () => {
    enter(state.form, name, deviceZone());
    goTo(controlOf(state.form, name));
  };
  redraw(byId("zone-offer"), [name, consequence], () => name && [
    html("p", {}, html("strong", {}, `Is the home in the ${deviceZone()} time zone? `), consequence),
    button(`Yes, use ${deviceZone()}`, accept),
  ]);
}
