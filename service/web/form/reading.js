// Showing what the service made of the files.

import { facts, html } from "../dom.js";
import { capitalised, count, day, kwh, percent } from "../format.js";
import { CHANNELS, clockOf, utcOffset } from "../model/datasets.js";
import { noticeList } from "../messages.js";

const MEANINGS = { ...CHANNELS, net: "Bought less sent", net_export: "Sent less bought", battery: "A battery’s flow", ignore: "Leave it out" };
const MOST_COLUMNS_OFFERED = 16;

/** What the visitor left out of a file. The service does not list it, but the choice must be open to change. */
function leftOut({ rules = [] }, file) {
  const lastWords = new Map(rules.map((rule) => /^(.*):(\w+)$/s.exec(rule).slice(1)));
  return [...lastWords]
    .filter(([name, meaning]) => meaning === "ignore" && name.startsWith(`${file}/`))
    .map(([name]) => name.slice(`${file}/`.length))
    .map((name) => (name.startsWith("#") ? { column: name.slice(1) } : { stream: name }));
}

function columnsOf(dataset) {
  const files = dataset.understood.files ?? [];
  const ofFile = (file) => (files.length > 1 ? ` of file ${file}` : "");
  return files.flatMap(({ file, columns, ignored_columns = [] }) =>
    [...columns, ...ignored_columns.map((column) => ({ column })), ...leftOut(dataset, file)]
      .filter((each) => each.column || each.stream)
      .map((each) => ({
        channel: "ignore",
        ...each,
        ruleName: `${file}/${each.column ? `#${each.column}` : each.stream}`,
        label: (each.column ? `column ${each.column}` : `stream ${each.stream}`) + ofFile(file),
      })),
  );
}

/** The service keeps some under their headers, and knows the rest only by number. */
function unusedColumns(dataset) {
  // A column that is read as energy may be kept under its header as well.
  const columns = columnsOf(dataset);
  const isAlsoUsed = (name) => columns.some((kept) =>
    kept.channel === name && columns.some((each) => each.ruleName === kept.ruleName && each.channel in CHANNELS));
  const kept = Object.keys(dataset.channels).filter((name) => dataset.channels[name].total_kwh === null && !isAlsoUsed(name));
  const ignored = columnsOf(dataset).filter((each) => each.channel === "ignore");
  return [...kept.map((name) => `“${name}”`), ...new Set(ignored.map((each) => each.label))];
}

function channelFact(dataset, name, intervals) {
  const { total_kwh, missing_intervals } = dataset.channels[name];
  const origins = columnsOf(dataset)
    .filter((each) => each.channel === name)
    .map((each) => `${each.label} (${each.unit})`);
  const remarks = [
    origins.length > 0 && origins.length <= 3 && `from ${[...new Set(origins)].join(", ")}`,
    missing_intervals > 0 &&
      `${count(missing_intervals, "reading")} missing (${percent(missing_intervals / intervals, 2)})`,
  ];
  return [
    CHANNELS[name],
    html("strong", {}, kwh(total_kwh)),
    " ",
    html("small", {}, remarks.filter(Boolean).join("; ")),
  ];
}

export function describeDataset(dataset) {
  const instant = (stamp) => Date.parse(utcOffset(dataset) ? stamp : `${stamp}Z`);
  const minutes = (instant(dataset.end) - instant(dataset.start)) / 60_000;
  const lastMoment = new Date(Date.parse(`${dataset.end.slice(0, 19)}Z`) - 1).toISOString();
  const length = `${count(minutes / 1440, "day")}, every ${count(dataset.interval_minutes, "minute")}`;
  const unused = unusedColumns(dataset);
  const stamps = new Set(dataset.understood.files?.map((file) => file.stamps));
  const rows = [
    ["Period", `${day(dataset.start)} to ${day(lastMoment)}: ${length}`],
    ...Object.keys(CHANNELS)
      .filter((name) => name in dataset.channels)
      .map((name) => channelFact(dataset, name, minutes / dataset.interval_minutes)),
    unused.length > 0 && [
      "Not used",
      capitalised(unused.slice(0, 8).join(", ")),
      unused.length > 8 && ` and ${unused.length - 8} more`,
    ],
    dataset.format !== "generated" && [
      "Clock",
      `${capitalised(clockOf(dataset))}.`,
      stamps.size === 1 && ["start", "end"].includes(...stamps) &&
        ` Each time marks the ${[...stamps]} of its reading.`,
    ],
  ];
  const notes = (dataset.understood.notes ?? []).map((text) => ({ text }));
  return [
    html("h3", {}, "What was read"),
    html("dl", { class: "facts" }, facts(rows)),
    noticeList([...dataset.warnings, ...notes]),
  ];
}

/** A menu for each column. `choose` is given the rule for the upload's `columns` option, and its column. */
export function columnMenus(dataset, choose) {
  const columns = columnsOf(dataset);
  const distinct = columns.filter(
    (column, at) => columns.findIndex((each) => each.ruleName === column.ruleName) === at,
  );
  if (distinct.length > MOST_COLUMNS_OFFERED) return [];
  return distinct.map(({ ruleName, label }) => {
    const readAs = columns
      .filter((each) => each.ruleName === ruleName)
      .map((each) => (each.unit && MEANINGS[each.channel]) || "Not used");
    const options = [
      new Option([...new Set(readAs)].join(", "), ""),
      ...Object.entries(MEANINGS)
        .filter(([, words]) => words !== readAs.join())
        .map(([value, words]) => new Option(words, value)),
    ];
    const change = ({ target }) => target.value && choose(`${ruleName}:${target.value}`, ruleName);
    return html(
      "label",
      { class: "field" },
      html("span", {}, `What ${label} holds`),
      html("select", { change, "data-column": ruleName }, options),
    );
  });
}
