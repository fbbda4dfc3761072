// Inputs that are allowed, but look like a slip that would make any answer wrong.

import { utcOffset } from "../form/reading.js";

// A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
const LIKELY_PRICE_RATIOS = [150, 15_000];

function doubtsOf(tariff, { request: { costs, quotes }, price }) {
  if (typeof tariff.import_per_kwh !== "number") return [];
  const dearest = Math.max(tariff.import_per_kwh, ...(tariff.import_windows ?? []).map((window) => window.per_kwh));
  const batteries = quotes?.filter((each) => !each.added_pv_kw);
  const perKwh = batteries?.map((each) => each.price / each.capacity_kwh) ?? [costs.per_kwh];
  const [cheap, dear] = [Math.min(...perKwh), Math.max(...perKwh)];
  const beside = (battery) =>
    `Check your prices: a battery at ${price(Math.round(battery))} per kWh ` +
    `beside electricity at ${price(dearest)} is unusual.`;
  const remedy = quotes ? "Look at each quote’s size and price." : "The price by size is for one kWh only.";
  return [
    cheap < LIKELY_PRICE_RATIOS[0] * dearest &&
      `${beside(cheap)} Both must be in the same unit, so write 30 cents as 0.30.`,
    dear > LIKELY_PRICE_RATIOS[1] * dearest && `${beside(dear)} ${remedy}`,
    tariff.export_per_kwh > dearest &&
      `Check your prices: export at ${price(tariff.export_per_kwh)} earns more than electricity costs, ` +
        "so storing solar loses money.",
  ].filter(Boolean);
}

export const priceDoubts = (inquiry) => [...new Set(inquiry.request.tariffs.flatMap((tariff) => doubtsOf(tariff, inquiry)))];

/** Some meters keep standard time all year, while a tariff's hours follow the clock on the wall. */
export function clockDoubts({ dataset, request }) {
  if (!request.tariffs.some((tariff) => tariff.import_windows?.length) || !dataset || dataset.timezone || !utcOffset(dataset)) return [];
  const message = "Your hours were read on the file’s clock. If that ignores summer time and your tariff does not, " +
    "choose the time zone under “Change how it is read”.";
  return request.site.timezone ? [] : [{ message }];
}
