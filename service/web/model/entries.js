// What was entered in the form, or in one of its rows. A value is kept while its control is hidden, so that it
// comes back with the control, but until then it reads as empty.

import { CONDITIONS } from "./conditions.js";
import { declarationsOf } from "./controls.js";
import { complaintAbout, numberIn } from "./typed.js";

/** A part of a request, with the control that it came from. */
export class Given {
  constructor(value, entries, name) {
    Object.assign(this, { value, entries, name });
  }
}

export class Entries {
  /** Only those that the visitor has touched. */
  values = {};
  /** The prices for which the visitor asked for an example. */
  examples = new Set();
  /** A plan's `published` and `price_file`. */
  files = {};

  constructor(noun, parent = null) {
    Object.assign(this, { noun, parent, form: parent?.form ?? this, ...declarationsOf(noun) });
    this.allRows = Object.fromEntries([...this.lists.keys()].map((each) => [each, []]));
    for (const each of this.lists.keys()) this.fillUp(each);
  }

  get index() {
    return this.parent.allRows[this.noun].indexOf(this);
  }

  /** A condition is one of `CONDITIONS`, or the name of a control that must be filled in. `!` before it negates it. */
  holds(conditions) {
    return conditions.every((condition) => {
      const name = condition.replace("!", "");
      const owner = this.controls.has(name) ? this : this.form;
      const isSo = Object.hasOwn(CONDITIONS, name) ? CONDITIONS[name](this) : owner.text(name);
      return Boolean(isSo) === (name === condition);
    });
  }

  get isShown() {
    return !this.parent || (this.parent.isShown && this.parent.rows(this.noun).includes(this));
  }

  applies(name) {
    return this.isShown && this.holds(this.controls.get(name).when);
  }

  isNeeded(name) {
    const { neededWhen } = this.controls.get(name);
    return Boolean(neededWhen) && this.applies(name) && this.holds(neededWhen);
  }

  takesExample(name) {
    return "example" in this.controls.get(name).rules && this.isNeeded(name);
  }

  isExample(name) {
    return !(name in this.values) && this.takesExample(name) && (this.examples.has(name) || this.form.text("source") === "sample");
  }

  /** What its control shows. */
  shown(name) {
    const { rules, usual } = this.controls.get(name);
    return this.isExample(name) ? rules.example : this.values[name] ?? usual;
  }

  /** Undefined if it is hidden or empty, and true for a box that is ticked. */
  text(name) {
    const shown = this.applies(name) && this.shown(name);
    return (shown.trim?.() ?? shown) || undefined;
  }

  /** As a request takes it. Undefined if it is hidden, empty or wrong. */
  value(name) {
    const [control, text] = [this.controls.get(name), this.text(name)];
    if (control.kind === "checkbox") return this.applies(name) ? Boolean(text) : undefined;
    if (!text || complaintAbout(text, control)) return undefined;
    return control.kind === "number" ? numberIn(text, control.rules) : text;
  }

  /** The words of the choice made in a menu. */
  label(name) {
    return this.text(name) && (this.controls.get(name).labels.get(this.text(name)) ?? this.text(name));
  }

  complaint(name) {
    const [control, text] = [this.controls.get(name), this.text(name)];
    if (text) {
      const isNothing = "notZero" in control.rules && this.value(name) === 0 && this.isNeeded(name);
      return isNothing ? "This must be more than 0." : complaintAbout(text, control);
    }
    return this.isNeeded(name) ? control.rules.missing ?? `This is needed. Enter a ${control.kind}.` : null;
  }

  given(name, ...instead) {
    return new Given(instead.length ? instead[0] : this.value(name), this, name);
  }

  /** For controls that have the names of their fields. */
  allGiven(...names) {
    return Object.fromEntries(names.map((name) => [name, this.given(name)]));
  }

  namesIn(group) {
    return [...this.controls.keys()].filter((name) => this.controls.get(name).group === group);
  }

  set(name, value) {
    this.values[name] = value;
    this.examples.delete(name);
  }

  forget(names) {
    for (const name of names) delete this.values[name];
  }

  /** None while their list is hidden. */
  rows(noun) {
    return this.holds(this.lists.get(noun).when) ? this.allRows[noun] : [];
  }

  addRow(noun) {
    this.allRows[noun].push(new Entries(noun, this));
    return this.allRows[noun].at(-1);
  }

  fillUp(noun) {
    while (this.allRows[noun].length < this.lists.get(noun).least) this.addRow(noun);
  }

  remove() {
    this.parent.allRows[this.noun].splice(this.index, 1);
    this.parent.fillUp(this.noun);
  }

  /** Pairs of entries and a control's name, here and in every row, hidden or not. */
  everyControl() {
    const inRows = Object.values(this.allRows).flat().flatMap((row) => row.everyControl());
    return [...[...this.controls.keys()].map((name) => [this, name]), ...inRows];
  }
}
