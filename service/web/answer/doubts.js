// What only the page knows against an answer: example prices, and inputs that look like a slip.

import { utcOffset } from "../form/reading.js";

// A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
const LIKELY_PRICE_RATIOS = [150, 15_000];

const caution = (text, ...fields) => ({ text, fields, severity: "caution" });

function doubtsOf(tariff, index, { request: { costs, quotes }, price }) {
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
      caution(`${beside(cheap)} Both must be in the same unit, so write 30 cents as 0.30.`, `tariffs.${index}.import_per_kwh`),
    dear > LIKELY_PRICE_RATIOS[1] * dearest && caution(`${beside(dear)} ${remedy}`, "costs.per_kwh"),
    tariff.export_per_kwh > dearest && caution(
      `Check your prices: export at ${price(tariff.export_per_kwh)} earns more than electricity costs, so storing solar loses money.`,
      `tariffs.${index}.export_per_kwh`,
    ),
  ].filter(Boolean);
}

export const priceDoubts = (inquiry) => inquiry.request.tariffs.flatMap((tariff, index) => doubtsOf(tariff, index, inquiry));

function exampleDoubts({ examples, examplePlans }) {
  const first = examplePlans.includes(true) ? `tariffs.${examplePlans.indexOf(true)}.${examples[0]}` : `costs.${examples[0]}`;
  return examples.length ? [caution("This answer rests on example prices, not yours. Type your own over those marked “example”.", first)] : [];
}

/** Some meters keep standard time all year, while a tariff's hours follow the clock on the wall. */
function clockDoubts({ dataset, request }) {
  if (!request.tariffs.some((tariff) => tariff.import_windows?.length) || !dataset || dataset.timezone || !utcOffset(dataset)) return [];
  const text = "Your hours were read on the file’s clock. If that ignores summer time and your tariff does not, " +
    "choose the time zone under “Change how it is read”.";
  return request.site.timezone ? [] : [{ text, fields: ["site.timezone"], severity: "note" }];
}

export const pageWarnings = (inquiry) => [exampleDoubts, priceDoubts, clockDoubts].flatMap((doubts) => doubts(inquiry));
