// Joins the form to the calculation.

import { isCancelled, runJob } from "./api.js";
import { byId, show } from "./dom.js";
import { readingEnded, showSource, startFiles, uploadedId, usableDataset } from "./form/files.js";
import { completeForm, showWhatApplies, startForm } from "./form/form.js";
import { percent } from "./format.js";
import { readInquiry } from "./form/inquiry.js";
import { markStale, showResult } from "./answer/result.js";
import { remember, restore } from "./form/saved.js";
import { explain } from "./messages.js";

const form = byId("form");
const bar = byId("progress").querySelector("progress");
let running = null;
let answeredFor = null;

const homeInView = () => `${form.elements.source.value} ${usableDataset()?.id}`;

function say(text, share) {
  byId("progress-text").textContent = text;
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

function stop(text = "") {
  running?.abort();
  running = null;
  if (byId("progress").contains(document.activeElement)) byId("calculate").focus();
  byId("progress").hidden = true;
  say(text);
}

/** An answer is never left standing as if it were for inputs that have since changed. */
function onChange() {
  showWhatApplies();
  remember(uploadedId());
  stop(running ? "Stopped, because something changed." : "");
  show(byId("problem"));
  markStale(true);
  if (answeredFor !== homeInView()) byId("result").hidden = true;
}

/** Says what is missing or wrong, if anything, and goes there. */
function isIncomplete({ source, dataset }) {
  const invalid = form.querySelectorAll("[aria-invalid]");
  if (source !== "numbers" && !dataset) {
    const hasProblem = !byId("reading-problem").hidden;
    show(
      byId("problem"),
      hasProblem
        ? "First settle the problem in step 1."
        : "First choose a meter file in step 1. If you have none, use “A few numbers” or “Try a sample”.",
    );
    byId(hasProblem ? "reading-problem" : "problem").focus();
    return true;
  }
  if (invalid.length) {
    show(
      byId("problem"),
      invalid.length > 1
        ? `${invalid.length} fields need another look. They are marked above.`
        : "One field needs another look. It is marked above.",
    );
    invalid[0].focus();
  }
  return invalid.length > 0;
}

function showProgress({ status, progress }) {
  if (status === "queued") say("Waiting for its turn…");
  else say(`Comparing choices… ${percent(progress)}`, progress);
}

async function calculate() {
  await readingEnded();
  stop();
  show(byId("problem"));
  const inquiry = readInquiry();
  if (isIncomplete(inquiry)) return;
  const { signal } = (running = new AbortController());
  const options = { signal, say: (text) => signal.aborted || say(text) };
  byId("progress").hidden = false;
  say("Comparing choices…");
  try {
    const job = await runJob("investment", inquiry.request, { ...options, onProgress: showProgress });
    answeredFor = homeInView();
    say("Drawing the charts…");
    await showResult(job, inquiry, options);
  } catch (error) {
    if (isCancelled(error) || signal.aborted) return;
    show(byId("problem"), explain(error));
    byId("problem").focus();
  }
  if (!signal.aborted) stop();
}

startForm(onChange);
const { datasetId, isBroken } = await restore();
completeForm();
startFiles(onChange, datasetId);
for (const radio of form.elements.source) radio.addEventListener("change", showSource);
byId("cancel").addEventListener("click", () => stop("Cancelled."));
form.addEventListener("submit", (event) => {
  event.preventDefault();
  calculate();
});
showSource();
if (isBroken) show(byId("problem"), "The link’s inputs could not be read. It may have been cut short: ask for it again.");
document.body.dataset.ready = "";
