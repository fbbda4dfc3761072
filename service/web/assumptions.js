// Everything the answer rests on, from the inputs that the service says it used.

import { capitalised, count, day, kwh, number, percent } from "./format.js";
import { clockOf } from "./reading.js";

const DAYS = { 2: " at weekends", 5: " on weekdays" };
const PATTERNS = {
  typical: "someone sometimes at home",
  home_by_day: "someone usually at home",
  away_by_day: "everyone out",
};

function homeRows({ inputs: { site }, coverage, days_used }, { source, dataset, place, hasSolar }) {
  const { estimate } = site;
  const period = `${count(Math.round(days_used), "day")} between ${day(coverage.first_day)} and ` +
    `${day(coverage.last_day)}`;
  const homes = {
    file: () => ["Home", `Your readings: ${period}`],
    sample: () => ["Home", `A generated sample: ${period}`, "example"],
    numbers: () => [
      "Home",
      `A generated year of ${kwh(estimate.yearly_load_kwh)}, with ${PATTERNS[estimate.load_pattern]} on weekdays`,
      "estimated",
    ],
  };
  const latitude = (degrees) => `${number(Math.abs(degrees), 1)}° ${degrees < 0 ? "south" : "north"}`;
  const where = place && (place.name ? `near ${place.name}` : `at ${latitude(place.latitude_deg)}`);
  const made = estimate?.yearly_yield_kwh_per_kw
    ? `${kwh(estimate.yearly_yield_kwh_per_kw)} a year per kWp`
    : "a yield guessed from the latitude";
  return [
    homes[source](),
    !hasSolar && ["Solar", "None"],
    hasSolar && estimate && [
      "Solar",
      `${number(estimate.peak_kw, 2)} kWp ${where}, facing the equator at ${estimate.tilt_deg}°, with ${made}. ` +
        "The panels’ own price and saving are not counted",
      "estimated",
    ],
    source === "file" && ["Clock", capitalised(site.timezone ?? clockOf(dataset))],
  ];
}

function priceRows({ inputs: { tariff, costs, products } }, { price, examples, hasSolar }) {
  const origin = (...names) => names.some((name) => examples.includes(name)) && "example";
  const windows = tariff.import_windows.map(
    (each) => `; ${price(each.per_kwh)} from ${each.start} to ${each.end}${DAYS[each.weekdays?.length] ?? ""}`,
  );
  const overlap = windows.length > 1 ? ". Where hours overlap, the last listed wins" : "";
  const subsidies = [
    costs.subsidy && price(costs.subsidy),
    costs.subsidy_per_kwh && `${price(costs.subsidy_per_kwh)} per usable kWh`,
  ];
  return [
    ["You pay", `${price(tariff.import_per_kwh)} per kWh${windows.join("")}${overlap}`, origin("import_per_kwh")],
    hasSolar && ["You are paid", `${price(tariff.export_per_kwh)} per kWh exported`, origin("export_per_kwh")],
    products
      ? [
        "Quotes",
        products.map((each) => `${each.name}: ${kwh(each.capacity_kwh)} for ${price(each.price)}`).join("; "),
      ]
      : [
        "Battery price",
        `${price(costs.per_kwh)} per usable kWh, plus ${price(costs.fixed)}`,
        origin("per_kwh", "fixed"),
      ],
    ["Subsidy", subsidies.filter(Boolean).join(" plus ") || "None"],
    ["Upkeep", costs.upkeep_per_year ? `${price(costs.upkeep_per_year)} a year` : "None"],
  ];
}

function batteryRows({ inputs: { battery, finance, grid, dispatch, products } }, { request }) {
  const unless = (...given) => given.includes(undefined) && "assumed";
  const power = battery.power_kw ? `${number(battery.power_kw, 2)} kW` : `${battery.c_rate} kW for each usable kWh`;
  const reserve = battery.reserve_soc ? percent(battery.reserve_soc, 2) : "none";
  const timed = `Keeps ${grid.allow_grid_charging ? "solar and cheap grid energy" : "solar"} for the dearer hours, ` +
    "judging by past days only";
  return [
    [
      "Battery life",
      `${count(finance.years, "year")} or ${count(finance.cycle_life, "cycle")}, whichever ends first, ` +
        "and no value afterwards",
      unless(request.finance.years, request.finance.cycle_life),
    ],
    [
      "Ageing",
      `${percent(finance.capacity_fade_per_year, 2)} of the capacity is lost each year`,
      unless(request.finance.capacity_fade_per_year),
    ],
    [
      "Efficiency",
      `${percent(battery.charge_efficiency * battery.discharge_efficiency, 2)} of what goes in comes out, ` +
        "with no use on standby",
      unless(request.battery.round_trip_efficiency),
    ],
    ["Power", power + (products ? ", unless a quote gives its own" : ""), unless(request.battery.power_kw)],
    [
      "Interest",
      `${percent(finance.discount_rate, 2)} a year, by which later savings are discounted`,
      unless(request.finance.discount_rate),
    ],
    [
      "Price growth",
      `${percent(finance.price_growth, 2)} a year, and ${percent(finance.export_price_growth, 2)} for export`,
      unless(request.finance.price_growth),
    ],
    [
      "How it runs",
      dispatch === "time_of_use" ? timed : "Stores spare solar, and uses it as soon as the home needs it",
    ],
    grid.export_limit_kw !== null && ["Export limit", `${number(grid.export_limit_kw, 2)} kW`],
    [
      "Power cuts",
      `The whole home stays on, any solar keeps working, and ${reserve} of the battery is kept back. ` +
        "The time shown is the median over cuts that start at any moment",
    ],
  ];
}

/** Rows of a subject, a statement and, where it is not the visitor's own, its origin. */
export function assumptions(result, inquiry) {
  return [homeRows, priceRows, batteryRows].flatMap((rows) => rows(result, inquiry)).filter(Boolean);
}
