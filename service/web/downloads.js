// Files to keep. They are fetched by script, since a plain link cannot carry an API key.

import { priceDoubts, recommendation } from "./answer.js";
import { request } from "./api.js";
import { assumptions } from "./assumptions.js";
import { button, byId, html, show } from "./dom.js";
import { explain } from "./wording.js";

const COLUMNS = [
  "name", "capacity_kwh", "power_kw", "price", "subsidy", "capital_cost", "yearly_saving", "payback_years",
  "lifetime_years", "net_present_value", "internal_rate_of_return", "break_even_price", "self_sufficiency",
  "yearly_import_kwh", "yearly_export_kwh",
];

/** Text that a spreadsheet would run as a formula is marked as text. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^(?=\s*[-+=@])/, "'").replaceAll('"', '""')}"`;
}

function optionsCsv(result) {
  const rows = [COLUMNS, ...result.options.map((option) => COLUMNS.map((name) => csvCell(option[name])))];
  return new Blob(["\ufeff", ...rows.map((row) => `${row.join(",")}\r\n`)], { type: "text/csv" });
}

function everythingJson(jobs, inquiry) {
  const { result } = jobs.economics;
  const report = {
    format_version: 1,
    recommendation: recommendation(result, inquiry),
    price_doubts: priceDoubts(inquiry),
    assumptions: assumptions(result, inquiry).map(
      ([subject, statement, origin]) => ({ subject, statement, origin: origin || null }),
    ),
    ...Object.fromEntries(Object.entries(jobs).map(([kind, job]) => [kind, job.result])),
  };
  return new Blob([JSON.stringify(report, null, 2)], { type: "application/json" });
}

function saver(label, fileName, makeBlob) {
  return button(label, async () => {
    show(byId("download-problem"));
    try {
      const href = URL.createObjectURL(await makeBlob());
      html("a", { href, download: fileName }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      show(byId("download-problem"), explain(error));
    }
  });
}

/** `jobs` holds those that have succeeded, by kind. */
export function showDownloads(jobs, inquiry) {
  const trajectory = async () => (await request(`jobs/${jobs.simulation.id}/trajectory?format=csv`)).blob();
  show(
    byId("downloads"),
    button("Print or save as PDF", () => print()),
    saver("Every battery (CSV)", "batteries.csv", () => optionsCsv(jobs.economics.result)),
    jobs.simulation && saver("Step by step (CSV)", "battery-flows.csv", trajectory),
    saver("Everything (JSON)", "battery-report.json", () => everythingJson(jobs, inquiry)),
  );
}
