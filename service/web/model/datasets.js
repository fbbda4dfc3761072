// What a dataset shows about its home.

export const CHANNELS = {
  load: "Used by the home",
  pv: "Made by solar",
  import: "Bought from the grid",
  export: "Sent to the grid",
};
const OR_CORRECT = "or say what each column holds under “Change how it is read”.";
const NEARLY_A_YEAR_MS = 358 * 86_400_000;
// Joining files may move a total a little, since their readings go to one step.
const SAME_TOTAL_SHARE = 0.005;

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

/** Whether `later` keeps each total of `earlier` and adds a channel, as a home's export does to its import. */
export function completes(later, earlier) {
  const totalsKwh = ({ channels }) => Object.keys(CHANNELS).flatMap((name) => channels[name]?.total_kwh ?? []);
  const isKept = (kwh) => totalsKwh(later).some((each) => Math.abs(each - kwh) <= SAME_TOTAL_SHARE * kwh);
  const coversLikeDays = Date.parse(later.end) - Date.parse(later.start) < 1.5 * (Date.parse(earlier.end) - Date.parse(earlier.start));
  return coversLikeDays && totalsKwh(later).length > totalsKwh(earlier).length && totalsKwh(earlier).every(isKept);
}
