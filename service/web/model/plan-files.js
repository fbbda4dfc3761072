// A plan's published document and price file, and the service's picture of its week.

import { discard, isCancelled, pause, postJson, upload } from "../api.js";
import { followsPriceFile, hasPicture } from "./conditions.js";
import { homeClock, plain } from "./request.js";
import { changed, state } from "./state.js";
import { tariffOf } from "./tariff.js";

// Keys of the two published formats.
const PLAN_KEYS = /energyrate(?:structure|strux)|energyweekdayschedule|electricityContract|gasContract|planId/i;
const LARGEST_PLAN_BYTES = 2_000_000;
const TYPING_PAUSE_SECONDS = 0.4;
const CHANNEL_MENUS = ["import_channel", "export_channel"];
const OF_A_PRICE_FILE = [...CHANNEL_MENUS, "import_multiplier", "import_adder", "export_multiplier", "export_adder", "price_scale"];

/** The file's text if it is a published plan, and otherwise null. */
export async function planDocument(file) {
  const text = file.size < LARGEST_PLAN_BYTES ? await file.text().catch(() => "") : "";
  return PLAN_KEYS.test(text) ? text : null;
}

/** Beside a published plan, which has its own import prices, a price file is for export. */
function chooseChannels(plan) {
  const { published, price_file: { channels } } = plan.files;
  const named = (pattern) => channels.find((name) => pattern.test(name));
  const forExport = named(/export/i) ?? (published ? named(/total/i) ?? channels[0] : undefined);
  plan.set("import_channel", channels.find((name) => name !== forExport) ?? "");
  plan.set("export_channel", forExport ?? "");
}

async function readPriceFile(plan, file) {
  const { id, start, end, channels, warnings } = await upload([file], "");
  const names = Object.keys(channels).filter((name) => channels[name].total_kwh === null);
  if (!names.length || !plan.isShown || plan.form !== state.form) {
    discard(`datasets/${id}`);
    plan.problem = { hasNoPrices: true };
    return;
  }
  const earlier = plan.files.price_file;
  const chosen = CHANNEL_MENUS.map((menu) => plan.text(menu)).filter(Boolean);
  // A link's choices stand once its file is given.
  const keepsChoices = earlier && chosen.length > 0 && chosen.every((name) => names.includes(name));
  if (earlier?.id) discard(`datasets/${earlier.id}`);
  plan.files.price_file = { id, start, end, channels: names, warnings: warnings.filter(({ code }) => code !== "no_energy_channel") };
  if (!keepsChoices) chooseChannels(plan);
}

async function readPlanFile(plan, file) {
  const text = await planDocument(file);
  if (!text) return readPriceFile(plan, file);
  const { name, tariff, warnings } = await postJson("tariffs/read", { plan: text });
  const hadPlan = Boolean(plan.files.published);
  plan.files.published = { name, tariff, warnings, document: text.replace(/\s*\n\s*/g, "") };
  if (plan.files.price_file && !hadPlan) chooseChannels(plan);
}

/** Files are read in turn. The plan changes only once one has been read, so a bad one takes nothing away. */
export function usePlanFile(plan, file) {
  if (!plan.upload) plan.problem = null;
  const done = Promise.resolve(plan.upload)
    .then(() => readPlanFile(plan, file))
    .catch((error) => (plan.problem = { error }))
    .then(() => {
      if (plan.upload === done) plan.upload = null;
      changed();
    });
  plan.upload = done;
  changed();
}

export function forgetPlanFile(plan, kind) {
  if (kind === "price_file") {
    if (plan.files.price_file?.id) discard(`datasets/${plan.files.price_file.id}`);
    plan.forget(OF_A_PRICE_FILE);
  }
  delete plan.files[kind];
  plan.problem = null;
}

function isWhole(plan) {
  const lacksFile = followsPriceFile(plan) && !plan.files.price_file.id;
  return !lacksFile && !plan.everyControl().some(([entries, name]) => entries.complaint(name));
}

/** Keeps `plan.week` that of the plan as it stands: asked for once typing pauses, and only if the plan is whole. */
export function followWeek(plan) {
  const timezone = homeClock(plan.form);
  const body = hasPicture(plan) && isWhole(plan) && { ...plain(tariffOf(plan)), timezone };
  const asked = JSON.stringify(body);
  if (plan.week?.asked === asked) return;
  plan.week?.stop.abort();
  const stop = new AbortController();
  const week = (plan.week = { asked, stop, timezone, isAsked: Boolean(body) });
  if (!body) return;
  week.done = pause(TYPING_PAUSE_SECONDS, stop.signal)
    .then(() => postJson("tariffs/read", body, { signal: stop.signal }))
    .then((answer) => (week.answer = answer), (error) => (week.error = isCancelled(error) ? null : error))
    .then(() => stop.signal.aborted || changed());
}
