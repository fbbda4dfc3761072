"""The figures that the docs quote."""

import numpy as np

from benchmarks.harness import print_table
from benchmarks.money.homes import NIGHT_TARIFF, PLACES, inline_site, power_kw
from benchmarks.money.rivals import sam_battery, sam_grid_kwh, same_battery_as
from sizing.economics.job import appraise_batteries
from sizing.economics.schema import EconomicsRequest
from sizing.simulation.job import simulate_battery
from sizing.simulation.schema import SimulationRequest
from sizing.site import Site, resolve_site

PV_OVER_LOAD = (0.5, 1, 1.5)
BATTERY_OVER_DAILY_LOAD = (0.25, 0.5, 1)


def yearly_kwh(context, name):
    record = resolve_site(Site(dataset_id=name), context)
    steps = 365 * 24 / record.grid.interval_hours
    return np.nanmean(record.load_kwh) * steps, np.nanmean(record.pv_kwh) * steps, record


def estimate_errors(context, name):
    """By PV size and battery size: estimated less real self-sufficiency, and the saving's relative error."""
    load_kwh, pv_kwh, record = yearly_kwh(context, name)
    latitude, rating_kw = PLACES[name]
    rating_kw = rating_kw or np.ceil(np.nanmax(record.pv_kwh) / record.grid.interval_hours)
    common = {
        "capacities_kwh": [share * load_kwh / 365 for share in BATTERY_OVER_DAILY_LOAD],
        "battery": {"c_rate": 0.5},
        "tariff": {"import_per_kwh": 0.3, "export_per_kwh": 0.05},
    }
    estimate = {
        "yearly_load_kwh": load_kwh,
        "peak_kw": rating_kw,
        "latitude_deg": latitude,
        "yearly_yield_kwh_per_kw": pv_kwh / rating_kw,
    }
    sufficiency, saving = [], []
    for ratio in PV_OVER_LOAD:
        real, guessed = (
            appraise_batteries(
                EconomicsRequest(site=site | {"pv_scale": ratio * load_kwh / pv_kwh}, **common), context
            ).options
            for site in ({"dataset_id": name}, {"estimate": estimate})
        )
        pairs = list(zip(guessed, real, strict=True))
        sufficiency.append([g.self_sufficiency - r.self_sufficiency for g, r in pairs])
        saving.append([g.yearly_saving / r.yearly_saving - 1 for g, r in pairs[1:]])
    return np.array(sufficiency), np.array(saving)


def estimated_site(context):
    errors = {name: estimate_errors(context, name) for name in PLACES}
    errors["All"] = tuple(map(np.concatenate, zip(*errors.values(), strict=True)))
    print_table(
        [
            "Home",
            "Self-sufficiency: bias (points)",
            "Mean error",
            "Worst",
            "Saving: bias",
            "Mean error",
            "Worst",
        ],
        [
            [
                name,
                f"{100 * points.mean():+.1f}",
                *(f"{100 * size(np.abs(points)):.1f}" for size in (np.mean, np.max)),
                f"{saving.mean():+.0%}",
                *(f"{size(np.abs(saving)):.0%}" for size in (np.mean, np.max)),
            ]
            for name, (points, saving) in errors.items()
        ],
    )


def rules_against_foresight(context):
    rows = []
    for name in PLACES:
        load_kwh, pv_kwh, _ = yearly_kwh(context, name)
        request = {
            "site": {"dataset_id": name, "pv_scale": 0.75 * load_kwh / pv_kwh},
            "battery": {"capacity_kwh": 10, "power_kw": 5},
            "tariff": NIGHT_TARIFF,
        }
        savings = [
            simulate_battery(SimulationRequest(**request, dispatch=dispatch), context).saving
            for dispatch in ("self_consumption", "time_of_use", "optimal")
        ]
        rows.append([name, f"{savings[2]:.0f}", *(f"{saving / savings[2]:.0%}" for saving in savings[:2])])
    print_table(
        ["Home", "Saving with foresight", "`self_consumption` reaches", "`time_of_use` reaches"], rows
    )


def beside_sam(context, name, pv_scale, nameplate_kwh):
    """Our result, and SAM's import and export."""
    load_kw, pv_kw = power_kw(context, name, pv_scale)
    model = sam_battery(load_kw, pv_kw, nameplate_kwh, nameplate_kwh / 2)
    request = SimulationRequest(site=inline_site(load_kw, pv_kw), battery=same_battery_as(model))
    return simulate_battery(request), *sam_grid_kwh(model, 365 * 24 / len(load_kw))


def against_sam(context):
    rows = []
    for case in (("sydney", 5, 6), ("sydney", 5, 12), ("fontana-1", 1, 12), ("fontana-2", 2, 20)):
        ours, import_kwh, export_kwh = beside_sam(context, *case)
        avoided = (ours.without_battery.import_kwh - each for each in (ours.import_kwh, import_kwh))
        figures = (f"{each:.0f}" for each in (ours.import_kwh, import_kwh, ours.export_kwh, export_kwh))
        rows.append([*case, *figures, f"{np.divide(*avoided) - 1:+.1%}"])
    headings = [
        "Home",
        "PV scale",
        "Nameplate kWh",
        "Import",
        "SAM",
        "Export",
        "SAM",
        "Import avoided, against SAM",
    ]
    print_table(headings, rows)
