// One plan's row of the form: which of its parts apply, and the tariff that they make.

import { reader } from "./fields.js";
import { rowsOf } from "./rows.js";

const NETTED = /^net_metering/;
const RETAIL_CREDIT = "net_metering_retail"; // the page's own name for two fields

export const part = (plan, name) => plan.querySelector(`[data-part="${name}"]`);

/** What a file gave: `published` or `price_file`. It is kept in a hidden control, so that it is saved. */
export function held(plan, name) {
  try {
    return JSON.parse(reader(plan).control(name).value);
  } catch {
    return null;
  }
}

/** The service's sentences count plans from 1. */
const numbered = (index, count) => (count === 1 ? "Today’s plan" : `Plan ${index + 1}${index ? "" : " (today’s)"}`);

export function planName(plan, index, plans) {
  return [numbered(index, plans.length), held(plan, "published")?.name].filter(Boolean).join(": ");
}

/** Whether a battery could gain from anything but storing spare solar. */
export function pricesVary(plan) {
  const read = reader(plan, () => {});
  const hasTerms = read.text("metering") || read.number("demand_per_kw_month");
  return Boolean(hasPicture(plan) || hasTerms || rowsOf(plan, "tier").length);
}

export const hasPicture = (plan) => Boolean(held(plan, "published") || held(plan, "price_file") || rowsOf(plan, "window").length);

export function showPlanParts(plan, index, count, mayExport) {
  const { control } = reader(plan);
  const [published, priceFile] = [held(plan, "published"), held(plan, "price_file")];
  const follows = (side) => Boolean(priceFile && control(`${side}_channel`).value);
  const shown = {
    import: !published && !follows("import"),
    export: !follows("export") && (control("metering").value !== RETAIL_CREDIT || control("netting_ends").value) && (mayExport || pricesVary(plan)),
    dynamic: priceFile,
    "import-formula": follows("import"),
    "export-formula": follows("export"),
    controlled: published?.tariff?.controlled_load,
    "choose-file": !published || !priceFile,
    "tiers-per": rowsOf(plan, "tier").length,
    netting: NETTED.test(control("metering").value || published?.tariff?.metering),
  };
  for (const each of plan.querySelectorAll("[data-part]")) {
    if (each.dataset.part in shown) each.hidden = !shown[each.dataset.part];
  }
  // A published plan has its own hours and tiers. Only its export price is often missing.
  for (const each of plan.querySelectorAll("[data-rows], [data-adds]")) each.hidden = Boolean(published);
  part(plan, "choose-file").textContent =
    published ? "Add a file of export prices" : `Use a published plan${priceFile ? " as well" : " or a price file"}`;
  control("export_per_kwh").required = mayExport && !published;
  control("export_per_kwh").placeholder = published ? "as in the plan" : mayExport ? "" : "nothing";
  plan.querySelector(".links [data-removes]").hidden = index === 0;
  plan.querySelector("legend").textContent = numbered(index, count);
  plan.classList.toggle("alone", count === 1);
}

function readWindow(row, complain) {
  const read = reader(row, complain);
  const [start, end] = ["start", "end"].map((name) => read.needed(name, "Enter a time."));
  const [first, last] = ["first_month", "last_month"].map((name) => Number(read.text(name)));
  const length = ((last - first + 12) % 12) + 1;
  const months = length < 12 ? Array.from({ length }, (_, at) => ((first + at - 1) % 12) + 1) : undefined;
  const window = { start, end, weekdays: read.text("days")?.split(" "), months, per_kwh: read.number("window_per_kwh") };
  return [read.text("side"), window];
}

function readOwnRows(plan, complain) {
  const windows = rowsOf(plan, "window").map((row) => readWindow(row, complain));
  const of = (wanted) => windows.filter(([side]) => side === wanted).map(([, window]) => window);
  const steps = rowsOf(plan, "tier")
    .map((row) => reader(row, complain))
    .map((read) => ({ above_kwh: read.number("above_kwh"), per_kwh: read.number("tier_per_kwh") }))
    .sort((a, b) => a.above_kwh - b.above_kwh);
  const tiers = steps.length ? { steps, per: reader(plan).text("tiers_per") } : undefined;
  return { import_windows: of("import"), export_windows: of("export"), import_tiers: tiers };
}

function readPrice(plan, read, side) {
  const channel = read.text(`${side}_channel`);
  if (!channel) return read.number(`${side}_per_kwh`);
  const scale = Number(read.text("price_scale")) || undefined;
  return {
    spot_per_kwh: { dataset_id: held(plan, "price_file").id, channel, scale },
    multiplier: read.number(`${side}_multiplier`),
    adder_per_kwh: read.number(`${side}_adder`),
  };
}

export function readTariff(plan, complain) {
  const read = reader(plan, complain);
  const published = held(plan, "published");
  const ends = read.text("netting_ends");
  const isRetail = read.text("metering") === RETAIL_CREDIT;
  const typed = {
    import_per_kwh: readPrice(plan, read, "import"),
    export_per_kwh: readPrice(plan, read, "export"),
    ...(!published && readOwnRows(plan, complain)),
    ...read.numbers("standing_per_day", "demand_per_kw_month", "true_up_per_kwh"),
    controlled_load_kwh_per_day: read.number("controlled_kwh"),
    metering: isRetail ? "net_metering_money" : read.text("metering"),
    ...(isRetail && { export_at_import_price: true, export_per_kwh: undefined, export_windows: undefined }),
    shift_price_year: held(plan, "price_file") ? true : undefined,
    changes: ends && [{ from_date: ends, metering: "net_billing", true_up_per_kwh: 0, ...(isRetail && { export_per_kwh: read.number("export_per_kwh") ?? 0 }) }],
  };
  // A typed export price replaces the plan's whole feed-in, not just the part outside its hours.
  const replaced = published && (typed.export_per_kwh !== undefined || isRetail) && { export_per_kwh: 0, export_windows: [], export_tiers: null };
  const given = Object.entries(typed).filter(([, value]) => value !== undefined);
  return { ...(published?.document ? { plan: published.document } : published?.tariff), ...replaced, ...Object.fromEntries(given) };
}
