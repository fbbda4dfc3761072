// The recommendation, and the figures that go with it.

import { clockDoubts, priceDoubts } from "./doubts.js";
import { byId, html, show } from "../dom.js";
import { capitalised, count, kwh, listed, percent } from "../format.js";
import { called, payback, shareName, shownOption } from "./options.js";
import { noticeList, plainly } from "../wording.js";

const CLOSE_CHANCES = [0.1, 0.9];
const GROUNDS = {
  generated_data: "a generated sample home",
  estimated_site: "an estimated home",
  estimated_pv: "estimated solar",
};
const SHORT = ["scaled_to_a_year", "completed_year"];
// Warnings that can overturn the answer stand beside it.
const GRAVE = [...SHORT, "unlike_a_home", "solar_at_night", "windows_in_utc", "battery_loses_money"];

function grounds(result, inquiry) {
  const codes = result.warnings.map((warning) => warning.code);
  return [
    ...Object.keys(GROUNDS).filter((code) => codes.includes(code)).map((code) => GROUNDS[code]),
    SHORT.some((code) => codes.includes(code)) &&
      `only ${count(Math.round(result.days_used) || result.days_used, "day")} of readings`,
    inquiry.examples.length > 0 && "example prices",
  ].filter(Boolean);
}

function wouldPay(nearest, inquiry) {
  const part = nearest.battery ?? nearest.pv;
  const what = nearest.battery && nearest.pv ? `a battery of ${kwh(nearest.capacity_kwh)}` : called({ ...nearest, plan: null }, inquiry);
  const [most, asked] = [part.break_even_price, part.price].map(inquiry.money);
  return `the nearest, ${what}, would have to cost under ${most} installed rather than ${asked}.`;
}

/** The verdict, and the rest of its sentence. */
function verdict(result, inquiry) {
  const { best, today, nearest_to_paying: nearest } = result;
  const { money } = inquiry;
  if (!result.pays) {
    const rest = nearest ? wouldPay(nearest, inquiry) : "none would leave you better off, even if it were free.";
    return [inquiry.addsSolar ? "neither solar nor a battery pays" : "no battery pays", `: ${rest}`];
  }
  const bill = `takes your yearly bill from ${money(today.yearly_cost)} to ${money(best.yearly_cost)}`;
  const isSubsidised = [best.pv, best.battery].some((part) => part && part.capital_cost < part.price);
  const cost = `${money(best.capital_cost)}${isSubsidised ? " after subsidy" : ""}`;
  const when = best.payback_years === null ? "pays only because the interest is negative" : `pays for itself in ${payback(best)}`;
  return [
    `${called(best, inquiry)} pays${result.options.length > 2 ? " best" : ""}`,
    best.capital_cost ? `: it ${bill}, costs ${cost} and ${when}.` : `: it ${bill}, at no cost.`,
  ];
}

function sentenceParts(result, inquiry) {
  const [main, rest] = verdict(result, inquiry);
  const basis = grounds(result, inquiry);
  return basis.length ? [`Going by ${listed(basis)}, `, main, rest] : ["", capitalised(main), rest];
}

export const recommendation = (result, inquiry) => sentenceParts(result, inquiry).join("");

function whyNoBattery(result, inquiry) {
  const { money, request, ownsSolar, addsSolar } = inquiry;
  const part = result.nearest_to_paying?.battery ?? result.nearest_to_paying?.pv;
  if (part?.payback_years) {
    const interest = percent(result.inputs.finance.discount_rate, 2);
    return `It would earn its price back in ${payback(part)}, but the same money at ${interest} interest would earn more.`;
  }
  if (part) {
    return `It would save ${money(part.yearly_saving)} a year at first, which over its ` +
      `${count(part.lifetime_years, "year")} does not add up to its price.`;
  }
  if (!result.options.some((option) => option.battery)) return null;
  if (request.tariffs.some(({ metering }) => /^net_metering/.test(metering))) {
    return "With netting, the grid already keeps your spare solar for free, and a battery only adds its losses.";
  }
  if (!ownsSolar && !addsSolar && request.dispatch === "self_consumption") {
    return "With no solar and one price all day, a battery has nothing cheap to store. " +
      "Tick new solar panels or add cheaper hours above to see what changes.";
  }
  return "What it could store is too little, or too near the price of buying later, to make up for its losses.";
}

function explanations(result, inquiry) {
  const { best, nearest_to_paying: nearest } = result;
  const { chance_of_paying: chance } = shownOption(result);
  const hasBatteries = result.options.some((option) => option.battery);
  return [
    result.pays && !best.battery && hasBatteries &&
      `No battery pays on top of that${nearest?.battery ? `: ${wouldPay(nearest, inquiry)}` : "."}`,
    !best.battery && whyNoBattery(result, inquiry),
    chance > CLOSE_CHANCES[0] && chance < CLOSE_CHANCES[1] &&
      `It could go either way. As habits and weather vary, the chance that it pays is about ${percent(Math.round(10 * chance) / 10)}.`,
  ].filter(Boolean);
}

function powerCut({ detail: { outage }, inputs }) {
  const [hours, longest] = [outage.median_hours, inputs.outage.longest_hours];
  if (hours < 1 && !inputs.battery.reserve_soc) {
    return ["Often empty", "To keep some charge in hand, set “Kept for power cuts” under the assumptions."];
  }
  const lasts = hours >= longest ? `${count(hours / 24, "day")} or more` : count(hours < 10 ? hours : Math.floor(hours), "hour");
  return [lasts, "typically, if it is wired for backup"];
}

function figures(option, result, { money, ownsSolar, existingKwh }) {
  const [gain, rate] = [option.net_present_value, option.internal_rate_of_return];
  const earns = rate > 0 ? `; a return of ${percent(rate, 1)} a year` : "";
  const rows = [
    ["Yearly bill", `${money(result.today.yearly_cost)} → ${money(option.yearly_cost)}`, "today, and afterwards"],
    [
      "Saving",
      money(option.yearly_saving),
      `in the first year; ${money(option.yearly_saving_low)} to ${money(option.yearly_saving_high)} in nine years of ten`,
    ],
    option.capital_cost > 0 && ["Paid for itself in", payback(option), `it costs ${money(option.capital_cost)}`],
    [
      `Lifetime ${gain < 0 ? "loss" : "gain"}`,
      money(Math.abs(gain)),
      `over ${count(option.cash_flow.length - 1, "year")}, after its price and interest${earns}`,
    ],
    (ownsSolar || option.pv) && option.self_sufficiency !== null &&
      [shareName(result), percent(option.self_sufficiency), `${percent(result.today.self_sufficiency)} today`],
    (option.battery || (existingKwh && result.inputs.existing_battery)) && ["In a power cut", ...powerCut(result)],
  ];
  return html("dl", { class: "figures" }, rows.filter(Boolean).map(([term, value, remark]) =>
    html("div", {}, html("dt", {}, term), html("dd", {}, html("b", {}, value), html("small", {}, remark)))));
}

export function showAnswer(result, inquiry) {
  const [opening, main, rest] = sentenceParts(result, inquiry);
  const [option, { setup }] = [result.detail.option_index > 0 && shownOption(result), result.detail];
  const grave = result.warnings.filter((warning) => GRAVE.includes(warning.code));
  const doubts = [...priceDoubts(inquiry), ...grave.map((warning) => plainly(warning.message))];
  const why = explanations(result, inquiry);
  byId("answer").classList.toggle("pays", result.pays && !doubts.length);
  byId("answer").classList.toggle("doubtful", doubts.length > 0);
  show(
    byId("answer"),
    html("h2", { id: "recommendation" }, opening, html("strong", {}, main), rest),
    why.length > 0 && html("p", {}, why.join(" ")),
    doubts.map((doubt) => html("p", { class: "caution" }, doubt)),
    option && [
      !result.pays && html("h3", {}, `If you bought ${called(option, inquiry)} anyway`),
      figures(option, result, inquiry),
      setup && html("p", { id: "setup" }, html("strong", {}, "To earn this: "), plainly(setup)),
    ],
  );
  const others = result.warnings.filter((warning) => !grave.includes(warning));
  const notes = noticeList([...others, ...inquiry.planWarnings, ...clockDoubts(inquiry)]);
  show(byId("notes"), notes && [html("h2", {}, "Before you rely on it"), notes]);
}
