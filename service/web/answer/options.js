// Naming a result's options, and picking those that belong together.

import { count, day, kw, kwh, kwp, monthName, number } from "../format.js";

/** The best, or if that changes nothing, the nearest to paying. The result describes this one in full. */
export const shownOption = (result) => result.options[result.detail.option_index];
export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

export function bought({ pv, battery, added_pv_kw, capacity_kwh }, { existingKwh, ownsSolar }) {
  const parts = [
    pv && `${kwp(added_pv_kw)} of ${ownsSolar ? "further " : ""}solar`,
    battery && `a ${existingKwh ? "further " : ""}battery of ${kwh(capacity_kwh)}`,
  ];
  return parts.filter(Boolean).join(" with ");
}

/** Quotes are counted from 1, as in the service's sentences. Null for a size that is no quote. */
export const quoteName = ({ quote_indexes }, { inputs }) =>
  quote_indexes.map((at) => inputs.quotes[at].name ?? `Quote ${at + 1}`).join(" + ") || null;

/** With its power, where that was a choice or a quote's own. */
export function batterySize({ capacity_kwh, power_kw, quote_indexes }, { inputs }) {
  const namesPower = inputs.costs.per_kw > 0 || quote_indexes.some((at) => inputs.quotes[at].power_kw);
  return kwh(capacity_kwh) + (namesPower && power_kw ? `, ${kw(power_kw)}` : "");
}

/** Words to follow the name of an option that can never be the best. */
export function ruledOut(option, { inputs: { budget, max_added_pv_kw: roomKw } }) {
  if (option.within_limits) return "";
  const limits = [budget !== null && option.capital_cost > budget && "budget", roomKw !== null && option.added_pv_kw > roomKw && "roof limit"];
  const faults = [
    limits.some(Boolean) && `over the ${limits.filter(Boolean).join(" and the ")}`,
    option.outage_reserve?.meets_target === false && "would not last the power cut",
  ];
  return ` (${faults.filter(Boolean).join("; ") || "ruled out"})`;
}

export function shortName(option, result) {
  const sizes = [option.pv && kwp(option.added_pv_kw), option.battery && batterySize(option, result)].filter(Boolean).join(" + ");
  return option.is_quote ? `${quoteName(option, result)} (${sizes})` : sizes || "Nothing new";
}

/** Words to follow a figure that is on the later terms which cover most of the shown option's life. */
export const fromDate = ({ detail }) => (detail.from_date ? ` from ${day(detail.from_date)}` : "");

/** For sorting: from the highest value down, with any that are ruled out last. */
export const byWorth = (one, other) => other.within_limits - one.within_limits || other.net_present_value - one.net_present_value;

/** Sizes of battery beside the best choice's panels, on its plan. Each is at the best of the powers tried for it. */
export function batterySizes({ options, best }) {
  const sizes = options.filter((each) => !each.is_quote && each.tariff_index === best.tariff_index && each.added_pv_kw === best.added_pv_kw);
  return sizes.filter((one) => !sizes.some((other) => other.capacity_kwh === one.capacity_kwh && byWorth(other, one) < 0));
}

export function panelSizes({ options, best }) {
  return options.filter((each) => !each.is_quote && each.tariff_index === best.tariff_index && !each.battery);
}

const daysIn = (month) => new Date(Date.UTC(...month.split("-").map(Number), 0)).getUTCDate();

/** A change of clocks takes an hour from a whole month, and one lost reading as much. */
export const isPartMonth = ({ month, days }) => days < daysIn(month) - 0.25;

export function monthOfBill(bill, withYear = false) {
  const part = isPartMonth(bill) ? ` (${number(bill.days, 1)} of ${daysIn(bill.month)} days)` : "";
  return monthName(bill.month, "long") + (withYear ? ` ${bill.month.slice(0, 4)}` : "") + part;
}

export function payback({ capital_cost, payback_years }) {
  if (!capital_cost) return "–";
  return payback_years === null ? "never" : count(payback_years, "year");
}

/** With only import and export, the home's whole use is unknown, and so is its self-sufficiency. */
export const shareName = (result) =>
  result.coverage.basis === "import_and_export" ? "Grid purchases avoided" : "Self-sufficiency";
