// Laying out a result: the answer at once, and the chart of reliability once its jobs end.

import { showAnswer } from "./answer.js";
import { isCancelled } from "../api.js";
import { assumptions } from "./assumptions.js";
import { dayCharts, moneyCharts, reliabilityChart, sizeCharts, widestKwh } from "./charts.js";
import { badge, byId, facts, html, show } from "../dom.js";
import { showDownloads } from "./downloads.js";
import { plot } from "../plot.js";
import { sizeForReliability } from "./reliability.js";
import { billLines, comparisons, optionsTable } from "./tables.js";
import { explain, noticeList } from "../messages.js";

const RELIABILITY = "Reliability by size";
// About sizes beyond the chart.
const NOT_SHOWN = ["seasonal_storage"];

function figure(title, caption, ...content) {
  return html(
    "figure",
    { class: "card" },
    html("figcaption", {}, html("h2", {}, title), html("p", { class: "hint" }, caption)),
    ...content,
  );
}

const chartFigure = (chart) => figure(chart.title, chart.caption, plot(chart));

/** Holds a place among the charts until the jobs end. Their failure does not take the answer with it. */
async function addReliability(result, inquiry, options) {
  const waiting = byId("charts").appendChild(figure(RELIABILITY, "Working it out…"));
  try {
    const job = await sizeForReliability(result, inquiry, options);
    const drawn = chartFigure(reliabilityChart(job.result, result));
    const known = [...NOT_SHOWN, ...result.warnings.map(({ code }) => code)];
    drawn.append(noticeList(job.result.warnings.filter(({ code }) => !known.includes(code))) || "");
    waiting.replaceWith(drawn);
    return job;
  } catch (error) {
    const why = isCancelled(error) ? "Stopped before it was ready." : ["This could not be drawn. ", ...explain(error)];
    waiting.replaceWith(figure(RELIABILITY, why));
    return null;
  }
}

export function markStale(isStale) {
  byId("stale").hidden = !isStale;
  byId("result").classList.toggle("is-stale", isStale);
}

function showReportHeading() {
  const { value, placeholder } = byId("report-title");
  const today = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
  show(byId("report-heading"), html("b", {}, value.trim() || placeholder), html("span", {}, today));
}

export async function showResult(investment, inquiry, options) {
  const { result } = investment;
  const rows = assumptions(result, inquiry).map(
    ([subject, statement, origin]) => [subject, statement, origin && [" ", badge(origin)]],
  );
  showReportHeading();
  showAnswer(result, inquiry);
  show(byId("comparisons"), comparisons(result, inquiry));
  const leading = moneyCharts(result, inquiry).map(chartFigure);
  for (const each of leading) each.classList.add("leading");
  show(byId("charts"), leading, [...sizeCharts(result, inquiry), ...dayCharts(result, inquiry)].map(chartFigure));
  show(byId("bill-lines"), billLines(result, inquiry));
  show(byId("table"), optionsTable(result, inquiry));
  show(byId("assumptions"), facts(rows));
  showDownloads({ investment }, inquiry);
  markStale(false);
  byId("result").hidden = false;
  byId("answer").focus({ preventScroll: true });
  byId("answer").scrollIntoView();
  // It is sized on the home as recorded, so it says nothing of one with more solar or a battery already.
  if (!inquiry.ownsSolar || result.best.pv || inquiry.existingKwh || !widestKwh(result)) return;
  const shortfall = await addReliability(result, inquiry, options);
  if (shortfall && !options.signal.aborted) showDownloads({ investment, shortfall }, inquiry);
}

byId("report-title").addEventListener("input", showReportHeading);
addEventListener("beforeprint", showReportHeading);
