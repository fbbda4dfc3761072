// All that the page knows of the visitor's inputs. The form draws it, and the request, the saved copy, the link
// and the report's assumptions are all worked out from it.

import { whatIsLacking } from "./datasets.js";

export const noMeterFiles = () => ({
  // Each is {key, name, size}, with what its readings showed: `wasRead`, and how many files it `holds`.
  files: [],
  // Pairs of an upload's option and its value, for the options that have no control of their own.
  answers: [],
  // The keys of files that may be another home's.
  unconfirmed: [],
  // {asked, done, status, dataset, error}, for the files and options in `asked`.
  reading: null,
  notice: "",
});

export const state = {
  // The `Entries` of the whole form.
  form: null,
  meter: noMeterFiles(),
  // A reading, as the meter's is.
  sample: null,
  // {entries, name, text, severity}: what the last calculation found, beside the control that would settle it.
  marks: [],
};

const listeners = [];

export const onChange = (listener) => listeners.push(listener);

/** To be called after anything in `state` has changed. */
export function changed() {
  for (const listener of listeners) listener();
}

/** That of the chosen source, if it has one. */
export const reading = () => ({ file: state.meter.reading, sample: state.sample })[state.form.text("source")] ?? {};

/** The chosen source's dataset, if a battery can be sized from it. */
export function usableDataset() {
  const { dataset } = reading();
  const isInDoubt = reading() === state.meter.reading && state.meter.unconfirmed.length > 0;
  return dataset && !isInDoubt && !whatIsLacking(dataset) ? dataset : null;
}
