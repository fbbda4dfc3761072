"""The figures that the docs quote."""

import numpy as np

from benchmarks.harness import print_table
from benchmarks.money.homes import inline_site, power_kw
from benchmarks.money.rivals import sam_battery, sam_grid_kwh, same_battery_as
from sizing.simulation.job import simulate_battery
from sizing.simulation.schema import SimulationRequest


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
