// Naming a result's options, and picking those that belong together.

import { count, day, kwh, kwp } from "../format.js";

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

export function shortName(option, result) {
  const { pv, battery, added_pv_kw, capacity_kwh } = option;
  const sizes = [pv && kwp(added_pv_kw), battery && kwh(capacity_kwh)].filter(Boolean).join(" + ");
  return option.is_quote ? `${quoteName(option, result)} (${sizes})` : sizes || "Nothing new";
}

/** Words to follow a figure that is on the later terms which cover most of the shown option's life. */
export const fromDate = ({ detail }) => (detail.from_date ? ` from ${day(detail.from_date)}` : "");

/** Sizes of battery beside the best choice's panels, on its plan. */
export function batterySizes({ options, best }) {
  return options.filter((each) => !each.is_quote && each.tariff_index === best.tariff_index && each.added_pv_kw === best.added_pv_kw);
}

export function panelSizes({ options, best }) {
  return options.filter((each) => !each.is_quote && each.tariff_index === best.tariff_index && !each.battery);
}

export function payback({ capital_cost, payback_years }) {
  if (!capital_cost) return "–";
  return payback_years === null ? "never" : count(payback_years, "year");
}

/** With only import and export, the home's whole use is unknown, and so is its self-sufficiency. */
export const shareName = (result) =>
  result.coverage.basis === "import_and_export" ? "Grid purchases avoided" : "Self-sufficiency";
