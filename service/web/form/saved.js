// The inputs as data: kept over a reload of this tab, and carried in a link.

import { byId } from "../dom.js";
import { ownControls } from "./fields.js";
import { listChannels } from "./plan-files.js";
import { addRow, ownLists, rowsOf } from "./rows.js";

const KEY = "storage-sizer inputs";
const FORMAT_VERSION = 1;
const MOST_ROWS = 50;
// How a file is read means nothing without the file.
const OF_THE_FILE = ["timezone", "unit", "date_order", "stamps", "phases", "day"];
const form = byId("form");

function valuesOf(root, leftOut) {
  const controls = ownControls(root).filter((each) => !leftOut.includes(each.name) && (each.type !== "radio" || each.checked));
  const value = (control) => (control.type === "checkbox" ? control.checked : control.value);
  const rows = ownLists(root).map((list) => [list.dataset.rows, [...list.children].map((row) => valuesOf(row, leftOut))]);
  return {
    values: Object.fromEntries(controls.map((each) => [each.name, value(each)]).filter(([, each]) => each !== "")),
    examples: controls.filter((each) => each.classList.contains("example")).map((each) => each.name),
    rows: Object.fromEntries(rows),
  };
}

function fill(root, { values, examples, rows }) {
  for (const control of ownControls(root)) {
    const value = values[control.name];
    if (control.type === "radio") control.checked = value === undefined ? control.checked : control.value === value;
    else if (control.type === "checkbox") control.checked = value ?? control.checked;
    else control.value = value ?? (control.name === "currency" ? "" : control.value);
    // Its menus come after it, and need their options.
    if (control.name === "price_file") listChannels(root);
    control.classList.toggle("example", examples.includes(control.name));
  }
  for (const { dataset: { rows: noun } } of ownLists(root)) {
    for (const row of rowsOf(root, noun)) row.remove();
    for (const row of rows[noun].slice(0, MOST_ROWS)) fill(addRow(root, noun), row);
  }
}

const inputs = (leftOut) => ({ format_version: FORMAT_VERSION, form: valuesOf(form, [...OF_THE_FILE, ...leftOut]) });
const through = (bytes, stream) => new Response(new Blob([bytes]).stream().pipeThrough(stream));

export function remember(datasetId) {
  try {
    sessionStorage.setItem(KEY, JSON.stringify({ ...inputs([]), datasetId }));
  } catch {
    // Storage is off or full. The page works without it.
  }
}

/** It holds no readings and no id of any upload. */
export async function link() {
  const packed = await through(JSON.stringify(inputs(["price_file"])), new CompressionStream("deflate")).arrayBuffer();
  const text = btoa(Array.from(new Uint8Array(packed), (byte) => String.fromCharCode(byte)).join(""));
  return `${location.href.split("#")[0]}#inputs=${text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

async function fromLink() {
  const text = location.hash.slice("#inputs=".length);
  history.replaceState(null, "", location.pathname + location.search);
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (each) => each.charCodeAt(0));
  return { ...(await through(bytes, new DecompressionStream("deflate")).json()), datasetId: undefined };
}

/** Fills the form from the link or else from this tab's memory. A link that is cut short gives `isBroken`. */
export async function restore() {
  const hasLink = location.hash.startsWith("#inputs=");
  try {
    const saved = hasLink ? await fromLink() : JSON.parse(sessionStorage.getItem(KEY));
    if (saved?.format_version !== FORMAT_VERSION) return { isBroken: hasLink };
    fill(form, saved.form);
    return { datasetId: saved.datasetId };
  } catch {
    return { isBroken: hasLink };
  }
}
