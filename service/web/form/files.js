// Drawing the meter files, what was read from them, and what they leave open.

import { button, byId, html, redraw } from "../dom.js";
import { number } from "../format.js";
import { explain } from "../messages.js";
import { whatIsLacking } from "../model/datasets.js";
import { FilesLost, addFiles, confirmHome, forgetAnswers, readAgain, removeFile, settle } from "../model/meter-files.js";
import { reading, state } from "../model/state.js";
import { setText } from "./form.js";
import { questions } from "./questions.js";
import { columnMenus, describeDataset } from "./reading.js";

// The control that was used is redrawn by the next reading, which would leave the keyboard at the top of the page.
let returnTo = null;

const nameOf = (file) => file.name ?? "The file that you chose earlier";
const namesOf = (files) => html("bdi", {}, files.map(nameOf).join(", "));

function keepingFocus(change, column) {
  returnTo = { column };
  change();
}

function fileRow(file, index, files) {
  const remove = () => {
    byId("files").focus();
    removeFile(file);
  };
  const size = file.size !== undefined && html("small", {}, `${number(Math.ceil(file.size / 1000))}\u00a0kB`);
  return html("li", {},
    html("span", {}, files.length > 1 && `File ${index + 1}: `, namesOf([file]), " ", size),
    button("Remove", remove, { class: "link", "aria-label": `Remove ${nameOf(file)}` }));
}

function whoseFiles({ files, unconfirmed }) {
  const added = files.filter(({ key }) => unconfirmed.includes(key));
  const choice = (label, isSame) => button(label, () => keepingFocus(() => confirmHome(isSame)));
  return [
    html("p", {}, html("strong", {}, added.length > 1 ? "Are " : "Is ", namesOf(added), " of the same home as before?")),
    html("div", { class: "choices" }, choice("The same home: read them together", true), choice("Another home: start afresh", false)),
  ];
}

function failure(error) {
  if (error instanceof FilesLost) {
    return html("p", {}, "The page was reloaded, and could not keep a copy to read again. Your answers are kept. Choose again: ", namesOf(error.files));
  }
  const isAboutFile = [413, 422].includes(error.status);
  return [
    html("p", {}, isAboutFile && html("strong", {}, "That could not be read. "), explain(error)),
    !isAboutFile && html("p", {}, button("Try again", () => keepingFocus(readAgain))),
  ];
}

/** Whether it is a question, and its content. */
function problemWith({ dataset, error }, isFile) {
  const lacking = dataset && whatIsLacking(dataset);
  // An upload that was accepted is asked about only while no battery can be sized from it.
  const open = error?.errors ?? (lacking && dataset.interval_minutes <= 60 ? dataset.questions : []);
  const asks = open.some((each) => each.choices?.length);
  if (isFile && state.meter.unconfirmed.length && (dataset || error)) return [true, error && !asks && failure(error), whoseFiles(state.meter)];
  if (asks) return [true, lacking && html("p", {}, lacking), questions(open, (chosen) => keepingFocus(() => settle(chosen)))];
  return [false, error ? failure(error) : lacking && html("p", {}, lacking)];
}

function returnFocus() {
  const menu = [...byId("column-options").querySelectorAll("select")].find((each) => each.dataset.column === returnTo.column);
  if (document.activeElement === document.body) (menu ?? byId(byId("reading-problem").hidden ? "reading" : "reading-problem")).focus();
  returnTo = null;
}

export function drawFiles() {
  const { files, unconfirmed, notice } = state.meter;
  const isFile = state.form.holds(["isFile"]);
  const { status = "" } = reading();
  const { dataset, error } = status ? {} : reading();
  const choose = (rule, column) => keepingFocus(() => settle([["columns", rule]]), column);
  setText(byId("reading-status"), status);
  setText(byId("home-status"), isFile ? notice : "");
  byId("drop-zone").classList.toggle("filled", files.length > 0);
  redraw(byId("file-list"), [files], () => files.map(fileRow));
  redraw(byId("column-options"), [dataset], () => isFile && dataset && columnMenus(dataset, choose));
  // These point to the controls above, so they come after them.
  redraw(byId("reading-problem"), [dataset, error, unconfirmed.length], () => {
    const [isQuestion, ...content] = problemWith({ dataset, error }, isFile);
    byId("reading-problem").classList.toggle("question", isQuestion);
    return content.flat();
  });
  redraw(byId("reading"), [dataset], () => dataset && describeDataset(dataset));
  if (returnTo && !status) returnFocus();
}

export function startFiles() {
  byId("more-files").addEventListener("change", ({ target }) => {
    if (target.files.length) addFiles([...target.files], true);
    target.value = "";
  });
  byId("add-file").addEventListener("click", () => byId("more-files").click());
  byId("forget-options").addEventListener("click", forgetAnswers);
}
