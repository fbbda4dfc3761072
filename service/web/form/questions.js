// What a file leaves open, asked all at once, with each column's average day beside its choices.

import { button, html, svg } from "../dom.js";
import { clockTime } from "../format.js";

const [WIDTH, HEIGHT, LABELS] = [192, 44, 14];

function averageDay(hours) {
  const values = hours.map((value) => value ?? 0);
  const [low, high] = [Math.min(...values, 0), Math.max(...values, 0)];
  const y = (value) => HEIGHT - ((value - low) / (high - low || 1)) * (HEIGHT - 2);
  const bar = (value, hour) =>
    svg("rect", { x: (hour * WIDTH) / 24, width: WIDTH / 24 - 1, y: y(Math.max(value, 0)), height: Math.abs(y(value) - y(0)) });
  const label = `Its average day, highest at ${clockTime(values.indexOf(Math.max(...values)))}`;
  return svg("svg", { class: "average-day", viewBox: `0 0 ${WIDTH} ${HEIGHT + LABELS}`, role: "img", "aria-label": label },
    values.map(bar),
    [["midnight", 0, "start"], ["noon", WIDTH / 2, "middle"], ["midnight", WIDTH, "end"]].map(
      ([text, x, anchor]) => svg("text", { x, y: HEIGHT + LABELS - 2, "text-anchor": anchor }, text),
    ));
}

function question({ text, choices }, choose) {
  const days = new Set(choices.map((choice) => JSON.stringify(choice.average_day ?? null)));
  const sharedDay = days.size === 1 && choices[0].average_day;
  const buttons = choices.map((choice) => {
    const click = () => {
      buttons.forEach((each, at) => each.setAttribute("aria-pressed", choices[at] === choice));
      choose(choice.value);
    };
    const own = button(choice.label, click, { "aria-pressed": false });
    if (!sharedDay && choice.average_day) own.append(averageDay(choice.average_day));
    return own;
  });
  return html("div", {},
    html("p", {}, text),
    sharedDay && averageDay(sharedDay),
    html("div", { class: "choices" }, buttons));
}

/** `settle` is given pairs of an option and its value, once every question has an answer. */
export function questions(errors, settle) {
  const asked = errors.filter((error) => error.choices?.length);
  const answers = new Map();
  const choose = (error) => (value) => {
    answers.set(error, [error.field, value]);
    if (answers.size === asked.length) settle([...answers.values()]);
  };
  return [
    html("p", {}, html("strong", {}, `${asked.length > 1 ? `${asked.length} questions` : "One question"} about your file.`)),
    errors.map((error) => (asked.includes(error) ? question(error, choose(error)) : html("p", {}, error.text))),
  ];
}
