// The form's behaviour: which parts apply, its repeating rows, and example prices.

import { badge, byId, html } from "./dom.js";
import { clearMark, parseNumber } from "./fields.js";
import { usableDataset } from "./files.js";
import { PLACES } from "./places.js";
import { hasSolar } from "./reading.js";

const form = byId("form");
const controls = form.elements;
const priceInputs = [...form.querySelectorAll("[data-example]")];
let lastSource = "file";

export const applies = (element) => !element.closest("[hidden]");
export const examplesInUse = () =>
  priceInputs.filter((input) => input.classList.contains("example") && applies(input)).map((input) => input.name);

function markExample(input, isExample) {
  const title = input.closest(".field").firstElementChild;
  title.querySelector(".badge")?.remove();
  if (isExample) title.append(badge("example"));
  input.classList.toggle("example", isExample);
}

function fillExamples() {
  for (const input of priceInputs.filter((each) => !each.value.trim())) {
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
    for (const input of priceInputs.filter((each) => each.classList.contains("example"))) {
      input.value = "";
      markExample(input, false);
    }
  }
  lastSource = source;
}

export function showWhatApplies() {
  followSource();
  const source = controls.source.value;
  const dataset = usableDataset();
  const lacksSolar = Boolean(dataset) && !hasSolar(dataset);
  const estimatesSolar = source === "numbers" || (lacksSolar && controls.add_solar.checked);
  const shown = {
    "file-panel": source === "file",
    "numbers-panel": source === "numbers",
    "no-solar": lacksSolar,
    "solar-panel": estimatesSolar,
    "latitude-fields": controls.place.value === "elsewhere",
    "export-field": estimatesSolar ? parseNumber(controls.peak_kw.value) !== 0 : !lacksSolar,
    "grid-charging": byId("windows").childElementCount > 0,
    "sizes-panel": controls.pricing.value === "sizes",
    "quotes-panel": controls.pricing.value === "quotes",
    "use-examples": priceInputs.some((input) => !input.value.trim()),
  };
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
  for (const unit of form.querySelectorAll("[data-money]")) {
    unit.dataset.words ??= unit.textContent;
    unit.textContent = `${controls.currency.value} ${unit.dataset.words}`.trim();
  }
}

function addRow(noun, onChange) {
  const row = byId(`${noun}-row`).content.firstElementChild.cloneNode(true);
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    byId(`add-${noun}`).focus();
    onChange();
  });
  byId(`${noun}s`).append(row);
  return row;
}

function listPlaces() {
  for (const region of new Set(PLACES.map((place) => place.region))) {
    const cities = PLACES.filter((place) => place.region === region);
    controls.place.append(html("optgroup", { label: region }, cities.map((city) => new Option(city.name))));
  }
}

export function startForm(onChange) {
  listPlaces();
  addRow("quote", onChange);
  for (const noun of ["window", "quote"]) {
    byId(`add-${noun}`).addEventListener("click", () => {
      addRow(noun, onChange).querySelector("input").focus();
      onChange();
    });
  }
  byId("use-examples").addEventListener("click", () => {
    fillExamples();
    controls.import_per_kwh.focus();
    onChange();
  });
  form.addEventListener("input", ({ target }) => {
    clearMark(target);
    if (priceInputs.includes(target)) markExample(target, false);
    onChange();
  });
}
