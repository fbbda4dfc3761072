// Each plan in words, for the report.

import { day, kwh, number } from "../format.js";

const DAYS = { 2: " at weekends", 5: " on weekdays" };

function formula({ spot_per_kwh: { channel, scale }, multiplier = 1, adder_per_kwh = 0 }, { start, end }, price) {
  const unit = scale ? `, times ${scale} for its unit` : "";
  return `“${channel}” in the price file of ${day(start)} to ${day(end)}${unit}, times ${multiplier}, plus ${price(adder_per_kwh)}`;
}

function pricesOf(tariff, side, { priceFile }, price) {
  const [base, windows] = [tariff[`${side}_per_kwh`] ?? 0, tariff[`${side}_windows`] ?? []];
  const months = (list) => (list ? ` in ${list.length > 1 ? `months ${list[0]} to ${list.at(-1)}` : `month ${list[0]}`}` : "");
  const hours = windows.map((each) => `${price(each.per_kwh)} from ${each.start} to ${each.end}${DAYS[each.weekdays?.length] ?? ""}${months(each.months)}`);
  const tiers = tariff[`${side}_tiers`];
  return [
    typeof base === "number" ? `${price(base)} per kWh` : formula(base, priceFile, price),
    ...(tiers?.steps.map((step) => `${price(step.per_kwh)} beyond ${kwh(step.above_kwh)} a ${tiers.per}`) ?? []),
    ...hours,
  ].join("; ");
}

/** Beside a published plan, these are only what the visitor put in place of its terms. */
function typedTerms(tariff, plan, price) {
  const [withTax, change] = [plan.published ? ", with tax" : "", tariff.changes?.[0]];
  const paysForExport = plan.published ? plan.givesExportPrice && !tariff.export_at_import_price : "export_per_kwh" in tariff || tariff.export_windows?.length;
  return [
    !plan.published && `You pay ${pricesOf(tariff, "import", plan, price)}`,
    paysForExport && `You are paid ${pricesOf(tariff, "export", plan, price)}`,
    !plan.published && [tariff.import_windows, tariff.export_windows].some((each) => each?.length > 1) && "Where hours overlap, the last listed wins",
    plan.standingPerDay !== undefined && `Standing charge ${price(plan.standingPerDay)} a day${withTax}`,
    plan.demandPerKwMonth !== undefined && `Demand charge ${price(plan.demandPerKwMonth)} per kW a month${withTax}`,
    plan.demandPerKwMonth && tariff.demand_interval_minutes && `The peak is the mean over ${tariff.demand_interval_minutes} minutes`,
    tariff.controlled_load_kwh_per_day && `A controlled load of ${number(tariff.controlled_load_kwh_per_day, 3)} kWh a day`,
    plan.metering && `Export: ${plan.metering.replace(/^./, (first) => first.toLowerCase())}`,
    tariff.true_up_per_kwh && `What is left at the year’s end earns ${price(tariff.true_up_per_kwh)} per kWh`,
    change && `Netting ends on ${day(change.from_date)}`,
    change && "export_per_kwh" in change && plan.givesExportPrice && `You are then paid ${pricesOf(change, "export", plan, price)}`,
  ].filter(Boolean).join(". ");
}

export function planRows(_, { request, price, plans, examples }) {
  return plans.flatMap((plan, at) => {
    const typed = typedTerms(request.tariffs[at], plan, price);
    if (plan.published) return [[plan.name, plan.week.answer?.summary.join(" ") ?? "As published"], typed && ["Of which you gave", typed]];
    const sides = ["import", "export"].filter((side) => examples.some((field) => field.startsWith(`tariffs.${at}.`) && field.endsWith(`.${side}_per_kwh`)));
    const origin = sides.length === 1 && "export_per_kwh" in request.tariffs[at] ? `example ${sides[0]} price` : sides.length > 0 && "example";
    return [[plan.name, typed, origin]];
  });
}
