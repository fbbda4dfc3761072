// The result's tables: what each part adds, quotes and plans side by side, every choice, and the bills.

import { html } from "../dom.js";
import { count, day, kwp, monthSpan, number, percent } from "../format.js";
import { batterySize, byWorth, fromDate, isSame, monthOfBill, payback, quoteName, ruledOut, shareName, shortName, shownOption } from "./options.js";

/** `rows` are lists of cells, each led by its heading. */
function table(headings, rows, bestAt = -1) {
  const row = ([heading, ...cells], at) =>
    html("tr", { class: at === bestAt ? "best" : null },
      html("th", { scope: "row" }, heading, at === bestAt && " (best)"), cells.map((cell) => html("td", {}, cell)));
  return html("table", {},
    html("thead", {}, html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)))),
    html("tbody", {}, rows.map(row)));
}

const scrolling = (label, content) => html("div", { class: "scrolls", tabindex: 0, role: "region", "aria-label": label }, content);
const card = (title, hint, content) =>
  html("div", { class: "card" }, html("h2", {}, title), hint && html("p", { class: "hint" }, hint), scrolling(title, content));
const chance = (share) => (share > 0.99 ? "over 99%" : share < 0.01 ? "under 1%" : percent(share));

/** A yearly figure on today's terms, and on any later ones that cover most of the option's life. */
function overTime(option, result, text) {
  // Carrying on as today has no life of its own, so it takes the terms of the option shown.
  const shown = shownOption(result).main_terms;
  const unchanged = option === result.options[0] && shown && { ...shown, yearly_cost: shown.yearly_cost_today, yearly_saving: 0 };
  const later = option.main_terms ?? unchanged;
  return text(option) + (later ? `, then ${text(later)} from ${day(later.from_date)}` : "");
}

const yearlyBill = (option, result, money) => overTime(option, result, (year) => money(year.yearly_cost));

function parts(result, { money, planNames }) {
  const option = shownOption(result);
  const names = {
    plan: `Changing to ${planNames[option.tariff_index]}`,
    pv: `Solar, ${kwp(option.added_pv_kw)}`,
    battery: `Battery, ${batterySize(option, result)}`,
  };
  const rows = Object.keys(names).filter((name) => option[name]).map((name) => {
    const part = option[name];
    const sums = [part.capital_cost, part.yearly_saving, part.net_present_value].map(money);
    return [names[name], ...sums, payback(part), count(part.lifetime_years, "year")];
  });
  return rows.length > 1 && card("What each part adds", "Each is counted on top of those before it.",
    table(["Part", "Cost", option.main_terms ? "Yearly saving on today’s terms" : "First year’s saving", "Lifetime gain", "Pays back in", "Counted for"], rows));
}

function quotes(result, { money }) {
  // A phone shows only the first columns, so the better a quote is the earlier it stands.
  const offers = result.options
    .filter((each) => each.is_quote && each.tariff_index === result.best.tariff_index)
    .sort((one, other) => isSame(other, result.best) - isSame(one, result.best) || byWorth(one, other));
  const hasBoth = offers.some((each) => each.pv && each.battery);
  const facts = [
    offers.some((each) => each.pv) && ["Solar", (each) => (each.pv ? kwp(each.added_pv_kw) : "–")],
    ["Battery", (each) => (each.battery ? batterySize(each, result) : "–")],
    ["Cost after subsidy", (each) => money(each.capital_cost)],
    ["Yearly bill", (each) => yearlyBill(each, result, money)],
    ["Saving in nine years of ten", (each) => overTime(each, result, (year) => `${money(year.yearly_saving_low)} to ${money(year.yearly_saving_high)}`)],
    ["Pays back in", payback],
    ["Lifetime gain", (each) => money(each.net_present_value)],
    hasBoth && ["Of which the battery", (each) => (each.battery ? money(each.battery.net_present_value) : "–")],
    ["Chance that it pays", (each) => chance(each.chance_of_paying)],
  ].filter(Boolean);
  const headings = offers.map((each) => quoteName(each, result) + (isSame(each, result.best) ? " (best)" : ruledOut(each, result)));
  return offers.length > 0 &&
    card("Your quotes", offers.length > 1 && "The best comes first, and any that is ruled out comes last.", table(["Quote", ...headings], facts.map(([name, text]) => [name, ...offers.map(text)])));
}

function plans(result, { money, planNames }) {
  const rows = result.best_by_tariff.map((best, at) => {
    const unchanged = result.options.find((each) => each.tariff_index === at);
    return [planNames[at], yearlyBill(unchanged, result, money), shortName(best, result) + ruledOut(best, result), yearlyBill(isSame(best, unchanged) ? unchanged : best, result, money), money(best.net_present_value)];
  });
  return rows.length > 1 && card("Your plans", "Gains are against carrying on as today.",
    table(["Plan", "Bill with nothing new", "Best to buy", "Bill with that", "Lifetime gain"], rows, result.best.within_limits ? result.best.tariff_index : -1));
}

export const comparisons = (result, inquiry) => [parts, quotes, plans].map((each) => each(result, inquiry));

export function optionsTable(result, { money, moneyRoundedDown, planNames, ownsSolar, addsSolar }) {
  const breakEven = ({ battery, pv }) => {
    const most = (battery ?? pv)?.break_even_price;
    const part = addsSolar || planNames.length > 1 ? ` for the ${battery ? "battery" : "panels"}` : "";
    return most ? moneyRoundedDown(most) + part : "–";
  };
  const columns = [
    planNames.length > 1 && ["Plan", (option) => planNames[option.tariff_index]],
    ["Cost after subsidy", (option) => money(option.capital_cost)],
    ["Yearly bill", (option) => yearlyBill(option, result, money)],
    ["Yearly saving when new", (option) => overTime(option, result, (year) => money(year.yearly_saving))],
    result.inputs.outage.hours && ["Reserve for power cuts", ({ outage_reserve: kept }) => (kept?.meets_target ? percent(kept.reserve_soc, 1) : "–")],
    ["Pays back in", payback],
    ["Lifetime gain", (option) => money(option.net_present_value)],
    ["Yearly return", ({ internal_rate_of_return: rate }) => (rate === null ? "–" : percent(rate, 1))],
    ["Pays if priced under, before subsidy", breakEven],
    (ownsSolar || addsSolar) && !result.detail.from_date && [shareName(result), ({ self_sufficiency: share }) => (share === null ? "–" : percent(share))],
  ].filter(Boolean);
  const hint = planNames.length > 1 &&
    html("p", { class: "hint" }, "On another plan, the saving, payback, gain and return include what the change of plan brings by itself.");
  return [hint, table(
    ["Choice", ...columns.map(([heading]) => heading)],
    result.options.map((option) => [shortName(option, result) + ruledOut(option, result), ...columns.map(([, text]) => text(option))]),
    // Where nothing meets a target, the service's best is only to buy nothing.
    result.options.findIndex((option) => option.within_limits && isSame(option, result.best)),
  )];
}

export function timerTable(result, { money }) {
  const { setup_timer: timer } = result.detail;
  if (!timer?.windows.length) return null;
  const rows = timer.windows.map(({ start, end, action, soc, months }) => {
    const level = `${number(100 * soc)}%`;
    const charge = soc === 0 ? "Hold its charge" : `Charge from the grid up to ${level}`;
    const sell = soc === 1 ? "Let spare solar go to the grid" : `Sell down to ${level}`;
    return [`${start} to ${end}`, action === "charge" ? charge : sell, months ? monthSpan(months) : "All year"];
  });
  return html("details", { id: "timer" },
    html("summary", {}, `The timer to set, which saves ${money(timer.saving)} a year${fromDate(result)}`),
    scrolling("The timer to set", table(["Hours", "Setting", "Months"], rows)),
    html("p", { class: "hint" }, "At other times, leave it in self-consumption mode."));
}

function monthsBill({ with_battery: after, without_battery: today }, { cents }) {
  const labels = [...new Set([...today.lines, ...after.lines].map((line) => line.label))];
  const cells = (bill, label) => {
    const lines = bill.lines.filter((each) => each.label === label);
    const sum = (field) => lines.reduce((total, line) => total + line[field], 0);
    if (!lines.length) return ["", "–"];
    const [{ unit }, quantity] = [lines[0], sum("quantity")];
    const measure = ["day", "month"].includes(unit) ? count(quantity, unit) : `${number(quantity, 1)} ${unit}`;
    return [unit ? measure : "", cents(sum("amount"))];
  };
  const rows = labels.map((label) => [label, ...cells(today, label), ...cells(after, label)]);
  return table(["Line", "Today", "Amount", "Afterwards", "Amount"], [...rows, ["Total", "", cents(today.total), "", cents(after.total)]]);
}

export function billLines(result, inquiry) {
  const { from_date } = result.detail;
  const bills = result.detail.bills_on_main_terms ?? result.detail.bills;
  const lines = scrolling("The month’s bill", monthsBill(bills[0], inquiry));
  const change = ({ target }) => lines.replaceChildren(monthsBill(bills[target.value], inquiry));
  const months = bills.map((bill, at) => new Option(monthOfBill(bill, true), at));
  return [
    html("p", { class: "hint" }, from_date
      ? `Both are on the terms${fromDate(result)}: as the home is today, and afterwards.`
      : "Hold today’s against your own bill, to check that the prices are right."),
    html("label", { class: "inline" }, "Month", html("select", { change }, months)),
    lines,
  ];
}
