// From the form to an `economics` request, with what the page must remember to describe its answer.

import { byId } from "./dom.js";
import { clearMark, markInvalid, reader } from "./fields.js";
import { usableDataset } from "./files.js";
import { applies, examplesInUse } from "./form.js";
import { moneyIn } from "./format.js";
import { PLACES } from "./places.js";
import { utcOffset } from "./reading.js";

// Usual for home batteries. Without a limit, a small battery would be credited with serving any peak.
const KW_PER_KWH = 0.5;
const form = byId("form");
const read = reader(form);
const numbers = (...names) => Object.fromEntries(names.map((name) => [name, read.number(name)]));

function readPlace() {
  const name = read.needed("place", "Choose a city, or give a latitude.");
  if (name !== "elsewhere") return PLACES.find((place) => place.name === name) ?? {};
  const sign = read.needed("hemisphere", "Choose north or south.") === "south" ? -1 : 1;
  return { latitude_deg: sign * read.number("latitude_deg") };
}

function readSite(dataset, place) {
  const estimate = place && {
    peak_kw: read.number("peak_kw"),
    yearly_yield_kwh_per_kw: read.number("yearly_yield"),
    latitude_deg: place.latitude_deg,
    longitude_deg: place.longitude_deg,
  };
  if (!applies(byId("numbers-panel"))) {
    // A clock that is the home's own is left alone; UTC is not, since noon must fall at noon.
    const keepsClock = !dataset || dataset.timezone || ![undefined, "+00:00"].includes(utcOffset(dataset));
    return { dataset_id: dataset?.id, estimate, timezone: keepsClock ? undefined : place?.timezone };
  }
  return {
    estimate: { ...estimate, ...numbers("yearly_load_kwh"), load_pattern: read.text("load_pattern") },
    timezone: place.timezone,
  };
}

function readWindow(row) {
  const inRow = reader(row);
  const [start, end] = ["start", "end"].map((name) => inRow.needed(name, "Enter a time."));
  return { start, end, weekdays: inRow.text("days")?.split(" "), per_kwh: inRow.number("window_per_kwh") };
}

function readQuote(row, index) {
  const inRow = reader(row);
  return {
    name: inRow.text("quote_name") ?? `Quote ${index + 1}`,
    capacity_kwh: inRow.number("quote_kwh"),
    power_kw: inRow.number("quote_kw"),
    price: inRow.number("quote_price"),
  };
}

function readRequest(site) {
  const import_windows = [...byId("windows").children].map(readWindow);
  const hasQuotes = applies(byId("quotes-panel"));
  if (hasQuotes && !byId("quotes").childElementCount) byId("add-quote").click();
  const battery = numbers("power_kw", "round_trip_efficiency", "reserve_soc");
  return {
    site,
    tariff: {
      ...numbers("import_per_kwh"),
      ...(applies(byId("export-field")) && numbers("export_per_kwh")),
      import_windows,
    },
    dispatch: import_windows.length ? "time_of_use" : "self_consumption",
    grid: { ...numbers("export_limit_kw"), allow_grid_charging: read.control("allow_grid_charging").checked },
    battery: { ...battery, c_rate: battery.power_kw ? undefined : KW_PER_KWH },
    products: hasQuotes ? [...byId("quotes").children].map(readQuote) : undefined,
    costs: {
      ...(!hasQuotes && numbers("per_kwh", "fixed")),
      ...numbers("subsidy", "subsidy_per_kwh", "upkeep_per_year"),
    },
    finance: numbers(
      "years",
      "cycle_life",
      "capacity_fade_per_year",
      "discount_rate",
      "price_growth",
      "export_price_growth",
    ),
  };
}

/** Controls that need mending are left marked `aria-invalid`. */
export function readInquiry() {
  form.querySelectorAll("[aria-invalid]").forEach(clearMark);
  const dataset = usableDataset();
  const place = applies(byId("solar-panel")) ? readPlace() : undefined;
  const request = readRequest(readSite(dataset, place));
  if (place && !place.timezone && dataset && !dataset.timezone && utcOffset(dataset) === "+00:00") {
    markInvalid(
      read.control("timezone"),
      "The file is in UTC. Choose the home’s time zone, so that the sun is up at the right hours.",
    );
  }
  return {
    request,
    dataset,
    place,
    source: form.elements.source.value,
    hasSolar: applies(byId("export-field")),
    examples: examplesInUse(),
    currency: read.text("currency"),
    ...moneyIn(read.text("currency")),
  };
}
