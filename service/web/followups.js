// The jobs that follow the answer: how its battery runs, and how reliable each size is.

import { featuredOption } from "./answer.js";
import { runJob } from "./api.js";
import { levelAt, widestKwh } from "./charts.js";

const RANGE_POINTS = 14;
// A good year reaches, with a size on the chart, levels that the days given reach only far beyond it.
const BEYOND_THE_CHART = [1.5, 2.5, 5, 20];
// Any higher would allow less than a day a year, and rest on the one worst day.
const HIGHEST_LEVEL = 0.997;

export function simulate(result, { request }, options) {
  const { site, tariff, dispatch, grid } = request;
  const { round_trip_efficiency, reserve_soc } = request.battery;
  const { capacity_kwh = 0, power_kw } = featuredOption(result) ?? {};
  const battery = { capacity_kwh, power_kw, round_trip_efficiency, reserve_soc };
  return runJob("simulation", { site, tariff, dispatch, grid, battery }, options);
}

/** The range of years comes only for levels asked for, so a first run finds the levels that the chart spans. */
export async function sizeForReliability(result, { request }, options) {
  // A replay is of the same days as the savings are, and needs no long run to settle each size.
  const body = {
    site: request.site,
    sampling: "replay",
    battery: { round_trip_efficiency: request.battery.round_trip_efficiency },
  };
  const { curve } = (await runJob("shortfall", { ...body, service_levels: [0.5] }, options)).result;
  const sizesKwh = Array.from(
    { length: RANGE_POINTS },
    (_, at) => widestKwh(result) * ((at + 1) / RANGE_POINTS) ** 1.5,
  );
  const featuredKwh = featuredOption(result)?.capacity_kwh ?? sizesKwh[0];
  const beyondKwh = BEYOND_THE_CHART.map((times) => times * widestKwh(result));
  const roundLevel = (size) => Math.min(Math.max(Math.floor(1000 * levelAt(curve, size)), 1) / 1000, HIGHEST_LEVEL);
  const levels = [...sizesKwh, featuredKwh, ...beyondKwh].map(roundLevel);
  return runJob("shortfall", { ...body, service_levels: [...new Set(levels)].sort((a, b) => a - b) }, options);
}
