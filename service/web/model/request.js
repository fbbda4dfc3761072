// From the model to an `investment` request, in which each part knows the control that it came from.

import { BILLS, cityOf, hasZonedPrices } from "./conditions.js";
import { utcOffset } from "./datasets.js";
import { Given } from "./entries.js";
import { usableDataset } from "./state.js";
import { ownName, sortedBy, tariffOf } from "./tariff.js";

const KW_PER_KWH = 0.5;

/** The plain value. `origins` is given the control behind each dotted path, filled in or not, if it is shown. */
export function plain(part, origins = new Map(), path = "") {
  if (part instanceof Given) {
    if (part.entries.applies(part.name) && !origins.has(path)) origins.set(path, { entries: part.entries, name: part.name });
    return plain(part.value, origins, path);
  }
  if (part === null || typeof part !== "object") return part;
  const inner = Object.entries(part).map(([key, each]) => [key, plain(each, origins, path ? `${path}.${key}` : key)]);
  return Array.isArray(part) ? inner.map(([, each]) => each) : Object.fromEntries(inner.filter(([, each]) => each !== undefined));
}

export function placeOf(form) {
  if (form.text("place") !== "elsewhere") return cityOf(form);
  return { latitude_deg: (form.text("hemisphere") === "south" ? -1 : 1) * form.value("latitude_deg") };
}

/** The time zone to give the site, where its readings have none of their own. */
function siteZone(form) {
  const [dataset, cityZone] = [usableDataset(), cityOf(form)?.timezone];
  if (form.holds(["isNumbers"])) return cityZone ?? form.text("home_timezone");
  if (!dataset || dataset.timezone) return undefined;
  // A clock that is the home's own is left alone; UTC is not, since noon must fall at noon.
  const offset = utcOffset(dataset);
  return offset === "+00:00" || (!offset && hasZonedPrices(form)) ? cityZone ?? form.text("home_timezone") : undefined;
}

/** The clock on which the service reads a tariff's hours. Undefined if the home's is not tied to UTC. */
export function homeClock(form) {
  const dataset = usableDataset();
  const hours = dataset && /^([-+])(\d\d):00$/.exec(utcOffset(dataset));
  // These zones have the opposite sign to their offset.
  const fixed = hours ? `Etc/GMT${hours[1] === "+" ? "-" : "+"}${Number(hours[2])}` : undefined;
  return siteZone(form) ?? dataset?.timezone ?? fixed;
}

function addedLoads(form) {
  const inEstimate = (name) => form.given(name, form.text(name) && true);
  const car = {
    kind: "car",
    yearly_kwh: form.given("car_kwh"),
    charging: form.given("car_charging"),
    power_kw: form.given("car_kw"),
    days_per_week: form.given("car_days"),
    start: form.given("car_start"),
    end: form.given("car_end"),
    in_estimate: inEstimate("car_in_estimate"),
  };
  const heatPump = { kind: "heat_pump", yearly_kwh: form.given("heat_pump_kwh"), in_estimate: inEstimate("heat_pump_in_estimate") };
  return [form.text("add_car") && car, form.text("add_heat_pump") && heatPump].filter(Boolean);
}

function siteOf(form) {
  const firstShown = (...names) => names.find((name) => form.applies(name)) ?? names[0];
  const place = placeOf(form);
  const coordinates = {
    latitude_deg: form.given(firstShown("latitude_deg", "place"), place?.latitude_deg),
    longitude_deg: form.given("place", place?.longitude_deg),
  };
  const shared = {
    timezone: form.given(firstShown("timezone", "home_timezone", "place"), siteZone(form)),
    added_loads: addedLoads(form),
  };
  if (form.holds(["isNumbers"])) {
    const estimate = { ...form.allGiven("yearly_load_kwh", "peak_kw", "load_pattern"), yearly_yield_kwh_per_kw: form.given("yearly_yield") };
    return { estimate: { ...estimate, ...coordinates }, ...shared };
  }
  return {
    dataset_id: form.given("meter_files", usableDataset()?.id),
    ...coordinates,
    ...shared,
    monthly_load_kwh: form.given(BILLS[0], form.holds(["givesBills"]) ? BILLS.map((name) => form.given(name)) : undefined),
  };
}

function newPanels(form) {
  const faces = form.text("facing")?.split(" ").map((azimuth) => (azimuth === "equator" ? {} : { azimuth_deg: Number(azimuth) }));
  // An estimated home has the yield already, for the panels that it faces to the equator.
  const yearlyYield = form.holds(["isNumbers"]) ? undefined : form.value("yearly_yield");
  return {
    faces: form.given("facing", faces),
    inverter_kw: form.given("inverter_kw"),
    yearly_yield_kwh_per_kw: form.given("yearly_yield", yearlyYield),
  };
}

function existingBattery(form) {
  if (!form.text("has_battery")) return form.given("has_battery", undefined);
  return {
    capacity_kwh: form.given("existing_kwh"),
    power_kw: form.given("existing_kw", form.value("existing_kw") ?? KW_PER_KWH * form.value("existing_kwh")),
    in_readings: form.given("existing_in_readings", Boolean(form.value("existing_in_readings"))),
  };
}

const quoteOf = (row) => row.given("quote_price", {
  name: row.given("quote_name"),
  added_pv_kw: row.given("quote_pv_kw"),
  capacity_kwh: row.given("quote_kwh"),
  power_kw: row.given("quote_kw"),
  price: row.given("quote_price"),
  battery_price: row.given("quote_battery_price"),
});

/** Left out while its first control is empty. */
function optional(form, controlsByField, shape = (fields) => fields) {
  const [first] = Object.values(controlsByField);
  const fields = Object.fromEntries(Object.entries(controlsByField).map(([field, name]) => [field, form.given(name)]));
  return form.given(first, form.value(first) === undefined ? undefined : shape(fields));
}

function costsOf(form) {
  const tiers = sortedBy(form.rows("rebate"), "rebate_up_to_kwh")
    .map((row) => ({ up_to_kwh: row.given("rebate_up_to_kwh"), per_kwh: row.given("rebate_per_kwh") }));
  return {
    ...form.allGiven("per_kwh", "per_kw", "fixed", "subsidy", "subsidy_per_kwh", "upkeep_per_year"),
    ...form.allGiven("pv_per_kw", "pv_fixed", "pv_subsidy", "pv_upkeep_per_year", "pv_upkeep_per_kw_year"),
    subsidy_tiers: tiers.length ? tiers : undefined,
    tax_credit: optional(form, { share: "tax_credit_share", years: "tax_credit_years" }),
    replacements: optional(form, { price: "new_inverter_price", year: "new_inverter_year" }, (fields) => [{ part: "pv", ...fields }]),
  };
}

const financeOf = (form) => ({
  ...form.allGiven("years", "life_spread", "pv_years", "cycle_life", "capacity_fade_per_year"),
  ...form.allGiven("discount_rate", "price_growth", "export_price_growth"),
  loan: optional(form, { rate: "loan_rate", years: "loan_years", share: "loan_share" }),
});

function partsOf(form) {
  const standsFor = (name) => form.given(name, undefined);
  return {
    site: siteOf(form),
    site_pv_kw: form.given("site_pv_kw"),
    owns_site_pv: true,
    added_pv_kw: form.text("add_solar") ? undefined : [],
    max_added_pv_kw: form.given("roof_kw"),
    new_panels: newPanels(form),
    existing_battery: existingBattery(form),
    tariffs: form.rows("plan").map((plan) => ({ name: plan.applies("plan_name") ? ownName(plan) : undefined, ...tariffOf(plan) })),
    dispatch: form.holds(["pricesVary"]) ? "predictive" : "self_consumption",
    grid: form.allGiven("export_limit_kw", "allow_grid_charging", "allow_battery_export"),
    battery: {
      ...form.allGiven("power_kw", "round_trip_efficiency", "reserve_soc", "model"),
      charge_efficiency: standsFor("round_trip_efficiency"),
      c_rate: standsFor("power_kw"),
    },
    quotes: form.holds(["hasQuotes"]) ? form.rows("quote").map(quoteOf) : undefined,
    budget: form.given("budget"),
    costs: costsOf(form),
    finance: financeOf(form),
    outage: { hours: form.given("outage_hours"), share_of_outages: form.given("outage_share"), load_share: form.given("outage_load_share") },
    max_pv_kw: standsFor("roof_kw"),
    // A dataset's warnings and refusals name the options of its upload.
    ...Object.fromEntries(form.namesIn("upload").map((name) => [name, standsFor(name)])),
    file: standsFor("meter_files"),
  };
}

export function requestOf(form) {
  const origins = new Map();
  const request = plain(partsOf(form), origins);
  // Empty is not the same as absent: only then are new panels like those that the home has.
  for (const part of ["new_panels", "outage"]) if (!Object.keys(request[part]).length) delete request[part];
  return { request, origins };
}

/** The control for a message's field: its own, or else the first within it, or else that of the part that holds it. */
export function originOf(field, origins) {
  // These have so many controls that none would be the right one.
  if (["", "site", "tariffs", "costs", "finance", "battery"].includes(field)) return undefined;
  const own = origins.get(field) ?? [...origins].find(([path]) => path.startsWith(`${field}.`))?.[1];
  const holders = field.split(".").map((_, at, steps) => steps.slice(0, at).join(".")).reverse();
  return own ?? holders.map((path) => origins.get(path)).find(Boolean);
}
