// The request, with all else that describing its answer takes. It stays as it is when the model changes later.

import { moneyIn } from "../format.js";
import { followsPriceFile, ownsSolar } from "./conditions.js";
import { placeOf, requestOf } from "./request.js";
import { state, usableDataset } from "./state.js";
import { planName } from "./tariff.js";

/** Marks for the controls that must be mended before anything is sent. */
export function complaints() {
  const typed = state.form.everyControl().map(([entries, name]) => ({ entries, name, text: entries.complaint(name) }));
  const lackingFiles = state.form.rows("plan")
    .filter((plan) => followsPriceFile(plan) && !plan.files.price_file.id)
    .map((entries) => ({ entries, name: "plan_files", text: "Choose the price file, or remove it and type a price." }));
  return [...typed.filter(({ text }) => text), ...lackingFiles].map((mark) => ({ ...mark, severity: "complaint" }));
}

function aboutPlan(plan) {
  const { published, price_file: priceFile } = plan.files;
  return {
    name: planName(plan),
    published,
    priceFile,
    week: plan.week,
    metering: plan.label("metering"),
    givesExportPrice: Boolean(plan.text("export_per_kwh") || plan.text("export_channel")),
    // As typed, with tax.
    standingPerDay: plan.value("standing_per_day"),
    demandPerKwMonth: plan.value("demand_per_kw_month"),
  };
}

export function readInquiry() {
  const { form, meter } = state;
  const { request, origins } = requestOf(form);
  const plans = form.rows("plan").map(aboutPlan);
  const [source, currency] = [form.text("source"), form.text("currency")];
  const examples = [...origins].filter(([, { entries, name }]) => entries.isExample(name)).map(([field]) => field);
  const wrong = complaints().map(({ entries, name }) => [name, entries.text(name)]);
  return {
    request,
    source,
    plans,
    examples,
    dataset: usableDataset(),
    place: placeOf(form),
    ownsSolar: ownsSolar(form),
    addsSolar: Boolean(form.text("add_solar")),
    existingKwh: form.value("existing_kwh"),
    planNames: plans.map(({ name }) => name),
    facing: form.label("facing"),
    readAs: ["unit", "date_order", "stamps", "phases", "day"].flatMap((name) => (form.text(name) ? [[name, form.label(name)]] : [])),
    columnsChosen: source === "file" && meter.answers.length > 0,
    // Two inquiries with the same signature have the same answer, in the same words.
    signature: JSON.stringify([request, currency, examples, wrong, form.rows("plan").map((plan) => Boolean(plan.upload))]),
    ...moneyIn(currency),
  };
}
