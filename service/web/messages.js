// Warnings and errors in the service's own words, each with the way to the controls that would settle it.

import { ApiProblem } from "./api.js";
import { html } from "./dom.js";
import { pointers } from "./form/pointers.js";

const FALLBACKS = {
  0: "The service could not be reached, or broke off. Check your connection and try again.",
  429: "The service has had too many requests for now. Wait a minute and try again.",
  503: "The service is not available just now. Try again in a few minutes.",
};

/** Warnings that an earlier release saved with a plan have only a message. */
export const textOf = (warning) => warning.text || warning.message;
export const isCaution = (warning) => warning.severity === "caution";
/** The page takes a plan's tax off what is typed beside it, so the service's warning that tax was added does not hold. */
export const holdsOnThisPage = (warning) => warning.code !== "tax_on_own_prices";
export const said = (warning) => [textOf(warning), ...pointers(warning.fields)];
export const distinct = (warnings) => [...new Map(warnings.filter(holdsOnThisPage).map((warning) => [textOf(warning), warning])).values()];

export function noticeList(warnings) {
  const inOrder = distinct(warnings).sort((one, other) => isCaution(other) - isCaution(one));
  return inOrder.length > 0 && html("ul", { class: "notices" }, inOrder.map((warning) => html("li", {}, said(warning))));
}

/** A list of text and buttons. An answer with no text did not come from the service, but from a proxy or none. */
export function explain(error, pathOf = (field) => field) {
  if (!(error instanceof ApiProblem)) {
    reportError(error);
    return ["Something went wrong in this page. Reload it and try again."];
  }
  if (error.errors.length) return error.errors.flatMap((each, at) => [at > 0 && " ", each.text, ...pointers([pathOf(each.field)])]);
  return [error.message || (FALLBACKS[error.status] ?? `The service answered with error ${error.status}. Try again later.`)];
}
