// The controls that the markup declares. It is read once, and what the visitor enters is never read back from it.
//
//   name           A value of the model. `data-name` is a place with no value, to which a message may point.
//   data-when      Conditions, all of which must hold. Otherwise all within it is hidden, and reads as empty.
//   data-needed    Conditions under which it may not be empty, as `required` means always. `data-missing` says why.
//   data-example   A price that stands in until one is typed.
//   data-min, data-max, data-whole, data-large, data-percent, data-not-zero      How a number is read.
//   data-open      A menu whose choices are not all known beforehand.
//   data-group     `upload` for how the meter files are read, and `home` for what else describes their home.
//   data-rows      A list of the rows in the template of that name, with `data-least` of them.

import { byId } from "../dom.js";

const declared = new Map();

export const conditionsIn = (text = "") => text.split(" ").filter(Boolean);

function conditionsAround(element) {
  const holder = element?.closest("[data-when]");
  return holder ? [...conditionsAround(holder.parentElement), ...conditionsIn(holder.dataset.when)] : [];
}

function kindOf(element) {
  if (!element.name) return "place";
  return element.inputMode ? "number" : { "select-one": "choice", radio: "choice" }[element.type] ?? element.type;
}

function declare(element, root) {
  const { dataset: data, type } = element;
  const choices = type === "radio" ? [...root.querySelectorAll(`[name=${element.name}]`)] : element.options && [...element.options];
  const usual = choices && (choices.find((each) => each.defaultChecked || each.defaultSelected) ?? choices[0]).value;
  return {
    kind: kindOf(element),
    usual: type === "checkbox" ? element.defaultChecked : usual ?? "",
    choices: choices && !("open" in data) && choices.map((each) => each.value),
    labels: new Map(choices?.map((each) => [each.value, each.textContent])),
    when: conditionsAround(element),
    neededWhen: element.required ? [] : data.needed && conditionsIn(data.needed),
    group: element.closest("[data-group]")?.dataset.group,
    rules: { min: element.min || undefined, max: element.max || undefined, ...data },
    mostCharacters: element.maxLength > 0 ? element.maxLength : 200,
  };
}

/** The `controls` and `lists` of the form or of a kind of row, each by name. */
export function declarationsOf(noun) {
  if (!declared.has(noun)) {
    const root = noun === "form" ? byId("form") : byId(`${noun}-row`).content;
    const own = (selector) => [...root.querySelectorAll(selector)].filter((each) => !each.parentElement.closest("[data-rows]"));
    declared.set(noun, {
      controls: new Map(own("[name], [data-name]").map((each) => [each.name || each.dataset.name, declare(each, root)])),
      lists: new Map(own("[data-rows]").map((each) =>
        [each.dataset.rows, { when: conditionsAround(each), least: Number(each.dataset.least ?? 0) }])),
    });
  }
  return declared.get(noun);
}
