// From one plan's entries to its name and its tariff.

import { RETAIL_CREDIT } from "./conditions.js";

const LONGEST_NAME = 100;

/** The service's sentences count plans from 1. */
export function planNumber({ index, form }) {
  return form.rows("plan").length === 1 ? "Today’s plan" : `Plan ${index + 1}${index ? "" : " (today’s)"}`;
}

export const ownName = (plan) => plan.text("plan_name") ?? (plan.files.published?.name?.slice(0, LONGEST_NAME) || undefined);
export const planName = (plan) => [planNumber(plan), ownName(plan)].filter(Boolean).join(": ");

/** In order of a control's value, since the service takes tiers from the lowest. */
export const sortedBy = (rows, name) => [...rows].sort((one, other) => one.value(name) - other.value(name));

function windowOf(row) {
  const [first, last] = ["first_month", "last_month"].map((name) => Number(row.text(name)));
  const length = ((last - first + 12) % 12) + 1;
  return row.given("start", {
    ...row.allGiven("start", "end"),
    weekdays: row.given("days", row.text("days")?.split(" ")),
    months: row.given("first_month", length < 12 ? Array.from({ length }, (_, at) => ((first + at - 1) % 12) + 1) : undefined),
    per_kwh: row.given("window_per_kwh"),
  });
}

function hoursAndTiers(plan) {
  const windows = (side) => plan.rows("window").filter((row) => row.text("side") === side).map(windowOf);
  const steps = sortedBy(plan.rows("tier"), "above_kwh")
    .map((row) => ({ above_kwh: row.given("above_kwh"), per_kwh: row.given("tier_per_kwh") }));
  return {
    import_windows: windows("import"),
    export_windows: windows("export"),
    import_tiers: steps.length ? { steps, per: plan.given("tiers_per") } : undefined,
  };
}

function priceOf(plan, side) {
  const menu = `${side}_channel`;
  if (!plan.text(menu)) return plan.given(`${side}_per_kwh`);
  return plan.given(menu, {
    spot_per_kwh: plan.given("plan_files", {
      dataset_id: plan.files.price_file.id,
      channel: plan.given(menu),
      scale: plan.given("price_scale", Number(plan.text("price_scale")) || undefined),
    }),
    multiplier: plan.given(`${side}_multiplier`),
    adder_per_kwh: plan.given(`${side}_adder`),
  });
}

/** The form takes charges with tax, and the service adds a published plan's tax to whatever it is given. */
function lessTax(plan, name) {
  const typed = plan.value(name);
  return plan.given(name, typed && typed / (1 + (plan.files.published?.tariff.tax_rate ?? 0)));
}

function endOfNetting(plan, isRetail) {
  if (!plan.value("netting_ends")) return undefined;
  const published = plan.files.published?.tariff;
  const ownFeedIn = !plan.text("export_channel") && plan.value("export_per_kwh") === undefined &&
    { export_per_kwh: published?.export_per_kwh ?? 0, export_windows: published?.export_windows, export_tiers: published?.export_tiers };
  const hours = !published && { export_windows: hoursAndTiers(plan).export_windows };
  const feedIn = isRetail && { export_per_kwh: priceOf(plan, "export"), ...ownFeedIn, ...hours };
  return [{ from_date: plan.given("netting_ends"), metering: "net_billing", true_up_per_kwh: 0, ...feedIn }];
}

/** The service sets a plan's own terms aside for those typed. One saved by an earlier release has no document to send. */
function publishedTerms(plan, isRetail) {
  const { document, tariff } = plan.files.published;
  if (document) return { plan: plan.given("plan_files", document) };
  const isTyped = (name) => plan.text(name) !== undefined;
  return {
    ...tariff,
    ...((isRetail || isTyped("export_per_kwh") || isTyped("export_channel")) && { export_per_kwh: 0, export_windows: [], export_tiers: null }),
    ...(isTyped("standing_per_day") && { fixed_charges: [] }),
    ...(isTyped("demand_per_kw_month") && { demand_charges: [] }),
  };
}

export function tariffOf(plan) {
  const isRetail = plan.text("metering") === RETAIL_CREDIT;
  const terms = plan.files.published ? publishedTerms(plan, isRetail) : hoursAndTiers(plan);
  const typed = {
    import_per_kwh: plan.files.published ? plan.given("plan_files", undefined) : priceOf(plan, "import"),
    export_per_kwh: isRetail ? plan.given("metering", undefined) : priceOf(plan, "export"),
    standing_per_day: lessTax(plan, "standing_per_day"),
    demand_per_kw_month: lessTax(plan, "demand_per_kw_month"),
    demand_interval_minutes: plan.given("demand_interval_minutes", Number(plan.text("demand_interval_minutes")) || undefined),
    true_up_per_kwh: plan.given("true_up_per_kwh"),
    controlled_load_kwh_per_day: plan.given("controlled_kwh"),
    metering: plan.given("metering", isRetail ? "net_metering_money" : plan.text("metering")),
    export_at_import_price: plan.given("metering", isRetail || undefined),
    shift_price_year: plan.given("plan_files", plan.files.price_file && true),
    changes: plan.given("netting_ends", endOfNetting(plan, isRetail)),
  };
  for (const [field, given] of Object.entries(typed)) given.value ??= terms[field];
  return {
    ...terms,
    ...typed,
    ...(isRetail && { export_windows: undefined }),
    // These have no control, but the charge typed in their place settles them.
    fixed_charges: plan.given("standing_per_day", terms.fixed_charges),
    demand_charges: plan.given("demand_per_kw_month", terms.demand_charges),
  };
}
