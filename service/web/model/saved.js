// The model as data: kept over a reload of this tab, and carried in a link.

import { localCurrency } from "../format.js";
import { Entries } from "./entries.js";
import { dropStoredCopies } from "./file-copies.js";
import { forgetFiles, readFiles } from "./meter-files.js";
import { packed, unpacked } from "./packing.js";
import { forgetPlanFile } from "./plan-files.js";
import { noMeterFiles, state } from "./state.js";
import { canShow } from "./typed.js";

const KEY = "storage-sizer inputs";
const LINK_START = "#inputs=";
const FORMAT_VERSION = 1;
const MOST_ROWS = 50;
// The link that the inputs began from.
let preset = null;

/** A link holds only what is shown. It has nothing of how files are read, and of a price file only that there is one. */
function asData(entries, isLink) {
  const isKept = (name) => !isLink || (entries.applies(name) && entries.controls.get(name).group !== "upload");
  const { published, price_file: priceFile } = entries.files;
  const files = { published, price_file: isLink && priceFile ? { ...priceFile, id: undefined, warnings: [] } : priceFile };
  const rows = (noun) => (isLink ? entries.rows(noun) : entries.allRows[noun]).map((row) => asData(row, isLink));
  return {
    values: Object.fromEntries([
      ...Object.entries(entries.values).filter(([name]) => isKept(name)),
      ...Object.entries(files).filter(([, file]) => file).map(([kind, file]) => [kind, JSON.stringify(file)]),
    ]),
    examples: [...entries.examples].filter(isKept),
    rows: Object.fromEntries([...entries.lists.keys()].map((noun) => [noun, rows(noun)])),
  };
}

/** Anyone can write a link, so what is not as this page writes it is refused. */
function planFiles({ published, price_file, import_channel, export_channel }, isLink) {
  const [plan, prices] = [published, price_file].map((text) => (text ? JSON.parse(text) : undefined));
  // An earlier release left a link's price file out, but not the columns chosen from it.
  const channels = prices?.channels ?? [...new Set([import_channel, export_channel].filter(Boolean))];
  const isText = (each) => typeof each === "string";
  const hasWarnings = (file) => (file?.warnings ?? []).every((each) => isText(each.text || each.message) && (each.fields ?? []).every(isText));
  const isPlan = !plan || (plan.tariff instanceof Object && isText(plan.name ?? "") && isText(plan.document ?? ""));
  const isPriceFile = [...channels, ...(prices?.start ? [prices.start, prices.end] : [])].every(isText);
  if (!isPlan || !isPriceFile || ![plan, prices].every(hasWarnings)) throw new TypeError("not a saved plan");
  return {
    ...(plan && { published: plan }),
    ...(channels.length > 0 && { price_file: { ...prices, channels, ...(isLink && { id: undefined }) } }),
  };
}

function fill(entries, { values, examples, rows }, isLink) {
  for (const [name, control] of entries.controls) {
    if (examples.includes(name)) entries.examples.add(name);
    else if (canShow(values[name], control) && !(isLink && control.group === "upload")) entries.values[name] = values[name];
  }
  if (entries.noun === "plan") entries.files = planFiles(values, isLink);
  for (const noun of entries.lists.keys()) {
    entries.allRows[noun] = [];
    for (const row of (rows[noun] ?? []).slice(0, MOST_ROWS)) fill(entries.addRow(noun), row, isLink);
    entries.fillUp(noun);
  }
  return entries;
}

function formFrom(saved, isLink) {
  if (saved.format_version !== FORMAT_VERSION) throw new TypeError("not a saved form");
  return fill(new Entries("form"), saved.form, isLink);
}

export function remember() {
  const { files, answers, unconfirmed, reading } = state.meter;
  const text = JSON.stringify({
    format_version: FORMAT_VERSION,
    form: asData(state.form, false),
    datasetId: reading?.dataset?.id ?? reading?.datasetId,
    meter: { files, answers, unconfirmed },
    asked: reading?.asked,
    preset,
  });
  const store = () => sessionStorage.setItem(KEY, text);
  // If storage is full, copies of files give way. Failing that, no older inputs may come back in place of these.
  for (const attempt of [store, () => (dropStoredCopies(), store()), () => sessionStorage.removeItem(KEY)]) {
    try {
      return attempt();
    } catch {
      // The page works with storage off.
    }
  }
}

/** Starts the model from this tab's memory, or else empty. */
export function restore() {
  try {
    const saved = JSON.parse(sessionStorage.getItem(KEY));
    state.form = formFrom(saved, false);
    preset = saved.preset;
    // An earlier release saved only the dataset's id.
    const unnamed = { files: saved.datasetId ? [{ key: "earlier", wasRead: true }] : [] };
    state.meter = { ...noMeterFiles(), ...(saved.meter ?? unnamed) };
    if (saved.datasetId) readFiles(saved.asked ?? { keys: ["earlier"], query: "" }, saved.datasetId);
  } catch {
    state.form = new Entries("form");
    state.form.set("currency", localCurrency());
  }
}

/** It holds no readings and no id of any upload. */
export async function link() {
  const text = await packed(JSON.stringify({ format_version: FORMAT_VERSION, form: asData(state.form, true) }));
  return location.href.split("#")[0] + LINK_START + text;
}

/** Puts the inputs of any link in the address in place of the model's. False if it cannot be read, and nothing changes. */
export async function followLink(isPageLoad) {
  if (!location.hash.startsWith(LINK_START)) return true;
  const text = location.hash.slice(LINK_START.length);
  history.replaceState(null, "", location.pathname + location.search);
  // A frame is given its link again whenever the page around it is reloaded.
  const isFramed = window.parent !== window;
  if (isFramed && isPageLoad && text === preset) return true;
  try {
    const form = formFrom(await unpacked(text).json(), true);
    for (const plan of state.form.rows("plan")) forgetPlanFile(plan, "price_file");
    forgetFiles();
    Object.assign(state, { form, marks: [] });
    preset = isFramed ? text : null;
    return true;
  } catch {
    return false;
  }
}
