// The picture of a plan's week, to be checked against the visitor's own tariff.

import { html } from "../dom.js";
import { clockTime, number } from "../format.js";
import { noticeList } from "../messages.js";
import { plot } from "../plot.js";

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

function weekChart(season) {
  const hoursAt = (at) => (at * season.interval_minutes) / 60;
  const steps = (prices) =>
    prices.flatMap((price, at) => (price === null ? [] : [[hoursAt(at), price], [hoursAt(at + 1), price]]));
  const said = (price) => (price === null ? "no price" : number(price, 4, 2));
  return {
    title: "Prices through the week",
    xLabel: "",
    xTicks: Array.from({ length: 8 }, (_, at) => 24 * at),
    xText: (hours) => DAYS[hours / 24]?.slice(0, 2) ?? "",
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

function clockNote(timezone) {
  if (!timezone) return "Hours are on the price file’s own clock, until the home’s time zone is known.";
  const clock = timezone.replace(/^Etc\/GMT([-+])/, (_, sign) => `UTC${sign === "-" ? "+" : "−"}`);
  return `Hours are on the home’s clock, ${clock}.`;
}

export function weekPicture({ answer: { seasons, summary }, timezone }, hasZonedPrices) {
  const picture = html("div", {}, plot(weekChart(seasons[0])));
  const change = (event) => picture.replaceChildren(html("div", {}, plot(weekChart(seasons[event.target.value]))));
  const menu = html("select", { change }, seasons.map((each, at) => new Option(each.name, at)));
  return [
    html("div", { class: "heading-row" }, html("strong", {}, "Check the week’s prices"),
      seasons.length > 1 && html("label", { class: "inline" }, "Season", menu)),
    picture,
    hasZonedPrices && html("p", { class: "hint" }, clockNote(timezone)),
    html("details", {}, html("summary", {}, "The plan in words"), noticeList(summary.map((text) => ({ text })))),
  ];
}
