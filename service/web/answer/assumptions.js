// Everything the answer rests on. Figures are those that the service says it used, and one is "assumed" only if
// the request left it out, so no row mixes what was chosen with what was not.

import { capitalised, count, day, kw, kwh, kwp, monthName, number, percent } from "../format.js";
import { clockOf } from "../model/datasets.js";
import { planRows } from "./plan-assumptions.js";

const CHARGING = { on_arrival: "charged at once", cheapest: "charged in the cheapest hours", surplus: "charged from spare solar" };
const PATTERNS = {
  typical: "someone sometimes at home",
  home_by_day: "someone usually at home",
  away_by_day: "everyone out",
  night_heavy: "water heated at night",
};
const READ_AS = { unit: "Unit", date_order: "Dates", stamps: "Each time marks", phases: "Phases", day: "First day" };

const unless = (given) => given === undefined && "assumed";
const paramsOf = (result, code) => result.warnings.find((warning) => warning.code === code)?.params;
const latitude = (degrees) => `${number(Math.abs(degrees), 2)}° ${degrees < 0 ? "south" : "north"}`;
const listed = (parts, joint) => parts.filter(Boolean).join(joint);

function homeRows(result, { source, dataset, place, readAs, columnsChosen }) {
  const { inputs: { site }, coverage, days_used } = result;
  const period = `${count(Math.round(days_used), "day")} between ${day(coverage.first_day)} and ${day(coverage.last_day)}`;
  const homes = {
    file: () => ["Home", `Your readings: ${period}`],
    sample: () => ["Home", `A generated sample: ${period}`, "example"],
    numbers: () => [
      "Home",
      `A generated year of ${kwh(site.estimate.yearly_load_kwh)}, with ${PATTERNS[site.estimate.load_pattern]} on weekdays`,
      "estimated",
    ],
  };
  const modelled = (coverage.modelled_months ?? []).map((month) => monthName(`2001-${String(month).padStart(2, "0")}`));
  const inferred = paramsOf(result, "place_inferred");
  const choices = [...readAs.map(([name, label]) => `${READ_AS[name]}: ${label}`), columnsChosen && "Columns: as you said"];
  return [
    homes[source](),
    choices.some(Boolean) && ["How it was read", listed(choices, ". ")],
    modelled.length > 0 && ["Modelled months", modelled.join(", "), "estimated"],
    site.monthly_load_kwh && ["Monthly bills", `${site.monthly_load_kwh.map((each) => number(each, 1)).join("; ")} kWh, from January`],
    place && ["Place", place.name ? `Near ${place.name}` : `At ${latitude(place.latitude_deg)}`],
    !place && inferred && ["Place", `At about ${latitude(Math.round(inferred.latitude_deg))}`, "estimated"],
    (source === "file" || site.timezone) && ["Clock", capitalised(site.timezone ?? clockOf(dataset))],
  ];
}

function solarRows(result, { request, ownsSolar, addsSolar, facing }) {
  const { site: { estimate }, new_panels: panels, max_added_pv_kw: roomKw, finance } = result.inputs;
  const given = estimate?.yearly_yield_kwh_per_kw ?? panels?.yearly_yield_kwh_per_kw;
  const used = given ?? paramsOf(result, "default_yield")?.yield_kwh_per_kw;
  const ratingKw = request.site_pv_kw ?? paramsOf(result, "pv_rating_guessed")?.rating_kw;
  const isLikeOwn = !panels && ownsSolar && result.coverage.basis === "load_and_pv";
  const faces = facing?.toLowerCase() ?? (isLikeOwn ? "the same way as those that you have" : "the equator");
  const newPanels = () => [
    !used && ["Yield of solar", isLikeOwn ? "The same for each kWp as the panels that you have" : "A figure for the place", "estimated"],
    ["Room for new panels", roomKw === null ? "No limit" : kwp(roomKw)],
    ["New panels", `They face ${faces}`, unless(facing)],
    panels && ["Their tilt", `${panels.faces[0].tilt_deg}°`, "assumed"],
    ["Their inverter", panels?.inverter_kw ? kw(panels.inverter_kw) : "Large enough never to limit them", unless(request.new_panels?.inverter_kw)],
    ["Panel life", count(finance.pv_years, "year"), unless(request.finance.pv_years)],
    ["Panel ageing", `${percent(finance.pv_fade_per_year, 2)} of their output is lost each year`, "assumed"],
  ];
  return [
    !ownsSolar && ["Solar now", "None"],
    ownsSolar && estimate && ["Solar now", kwp(estimate.peak_kw)],
    ratingKw && ["Solar now", kwp(ratingKw), !request.site_pv_kw && "estimated"],
    ownsSolar && estimate && ["Its direction", `Facing the equator, at a tilt of ${estimate.tilt_deg}°`, "assumed"],
    used && ["Yield of solar", `${kwh(used)} a year per kWp`, !given && "estimated"],
    ...(addsSolar ? newPanels() : []),
  ];
}

function loadRows({ inputs: { site, existing_battery: existing } }, { existingKwh }) {
  const wasRunning = existing?.in_readings ? "was running during the readings, " : "";
  const how = (load) => (load.kind === "car"
    ? `${CHARGING[load.charging]} from ${load.start} to ${load.end}, at ${kw(load.power_kw)}, on ${count(load.days_per_week, "day")} a week`
    : "following the seasons");
  return [
    existingKwh && ["Battery now", `${kwh(existingKwh)} and ${kw(existing.power_kw)}, which ${wasRunning}is counted in today’s bill, and does not age`],
    ...site.added_loads.map((load) => [
      load.kind === "car" ? "Car" : "Heat pump",
      `${kwh(load.yearly_kwh)} a year, ${how(load)}. ` +
        (load.in_estimate ? "It is part of the use above" : "It is added to the home’s use, in today’s bill too"),
    ]),
  ];
}

function quoteRow(quote, at, price) {
  const parts = [
    quote.added_pv_kw && `${kwp(quote.added_pv_kw)} of panels`,
    quote.capacity_kwh && `a battery of ${kwh(quote.capacity_kwh)}${quote.power_kw ? ` and ${kw(quote.power_kw)}` : ""}`,
  ];
  const split = quote.battery_price === null ? "" : `, of which the battery is ${price(quote.battery_price)}`;
  return [`Quote ${at + 1}${quote.name ? `: ${quote.name}` : ""}`, `${capitalised(listed(parts, " with "))}, for ${price(quote.price)}${split}`];
}

function priceRows({ inputs: { costs, quotes, budget } }, { price, examples, addsSolar }) {
  const sum = (name, unit = "") => `${price(costs[name])}${unit}`;
  const row = (subject, name, unit) => [subject, sum(name, unit), examples.includes(`costs.${name}`) && "example"];
  const bySize = () => [
    row("Battery price", "per_kwh", " per usable kWh"),
    costs.per_kw > 0 && row("Battery price by power", "per_kw", " per kW"),
    row("Battery’s fixed price", "fixed"),
    addsSolar && row("Panel price", "pv_per_kw", " per kWp"),
    addsSolar && row("Panels’ fixed price", "pv_fixed"),
  ];
  return [...(quotes?.map((quote, at) => quoteRow(quote, at, price)) ?? bySize()), budget !== null && ["Budget", price(budget)]];
}

function paymentRows({ inputs: { costs, finance: { loan } } }, { price }) {
  const any = (name, words) => costs[name] && `${price(costs[name])} ${words}`;
  const tiers = costs.subsidy_tiers.map((tier) => `${price(tier.per_kwh)} per kWh up to ${kwh(tier.up_to_kwh)}`).join(", then ");
  const subsidies = [any("subsidy", "on the battery"), any("subsidy_per_kwh", "per usable kWh"), tiers, any("pv_subsidy", "on the panels")];
  const upkeep = [
    any("upkeep_per_year", "a year for the battery"),
    any("pv_upkeep_per_year", "a year for the panels"),
    any("pv_upkeep_per_kw_year", "a year per new kWp"),
    ...costs.replacements.map((each) => `${price(each.price)} for a new inverter after ${count(each.year, "year")}`),
  ];
  const credit = costs.tax_credit;
  return [
    ["Subsidy", listed(subsidies, ", plus ") || "None"],
    credit && ["Tax credit", `${percent(credit.share, 2)} of the price, back over ${count(credit.years, "year")}`],
    loan && ["Loan", `${percent(loan.share, 2)} of the cost, at ${percent(loan.rate, 2)} over ${count(loan.years, "year")}`],
    ["Upkeep", listed(upkeep, ", and ") || "None"],
  ];
}

function financeRows({ inputs: { finance } }, { request }) {
  const share = (subject, name, words) => [subject, `${percent(finance[name], 2)} ${words}`, unless(request.finance[name])];
  const exportGrowth = request.finance.export_price_growth ?? request.finance.price_growth;
  return [
    ["Battery life", `${count(finance.years, "year")}, and no value afterwards`, unless(request.finance.years)],
    share("Range of its life", "life_spread", "shorter or longer"),
    ["Cycle life", `${count(finance.cycle_life, "cycle")}, if they run out first`, unless(request.finance.cycle_life)],
    share("Ageing", "capacity_fade_per_year", "of the capacity is lost each year"),
    share("Interest", "discount_rate", "a year, by which later savings are discounted"),
    share("Price growth", "price_growth", "a year"),
    ["Export price growth", `${percent(finance.export_price_growth, 2)} a year`, unless(exportGrowth)],
  ];
}

function howItRuns({ inputs: { dispatch, grid }, options }, hasSolar) {
  if (dispatch !== "predictive") {
    return hasSolar ? "Stores spare solar, and uses it as soon as the home needs it" : "With no solar to store, it only keeps any reserve for power cuts";
  }
  const stores = listed([hasSolar && "spare solar", grid.allow_grid_charging && "energy from the grid"], " and ");
  if (!stores) return "It has no solar to store, and may not charge from the grid";
  const aims = [
    `stores ${stores} for when it saves most`,
    options.some((option) => option.peaks) && "holds down the peaks that are billed",
    grid.allow_battery_export && "may sell to the grid",
  ];
  return `A controller ${new Intl.ListFormat("en-GB").format(aims.filter(Boolean))}. It knows the next day’s prices, and otherwise only the past`;
}

function batteryRows(result, { request, ownsSolar, addsSolar }) {
  const { battery, grid, quotes, outage } = result.inputs;
  const bySize = battery.c_rate ? `${battery.c_rate} kW for each usable kWh` : "Whichever pays best";
  const power = (battery.power_kw ? kw(battery.power_kw) : bySize) + (quotes ? ", unless a quote gives its own" : "");
  const kept = outage.load_share < 1 ? `${percent(outage.load_share, 2)} of the home’s use` : "The whole home";
  const least = battery.reserve_soc ? percent(battery.reserve_soc, 2) : "none";
  const reserve = outage.hours
    ? `each size keeps the least reserve that lasts${battery.reserve_soc ? `, but no less than ${least}` : ""}. One that cannot last keeps ${least}`
    : `${least} of the battery is kept back`;
  return [
    [
      "Efficiency",
      `${percent(battery.charge_efficiency * battery.discharge_efficiency, 2)} of what goes in comes out`,
      unless(request.battery.round_trip_efficiency),
    ],
    ["Other losses", battery.model === "typical" ? "What a real battery loses at low power and at rest" : "None"],
    ["Power", power, battery.c_rate && unless(request.battery.power_kw)],
    ["How it runs", howItRuns(result, ownsSolar || addsSolar)],
    grid.export_limit_kw !== null && ["Export limit", kw(grid.export_limit_kw)],
    [
      "Power cuts",
      `${kept} stays on, any solar keeps working, and ${reserve}. The time shown is the median over cuts that start at any moment`,
    ],
    outage.hours && ["It must last", `${number(outage.hours, 2)} ${outage.hours === 1 ? "hour" : "hours"}, when new`],
    outage.hours && ["In this share of cuts", percent(outage.share_of_outages, 2), unless(request.outage.share_of_outages)],
  ];
}

/** Rows of a subject, a statement and, where it is not the visitor's own, its origin. */
export function assumptions(result, inquiry) {
  const sections = [homeRows, solarRows, loadRows, planRows, priceRows, paymentRows, financeRows, batteryRows];
  return sections.flatMap((rows) => rows(result, inquiry)).filter(Boolean);
}
