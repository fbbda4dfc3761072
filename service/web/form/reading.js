// Showing what the service made of the files.

import { button, facts, html } from "../dom.js";
import { capitalised, count, day, kwh, percent } from "../format.js";
import { noticeList } from "../messages.js";

const CHANNELS = {
  load: "Used by the home",
  pv: "Made by solar",
  import: "Bought from the grid",
  export: "Sent to the grid",
};
const MEANINGS = { ...CHANNELS, net: "Bought less sent", net_export: "Sent less bought", battery: "A battery’s flow", ignore: "Leave it out" };
const OR_CORRECT = "or say what each column holds under “Change how it is read”.";
const NEARLY_A_YEAR_MS = 358 * 86_400_000;
const MOST_COLUMNS_OFFERED = 16;

export const hasSolar = ({ channels }) => channels.pv?.total_kwh > 0 || channels.export?.total_kwh > 0;
export const utcOffset = (dataset) => /(Z|[-+]\d\d:\d\d)$/.exec(dataset.start)?.[1].replace("Z", "+00:00");

export function isShort({ start, end, channels, interval_minutes }) {
  const missing = Math.max(0, ...Object.keys(CHANNELS).map((name) => channels[name]?.missing_intervals ?? 0));
  return Date.parse(end) - Date.parse(start) - missing * interval_minutes * 60_000 < NEARLY_A_YEAR_MS;
}

export function clockOf(dataset) {
  const offset = utcOffset(dataset);
  return dataset.timezone ?? (offset ? `the file’s, which starts at UTC${offset}` : "the file’s, taken as local time");
}

/** Why no battery can be sized from the dataset, if so. */
export function whatIsLacking(dataset) {
  const has = (name) => name in dataset.channels;
  if (dataset.interval_minutes > 60) {
    return (
      "These readings are over an hour apart, so they do not show when you use electricity. " +
      "Download hourly or finer readings, or use “A few numbers”."
    );
  }
  if ((has("load") && has("pv")) || (has("import") && has("export"))) return null;
  if (!has("load") && !has("import")) {
    return `Nothing here says what the home uses or buys. Add the file that does, ${OR_CORRECT}`;
  }
  if (!hasSolar(dataset)) return null;
  const other = has("import") ? "you send to the grid" : "the panels make";
  return `These readings show solar, but half of a pair is missing. Add the file of what ${other}, ${OR_CORRECT}`;
}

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

export function describeDataset(dataset, useZone) {
  const instant = (stamp) => Date.parse(utcOffset(dataset) ? stamp : `${stamp}Z`);
  const minutes = (instant(dataset.end) - instant(dataset.start)) / 60_000;
  const lastMoment = new Date(Date.parse(`${dataset.end.slice(0, 19)}Z`) - 1).toISOString();
  const deviceZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const offersZone = useZone && utcOffset(dataset) && !dataset.timezone && deviceZone !== "UTC";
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
    offersZone && html("div", { class: "caution" },
      html("p", {}, html("strong", {}, `Is the home in the ${deviceZone} time zone? `),
        "Until you say so, hours are read on the file’s own clock, which can change the saving."),
      button(`Yes, use ${deviceZone}`, () => useZone(deviceZone))),
    noticeList([...dataset.warnings, ...notes]),
  ];
}

/** A menu for each column. `choose` is given the rule for the upload's `columns` option. */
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
    const change = ({ target }) => target.value && choose(`${ruleName}:${target.value}`);
    return html(
      "label",
      { class: "field" },
      html("span", {}, `What ${label} holds`),
      html("select", { change, "data-column": ruleName }, options),
    );
  });
}
