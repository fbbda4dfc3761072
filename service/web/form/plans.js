// Drawing what a plan has besides its controls: its name, its files and its week.

import { button, byId, html, redraw } from "../dom.js";
import { day } from "../format.js";
import { explain, noticeList } from "../messages.js";
import { utcOffset } from "../model/datasets.js";
import { forgetPlanFile } from "../model/plan-files.js";
import { changed, state } from "../model/state.js";
import { planName, planNumber } from "../model/tariff.js";
import { controlOf, elementOf, entriesOf, setText } from "./form.js";
import { inPlan, ofPlan } from "./pointers.js";
import { weekPicture } from "./week.js";

const REPLACEABLE = {
  export_per_kwh: "export price",
  export_channel: "export price",
  standing_per_day: "standing charge",
  demand_per_kw_month: "demand charge",
  metering: "rule for export",
};

export const part = (plan, name) => elementOf(plan).querySelector(`[data-part="${name}"]`);

function describeFile(plan, kind, title, remark) {
  const remove = () => {
    forgetPlanFile(plan, kind);
    changed();
    part(plan, "choose-file").focus();
  };
  const { warnings = [] } = (kind === "published" && plan.week.answer) || plan.files[kind];
  return [
    html("p", {}, html("strong", {}, title), " ", button("Remove this file", remove, { class: "link" })),
    remark,
    noticeList(warnings.map((warning) => ofPlan(warning, plan.index))),
  ].filter(Boolean);
}

function describeFiles(plan, replaced) {
  const { published, price_file: prices } = plan.files;
  const overriding = replaced && html("p", { class: "caution" }, `Your own ${replaced} will be used in place of the plan’s.`);
  const lacking = !prices?.id && html("p", { class: "caution" }, "This plan follows a price file, which a link does not carry. ",
    button("Choose the price file", () => part(plan, "chooser").click(), { class: "link pointer" }));
  const period = prices?.start ? `Prices from ${day(prices.start)} to ${day(prices.end)}` : "A price file";
  return [
    published && describeFile(plan, "published", published.name || "A published plan", overriding),
    prices && describeFile(plan, "price_file", period, lacking),
  ];
}

function listChannels(plan, menu) {
  const channels = plan.files.price_file?.channels ?? [];
  redraw(menu, [channels.join("\n")], () => [menu.options[0], channels.map((name) => new Option(`The file’s “${name}”`, name))]);
  menu.value = plan.shown(menu.name);
}

function describeProblem({ problem }) {
  if (problem?.hasNoPrices) return "That file has no prices. A meter file belongs in step 1.";
  // Its fields are those of the file that was refused, and not of the plan that is still here.
  return problem && [html("strong", {}, "That could not be read. "), explain(problem.error, () => "")];
}

function drawWeek(plan) {
  const { week, files, index } = plan;
  // The last picture stays while the next is on its way, so that the form does not jump.
  part(plan, "week").classList.toggle("is-stale", week.isAsked && !week.answer && !week.error);
  if (week.isAsked && !week.answer && !week.error) return;
  redraw(part(plan, "week"), [week], () => (week.error
    ? html("p", { class: "caution" }, explain(week.error, inPlan(index)))
    : week.answer && weekPicture(week, Boolean(files.price_file && utcOffset(files.price_file)))));
}

function drawPlan(plan) {
  const { published, price_file: prices } = plan.files;
  const isAlone = !plan.holds(["hasOtherPlans"]);
  elementOf(plan).classList.toggle("alone", isAlone);
  setText(elementOf(plan).querySelector("legend"), plan.text("plan_name") ? planName(plan) : planNumber(plan));
  controlOf(plan, "plan_name").placeholder = published?.name ?? "";
  controlOf(plan, "export_per_kwh").placeholder = published ? "as in the plan" : plan.isNeeded("export_per_kwh") ? "" : "nothing";
  for (const name of ["standing_per_day", "demand_per_kw_month"]) controlOf(plan, name).placeholder = published ? "as in the plan" : "none";
  for (const side of ["import", "export"]) listChannels(plan, controlOf(plan, `${side}_channel`));
  setText(part(plan, "choose-file"), published ? "Add a file of export prices" : `Use a published plan${prices?.id ? " as well" : " or a price file"}`);
  setText(part(plan, "status"), plan.upload ? "Reading…" : "");
  const replaced = new Intl.ListFormat("en-GB").format(Object.keys(REPLACEABLE).filter((name) => plan.text(name)).map((name) => REPLACEABLE[name]));
  const warnings = JSON.stringify(plan.week.answer?.warnings);
  redraw(part(plan, "file"), [published, prices, replaced, warnings, plan.index, isAlone], () => describeFiles(plan, replaced));
  redraw(part(plan, "problem"), [plan.problem], () => describeProblem(plan));
  drawWeek(plan);
}

export const drawPlans = () => state.form.rows("plan").forEach(drawPlan);

export function startPlans() {
  byId("form").addEventListener("click", ({ target }) => {
    if (target.dataset.part === "choose-file") part(entriesOf(target), "chooser").click();
  });
}
