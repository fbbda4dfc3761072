// From a field of a request to the control that sets it, and a button that goes there.

import { applies, button, byId } from "../dom.js";
import { ownControls } from "./fields.js";
import { rowsOf } from "./rows.js";

// A field's control has the field's own name, unless it is listed here. Of several, the first that shows is taken.
const CONTROLS = {
  "site.timezone": ["timezone", "place"],
  "site.latitude_deg": ["latitude_deg", "place"],
  "site.longitude_deg": ["place"],
  "site.estimate.latitude_deg": ["latitude_deg", "place"],
  "site.estimate.longitude_deg": ["place"],
  "site.estimate.yearly_yield_kwh_per_kw": ["yearly_yield"],
  "site.monthly_load_kwh": ["bill_kwh_1"],
  "site.added_loads": ["car_kwh", "heat_pump_kwh"],
  "site.added_loads.power_kw": ["car_kw"],
  "site.added_loads.start": ["car_start"],
  "site.added_loads.end": ["car_end"],
  "new_panels.yearly_yield_kwh_per_kw": ["yearly_yield"],
  "new_panels.faces": ["facing"],
  "battery.charge_efficiency": ["round_trip_efficiency"],
  max_pv_kw: ["roof_kw"],
  max_added_pv_kw: ["roof_kw"],
  existing_battery: ["existing_kwh", "has_battery"],
  "existing_battery.capacity_kwh": ["existing_kwh", "has_battery"],
  "existing_battery.power_kw": ["existing_kw"],
  "existing_battery.in_readings": ["existing_in_readings", "has_battery"],
  "tariffs.controlled_load_kwh_per_day": ["controlled_kwh"],
  "tariffs.export_at_import_price": ["metering"],
  "tariffs.import_per_kwh.adder_per_kwh": ["import_adder"],
  "tariffs.export_per_kwh.adder_per_kwh": ["export_adder"],
  "tariffs.import_per_kwh.spot_per_kwh": ["price_scale"],
  "tariffs.changes": ["netting_ends"],
  "tariffs.changes.from_date": ["netting_ends"],
  quotes: ["quote_price"],
  "quotes.price": ["quote_price"],
  "quotes.battery_price": ["quote_battery_price"],
  "quotes.capacity_kwh": ["quote_kwh"],
  "quotes.added_pv_kw": ["quote_pv_kw"],
  "quotes.power_kw": ["quote_kw"],
};
const OWN_NAMES = /^(?:(?:costs|finance|battery|grid|tariffs|site\.estimate|new_panels)\.)?(\w+)$/;
const ROWS = { tariffs: "plan", quotes: "quote" };

function controlFor(field) {
  if (field === "columns") return byId("column-options").querySelector("select");
  const steps = field.split(".");
  const path = steps.filter((step) => !/^\d+$/.test(step)).join(".");
  const root = Object.hasOwn(ROWS, steps[0]) ? rowsOf(byId("form"), ROWS[steps[0]])[/^-?\d+$/.test(steps[1]) ? steps[1] : 0] : byId("form");
  const names = Object.hasOwn(CONTROLS, path) ? CONTROLS[path] : [OWN_NAMES.exec(path)?.[1]];
  const shown = root ? ownControls(root).filter(applies) : [];
  return names.map((name) => shown.find((control) => control.name === name)).find(Boolean);
}

/** The label's own words, without its hints and badges. */
function titleOf(control) {
  const label = control.closest("label");
  const words = label.matches(".tick") ? label.lastChild : label.firstElementChild.firstChild;
  const row = control.closest("[data-row]:not(.alone)")?.querySelector("legend").textContent;
  return `“${control.dataset.title ?? words.textContent.trim()}”${row ? ` in ${row}` : ""}`;
}

function goTo(control) {
  control.closest("details")?.setAttribute("open", "");
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "center" });
}

/** A button for each control that the form now shows for these fields. */
export function pointers(fields = []) {
  const controls = new Set(fields.map(controlFor).filter(Boolean));
  return [...controls].flatMap((control) =>
    [" ", button(`Go to ${titleOf(control)}`, () => goTo(control), { class: "link pointer on-screen" })]);
}

/** A field of one plan by itself, as a request with several plans has it. */
export const inPlan = (index) => (field) => `tariffs.${index}.${field.replace(/^tariff\./, "")}`;
export const ofPlan = (warning, index) => ({ ...warning, fields: warning.fields?.map(inPlan(index)) });
