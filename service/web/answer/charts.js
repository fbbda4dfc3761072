// What each chart shows. `plot.js` draws them.

import { capitalised, clockTime, count, kwh, kwp, monthName, number, percent } from "../format.js";
import { batterySizes, bought, byWorth, fromDate, isPartMonth, isSame, monthOfBill, panelSizes, ruledOut, shareName, shownOption } from "./options.js";

const SIZE_AXIS = "Usable battery size (kWh)";
const MONTHS_AROUND = { 6: "June", 12: "December" };
const wholePercent = (share) => `${number(100 * share, 1)}%`;

function billsChart(result, { money }) {
  const { option_index: isChanged, from_date } = result.detail;
  const bills = result.detail.bills_on_main_terms ?? result.detail.bills;
  const [today, terms] = from_date ? ["with nothing new", `On the terms${fromDate(result)}. `] : ["today", ""];
  const bars = (field, shift) => bills.map((bill, at) => [at + 0.5 + shift, bill[field].total, isPartMonth(bill)]);
  const partMonths = bills.filter(isPartMonth);
  const stride = Math.ceil(bills.length / 6);
  return {
    title: "Your bills by month",
    caption: terms + (isChanged ? `${capitalised(today)}, and afterwards. Below zero, you are paid.` : "With nothing new.") +
      (partMonths.length ? ` Paler bars are part months: ${partMonths.map((bill) => monthOfBill(bill, true)).join(", ")}.` : ""),
    xLabel: "",
    xSpan: [0, bills.length],
    xTicks: bills.map((_, at) => at + 0.5).filter((_, at) => at % stride === 0),
    xText: (x) => monthName(bills[Math.floor(x)].month),
    yText: money,
    series: [
      { label: capitalised(today), points: bars("without_battery", isChanged ? -0.2 : 0), style: "bars", width: 0.38, tone: "today" },
      isChanged && { label: "Afterwards", points: bars("with_battery", 0.2), style: "bars", width: 0.38, tone: "battery" },
    ].filter(Boolean),
    stops: bills.map((bill, at) => ({
      x: at + 0.5,
      text: `${monthOfBill(bill, bills.length > 12)}: ${money(bill.without_battery.total)} ${today}` +
        (isChanged ? `, and ${money(bill.with_battery.total)} afterwards.` : "."),
    })),
    firstStop: 0,
  };
}

function cashChart({ cash_flow, cash_flow_lines: { loan }, payback_years: payback, capital_cost: cost }, { money }) {
  // The payback leaves out a loan, so the line must too.
  const cash = cash_flow.map((sum, year) => sum - (loan?.[year] ?? 0));
  const flow = (sum) => `${sum < 0 ? "costs" : "brings"} ${money(Math.abs(sum))}`;
  const totals = cash.map((_, year) => cash.slice(0, year + 1).reduce((sum, each) => sum + each));
  const standing = (total) => `${money(Math.abs(total))} ${total < 0 ? "behind" : "ahead"}`;
  return {
    title: "Your money, year by year",
    caption: `Savings so far less the price, before interest${loan ? ", as if bought with no loan" : ""}.`,
    xLabel: "Years from now",
    yText: money,
    series: [{ points: totals.map((total, year) => [year, total]), style: "area", tone: "battery" }],
    guide: cost > 0 && payback !== null && { x: payback, label: `Paid for: ${count(payback, "year")}` },
    stops: totals.map((total, year) => ({
      x: year,
      text: year ? `Year ${year} ${flow(cash[year])}, which leaves you ${standing(total)}.` : `Today you pay ${money(cost)}.`,
    })),
    firstStop: totals.length - 1,
  };
}

export const moneyCharts = (result, inquiry) =>
  [billsChart(result, inquiry), result.detail.option_index > 0 && cashChart(shownOption(result), inquiry)].filter(Boolean);

function featuredBattery(result) {
  const option = result.best.battery ? result.best : result.nearest_to_paying;
  return option?.battery && option;
}

function guideTo(result) {
  const option = featuredBattery(result);
  return option && { x: option.capacity_kwh, label: `${result.best.battery ? "Best" : "Nearest"}: ${kwh(option.capacity_kwh)}` };
}

/** A line through the sizes that may be chosen. The others stand apart, so that no line leads through sizes that fail. */
function sizeSeries(options, pointOf, tone) {
  const [allowed, others] = [true, false].map((isAllowed) => options.filter((each) => each.within_limits === isAllowed).map(pointOf));
  return [
    { points: allowed, style: allowed.length > 1 ? "line" : "points", tone },
    others.length > 0 && { label: "Ruled out by your limits", points: others, style: "points", tone: "today" },
  ].filter(Boolean);
}

function byBatterySize(result, valueOf, describe, joinsNone = true) {
  const options = batterySizes(result).filter((option) => valueOf(option) !== undefined);
  const pointOf = (option) => [option.capacity_kwh, valueOf(option)];
  const featured = options.filter((option) => isSame(option, featuredBattery(result)));
  const name = (option) => (option.battery ? kwh(option.capacity_kwh) : "No new battery") + ruledOut(option, result);
  return {
    xLabel: SIZE_AXIS,
    series: [
      ...sizeSeries(options.slice(joinsNone ? 0 : 1), pointOf, "battery"),
      { points: featured.map(pointOf), style: "points", tone: "battery" },
    ],
    guide: guideTo(result),
    stops: options.map((option) => ({ x: option.capacity_kwh, text: `${name(option)}: ${describe(valueOf(option))}` })),
    firstStop: Math.max(options.indexOf(featured[0]), 0),
  };
}

/** On later terms the result gives only a whole choice's saving, and only if they cover most of its life. */
function savingChart(result, money) {
  const { from_date } = result.detail;
  const beside = result.best.pv ? ` beside ${kwp(result.best.added_pv_kw)} of new solar` : "";
  const when = from_date ? `a year${fromDate(result)}` : "in the first year";
  const onLaterTerms = (option) => {
    if (option === result.options[0]) return 0;
    return option.main_terms?.from_date === from_date ? option.main_terms.yearly_saving : undefined;
  };
  return {
    title: "Saving by size",
    caption: from_date
      ? `What the whole choice takes off your bill ${when}.`
      : `What the battery itself takes off your bill ${when}${beside}.`,
    yText: money,
    ...byBatterySize(
      result,
      from_date ? onLaterTerms : (option) => option.battery?.yearly_saving ?? 0,
      (saving) => `${saving < 0 ? `adds ${money(-saving)} to your bill` : `saves ${money(saving)}`} ${when}.`,
    ),
  };
}

function batteryCharts(result, { money, ownsSolar }, gains) {
  const isNet = result.coverage.basis === "import_and_export";
  const own = (share) => `${percent(share)} of ${isNet ? "today’s purchases avoided" : "your electricity is your own"}.`;
  return [
    savingChart(result, money),
    {
      title: "Lifetime gain by size",
      caption: "The battery’s savings less its price and interest. Above zero, it pays.",
      yText: money,
      // The fixed price falls due with the first kWh, so no line leads from no battery to the smallest.
      ...byBatterySize(result, (option) => option.battery?.net_present_value ?? 0, gains, false),
    },
    (ownsSolar || result.best.pv) && result.today.self_sufficiency !== null && !result.detail.from_date && {
      title: `${shareName(result)} by size`,
      caption: isNet ? "The share of what you buy now that you no longer would." : "The share of your electricity that you do not buy.",
      yText: wholePercent,
      ...byBatterySize(result, (option) => option.self_sufficiency, own),
    },
  ];
}

export function sizeCharts(result, inquiry) {
  const gains = (gain) => `${gain < 0 ? "loses" : "gains"} ${inquiry.money(Math.abs(gain))} over its life.`;
  const panels = panelSizes(result).filter((option) => option.pv);
  const values = panels.map((option) => option.pv.net_present_value);
  const solar = panels.length > 1 && {
    title: "Lifetime gain by size of solar",
    caption: "The panels alone, with no new battery.",
    xLabel: "New solar (kWp)",
    yText: inquiry.money,
    series: sizeSeries(panels, (option) => [option.added_pv_kw, option.pv.net_present_value], "solar"),
    stops: panels.map((option, at) => ({ x: option.added_pv_kw, text: `${kwp(option.added_pv_kw)}${ruledOut(option, result)}: ${gains(values[at])}` })),
    firstStop: panels.indexOf([...panels].sort(byWorth)[0]),
  };
  return [solar, ...(batterySizes(result).length > 2 ? batteryCharts(result, inquiry, gains) : [])].filter(Boolean);
}

/** The curve's level at a size. Past its last point it has stopped rising. */
export function levelAt(curve, sizeKwh) {
  const next = curve.findIndex((point) => point.capacity_kwh >= sizeKwh);
  if (next <= 0) return curve.at(next).service_level;
  const [a, b] = [curve[next - 1], curve[next]];
  const slope = (b.service_level - a.service_level) / (b.capacity_kwh - a.capacity_kwh);
  return a.service_level + slope * (sizeKwh - a.capacity_kwh);
}

export const widestKwh = (result) => Math.max(...result.options.map((option) => option.capacity_kwh));

function describeSize({ service_level: level, capacity_kwh, service_level_low: low, service_level_high: high }) {
  const range = low === null ? "" : `, and ${percent(low)} to ${percent(high)} in nine years of ten`;
  return `With ${number(capacity_kwh, 1)} kWh you need no grid for ${percent(level)} of the time${range}.`;
}

export function reliabilityChart(shortfall, result) {
  const mostKwh = widestKwh(result);
  const sizes = shortfall.sizes.filter((size) => size.capacity_kwh > 0 && size.capacity_kwh <= 1.02 * mostKwh);
  const ranged = sizes.filter((size) => size.service_level_low !== null);
  const edge = (field) => ranged.map((size) => [Math.min(size.capacity_kwh, mostKwh), size[field]]);
  const inView = shortfall.curve
    .filter((point) => point.capacity_kwh < mostKwh)
    .map((point) => [point.capacity_kwh, point.service_level]);
  const stops = [
    { x: 0, text: `With no battery you need no grid for ${percent(levelAt(shortfall.curve, 0))} of the time.` },
    ...sizes.map((size) => ({ x: Math.min(size.capacity_kwh, mostKwh), text: describeSize(size) })),
  ];
  const distances = stops.map((stop) => Math.abs(stop.x - (featuredBattery(result)?.capacity_kwh ?? 0)));
  const outline = [...edge("service_level_low"), ...edge("service_level_high").reverse()];
  return {
    title: "Reliability by size",
    caption: "Time with no need of the grid, storing only solar, with no power limit or reserve.",
    xLabel: SIZE_AXIS,
    yText: wholePercent,
    alsoSpans: [],
    series: [
      ranged.length > 1 && { label: "Nine years in ten", points: outline, style: "band", tone: "grid" },
      {
        label: "A year like the one given",
        points: [...inView, [mostKwh, levelAt(shortfall.curve, mostKwh)]],
        style: "line",
        tone: "grid",
      },
    ].filter(Boolean),
    guide: guideTo(result),
    stops,
    firstStop: distances.indexOf(Math.min(...distances)),
  };
}

export function dayCharts(result, inquiry) {
  const { coverage: { basis }, detail } = result;
  const option = shownOption(result);
  const hasBattery = option.battery || result.inputs.existing_battery;
  const isNet = basis === "import_and_export";
  const knowsSeasons = detail.hemisphere !== null;
  const lines = [
    (inquiry.ownsSolar || option.pv) && { field: "pv_kw", label: isNet ? "Spare solar" : "Solar", style: "area", tone: "solar" },
    { field: "import_kw", label: "Bought", style: "area", tone: "grid" },
    { field: "load_kw", label: isNet ? "Bought with no battery" : "Use", style: "dashed", tone: "use" },
    hasBattery && { field: "battery_kw", label: "Battery (below 0: supplying)", style: "line", tone: "battery" },
  ].filter(Boolean);
  const describe = (typical, at) => {
    const parts = lines.map(({ field, label }) => {
      const kw = typical[field][at];
      const name = field === "battery_kw" ? `battery ${kw < 0 ? "supplying" : "charging"}` : label.toLowerCase();
      return `${name} ${number(Math.abs(kw), 2)}\u00a0kW`;
    });
    return `${clockTime(typical.hours[at])}: ${parts.join(", ")}.`;
  };
  return detail.typical_days.map((typical) => ({
    title: knowsSeasons
      ? `A typical ${typical.season} day`
      : `A typical day around ${MONTHS_AROUND[typical.around_month]}`,
    caption: `The mean of ${count(typical.days, "day")} around ${MONTHS_AROUND[typical.around_month]}, ` +
      `with ${bought(option, inquiry) || "nothing new"}.`,
    xLabel: "Time of day",
    xTicks: [0, 6, 12, 18, 24],
    xText: clockTime,
    yText: (kw) => `${number(kw, 3)} kW`,
    // Both seasons share a scale, so that they can be compared by eye.
    alsoSpans: detail.typical_days.flatMap((each) => lines.flatMap(({ field }) => [0, ...each[field]])),
    series: lines.map(
      (line) => ({ ...line, points: typical.hours.map((hour, at) => [hour, typical[line.field][at]]) }),
    ),
    stops: typical.hours.map((hour, at) => ({ x: hour, text: describe(typical, at) })),
    firstStop: typical.hours.findIndex((hour) => hour >= 19),
  }));
}
