// The visitor's meter files, and the reading that follows from them and from how they are to be read.

import { discard, request, upload } from "../api.js";
import { afterRemoving, beforeAdding, learnCounts } from "./column-rules.js";
import { completes } from "./datasets.js";
import { setSource } from "./edits.js";
import { contentOf, keepContent, keepOnly, storeCopy } from "./file-copies.js";
import { changed, noMeterFiles, state } from "./state.js";

/** The tab no longer has these files, and the service does not have them read in the way now asked for. */
export class FilesLost extends Error {
  constructor(files) {
    super("files lost");
    this.files = files;
  }
}

function startReading(asked, fetchDataset, whenRead) {
  const reading = { asked, status: "Reading…" };
  const say = (status) => {
    reading.status = status;
    changed();
  };
  reading.done = fetchDataset(say)
    .then((dataset) => (reading.dataset = dataset), (error) => (reading.error = error))
    .then(() => whenRead?.(reading))
    .then(() => say(""));
  return reading;
}

function askedNow() {
  const { form, meter } = state;
  const options = form.namesIn("upload").flatMap((name) => (form.value(name) ? [[name, form.value(name)]] : []));
  return { keys: meter.files.map(({ key }) => key), query: new URLSearchParams([...options, ...meter.answers]).toString() };
}

async function send(files, query, say) {
  const contents = await Promise.all(files.map(({ key }) => contentOf(key)));
  if (contents.includes(null)) throw new FilesLost(files.filter((_, at) => !contents[at]));
  const [dataset] = await Promise.all([upload(contents, query, { say }), ...files.map(({ key }) => storeCopy(key))]);
  return dataset;
}

/** Whether the fault lies with a file itself, and no option or answer could mend it. */
const isUnreadable = (error) =>
  error?.status === 413 || (error?.status === 422 && error.errors.every(({ field, choices }) => field === "file" && !choices?.length));

/** With `datasetId`, the service may still have what it read before a reload. */
export function readFiles(asked = askedNow(), datasetId = null) {
  const { meter } = state;
  const [files, earlier] = [meter.files, meter.reading];
  const resumed = datasetId ? request(`datasets/${encodeURIComponent(datasetId)}`) : Promise.reject({ status: 404 });
  const fetchDataset = async (say) => ({
    ...(await resumed.catch((error) => (error.status === 404 ? send(files, asked.query, say) : Promise.reject(error)))),
    rules: new URLSearchParams(asked.query).getAll("columns"),
  });
  const whenRead = async ({ dataset, error }) => {
    if (dataset) learnCounts(files, dataset.understood.file_count);
    if (dataset || (error.status === 422 && !isUnreadable(error))) for (const file of files) file.wasRead = true;
    if (!dataset || !meter.unconfirmed.length) return;
    await earlier?.done;
    const added = asked.keys.filter((key) => !earlier?.asked.keys.includes(key));
    if (earlier?.dataset && completes(dataset, earlier.dataset)) meter.unconfirmed = meter.unconfirmed.filter((key) => !added.includes(key));
  };
  deleteDataset(earlier);
  meter.reading = Object.assign(startReading(asked, fetchDataset, whenRead), { datasetId });
}

/** An upload under way is left to finish, since only its answer names the dataset to delete. */
function deleteDataset(reading) {
  reading?.done.then(() => reading.dataset && discard(`datasets/${reading.dataset.id}?with_results=true`));
}

/** Starts whatever reading the model now calls for. */
export function followSource() {
  const { form, meter } = state;
  if (form.text("source") === "sample") state.sample ??= startReading(null, (say) => request("datasets/sample", { say }));
  const isOutdated = () => JSON.stringify(meter.reading?.asked) !== JSON.stringify(askedNow());
  if (form.text("source") === "file" && meter.files.length && isOutdated()) readFiles();
}

export function readAgain() {
  if (state.form.text("source") === "sample") state.sample = null;
  else readFiles(askedNow(), state.meter.reading.datasetId);
  changed();
}

export function forgetFiles(kept = []) {
  deleteDataset(state.meter.reading);
  keepOnly(kept.map(({ key }) => key));
  state.meter = { ...noMeterFiles(), files: kept };
}

/** All that described the earlier files' home goes with them. */
function startAfresh(files) {
  const { form, meter } = state;
  const ofHome = meter.files.some((file) => file.wasRead && !files.includes(file)) ? form.namesIn("home") : [];
  const hadDetails = ofHome.some((name) => form.values[name] && form.values[name] !== form.controls.get(name).usual);
  form.forget([...form.namesIn("upload"), ...ofHome]);
  forgetFiles(files);
  state.marks = [];
  state.meter.notice = hadDetails ? "What you entered about that home was cleared with its file." : "";
}

function takeOut(file) {
  const { meter } = state;
  const rest = meter.files.filter((each) => each !== file);
  if (rest.every(({ key }) => meter.unconfirmed.includes(key))) return startAfresh(rest);
  const { answers, isSure } = afterRemoving(meter.answers, meter.files, meter.files.indexOf(file));
  const notice = isSure ? "" : "Your choices of what each column holds could not all be kept. Check them.";
  Object.assign(meter, { files: rest, answers, notice, unconfirmed: meter.unconfirmed.filter((key) => key !== file.key) });
  keepOnly(rest.map(({ key }) => key));
}

export function removeFile(file) {
  takeOut(file);
  changed();
}

/** Gives a lost file its content back, so that its answers stand. One from an earlier release has no name. */
function restoreLost(file) {
  const lost = state.meter.reading?.error?.files?.find(({ name, size }) => !name || (name === file.name && size === file.size));
  if (!lost) return false;
  Object.assign(lost, { name: file.name, size: file.size });
  keepContent(lost.key, file);
  return true;
}

/** They join the files that are there. Unless they complete those, or `isSameHome`, the visitor is asked whose they are. */
export function addFiles(chosen, isSameHome = false) {
  setSource("file");
  const neverRead = state.meter.files.filter((file) => !file.wasRead);
  if (isUnreadable(state.meter.reading?.error) && neverRead.length === 1) takeOut(neverRead[0]);
  const { meter } = state;
  const added = chosen.filter((file) => !restoreLost(file)).map((file) => {
    const key = crypto.getRandomValues(new Uint32Array(2)).join("-");
    keepContent(key, file);
    return { key, name: file.name, size: file.size };
  });
  if (meter.files.length && !isSameHome) meter.unconfirmed.push(...added.map(({ key }) => key));
  Object.assign(meter, { files: [...meter.files, ...added], answers: added.length ? beforeAdding(meter.answers) : meter.answers, notice: "" });
  readFiles();
  changed();
}

export function confirmHome(isSame) {
  const { files, unconfirmed } = state.meter;
  if (isSame) state.meter.unconfirmed = [];
  else startAfresh(files.filter(({ key }) => unconfirmed.includes(key)));
  changed();
}

/** Takes pairs of an upload's option and its value. */
export function settle(chosen) {
  const { form, meter } = state;
  for (const [option, value] of chosen) {
    if (option !== "columns" && form.namesIn("upload").includes(option)) form.set(option, value);
    else meter.answers = [...meter.answers.filter(([other]) => option === "columns" || other !== option), [option, value]];
  }
  changed();
}

export function forgetAnswers() {
  state.form.forget(state.form.namesIn("upload"));
  state.meter.answers = [];
  changed();
}
