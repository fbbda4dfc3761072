// Laying out a result: the answer at once, and further charts as their jobs end.

import { hoursLasted, shareName, showAnswer } from "./answer.js";
import { isCancelled } from "./api.js";
import { assumptions } from "./assumptions.js";
import { dayCharts, optionName, reliabilityChart, sizeCharts } from "./charts.js";
import { badge, byId, facts, html, show } from "./dom.js";
import { showDownloads } from "./downloads.js";
import { simulate, sizeForReliability } from "./followups.js";
import { count, percent } from "./format.js";
import { plot } from "./plot.js";
import { explain, noticeList } from "./wording.js";

// About what the page does not show: the simulation's saving, guessed season names, and sizes beyond the chart.
const NOT_SHOWN = ["store_depleted", "hemisphere_assumed", "seasonal_storage"];

function figure(title, caption, ...content) {
  return html(
    "figure",
    { class: "card" },
    html("figcaption", {}, html("h2", {}, title), html("p", { class: "hint" }, caption)),
    ...content,
  );
}

const chartFigure = (chart) => figure(chart.title, chart.caption, plot(chart));

function optionsTable(result, { money, hasSolar }) {
  const ofBattery = (text) => (option) => (option.capacity_kwh ? text(option) : "–");
  const columns = [
    ["Cost after subsidy", ofBattery((option) => money(option.capital_cost))],
    ["First year’s saving", ofBattery((option) => money(option.yearly_saving))],
    [
      "Pays back in",
      ofBattery((option) => (option.payback_years === null ? "never" : count(option.payback_years, "year"))),
    ],
    ["Lifetime gain", ofBattery((option) => money(option.net_present_value))],
    ["Yearly return", ({ internal_rate_of_return: rate }) => (rate === null ? "–" : percent(rate, 1))],
    ["Pays if priced under", ({ break_even_price: price }) => (price === null ? "–" : money(price))],
    hasSolar && [shareName(result), ({ self_sufficiency: share }) => (share === null ? "–" : percent(share))],
    ["In a power cut", ofBattery((option) => hoursLasted(option, result))],
  ].filter(Boolean);
  const best = result.options.find((option) => option.net_present_value === result.best.net_present_value);
  const row = (option) =>
    html("tr", { class: option === best ? "best" : null },
      html("th", { scope: "row" }, optionName(option), option === best && " (best)"),
      columns.map(([, text]) => html("td", {}, text(option))),
    );
  const headings = [
    "Usable size",
    ...columns.map(([heading]) => heading),
  ].map((heading) => html("th", { scope: "col" }, heading));
  return html("table", {}, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, result.options.map(row)));
}

/** Holds a place among the charts until the job ends. Its failure does not take the answer with it. */
async function addWhenReady(title, running, toCharts, known) {
  const waiting = figure(title, "Working it out…");
  byId("charts").append(waiting);
  try {
    const job = await running;
    const figures = toCharts(job.result).map(chartFigure);
    const fresh = job.result.warnings.filter(
      ({ code }) => !NOT_SHOWN.includes(code) && !known.some((each) => each.code === code),
    );
    figures.at(-1)?.append(noticeList(fresh) || "");
    waiting.replaceWith(
      ...(figures.length ? figures : [figure(title, "The readings hold no whole day of summer or winter.")]),
    );
    return [job.kind, job];
  } catch (error) {
    waiting.replaceWith(
      figure(title, isCancelled(error) ? "Stopped before it was ready." : `This could not be drawn. ${explain(error)}`),
    );
    return null;
  }
}

export function markStale(isStale) {
  byId("stale").hidden = !isStale;
  byId("result").classList.toggle("is-stale", isStale);
}

export async function showResult(economics, inquiry, options) {
  const { result } = economics;
  const rows = assumptions(result, inquiry).map(
    ([subject, statement, origin]) => [subject, statement, origin && [" ", badge(origin)]],
  );
  showAnswer(result, inquiry);
  show(byId("charts"), sizeCharts(result, inquiry).map(chartFigure));
  show(byId("table"), optionsTable(result, inquiry));
  show(byId("assumptions"), facts(rows));
  showDownloads({ economics }, inquiry);
  markStale(false);
  byId("result").hidden = false;
  byId("answer").focus({ preventScroll: true });
  byId("answer").scrollIntoView();
  const days = simulate(result, inquiry, options);
  const later = await Promise.all([
    inquiry.hasSolar &&
      addWhenReady(
        "Reliability by size",
        sizeForReliability(result, inquiry, options),
        (sized) => [reliabilityChart(sized, result)],
        result.warnings,
      ),
    addWhenReady("Typical days", days, dayCharts, result.warnings),
  ]);
  if (!options.signal.aborted) showDownloads({ economics, ...Object.fromEntries(later.filter(Boolean)) }, inquiry);
}
