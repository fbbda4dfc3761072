// Published plans and price files, and the picture of a plan's week.

import { discard, isCancelled, postJson, upload } from "../api.js";
import { button, byId, html, show } from "../dom.js";
import { reader } from "./fields.js";
import { clockTime, day, number } from "../format.js";
import { hasPicture, held, part, readTariff } from "./plans.js";
import { plot } from "../plot.js";
import { inPlan, ofPlan } from "./pointers.js";
import { rowsOf } from "./rows.js";
import { explain, noticeList } from "../messages.js";

const PLAN_WORDS = /energyrate(?:structure|strux)|energyweekdayschedule|electricityContract|gasContract|planId/i;
const LARGEST_PLAN_BYTES = 2_000_000;
const TYPING_PAUSE_MS = 400;
const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const pictures = new WeakMap();

const explainIn = (plan, error) => explain(error, inPlan(rowsOf(byId("form"), "plan").indexOf(plan)));

function hold(plan, name, value) {
  reader(plan).control(name).value = value ? JSON.stringify(value) : "";
}

async function readPlanFile(plan, file) {
  const text = file.size < LARGEST_PLAN_BYTES ? await file.text() : "";
  if (PLAN_WORDS.test(text)) {
    const { name, tariff, warnings } = await postJson("tariffs/read", { plan: text });
    hold(plan, "published", { name, tariff, warnings, document: text.replace(/\s*\n\s*/g, "") });
    return chooseChannels(plan);
  }
  const { id, start, end, channels, warnings } = await upload([file], "");
  const names = Object.keys(channels).filter((name) => channels[name].total_kwh === null);
  if (!names.length) {
    discard(`datasets/${id}`);
    return show(part(plan, "problem"), "That file has no prices. A meter file belongs in step 1.");
  }
  const doubts = warnings.filter(({ code }) => code !== "no_energy_channel");
  forgetFile(plan, "price_file");
  hold(plan, "price_file", { id, start, end, channels: names, warnings: doubts });
  listChannels(plan);
  chooseChannels(plan);
}

/** Beside a published plan, which has its own import prices, a price file is for export. */
function chooseChannels(plan) {
  const [names, published] = [held(plan, "price_file")?.channels ?? [], held(plan, "published")];
  const forExport = names.find((name) => /export/i.test(name)) ?? (published ? names.find((name) => /total/i.test(name)) ?? names[0] : undefined);
  reader(plan).control("import_channel").value = (!published && names.find((name) => name !== forExport)) || "";
  reader(plan).control("export_channel").value = forExport ?? "";
}

function forgetFile(plan, kind) {
  if (kind === "price_file" && held(plan, kind)) discard(`datasets/${held(plan, kind).id}`);
  hold(plan, kind, null);
  if (kind === "price_file") listChannels(plan);
}

export function listChannels(plan) {
  for (const side of ["import", "export"]) {
    const menu = reader(plan).control(`${side}_channel`);
    const channels = held(plan, "price_file")?.channels ?? [];
    menu.replaceChildren(menu.options[0], ...channels.map((name) => new Option(`The file’s “${name}”`, name)));
  }
}

export async function usePlanFile(plan, file, onChange) {
  show(part(plan, "problem"));
  try {
    await readPlanFile(plan, file);
  } catch (error) {
    show(part(plan, "problem"), html("strong", {}, "That could not be read. "), explainIn(plan, error));
  }
  onChange();
}

export function describePlanFile(plan, index, onChange) {
  const describe = (kind) => {
    const file = held(plan, kind);
    const remove = () => {
      forgetFile(plan, kind);
      onChange();
      part(plan, "choose-file").focus();
    };
    const title = kind === "published" ? file.name || "A published plan" : `Prices from ${day(file.start)} to ${day(file.end)}`;
    return [
      html("p", {}, html("strong", {}, title), " ", button("Remove this file", remove, { class: "link" })),
      noticeList((file.warnings ?? []).map((warning) => ofPlan(warning, index))),
    ];
  };
  const kinds = ["published", "price_file"].filter((kind) => held(plan, kind));
  show(part(plan, "file"), kinds.length > 0 && kinds.flatMap(describe));
}

function weekChart(season) {
  const hoursAt = (at) => (at * season.interval_minutes) / 60;
  const steps = (prices) =>
    prices.flatMap((price, at) => (price === null ? [] : [[hoursAt(at), price], [hoursAt(at + 1), price]]));
  const said = (price) => (price === null ? "no price" : number(price, 4, 2));
  return {
    title: "Prices through the week",
    xLabel: "",
    xTicks: Array.from({ length: 8 }, (_, at) => 24 * at),
    xText: (hours) => DAYS[hours / 24] ?? "",
    yText: (price) => number(price, 3, 2),
    height: 170,
    series: [
      { label: "You pay", points: steps(season.import_per_kwh), style: "line", tone: "grid" },
      { label: "You are paid", points: steps(season.export_per_kwh), style: "line", tone: "solar" },
    ].filter(({ points }) => points.length),
    stops: season.import_per_kwh.map((price, at) => ({
      x: hoursAt(at + 0.5),
      text: `${DAYS[Math.floor(hoursAt(at) / 24)]} ${clockTime(hoursAt(at) % 24)}: you pay ${said(price)}, ` +
        `and are paid ${said(season.export_per_kwh[at])}.`,
    })),
    firstStop: Math.round((18 * 60) / season.interval_minutes),
  };
}

/** The service's own words for the plan as it now stands, once its picture is drawn. */
export const summaryOf = (plan) => pictures.get(plan)?.summary?.join(" ") ?? "As published";

function drawWeek(plan, { seasons, summary }) {
  pictures.get(plan).summary = summary;
  const picture = html("div", {}, plot(weekChart(seasons[0])));
  const change = (event) => picture.replaceChildren(html("div", {}, plot(weekChart(seasons[event.target.value]))));
  // Choosing a season changes no input, so the form must not hear of it.
  const menu = html("select", { change, input: (event) => event.stopPropagation() }, seasons.map((each, at) => new Option(each.name, at)));
  show(
    part(plan, "week"),
    html("div", { class: "heading-row" }, html("strong", {}, "Check the week’s prices"),
      seasons.length > 1 && html("label", { class: "inline" }, "Season", menu)),
    picture,
    html("details", {}, html("summary", {}, "The plan in words"), noticeList(summary.map((text) => ({ text })))),
  );
}

/** Once typing pauses, and only if the plan is whole. */
export function refreshWeek(plan, timezone) {
  let isWhole = hasPicture(plan);
  const body = { ...readTariff(plan, () => (isWhole = false)), timezone };
  const asked = isWhole && JSON.stringify(body);
  if (pictures.get(plan)?.asked === asked) return;
  pictures.get(plan)?.stop.abort();
  const stop = new AbortController();
  pictures.set(plan, { asked, stop });
  if (!isWhole) return show(part(plan, "week"));
  setTimeout(async () => {
    try {
      stop.signal.throwIfAborted();
      drawWeek(plan, await postJson("tariffs/read", body, { signal: stop.signal }));
    } catch (error) {
      if (!isCancelled(error)) show(part(plan, "week"), html("p", { class: "caution" }, explainIn(plan, error)));
    }
  }, TYPING_PAUSE_MS);
}
