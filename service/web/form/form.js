// The form's behaviour: which parts apply, and example prices.

import { applies, badge, byId, html } from "../dom.js";
import { clearMark, parseNumber } from "./fields.js";
import { usableDataset } from "./files.js";
import { localCurrency } from "../format.js";
import { PLACES } from "./places.js";
import { describePlanFile, refreshWeek, usePlanFile } from "./plan-files.js";
import { part, pricesVary, showPlanParts } from "./plans.js";
import { hasSolar, isShort } from "./reading.js";
import { addRow, rowsOf, startRows } from "./rows.js";

const form = byId("form");
const controls = form.elements;
const priceInputs = () => [...form.querySelectorAll("[data-example]")];
const isEmpty = (input) => applies(input) && input.required && !input.value.trim();
let lastSource = "file";
let announceChange;

export const examplesInUse = () =>
  priceInputs().filter((input) => input.classList.contains("example") && applies(input)).map((input) => input.name);

function markExample(input, isExample) {
  const title = input.closest(".field").firstElementChild;
  title.querySelector(".badge")?.remove();
  if (isExample) title.append(badge("example"));
  input.classList.toggle("example", isExample);
}

function fillExamples() {
  for (const input of priceInputs().filter(isEmpty)) {
    input.value = input.dataset.example;
    markExample(input, true);
    clearMark(input);
  }
}

/** The sample brings example prices along, and takes them away again. */
function followSource() {
  const source = controls.source.value;
  if (source === "sample" && lastSource !== "sample") fillExamples();
  if (source !== "sample" && lastSource === "sample") {
    for (const input of priceInputs().filter((each) => each.classList.contains("example"))) {
      input.value = "";
      markExample(input, false);
    }
  }
  lastSource = source;
}

/** Whether the home has panels now. Until that is known, it is taken to. */
export function ownsSolar() {
  if (controls.source.value === "numbers") return parseNumber(controls.peak_kw.value) !== 0;
  return !usableDataset() || hasSolar(usableDataset());
}

function partsShown(plans) {
  const [source, dataset] = [controls.source.value, usableDataset()];
  const [isNumbers, addsSolar] = [source === "numbers", controls.add_solar.checked];
  const usesSeasons = addsSolar || controls.add_heat_pump.checked || (dataset && isShort(dataset));
  const hasBatteryColumns = dataset?.warnings.some(({ code }) => code === "battery_columns");
  return {
    "file-panel": source === "file",
    where: !dataset,
    "numbers-panel": isNumbers,
    "no-solar": dataset && !hasSolar(dataset),
    "place-panel": isNumbers || usesSeasons,
    "bills-panel": dataset && isShort(dataset),
    "latitude-fields": controls.place.value === "elsewhere",
    "yield-field": addsSolar || (isNumbers && ownsSolar()),
    "battery-question": hasBatteryColumns && !controls.has_battery.checked,
    "existing-panel": controls.has_battery.checked,
    "existing-in-readings": dataset && !(dataset.channels.load && dataset.channels.pv) && dataset.channels.import,
    "new-solar-panel": addsSolar,
    "car-panel": controls.add_car.checked,
    "heat-pump-panel": controls.add_heat_pump.checked,
    "grid-use": plans.some(pricesVary),
    "sizes-panel": controls.pricing.value === "sizes",
    "pv-prices": addsSolar,
    "quotes-panel": controls.pricing.value === "quotes",
  };
}

export function showWhatApplies() {
  const [plans, addsSolar] = [rowsOf(form, "plan"), controls.add_solar.checked];
  for (const [id, isShown] of Object.entries(partsShown(plans))) byId(id).hidden = !isShown;
  for (const each of form.querySelectorAll("[data-with-new-solar]")) each.hidden = !addsSolar;
  byId("buying-heading").textContent = addsSolar ? "The panels and battery, installed" : "The battery, installed";
  plans.forEach((plan, index) => showPlanParts(plan, index, plans.length, addsSolar || ownsSolar()));
  rowsOf(form, "quote").forEach((quote, index) => (quote.querySelector("legend").textContent = `Quote ${index + 1}`));
  followSource();
  for (const [index, plan] of plans.entries()) {
    describePlanFile(plan, index, announceChange);
    refreshWeek(plan, usableDataset()?.timezone ?? undefined);
  }
  byId("use-examples").hidden = !priceInputs().some(isEmpty);
  for (const unit of form.querySelectorAll("[data-money]")) {
    unit.dataset.words ??= unit.textContent;
    unit.textContent = `${controls.currency.value} ${unit.dataset.words}`.trim();
  }
}

function listPlaces() {
  for (const region of new Set(PLACES.map((place) => place.region))) {
    const cities = PLACES.filter((place) => place.region === region);
    controls.place.append(html("optgroup", { label: region }, cities.map((city) => new Option(city.name))));
  }
}

function acceptPlanFiles(onChange) {
  form.addEventListener("click", ({ target }) => {
    if (target.dataset.part === "choose-file") part(target.closest(".plan"), "chooser").click();
  });
  form.addEventListener("change", ({ target }) => {
    if (target.dataset.part !== "chooser" || !target.files.length) return;
    usePlanFile(target.closest(".plan"), target.files[0], onChange);
    target.value = "";
  });
}

export function startForm(onChange) {
  announceChange = onChange;
  listPlaces();
  controls.currency.value = localCurrency();
  startRows(form, onChange);
  acceptPlanFiles(onChange);
  byId("use-examples").addEventListener("click", () => {
    fillExamples();
    priceInputs().find(applies).focus();
    onChange();
  });
  form.addEventListener("input", ({ target }) => {
    clearMark(target);
    if ("example" in target.dataset) markExample(target, false);
    onChange();
  });
}

/** After any saved inputs are back in the form. */
export function completeForm() {
  for (const noun of ["plan", "quote"]) if (!rowsOf(form, noun).length) addRow(form, noun);
  for (const input of priceInputs()) markExample(input, input.classList.contains("example"));
  lastSource = controls.source.value;
}
