// What `data-when` and `data-needed` may name. Each is asked of the entries that its control belongs to.

import { hasSolar, isShort, utcOffset } from "./datasets.js";
import { PLACES } from "./places.js";
import { state, usableDataset } from "./state.js";

export const RETAIL_CREDIT = "net_metering_retail"; // the page's own name for two fields
export const BILLS = Array.from({ length: 12 }, (_, index) => `bill_kwh_${index + 1}`);

const ofDataset = (isSo) => () => usableDataset() && isSo(usableDataset());
const isNumbers = ({ form }) => form.text("source") === "numbers";
const addsSolar = ({ form }) => form.text("add_solar");
const givesLatitude = ({ form }) => form.text("place") === "elsewhere";
const mayExport = (plan) => addsSolar(plan) || ownsSolar(plan);
const offersPanels = (quote) => quote.value("quote_pv_kw");
const offersBattery = (quote) => quote.value("quote_kwh");

export const cityOf = (form) => PLACES.find((place) => place.name === form.text("place"));

/** Whether the home has panels now. Until that is known, it is taken to. */
export function ownsSolar({ form }) {
  return isNumbers(form) ? form.value("peak_kw") !== 0 : !usableDataset() || hasSolar(usableDataset());
}

/** Whether the answer rests on the seasons of the home's place. */
export function usesPlace({ form }) {
  return isNumbers(form) || addsSolar(form) || form.text("add_heat_pump") || ofDataset(isShort)();
}

export const followsPriceFile = (plan) => Boolean(plan.text("import_channel") || plan.text("export_channel"));

/** Prices with a UTC offset can be lined up only with a home whose time zone is known. */
export const hasZonedPrices = ({ form }) =>
  form.rows("plan").some((plan) => followsPriceFile(plan) && utcOffset(plan.files.price_file));

export const hasPicture = (plan) => Boolean(plan.files.published || plan.files.price_file || plan.rows("window").length);

/** Whether a battery could gain from anything but storing spare solar. */
const varies = (plan) => hasPicture(plan) || plan.text("metering") || plan.value("demand_per_kw_month") || plan.rows("tier").length;

export const CONDITIONS = {
  isFile: ({ form }) => form.text("source") === "file",
  isNumbers,
  hasFiles: () => state.meter.files.length,
  hasDataset: usableDataset,
  isShort: ofDataset(isShort),
  isGridOnly: ofDataset(({ channels }) => channels.import && !(channels.load && channels.pv)),
  showsProduction: ofDataset(({ channels }) => channels.load && channels.pv?.total_kwh > 0),
  hasBatteryColumns: ofDataset(({ warnings }) => warnings.some(({ code }) => code === "battery_columns")),
  ownsSolar,
  usesPlace,
  // Where readings show the sun, the service can infer it.
  needsPlace: (form) => isNumbers(form) || (addsSolar(form) && !ownsSolar(form)),
  givesLatitude,
  latitudeOnUtc: (form) => givesLatitude(form) && ofDataset((dataset) => !dataset.timezone && utcOffset(dataset) === "+00:00")(),
  lacksClock: (form) => form.text("source") !== "file" && !cityOf(form) && hasZonedPrices(form),
  usesYield: (form) => addsSolar(form) || (isNumbers(form) && ownsSolar(form)),
  givesBills: (form) => BILLS.some((name) => form.text(name)),
  hasPriceGaps: (form) => form.everyControl().some(([entries, name]) => entries.takesExample(name) && !entries.text(name)),
  pricesVary: (form) => form.rows("plan").some(varies),
  hasQuotes: (form) => form.text("pricing") === "quotes",
  hasLoan: (form) => ["loan_rate", "loan_years", "loan_share"].some((name) => form.text(name)),

  isTodays: (plan) => plan.index === 0,
  hasOtherPlans: ({ form }) => form.rows("plan").length > 1,
  published: (plan) => plan.files.published,
  price_file: (plan) => plan.files.price_file,
  hasPlanFile: (plan) => plan.files.published || plan.files.price_file,
  takesFile: (plan) => !plan.files.published || !plan.files.price_file?.id,
  mayExport,
  paysForExport: (plan) => (plan.text("metering") !== RETAIL_CREDIT || plan.text("netting_ends")) && (mayExport(plan) || varies(plan)),
  hasControlledLoad: (plan) => plan.files.published?.tariff.controlled_load,
  hasTiers: (plan) => plan.rows("tier").length,
  isNetted: (plan) => /^net_metering/.test(plan.text("metering") ?? plan.files.published?.tariff.metering),

  offersPanels,
  offersBattery,
  mayOfferBattery: (quote) => offersBattery(quote) || !offersPanels(quote),
};
