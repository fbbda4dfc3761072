// Everything the answer rests on, from the inputs that the service says it used.

import { capitalised, count, day, kwh, kwp, monthName, number, percent } from "../format.js";
import { clockOf } from "../form/reading.js";

const DAYS = { 2: " at weekends", 5: " on weekdays" };
const CHARGING = { on_arrival: "charged at once", cheapest: "charged in the cheapest hours", surplus: "charged from spare solar" };
const PATTERNS = {
  typical: "someone sometimes at home",
  home_by_day: "someone usually at home",
  away_by_day: "everyone out",
  night_heavy: "water heated at night",
};

function homeRows({ inputs: { site, existing_battery }, coverage, days_used }, { source, dataset, place, ownsSolar, existingKwh }) {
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
  const made = estimate?.yearly_yield_kwh_per_kw ? `${kwh(estimate.yearly_yield_kwh_per_kw)} a year per kWp` : "a yield estimated for the place";
  const modelled = (coverage.modelled_months ?? []).map((month) => monthName(`2001-${String(month).padStart(2, "0")}`));
  const wasRunning = existing_battery?.in_readings ? "was running during the readings, " : "";
  return [
    homes[source](),
    modelled.length > 0 && ["Modelled months", modelled.join(", ") + (site.monthly_load_kwh ? ", with your bills" : ""), "estimated"],
    place && ["Place", place.name ? `Near ${place.name}` : `At ${latitude(place.latitude_deg)}`],
    !ownsSolar && ["Solar now", "None"],
    ownsSolar && estimate && ["Solar now", `${kwp(estimate.peak_kw)}, facing the equator at ${estimate.tilt_deg}°, with ${made}`, "estimated"],
    existingKwh && ["Battery now", `${kwh(existingKwh)}, which ${wasRunning}is counted in today’s bill, and does not age`],
    ...site.added_loads.map((load) => [
      load.kind === "car" ? "Car" : "Heat pump",
      `${kwh(load.yearly_kwh)} a year, ${load.kind === "car" ? `${CHARGING[load.charging]} from ${load.start} to ${load.end}` : "following the seasons"}. It is in today’s bill too`,
    ]),
    source === "file" && ["Clock", capitalised(site.timezone ?? clockOf(dataset))],
  ];
}

function pricesOf(tariff, side, price) {
  const [base, windows] = [tariff[`${side}_per_kwh`] ?? 0, tariff[`${side}_windows`] ?? []];
  const months = (list) => (list ? ` in ${list.length > 1 ? `months ${list[0]} to ${list.at(-1)}` : `month ${list[0]}`}` : "");
  const hours = windows.map((each) => `${price(each.per_kwh)} from ${each.start} to ${each.end}${DAYS[each.weekdays?.length] ?? ""}${months(each.months)}`);
  const tiers = tariff[`${side}_tiers`];
  return [
    typeof base === "number" ? `${price(base)} per kWh` : `the price file’s, times ${base.multiplier ?? 1}, plus ${price(base.adder_per_kwh ?? 0)}`,
    ...(tiers?.steps.map((step) => `${price(step.per_kwh)} beyond ${kwh(step.above_kwh)} a ${tiers.per}`) ?? []),
    ...hours,
  ].join("; ");
}

function planRows(_, { request, price, examplePlans, planNames, planSummaries }) {
  return request.tariffs.map((tariff, at) => {
    const typed = () => [
      `You pay ${pricesOf(tariff, "import", price)}`,
      tariff.export_per_kwh !== undefined && `You are paid ${pricesOf(tariff, "export", price)}`,
      tariff.export_at_import_price && "Export is credited at the price that you pay",
      tariff.import_windows?.length > 1 && "Where hours overlap, the last listed wins",
      tariff.standing_per_day && `Standing charge ${price(tariff.standing_per_day)} a day`,
      tariff.demand_per_kw_month && `Demand charge ${price(tariff.demand_per_kw_month)} per kW a month`,
      tariff.metering && capitalised(tariff.metering.replaceAll("_", " ").replace("kwh", "by kWh")),
      tariff.changes && `Netting ends on ${day(tariff.changes[0].from_date)}`,
    ];
    return [planNames[at], planSummaries[at] ?? typed().filter(Boolean).join(". "), examplePlans[at] && "example"];
  });
}

function costRows({ inputs: { costs, quotes, finance, budget } }, { price, examples, addsSolar, request }) {
  const origin = (...names) => names.some((name) => examples.includes(name)) && "example";
  const subsidies = [
    costs.subsidy && `${price(costs.subsidy)} on the battery`,
    costs.subsidy_per_kwh && `${price(costs.subsidy_per_kwh)} per usable kWh`,
    costs.pv_subsidy && `${price(costs.pv_subsidy)} on the panels`,
  ];
  const upkeep = [
    costs.upkeep_per_year && `${price(costs.upkeep_per_year)} a year for the battery`,
    costs.pv_upkeep_per_year && `${price(costs.pv_upkeep_per_year)} a year for the panels`,
  ];
  const faces = request.new_panels?.faces?.map((face) => (face.azimuth_deg ? `${face.azimuth_deg}° from north` : "the equator"));
  return [
    !quotes && ["Battery price", `${price(costs.per_kwh)} per usable kWh, plus ${price(costs.fixed)}`, origin("per_kwh", "fixed")],
    !quotes && addsSolar && ["Panel price", `${price(costs.pv_per_kw)} per kWp, plus ${price(costs.pv_fixed)}`, origin("pv_per_kw", "pv_fixed")],
    addsSolar && [
      "New panels",
      `${faces ? `Facing ${faces.join(" and ")}. ` : ""}They last ${count(finance.pv_years, "year")}, and lose ` +
        `${percent(finance.pv_fade_per_year, 2)} of their output each year`,
      request.finance.pv_years === undefined && "assumed",
    ],
    budget !== null && ["Budget", price(budget)],
    ["Subsidy", subsidies.filter(Boolean).join(", plus ") || "None"],
    ["Upkeep", upkeep.filter(Boolean).join(", and ") || "None"],
  ];
}

function batteryRows({ inputs: { battery, finance, grid, dispatch, quotes } }, { request }) {
  const unless = (...given) => given.includes(undefined) && "assumed";
  const power = battery.power_kw ? `${number(battery.power_kw, 2)} kW` : `${battery.c_rate} kW for each usable kWh`;
  const reserve = battery.reserve_soc ? percent(battery.reserve_soc, 2) : "none";
  const timed = `Keeps ${grid.allow_grid_charging ? "solar and cheap grid energy" : "solar"} for the dearer hours` +
    `${grid.allow_battery_export ? ", and sells when that pays" : ""}. It knows the next day’s prices, and otherwise only the past`;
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
        (battery.model === "typical" ? "less what a real battery loses at low power and at rest" : "with no use on standby"),
      unless(request.battery.round_trip_efficiency),
    ],
    ["Power", power + (quotes ? ", unless a quote gives its own" : ""), unless(request.battery.power_kw)],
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
      dispatch === "predictive" ? timed : "Stores spare solar, and uses it as soon as the home needs it",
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
  return [homeRows, planRows, costRows, batteryRows].flatMap((rows) => rows(result, inquiry)).filter(Boolean);
}
