// What only the page knows against an answer: example prices, and a file’s clock.

import { utcOffset } from "../form/reading.js";

const caution = (text, ...fields) => ({ text, fields, severity: "caution" });

function exampleDoubts({ examples, examplePlans }) {
  const first = examplePlans.includes(true) ? `tariffs.${examplePlans.indexOf(true)}.${examples[0]}` : `costs.${examples[0]}`;
  return examples.length ? [caution("This answer rests on example prices, not yours. Type your own over those marked “example”.", first)] : [];
}

/** Some meters keep standard time all year, while a tariff's hours follow the clock on the wall. */
function clockDoubts({ dataset, request }) {
  if (!request.tariffs.some((tariff) => tariff.plan || tariff.import_windows?.length) || !dataset || dataset.timezone || !utcOffset(dataset)) return [];
  const text = "Your hours were read on the file’s clock. If that ignores summer time and your tariff does not, " +
    "choose the time zone under “Change how it is read”.";
  return request.site.timezone ? [] : [{ text, fields: ["site.timezone"], severity: "note" }];
}

export const pageWarnings = (inquiry) => [exampleDoubts, clockDoubts].flatMap((doubts) => doubts(inquiry));
