// The jobs behind the chart of reliability by size.

import { runJob } from "../api.js";
import { levelAt, widestKwh } from "./charts.js";

const RANGE_POINTS = 10;
// Any higher would allow less than a day a year, and rest on the one worst day.
const HIGHEST_LEVEL = 0.997;

/** The range of years comes only for levels asked for, so a first run finds the levels that the chart spans. */
export async function sizeForReliability(result, { request }, options) {
  const { round_trip_efficiency, model } = request.battery;
  // A replay is of the same days as the savings are, and needs no long run to settle each size.
  const body = { site: request.site, sampling: "replay", battery: { round_trip_efficiency, model } };
  const { curve } = (await runJob("shortfall", { ...body, service_levels: [0.5] }, options)).result;
  const sizesKwh = Array.from({ length: RANGE_POINTS }, (_, at) => widestKwh(result) * ((at + 1) / RANGE_POINTS) ** 1.8);
  const roundLevel = (size) => Math.min(Math.max(Math.floor(1000 * levelAt(curve, size)), 1) / 1000, HIGHEST_LEVEL);
  const levels = [...sizesKwh, result.best.capacity_kwh || sizesKwh[0]].map(roundLevel);
  return runJob("shortfall", { ...body, service_levels: [...new Set(levels)].sort((a, b) => a - b) }, options);
}
