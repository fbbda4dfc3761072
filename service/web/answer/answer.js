// The service's verdict, what could overturn it, and the figures that go with it.

import { pageWarnings } from "./doubts.js";
import { byId, html, show } from "../dom.js";
import { count, day, kw, monthSpan, number, percent } from "../format.js";
import { distinct, isCaution, noticeList, said } from "../messages.js";
import { bought, fromDate, isSame, payback, shareName, shownOption } from "./options.js";
import { timerTable } from "./tables.js";
import { pointers } from "../form/pointers.js";

const FIELDS_OF_REASON = {
  over_budget: ["budget"],
  over_roof: ["max_added_pv_kw"],
  over_budget_and_roof: ["budget", "max_added_pv_kw"],
};

export const warningsOf = (result, inquiry) => distinct([...pageWarnings(inquiry), ...result.warnings]);

function powerCut({ outage_reserve: kept }, { detail: { outage, hemisphere }, inputs }) {
  const [hours, longest] = [outage.median_hours, inputs.outage.longest_hours];
  // A battery that cannot meet the target is run without a reserve for it, while the verdict speaks of it kept full.
  const unkept = kept?.meets_target === false && !inputs.battery.reserve_soc ? ", with no reserve kept" : "";
  if (hours < 1) {
    const advice = inputs.outage.hours ? "" : ". To size it for that, say how long it must last in a power cut, under the assumptions";
    return ["Under an hour", `typically${unkept}: it has too little charge or power${advice}`];
  }
  const inWords = (each) => (each >= longest ? `${count(each / 24, "day")} or more` : count(each < 10 ? each : Math.floor(each), "hour"));
  const { months, median_hours: worst } = outage.worst_season;
  const isWinter = months.includes({ north: 1, south: 7 }[hemisphere]);
  const season = inWords(worst) === inWords(hours)
    ? "no less in any season"
    : `${inWords(worst)} ${isWinter ? "in winter" : "in the worst season"}, ${monthSpan(months)}`;
  const short = `It gives out within 4 hours in ${percent(outage.share_under_4_hours)} of cuts`;
  return [inWords(hours), `typically${unkept}, and ${season}, if it is wired for backup. ${short}`];
}

function reserve({ outage_reserve: kept }, { inputs }, money) {
  // Rounded down, so that it never flatters.
  const lasts = kept && `lasts ${number(Math.floor(1000 * kept.share_of_outages + 1e-6) / 10, 1)}% of cuts of ${number(inputs.outage.hours, 2)}\u00a0h`;
  return kept?.meets_target && [
    "Reserve for power cuts",
    percent(kept.reserve_soc, 1),
    `${kept.cost_per_year > 0 ? `it costs ${money(kept.cost_per_year)} a year` : "it adds nothing to the bill"}, and the battery ${lasts}`,
  ];
}

function lifetimeGain(option, money) {
  const [gain, rate] = [option.net_present_value, option.internal_rate_of_return];
  const earns = rate > 0 ? `; a return of ${percent(rate, 1)} a year` : "";
  const { short_life: short, long_life: long } = option;
  const outcome = ({ net_present_value: value }) => `${value < 0 ? "loses" : "gains"} ${money(Math.abs(value))}`;
  const byLife = short && short.lifetime_years !== long.lifetime_years
    ? `. It ${outcome(short)} if the battery lasts ${count(short.lifetime_years, "year")}, and ${outcome(long)} if ${number(long.lifetime_years, 1)}`
    : "";
  return [
    `Lifetime ${gain < 0 ? "loss" : "gain"}`,
    money(Math.abs(gain)),
    `over ${count(option.cash_flow.length - 1, "year")}, after its price and interest${earns}${byLife}`,
  ];
}

function peak({ peaks, battery, power_kw }) {
  const held = battery && power_kw ? `, with a battery of ${kw(power_kw)}` : "";
  return peaks && ["Peak demand", `${number(peaks.before_kw, 1)} → ${number(peaks.after_kw, 1)}\u00a0kW`, `the year’s highest${held}`];
}

function loan({ monthly_loan_payment: payment, monthly_saving: saving }, { inputs }, money) {
  const beside = saving < 0 ? `on top of ${money(-saving)} a month more in bills and upkeep` : `beside a saving after upkeep of ${money(saving)} a month`;
  return payment > 0 && [
    "Loan",
    `${money(payment)} a month`,
    `for ${count(inputs.finance.loan.years, "year")}, ${beside} in the first year`,
  ];
}

/** The bill on the terms that the headline speaks of, and then on those before or after them. */
function bills(option, { today, verdict }, money) {
  const change = (year) => `${money(year.yearly_cost_today)} → ${money(year.yearly_cost)}`;
  const now = change({ ...option, yearly_cost_today: today.yearly_cost });
  const later = option.main_terms ?? verdict.find(({ code }) => code === "bill_after_change")?.params;
  if (!later) return [["Yearly bill", now, "today, and afterwards"]];
  const both = [
    ["Yearly bill on today’s terms", now, "without it, and with it"],
    [`Yearly bill from ${day(later.from_date)}`, change(later), "without it, and with it"],
  ];
  return option.main_terms ? both.reverse() : both;
}

function saving(option, result, money) {
  const [year, when] = option.main_terms ? [option.main_terms, `a year${fromDate(result)}`] : [option, "in the first year"];
  const { yearly_saving: usual, yearly_saving_low: low, yearly_saving_high: high } = year;
  const [term, sum, least, most] = usual < 0 ? ["Added to the bill", -usual, -high, -low] : ["Saving", usual, low, high];
  return [term, money(sum), `${when}; ${money(least)} to ${money(most)} in nine years of ten`];
}

function figures(option, result, { money, ownsSolar }) {
  const rows = [
    ...bills(option, result, money),
    saving(option, result, money),
    option.capital_cost > 0 && ["Paid for itself in", payback(option), `it costs ${money(option.capital_cost)}`],
    lifetimeGain(option, money),
    // The share is for today's terms, under which the battery may rest.
    (ownsSolar || option.pv) && option.self_sufficiency !== null && !option.main_terms &&
      [shareName(result), percent(option.self_sufficiency), `${percent(result.today.self_sufficiency)} today`],
    (option.battery || result.inputs.existing_battery) && ["In a power cut", ...powerCut(option, result)],
    reserve(option, result, money),
    loan(option, result, money),
    peak(option),
  ];
  return html("dl", { class: "figures" }, rows.filter(Boolean).map(([term, value, remark]) =>
    html("div", {}, html("dt", {}, term), html("dd", {}, html("b", {}, value), html("small", {}, remark)))));
}

export function showAnswer(result, inquiry) {
  const [headline, ...explanation] = result.verdict.map(({ text }) => text);
  const limits = result.reasons.flatMap(({ code }) => FIELDS_OF_REASON[code] ?? []);
  const [option, { setup }] = [result.detail.option_index > 0 && shownOption(result), result.detail];
  const warnings = warningsOf(result, inquiry);
  const cautions = warnings.filter(isCaution);
  byId("answer").classList.toggle("pays", result.pays && !cautions.length);
  byId("answer").classList.toggle("doubtful", cautions.length > 0);
  show(
    byId("answer"),
    html("h2", { id: "recommendation" }, headline),
    explanation.length > 0 && html("div", { id: "explanation" },
      explanation.map((text, at) => html("p", {}, text, at === explanation.length - 1 && pointers(limits)))),
    cautions.map((caution) => html("p", { class: "caution" }, said(caution))),
    option && [
      !isSame(option, result.best) && html("h3", {}, `If you bought ${bought(option, inquiry)} anyway`),
      figures(option, result, inquiry),
      setup && html("p", { id: "setup" }, html("strong", {}, "To earn this: "), setup),
      timerTable(result, inquiry),
    ],
  );
  const notes = noticeList(warnings.filter((warning) => !isCaution(warning)));
  show(byId("notes"), notes && [html("h2", {}, "Before you rely on it"), notes]);
}
