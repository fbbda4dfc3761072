// Files to keep. They are fetched by script, since a plain link cannot carry an API key.

import { warningsOf } from "./answer.js";
import { request } from "../api.js";
import { assumptions } from "./assumptions.js";
import { button, byId, html, show } from "../dom.js";
import { link } from "../model/saved.js";
import { explain, isCaution, textOf } from "../messages.js";
import { quoteName } from "./options.js";

const PRICE_DOUBTS = /^(?:unusual_(?:prices|adder|plan_price|energy_price|fixed_charge|demand_charge)|export_above_import)$/;
const COLUMNS = [
  "name", "tariff_index", "added_pv_kw", "capacity_kwh", "power_kw", "capital_cost", "yearly_cost", "yearly_saving",
  "yearly_saving_low", "yearly_saving_high", "payback_years", "net_present_value", "chance_of_paying",
  "internal_rate_of_return", "self_sufficiency", "yearly_import_kwh", "yearly_export_kwh", "within_limits",
];
const MAIN_TERMS = ["from_date", "yearly_cost_today", "yearly_cost", "yearly_saving"];

/** Text that a spreadsheet would run as a formula is marked as text. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^(?=\s*[-+=@])/, "'").replaceAll('"', '""')}"`;
}

function optionsCsv(result, { planNames }) {
  const cells = (option) => [
    ...COLUMNS.map((name) => (name === "name" ? quoteName(option, result) : option[name])),
    ...MAIN_TERMS.map((name) => option.main_terms?.[name]),
    planNames[option.tariff_index],
  ];
  const headings = [...COLUMNS, ...MAIN_TERMS.map((name) => `main_terms.${name}`), "plan"];
  const rows = [headings, ...result.options.map((option) => cells(option).map(csvCell))];
  return new Blob(["\ufeff", ...rows.map((row) => `${row.join(",")}\r\n`)], { type: "text/csv" });
}

function everythingJson(jobs, inquiry) {
  const { result } = jobs.investment;
  const report = {
    format_version: 2,
    recommendation: result.recommendation,
    plan_names: inquiry.planNames,
    cautions: warningsOf(result, inquiry).filter(isCaution).map(textOf),
    price_doubts: result.warnings.filter(({ code }) => PRICE_DOUBTS.test(code)).map(textOf),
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

async function copyLink() {
  const address = await link();
  const isCopied = await navigator.clipboard?.writeText(address).then(() => true, () => false);
  byId("link-status").replaceChildren(
    isCopied ? "Copied. " : "Copy this link. ",
    html("a", { href: address }, "The link"),
    " carries your figures and prices, but no meter or price file.",
  );
}

/** `jobs` holds those that have succeeded, by kind. */
export function showDownloads(jobs, inquiry) {
  const trajectory = () =>
    request(`jobs/${jobs.investment.id}/trajectory?format=csv`, { read: (response) => response.blob(), patienceSeconds: 300 });
  byId("link-status").replaceChildren();
  show(
    byId("downloads"),
    button("Print a report", () => print()),
    button("Copy a link to these inputs", copyLink),
    saver("Every choice (CSV)", "choices.csv", () => optionsCsv(jobs.investment.result, inquiry)),
    saver("Step by step (CSV)", "battery-flows.csv", trajectory),
    saver("Everything (JSON)", "battery-report.json", () => everythingJson(jobs, inquiry)),
  );
}
