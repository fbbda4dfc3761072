// From the form to an `investment` request, with what the page must remember to describe its answer.

import { applies, byId } from "../dom.js";
import { clearMark, markInvalid, reader } from "./fields.js";
import { usableDataset } from "./files.js";
import { examplesInUse, ownsSolar } from "./form.js";
import { moneyIn } from "../format.js";
import { PLACES } from "./places.js";
import { summaryOf } from "./plan-files.js";
import { held, planName, pricesVary, readTariff } from "./plans.js";
import { ofPlan } from "./pointers.js";
import { hasSolar, utcOffset } from "./reading.js";
import { addRow, rowsOf } from "./rows.js";

const KW_PER_KWH = 0.5;
const form = byId("form");
const read = reader(form);

/** It is needed where no readings show the sun. Otherwise the service can infer it. */
function readPlace(dataset) {
  const isNeeded = !dataset || (read.isTicked("add_solar") && !hasSolar(dataset));
  const name = isNeeded && applies(byId("place-panel")) ? read.needed("place", "Choose a city, or give a latitude.") : read.text("place");
  if (name !== "elsewhere") return PLACES.find((place) => place.name === name);
  const sign = read.needed("hemisphere", "Choose north or south.") === "south" ? -1 : 1;
  return { latitude_deg: sign * read.number("latitude_deg") };
}

function readAddedLoads() {
  const car = read.isTicked("add_car") && {
    kind: "car",
    yearly_kwh: read.number("car_kwh"),
    charging: read.text("car_charging"),
    power_kw: read.number("car_kw"),
    start: read.text("car_start"),
    end: read.text("car_end"),
  };
  const heatPump = read.isTicked("add_heat_pump") && { kind: "heat_pump", yearly_kwh: read.number("heat_pump_kwh") };
  return [car, heatPump].filter(Boolean);
}

/** All twelve, or none. */
function readMonthlyBills() {
  const names = Array.from({ length: 12 }, (_, index) => `bill_kwh_${index + 1}`);
  if (!names.some(read.text)) return undefined;
  return names.map((name) => read.needed(name, "Fill in every month, or none.") && read.number(name));
}

function readSite(dataset, place) {
  const { latitude_deg, longitude_deg, timezone } = place ?? {};
  const added_loads = readAddedLoads();
  if (applies(byId("numbers-panel"))) {
    const estimate = {
      ...read.numbers("yearly_load_kwh", "peak_kw"),
      yearly_yield_kwh_per_kw: read.number("yearly_yield"),
      load_pattern: read.text("load_pattern"),
    };
    return { estimate: { ...estimate, latitude_deg, longitude_deg }, timezone, added_loads };
  }
  // A clock that is the home's own is left alone; UTC is not, since noon must fall at noon.
  const keepsClock = !dataset || dataset.timezone || ![undefined, "+00:00"].includes(utcOffset(dataset));
  return {
    dataset_id: dataset?.id,
    latitude_deg,
    longitude_deg,
    timezone: keepsClock ? undefined : timezone,
    monthly_load_kwh: readMonthlyBills(),
    added_loads,
  };
}

function readNewPanels() {
  const facing = read.text("facing");
  const panels = {
    faces: facing?.split(" ").map((azimuth) => (azimuth === "equator" ? {} : { azimuth_deg: Number(azimuth) })),
    inverter_kw: read.number("inverter_kw"),
    // An estimated home has the yield already, for the panels that it faces to the equator.
    yearly_yield_kwh_per_kw: applies(byId("numbers-panel")) ? undefined : read.number("yearly_yield"),
  };
  return Object.values(panels).some(Boolean) ? panels : undefined;
}

function readExistingBattery() {
  const capacity_kwh = read.number("existing_kwh");
  const power_kw = read.number("existing_kw") ?? KW_PER_KWH * capacity_kwh;
  return capacity_kwh && { capacity_kwh, power_kw, in_readings: read.isTicked("existing_in_readings") };
}

function readQuote(row) {
  const inRow = reader(row);
  const [added_pv_kw, capacity_kwh] = [inRow.number("quote_pv_kw"), inRow.number("quote_kwh")];
  if (capacity_kwh === 0 && !added_pv_kw) markInvalid(inRow.control("quote_kwh"), "The quote must offer something.");
  return {
    name: inRow.text("quote_name"),
    added_pv_kw,
    capacity_kwh,
    power_kw: inRow.number("quote_kw"),
    price: inRow.number("quote_price"),
    battery_price: added_pv_kw && capacity_kwh ? inRow.number("quote_battery_price") : undefined,
  };
}

function readRequest(site, plans) {
  const hasQuotes = applies(byId("quotes-panel"));
  if (hasQuotes && !rowsOf(form, "quote").length) addRow(form, "quote");
  return {
    site,
    owns_site_pv: true,
    added_pv_kw: read.isTicked("add_solar") ? undefined : [],
    max_added_pv_kw: read.number("roof_kw"),
    new_panels: readNewPanels(),
    existing_battery: readExistingBattery(),
    tariffs: plans.map((plan) => readTariff(plan)),
    dispatch: plans.some(pricesVary) ? "predictive" : "self_consumption",
    grid: {
      ...read.numbers("export_limit_kw"),
      allow_grid_charging: read.control("allow_grid_charging").checked,
      allow_battery_export: read.control("allow_battery_export").checked,
    },
    battery: { ...read.numbers("power_kw", "round_trip_efficiency", "reserve_soc"), model: read.text("model") },
    quotes: hasQuotes ? rowsOf(form, "quote").map(readQuote) : undefined,
    budget: read.number("budget"),
    costs: read.numbers(
      "per_kwh", "fixed", "subsidy", "subsidy_per_kwh", "upkeep_per_year",
      "pv_per_kw", "pv_fixed", "pv_subsidy", "pv_upkeep_per_year",
    ),
    finance: read.numbers(
      "years", "pv_years", "cycle_life", "capacity_fade_per_year", "discount_rate", "price_growth", "export_price_growth",
    ),
  };
}

/** Controls that need mending are left marked `aria-invalid`. */
export function readInquiry() {
  form.querySelectorAll("[aria-invalid]").forEach(clearMark);
  const [dataset, plans] = [usableDataset(), rowsOf(form, "plan")];
  const place = readPlace(dataset);
  const request = readRequest(readSite(dataset, place), plans);
  if (place && !place.timezone && dataset && !dataset.timezone && utcOffset(dataset) === "+00:00") {
    markInvalid(
      read.control("timezone"),
      "The file is in UTC. Choose the home’s time zone, so that the sun is up at the right hours.",
    );
  }
  return {
    request,
    dataset,
    place,
    source: form.elements.source.value,
    ownsSolar: ownsSolar(),
    addsSolar: read.isTicked("add_solar"),
    existingKwh: read.number("existing_kwh"),
    planNames: plans.map(planName),
    planSummaries: plans.map((plan) => held(plan, "published") && summaryOf(plan)),
    // The job warns of a plan that it is sent. One saved by an earlier release is held only as our own fields.
    planWarnings: plans
      .map((plan) => held(plan, "published"))
      .flatMap((published, at) => ((!published?.document && published?.warnings) || []).map((each) => ofPlan(each, at))),
    examplePlans: plans.map((plan) => [...plan.querySelectorAll(".example")].some(applies)),
    examples: examplesInUse(),
    ...moneyIn(read.text("currency")),
  };
}
