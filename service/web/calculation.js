// Asking the service about the model, and never leaving an answer standing for inputs that have since changed.

import { warningsOf } from "./answer/answer.js";
import { markStale, showResult } from "./answer/result.js";
import { isCancelled, runJob } from "./api.js";
import { byId, show } from "./dom.js";
import { sorting } from "./form/drops.js";
import { marksForCautions, marksForRefusal } from "./form/marks.js";
import { part } from "./form/plans.js";
import { goTo } from "./form/pointers.js";
import { percent } from "./format.js";
import { explain } from "./messages.js";
import { complaints, readInquiry } from "./model/inquiry.js";
import { changed, reading, state } from "./model/state.js";

const bar = byId("progress").querySelector("progress");
// The calculation under way, with its `inquiry` once the files are in.
let running = null;
let [answered, lastSignature] = [null, null];

function say(text, share) {
  byId("progress-text").textContent = text;
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

export function stop(text = "") {
  running?.abort();
  running = null;
  if (byId("progress").contains(document.activeElement)) byId("calculate").focus();
  byId("progress").hidden = true;
  say(text);
}

export function followInputs() {
  const { signature, source, dataset } = readInquiry();
  if (signature === lastSignature) return;
  lastSignature = signature;
  if (!running || running.inquiry) stop(running ? "Stopped, because something changed." : "");
  show(byId("problem"));
  markStale(signature !== answered?.signature);
  const isOtherHome = answered?.source !== source || answered.dataset?.id !== dataset?.id;
  if (isOtherHome) byId("result").hidden = true;
  const open = complaints();
  const holds = (mark) => (mark.severity === "caution"
    ? !isOtherHome
    : mark.severity === "complaint" && open.some(({ entries, name }) => entries === mark.entries && name === mark.name));
  state.marks = state.marks.filter(holds);
}

function mark(marks) {
  state.marks = marks;
  changed();
}

/** Waits for every file that is being read. Gives a plan whose file was refused meanwhile, if there is one. */
async function filesRead() {
  const waitedFor = new Set();
  for (;;) {
    await sorting;
    const plans = state.form.rows("plan").filter((plan) => plan.upload);
    if (!plans.length && !reading().status) return [...waitedFor].find((plan) => plan.isShown && plan.problem);
    for (const plan of plans) waitedFor.add(plan);
    await Promise.all([reading().done, ...plans.map((plan) => plan.upload)]);
  }
}

/** Says what is missing or wrong, if anything, and goes there. */
function isIncomplete({ source, dataset }, refusedPlan) {
  const refuse = (text, place) => {
    show(byId("problem"), text);
    goTo(place);
    return true;
  };
  const wrong = complaints();
  mark(wrong);
  if (source !== "numbers" && !dataset) {
    return byId("reading-problem").hidden
      ? refuse("First choose a meter file in step 1. If you have none, use “A few numbers” or “Try a sample”.", byId("problem"))
      : refuse("First settle the problem in step 1.", byId("reading-problem"));
  }
  if (refusedPlan) return refuse("A plan’s file could not be used. Choose another, or calculate again without it.", part(refusedPlan, "problem"));
  const count = wrong.length > 1 ? `${wrong.length} fields need another look. They are` : "One field needs another look. It is";
  return wrong.length > 0 && refuse(`${count} marked above.`, byId("form").querySelector("[aria-invalid]"));
}

function showProgress({ status, progress }) {
  if (status === "queued") say("Waiting for its turn…");
  else say(`Comparing choices… ${percent(progress)}`, progress);
}

async function answer(inquiry, signal) {
  const options = { signal, say: (text) => signal.aborted || say(text) };
  say("Comparing choices…");
  const job = await runJob("investment", inquiry.request, { ...options, onProgress: showProgress });
  // The report gives a published plan in the service's words.
  await Promise.all(inquiry.plans.map(({ published, week }) => published && week.done));
  signal.throwIfAborted();
  answered = inquiry;
  mark(marksForCautions(warningsOf(job.result, inquiry)));
  say("Drawing the charts…");
  await showResult(job, inquiry, options);
}

export async function calculate() {
  stop();
  const { signal } = (running = new AbortController());
  show(byId("problem"));
  byId("progress").hidden = false;
  say("Waiting for your files to be read…");
  const refusedPlan = await filesRead();
  if (signal.aborted) return;
  const inquiry = (running.inquiry = readInquiry());
  try {
    if (!isIncomplete(inquiry, refusedPlan)) await answer(inquiry, signal);
  } catch (error) {
    if (isCancelled(error) || signal.aborted) return;
    mark(marksForRefusal(error));
    show(byId("problem"), explain(error));
    byId("problem").focus();
  }
  if (!signal.aborted) stop();
}
