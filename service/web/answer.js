// The recommendation, and the figures that go with it.

import { byId, html, show } from "./dom.js";
import { capitalised, count, kwh, listed, percent } from "./format.js";
import { utcOffset } from "./reading.js";
import { noticeList, plainly } from "./wording.js";

// A real battery costs some hundreds to some thousands of times what the kWh that it holds does.
const LIKELY_PRICE_RATIOS = [150, 15_000];
const THIN_GAIN_SHARE = 0.1;
const GROUNDS = {
  generated_data: "a generated sample home",
  estimated_site: "an estimated home",
  estimated_pv: "estimated solar",
};
// Warnings that can overturn the answer stand beside it.
const GRAVE = ["scaled_to_a_year", "unlike_a_home", "solar_at_night", "windows_in_utc"];

/** The battery to describe: the best, or else the nearest to paying, if any saves at all. */
export const featuredOption = (result) => (result.pays ? result.best : result.nearest_to_paying);
export const called = (option) =>
  option.name ? `“${option.name}” (${kwh(option.capacity_kwh)})` : `a battery of ${kwh(option.capacity_kwh)}`;

/** With only import and export, the home's whole use is unknown, and so is its self-sufficiency. */
export const shareName = (result) =>
  result.coverage.basis === "import_and_export" ? "Grid purchases avoided" : "Self-sufficiency";

export function hoursLasted(option, result) {
  const hours = option.outage.median_hours;
  if (hours >= result.inputs.outage.longest_hours) return `${count(hours / 24, "day")} or more`;
  return count(hours < 10 ? hours : Math.floor(hours), "hour");
}

function grounds(result, inquiry) {
  const codes = result.warnings.map((warning) => warning.code);
  return [
    ...Object.keys(GROUNDS).filter((code) => codes.includes(code)).map((code) => GROUNDS[code]),
    codes.includes("scaled_to_a_year") &&
      `only ${count(Math.round(result.days_used) || result.days_used, "day")} of readings`,
    inquiry.examples.length > 0 && "example prices",
  ].filter(Boolean);
}

/** The verdict, and the rest of its sentence. */
function verdict(result, { money }) {
  const { best, nearest_to_paying: nearest } = result;
  if (result.pays) {
    const when = best.payback_years ? `in ${count(best.payback_years, "year")}` : "at once";
    const payback = best.payback_years === null
      ? "pays only because the interest is negative"
      : `pays for itself ${when}`;
    const cost = `${money(best.capital_cost)}${best.subsidy ? " after subsidy" : ""}`;
    return [
      `${called(best)} pays${result.options.length > 2 ? " best" : ""}`,
      `: it costs ${cost}, saves ${money(best.yearly_saving)} in the first year and ${payback}.`,
    ];
  }
  if (!nearest) return ["no battery pays", ": none would leave you better off, even if it were free."];
  const [most, asked] = [nearest.break_even_price, nearest.price].map(money);
  return [
    "no battery pays",
    `: the nearest, ${called(nearest)}, would have to cost under ${most} installed rather than ${asked}.`,
  ];
}

function sentenceParts(result, inquiry) {
  const [main, rest] = verdict(result, inquiry);
  const basis = grounds(result, inquiry);
  return basis.length ? [`Going by ${listed(basis)}, `, main, rest] : ["", capitalised(main), rest];
}

export const recommendation = (result, inquiry) => sentenceParts(result, inquiry).join("");

function explanation(result, { request, hasSolar }) {
  const option = featuredOption(result);
  const interest = percent(result.inputs.finance.discount_rate, 2);
  if (result.pays) {
    return option.net_present_value < THIN_GAIN_SHARE * option.capital_cost &&
      "It is a close call: a little more on the price, or a little less saved, and it would not pay.";
  }
  if (option?.payback_years) {
    return (
      `It would earn its price back in ${count(option.payback_years, "year")}, ` +
      `but the same money at ${interest} interest would earn more.`
    );
  }
  const isFlat = !request.tariff.import_windows.length;
  return !hasSolar && isFlat &&
    "With no solar and one price all day, a battery has nothing cheap to store. " +
      "Add solar panels or cheaper hours above to see what changes.";
}

/** Prices that look like a slip of the unit, which would make any answer wrong. */
export function priceDoubts({ request: { tariff, costs, products }, price }) {
  const buying = [tariff.import_per_kwh, ...tariff.import_windows.map((window) => window.per_kwh)];
  const dearest = Math.max(...buying);
  const perKwh = products?.map((each) => each.price / each.capacity_kwh) ?? [costs.per_kwh];
  const [cheap, dear] = [Math.min(...perKwh), Math.max(...perKwh)];
  const beside = (battery) =>
    `Check your prices: a battery at ${price(Math.round(battery))} per kWh ` +
    `beside electricity at ${price(dearest)} is unusual.`;
  const remedy = products ? "Look at each quote’s size and price." : "The price by size is for one kWh only.";
  return [
    cheap < LIKELY_PRICE_RATIOS[0] * dearest &&
      `${beside(cheap)} Both must be in the same unit, so write 30 cents as 0.30.`,
    dear > LIKELY_PRICE_RATIOS[1] * dearest && `${beside(dear)} ${remedy}`,
    tariff.export_per_kwh > dearest &&
      `Check your prices: export at ${price(tariff.export_per_kwh)} earns more than electricity costs, ` +
        "so storing solar loses money.",
  ].filter(Boolean);
}

/** Some meters keep standard time all year, while a tariff's hours follow the clock on the wall. */
function clockDoubts({ dataset, request }) {
  if (!request.tariff.import_windows.length || !dataset || dataset.timezone || !utcOffset(dataset)) return [];
  const message = "Your hours were read on the file’s clock. If that ignores summer time and your tariff does not, " +
    "choose the time zone under “Change how it is read”.";
  return request.site.timezone ? [] : [{ message }];
}

function figures(option, result, { money, hasSolar }) {
  const gain = option.net_present_value;
  const rate = option.internal_rate_of_return;
  const earns = rate > 0 ? `; a return of ${percent(rate, 1)} a year` : "";
  const before = result.options[0].self_sufficiency;
  const rows = [
    ["Saving", money(option.yearly_saving), "in the first year"],
    [
      `Lifetime ${gain < 0 ? "loss" : "gain"}`,
      money(Math.abs(gain)),
      `over ${count(option.lifetime_years, "year")}, after its price and interest${earns}`,
    ],
    hasSolar && option.self_sufficiency !== null && [
      shareName(result),
      percent(option.self_sufficiency),
      `${percent(before)} with no battery`,
    ],
    ["In a power cut", hoursLasted(option, result), "typically, if it is wired for backup"],
  ];
  return html("dl", { class: "figures" }, rows.filter(Boolean).map(([term, value, remark]) =>
    html("div", {}, html("dt", {}, term), html("dd", {}, html("b", {}, value), html("small", {}, remark)))));
}

export function showAnswer(result, inquiry) {
  const [opening, main, rest] = sentenceParts(result, inquiry);
  const option = featuredOption(result);
  const grave = result.warnings.filter((warning) => GRAVE.includes(warning.code));
  const doubts = [...priceDoubts(inquiry), ...grave.map((warning) => plainly(warning.message))];
  const why = explanation(result, inquiry);
  byId("answer").classList.toggle("pays", result.pays && !doubts.length);
  byId("answer").classList.toggle("doubtful", doubts.length > 0);
  show(
    byId("answer"),
    html("h2", { id: "recommendation" }, opening, html("strong", {}, main), rest),
    why && html("p", {}, why),
    doubts.map((doubt) => html("p", { class: "caution" }, doubt)),
    option && [
      !result.pays && html("h3", {}, `If you bought ${called(option)} anyway`),
      figures(option, result, inquiry),
    ],
  );
  const notes = noticeList([...result.warnings.filter((warning) => !grave.includes(warning)), ...clockDoubts(inquiry)]);
  show(byId("notes"), notes && [html("h2", {}, "Before you rely on it"), notes]);
}
