// What only the page knows against an answer: example prices, and a file’s clock.

import { ofPlan } from "../form/pointers.js";
import { utcOffset } from "../model/datasets.js";

const caution = (text, ...fields) => ({ text, fields, severity: "caution" });

function exampleDoubts({ examples }) {
  const text = "This answer rests on example prices, not yours. Type your own over those marked “example”.";
  return examples.length ? [caution(text, examples[0])] : [];
}

/** The job warns of a plan that it is sent. One saved by an earlier release is sent only as our own fields. */
const savedPlanDoubts = ({ plans }) =>
  plans.flatMap(({ published }, at) => ((!published?.document && published?.warnings) || []).map((each) => ofPlan(each, at)));

/** Some meters keep standard time all year, while a tariff's hours follow the clock on the wall. */
function clockDoubts({ dataset, request }) {
  if (!request.tariffs.some((tariff) => tariff.plan || tariff.import_windows?.length) || !dataset || dataset.timezone || !utcOffset(dataset)) return [];
  const text = "Your hours were read on the file’s clock. If that ignores summer time and your tariff does not, " +
    "choose the time zone under “Change how it is read”.";
  return request.site.timezone ? [] : [{ text, fields: ["site.timezone"], severity: "note" }];
}

export const pageWarnings = (inquiry) => [exampleDoubts, clockDoubts, savedPlanDoubts].flatMap((doubts) => doubts(inquiry));
