// The visitor's files, and the dataset that they or the sample make.

import { discard, requestJson, upload } from "../api.js";
import { button, byId, html, show } from "../dom.js";
import { number } from "../format.js";
import { usePlanFile } from "./plan-files.js";
import { questions } from "./questions.js";
import { columnMenus, describeDataset, whatIsLacking } from "./reading.js";
import { explain } from "../messages.js";

const form = byId("form");
const menus = ["timezone", "unit", "date_order", "stamps", "phases", "day"].map((name) => form.elements[name]);
// What each source gave: a dataset, an error, or neither yet.
const outcomes = { file: {}, sample: {} };
let files = [];
let answers = new URLSearchParams();
let announceChange;

const outcome = () => outcomes[form.elements.source.value] ?? {};

/** The chosen source's dataset, if a battery can be sized from it. */
export function usableDataset() {
  const { dataset } = outcome();
  return dataset && !whatIsLacking(dataset) ? dataset : null;
}

export const uploadedId = () => outcomes.file.dataset?.id;
export const readingEnded = () => outcome().pending;

function load(source, fetchDataset) {
  const mine = (outcomes[source] = { status: "Reading…" });
  const say = (status) => {
    mine.status = status;
    showReading();
  };
  mine.pending = fetchDataset(say)
    .then((dataset) => (mine.dataset = dataset), (error) => (mine.error = error))
    .then(() => {
      mine.status = "";
      if (outcome() === mine) refresh();
    });
  refresh();
  return mine.pending;
}

function refresh() {
  showReading();
  announceChange();
}

async function readFiles() {
  const earlier = outcomes.file;
  // An upload under way is left to finish, since only its answer names the dataset to delete.
  earlier.pending?.then(() => earlier.dataset && discard(`datasets/${earlier.dataset.id}?with_results=true`));
  outcomes.file = {};
  for (const menu of menus) menu.value = answers.get(menu.name) ?? "";
  listFiles();
  if (!files.length) return refresh();
  const column = document.activeElement.dataset.column;
  const rules = answers.getAll("columns");
  const pending = load("file", async (say) => ({ ...(await upload(files, answers.toString(), { say })), rules }));
  await pending;
  // The control that was used may have been redrawn, which would leave the keyboard at the top of the page.
  if (pending !== outcome().pending || document.activeElement !== document.body) return;
  const menu = [...byId("column-options").querySelectorAll("select")].find((each) => each.dataset.column === column);
  (menu ?? byId(byId("reading-problem").hidden ? "reading" : "reading-problem")).focus();
}

function settleAll(chosen) {
  for (const [option, value] of chosen) {
    if (option === "columns") answers.append(option, value);
    else if (value) answers.set(option, value);
    else answers.delete(option);
  }
  readFiles();
}

const settle = (option, value) => settleAll([[option, value]]);

function useZone(zone) {
  if (![...menus[0].options].some((option) => option.value === zone)) menus[0].add(new Option(zone));
  settle("timezone", zone);
}

function setFiles(chosen, keepsAnswers = false) {
  files = chosen;
  if (!keepsAnswers) answers = new URLSearchParams();
  form.elements.source.value = "file";
  readFiles();
}

function listFiles() {
  const remove = (file) => {
    byId("files").focus();
    setFiles(files.filter((each) => each !== file));
  };
  const rows = files.map((file, index) =>
    html("li", {},
      html(
        "span",
        {},
        files.length > 1 && `File ${index + 1}: `,
        html("bdi", {}, file.name),
        " ",
        html("small", {}, `${number(Math.ceil(file.size / 1000))}\u00a0kB`),
      ),
      button("Remove", () => remove(file), { class: "link", "aria-label": `Remove ${file.name}` }),
    ),
  );
  show(byId("file-list"), rows);
  byId("file-actions").hidden = !files.length;
  byId("drop-zone").classList.toggle("filled", files.length > 0);
}

function showProblem({ dataset, error }) {
  const box = byId("reading-problem");
  const lacking = dataset && whatIsLacking(dataset);
  // An upload that was accepted is asked about only while no battery can be sized from it.
  const open = error?.errors ?? (lacking && files.length && dataset.interval_minutes <= 60 && dataset.questions) ?? [];
  const asks = Boolean(open && open.some((each) => each.choices?.length));
  box.classList.toggle("question", asks);
  if (error?.errors?.some(({ field }) => ["timezone", "day"].includes(field))) byId("read-options").open = true;
  if (asks) return show(box, lacking && html("p", {}, lacking), questions(open, settleAll));
  if (!error) return show(box, lacking && html("p", {}, lacking));
  const isAboutFile = [413, 422].includes(error.status);
  const again = () => (form.elements.source.value === "file" ? readFiles() : loadSample());
  show(
    box,
    html("p", {}, isAboutFile && html("strong", {}, "That could not be read. "), explain(error)),
    !isAboutFile && html("p", {}, button("Try again", again)),
  );
}

function showReading() {
  const { dataset, status = "" } = outcome();
  const isFile = form.elements.source.value === "file";
  byId("reading-status").textContent = status;
  show(byId("column-options"), isFile && dataset && columnMenus(dataset, (rule) => settle("columns", rule)));
  byId("read-options").hidden = !isFile || !files.length;
  // These point to the controls above, so they come after them.
  showProblem(outcome());
  show(byId("reading"), dataset && describeDataset(dataset, files.length > 0 && useZone));
}

const loadSample = () => load("sample", (say) => requestJson("datasets/sample", { say }));

export function showSource() {
  if (form.elements.source.value === "sample" && !outcomes.sample.dataset) loadSample();
  else refresh();
}

function acceptDrops() {
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (isOn) => document.body.classList.toggle("dragging", isOn);
  document.addEventListener("dragleave", () => highlight(false));
  document.addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("drop", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    highlight(false);
    const plan = event.target.closest?.(".plan");
    if (plan) return void usePlanFile(plan, event.dataTransfer.files[0], announceChange);
    setFiles([...event.dataTransfer.files]);
    byId("file-panel").scrollIntoView({ block: "nearest" });
  });
}

/** After a reload the browser no longer has the files, but the service may still have what it read. */
function resumeUpload(datasetId) {
  const remove = button("Remove", () => setFiles([]), { class: "link", "aria-label": "Remove the earlier upload" });
  show(byId("file-list"), html("li", {}, "The file that you chose earlier", remove));
  load("file", () => requestJson(`datasets/${encodeURIComponent(datasetId)}`).catch(() => void listFiles()));
}

export function startFiles(onChange, earlierDatasetId) {
  announceChange = onChange;
  if (earlierDatasetId) resumeUpload(earlierDatasetId);
  menus[0].append(...Intl.supportedValuesOf("timeZone").map((zone) => new Option(zone)));
  for (const menu of menus) menu.addEventListener("change", () => settle(menu.name, menu.value));
  for (const [id, isAdded] of [["files", false], ["more-files", true]]) {
    byId(id).addEventListener("change", ({ target }) => {
      if (target.files.length) setFiles([...(isAdded ? files : []), ...target.files], isAdded);
      target.value = "";
    });
  }
  byId("add-file").addEventListener("click", () => byId("more-files").click());
  byId("forget-options").addEventListener("click", () => setFiles(files));
  acceptDrops();
}
