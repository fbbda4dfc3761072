// Keeping each `columns` rule with its own file as others come and go. A rule such as `2-3/#4:pv` names files by
// number, and a zip or a workbook counts as several.

const NUMBERED = /^((?:\d{1,4}(?:-\d{1,4})?,?)+)\/(.+)$/s;

const eachRule = (answers, change) =>
  answers.flatMap(([option, value]) => (option === "columns" ? change(value).map((rule) => [option, rule]) : [[option, value]]));

function numbersIn(ranges) {
  return ranges.split(",").filter(Boolean).flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  });
}

/** Notes how many of the service's `count` files each upload `holds`, where that can be told. */
export function learnCounts(files, count) {
  const unknown = files.filter((file) => !file.holds);
  const rest = count - files.reduce((sum, file) => sum + (file.holds ?? 0), 0);
  if (unknown.length === 1 || rest === unknown.length) for (const file of unknown) file.holds = rest / unknown.length;
}

/** A rule with no number was made for a lone file, and must not pass to the next. */
export const beforeAdding = (answers) => eachRule(answers, (rule) => [NUMBERED.test(rule) ? rule : `1/${rule}`]);

/** The answers without `files[index]`. Where the numbers cannot be followed, rules are dropped and `isSure` is false. */
export function afterRemoving(answers, files, index) {
  const firstUnknown = files.findIndex((file) => !file.holds);
  const isKnown = firstUnknown < 0 || firstUnknown > index;
  const before = files.slice(0, isKnown ? index : firstUnknown).reduce((sum, file) => sum + file.holds, 0);
  const removed = isKnown ? files[index].holds : Infinity;
  let isSure = true;
  const kept = eachRule(answers, (rule) => {
    const [, ranges = "1", rest = rule] = NUMBERED.exec(rule) ?? [];
    if (!isKnown && numbersIn(ranges).some((number) => number > before)) isSure = false;
    const numbers = numbersIn(ranges).flatMap((number) => (number <= before ? number : number > before + removed ? number - removed : []));
    return numbers.length ? [`${numbers.join(",")}/${rest}`] : [];
  });
  return { answers: kept, isSure };
}
