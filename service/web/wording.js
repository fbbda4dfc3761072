// The service's errors and warnings speak of request fields. Here they speak of the page's controls.

import { ApiProblem } from "./api.js";
import { html } from "./dom.js";
import { number, sentence } from "./format.js";

const READ_OPTIONS = "under “Change how it is read”";
const SINGULAR = { " were": " was", " are": " is", " have": " has" };
const asPercent = (share) => `${number(100 * share, 2)}%`;
const rate = (field, words) => [
  new RegExp(`with ${field} ([\\d.]+) rather than ([\\d.]+\\d)`, "g"),
  (_, other, used) => `with ${words} of ${asPercent(other)} a year rather than ${asPercent(used)}`,
];

// Words that match nothing here are shown as they came.
const REWORDINGS = [
  [/The verdict rests on defaults in `finance`:/, "The answer turns on our assumptions:"],
  [/Give your own\.$/, "Set your own under “Subsidy, lifetime and other assumptions”."],
  [/with years (\d+) rather than/g, "with a life of $1 years rather than"],
  [/with cycle_life (\d+) rather than/g, "with a life of $1 cycles rather than"],
  rate("discount_rate", "interest"),
  rate("price_growth", "price growth"),
  rate("capacity_fade_per_year", "ageing"),
  [/Give (?:new_panels\.)?yearly_yield_kwh_per_kw/, "Enter the yearly yield"],
  [/Give max_pv_kw, the most that fits,/, "Enter the room that you have for them,"],
  [/rests on that; give site_pv_kw\./, "rests on that. To be sure, enter the yearly yield."],
  [/Its part of the value is in `plan`\./, ""],
  [/Give `battery.model: typical`\./, "Choose real losses under “Subsidy, lifetime and other assumptions”."],
  [/Give your own in `tariff`\./, "Enter your own in step 2."],
  [/\b([Gg])ive (?:site\.)?`?latitude_deg`?(?: and `?longitude_deg`?)?/, (_, g) => `${g === "G" ? "C" : "c"}hoose the nearest city`],
  [/, as site\.monthly_load_kwh,/, ", entered in step 1,"],
  [/monthly_load_kwh was/, "the kWh on your bills were"],
  [/what monthly_load_kwh gives them\. Check that its/, "what your bills give them. Check that their"],
  [/ If yours are not, give `?holidays`?\./, ""],
  [/Give controlled_load_kwh or controlled_load_kwh_per_day\./, "Enter it under the plan."],
  [/(?<![\d.,])1 (interval|reading|day|row|stamp)s\b( were| are| have)?/g, (_, noun, verb) => `1 ${noun}${SINGULAR[verb] ?? ""}`],
  [/Add larger ones to capacities_kwh\./, "Try larger ones under “Compare my quotes”."],
  [/(give|upload (?:it )?again with) (?:`|site\.)timezone`?/i, `choose the time zone ${READ_OPTIONS}`],
  [/upload it again with `(unit|columns)`/, `set the $1 ${READ_OPTIONS}`],
  [/set timezone to the site's(, such as \S+)?/, `choose the time zone ${READ_OPTIONS}`],
  [/`columns=NAME:CHANNEL:UNIT` overrides a file\./, ""],
  [/Levels of ([\d.]+) and up/, (_, level) => `Levels of ${asPercent(level)} and up`],
  [/\bPV\b/g, "solar"],
  [/`/g, ""],
];

/** What stands in quotation marks is the visitor's own text, and is left alone. */
export function plainly(message) {
  const reword = (part) => REWORDINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), part);
  const reworded = message.split(/("[^"]*"|“[^”]*”)/).map((part, at) => (at % 2 ? part : reword(part))).join("");
  return sentence(reworded.replace(/\. (choose|solar|the) /g, (_, word) => `. ${word[0].toUpperCase()}${word.slice(1)} `));
}

export function noticeList(warnings) {
  const messages = [...new Set(warnings.map((warning) => plainly(warning.message)))];
  return messages.length > 0 && html("ul", { class: "notices" }, messages.map((message) => html("li", {}, message)));
}

function tooLarge(detail) {
  const bytes = Number(/over ([\d,]+) bytes/.exec(detail)?.[1].replaceAll(",", ""));
  const limit = bytes ? `the ${number(bytes / 1e6, 3)} MB that` : "what";
  return (
    `That is more than ${limit} this service takes at once. Zip the files, or choose a shorter period: ` +
    "one year is enough."
  );
}

export function explain(error) {
  if (!(error instanceof ApiProblem)) {
    reportError(error);
    return "Something went wrong in this page. Reload it and try again.";
  }
  const detail = error.message;
  if (detail.includes("max_stored_bytes")) {
    return "You have used up your space on this service. Remove a file, or come back when older ones have expired.";
  }
  if (detail.includes("max_job_seconds")) {
    return "This calculation is longer than the service allows. Use one year of readings, or compare fewer plans at once.";
  }
  if (error.status === 404 || /no such dataset/i.test(detail)) {
    return "The service no longer has your file or its result. Choose the file again.";
  }
  if (error.status === 413) return tooLarge(detail);
  if (error.status === 422 && error.errors.length) return error.errors.map((each) => plainly(each.message)).join(" ");
  const known = {
    0: "The service could not be reached, or broke off. Check your connection and try again.",
    401: "This service needs an API key. Try again when you have one.",
    429: "The service has had too many requests for now. Wait a minute and try again.",
    503: "The service is not available just now. Try again in a few minutes.",
  };
  return known[error.status] ?? plainly(detail || `The service answered with error ${error.status}. Try again later.`);
}
