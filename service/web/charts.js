// What each chart shows. `plot.js` draws them.

import { featuredOption, shareName } from "./answer.js";
import { clockTime, count, kwh, number, percent } from "./format.js";

const SIZE_AXIS = "Usable battery size (kWh)";
const MONTHS_AROUND = { 6: "June", 12: "December" };
const wholePercent = (share) => `${number(100 * share, 1)}%`;

export function optionName({ name, capacity_kwh }) {
  if (!capacity_kwh) return "No battery";
  return name ? `${name} (${kwh(capacity_kwh)})` : kwh(capacity_kwh);
}

function guideTo(result) {
  const option = featuredOption(result);
  return option &&
    { x: option.capacity_kwh, label: `${result.pays ? "Best" : "Nearest"}: ${kwh(option.capacity_kwh)}` };
}

function bySize(result, field, describe) {
  const options = result.options.toSorted((a, b) => a.capacity_kwh - b.capacity_kwh);
  const featured = featuredOption(result);
  const points = (some) => some.map((option) => [option.capacity_kwh, option[field]]);
  // The fixed price falls due with the first kWh, so no line leads from no battery to the smallest.
  const joined = options.slice(field === "net_present_value" ? 1 : 0);
  const sizes = [
    { points: points(joined), style: "line", tone: "battery" },
    featured && { points: points([featured]), style: "points", tone: "battery" },
  ];
  return {
    xLabel: SIZE_AXIS,
    series: result.inputs.products
      ? [{ points: points(options), style: "points", tone: "battery" }]
      : sizes.filter(Boolean),
    guide: guideTo(result),
    stops: options.map(
      (option) => ({ x: option.capacity_kwh, text: `${optionName(option)}: ${describe(option[field])}` }),
    ),
    firstStop: Math.max(options.findIndex((option) => JSON.stringify(option) === JSON.stringify(featured)), 0),
  };
}

export function sizeCharts(result, { money, hasSolar }) {
  const isShareOfImport = result.coverage.basis === "import_and_export";
  const charts = [
    {
      title: "Saving by size",
      caption: "What comes off your bill in the first year.",
      yText: money,
      ...bySize(result, "yearly_saving", (saving) => `saves ${money(saving)} in the first year.`),
    },
    {
      title: "Lifetime gain by size",
      caption: "Savings less price and interest. Above zero, it pays.",
      yText: money,
      ...bySize(
        result,
        "net_present_value",
        (gain) => `${gain < 0 ? "loses" : "gains"} ${money(Math.abs(gain))} over its life.`,
      ),
    },
    hasSolar && result.options[0].self_sufficiency !== null && {
      title: `${shareName(result)} by size`,
      caption: isShareOfImport
        ? "The share of what you buy now that you no longer would."
        : "The share of your electricity that you do not buy.",
      yText: wholePercent,
      ...bySize(
        result,
        "self_sufficiency",
        (share) =>
          `${percent(share)} of ${isShareOfImport ? "today’s purchases avoided" : "your electricity is your own"}.`,
      ),
    },
  ];
  return charts.filter(Boolean);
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

/** One edge of the range of years, cut off at the chart's side. A null size is beyond any battery. */
function bandEdge(sizes, field, mostKwh) {
  const edge = [];
  for (const size of sizes) {
    const [x, y] = [size[field] ?? Infinity, size.service_level];
    const [lastX, lastY] = edge.at(-1) ?? [0, y];
    if (x > mostKwh) return [...edge, [mostKwh, lastY + ((y - lastY) * (mostKwh - lastX)) / (x - lastX)]];
    edge.push([x, y]);
  }
  return edge.length ? [...edge, [mostKwh, edge.at(-1)[1]]] : edge;
}

function describeSize({ service_level, capacity_kwh, capacity_low_kwh: low, capacity_high_kwh: high }) {
  const range = high === null
    ? `${number(low, 1)} kWh in a good year, and no size is enough in a bad one`
    : `${number(low, 1)} to ${number(high, 1)} kWh in 9 years of 10`;
  return `${percent(service_level, 1)} of the time takes ${number(capacity_kwh, 1)} kWh (${range}).`;
}

export function reliabilityChart(shortfall, result) {
  const mostKwh = widestKwh(result);
  const sizes = shortfall.sizes.filter((size) => size.capacity_kwh > 0 && size.capacity_low_kwh !== null);
  const inView = shortfall.curve
    .filter((point) => point.capacity_kwh < mostKwh)
    .map((point) => [point.capacity_kwh, point.service_level]);
  const outline = [
    ...bandEdge(sizes, "capacity_low_kwh", mostKwh),
    ...bandEdge(sizes, "capacity_high_kwh", mostKwh).reverse(),
  ];
  const stops = [
    { x: 0, text: `No battery: ${percent(levelAt(shortfall.curve, 0))} of the time.` },
    ...sizes
      .filter((size) => size.capacity_kwh <= 1.02 * mostKwh)
      .map((size) => ({ x: Math.min(size.capacity_kwh, mostKwh), text: describeSize(size) })),
  ];
  const distances = stops.map((stop) => Math.abs(stop.x - (featuredOption(result)?.capacity_kwh ?? 0)));
  return {
    title: "Reliability by size",
    caption: "Time with no need of the grid, storing only solar, with no power limit or reserve.",
    xLabel: SIZE_AXIS,
    yText: wholePercent,
    alsoSpans: [],
    series: [
      sizes.length > 1 && { label: "Nine simulated years in ten", points: outline, style: "band", tone: "grid" },
      {
        label: "On the days given",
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

export function dayCharts(simulation) {
  const { basis } = simulation.coverage;
  const sizeKwh = simulation.inputs.battery.capacity_kwh;
  const isNet = basis === "import_and_export";
  // Export shows the seasons poorly: summer's air conditioning can leave less of it than winter has.
  const knowsSeasons = !isNet && !simulation.warnings.some(({ code }) => code === "hemisphere_assumed");
  const lines = [
    basis !== "load_only" && { field: "pv_kw", label: isNet ? "Spare solar" : "Solar", style: "area", tone: "solar" },
    { field: "import_kw", label: "Bought", style: "area", tone: "grid" },
    { field: "load_kw", label: isNet ? "Bought with no battery" : "Use", style: "dashed", tone: "use" },
    sizeKwh > 0 && { field: "battery_kw", label: "Battery (below 0: supplying)", style: "line", tone: "battery" },
  ].filter(Boolean);
  const describe = (typical, at) => {
    const parts = lines.map(({ field, label }) => {
      const kw = typical[field][at];
      const name = field === "battery_kw" ? `battery ${kw < 0 ? "supplying" : "charging"}` : label.toLowerCase();
      return `${name} ${number(Math.abs(kw), 2)}\u00a0kW`;
    });
    return `${clockTime(typical.hours[at])}: ${parts.join(", ")}.`;
  };
  return simulation.typical_days.map((typical) => ({
    title: knowsSeasons
      ? `A typical ${typical.season} day`
      : `A typical day around ${MONTHS_AROUND[typical.around_month]}`,
    caption: `The mean of ${count(typical.days, "day")} around ${MONTHS_AROUND[typical.around_month]}, ` +
      `with ${sizeKwh ? kwh(sizeKwh) : "no battery"}.`,
    xLabel: "Time of day",
    xTicks: [0, 6, 12, 18, 24],
    xText: clockTime,
    yText: (kw) => `${number(kw, 3)} kW`,
    // Both seasons share a scale, so that they can be compared by eye.
    alsoSpans: simulation.typical_days.flatMap((each) => lines.flatMap(({ field }) => [0, ...each[field]])),
    series: lines.map(
      (line) => ({ ...line, points: typical.hours.map((hour, at) => [hour, typical[line.field][at]]) }),
    ),
    stops: typical.hours.map((hour, at) => ({ x: hour, text: describe(typical, at) })),
    firstStop: typical.hours.findIndex((hour) => hour >= 19),
  }));
}
