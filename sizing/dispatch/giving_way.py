"""Raise the import target of a plan that is asked for during a peak, by the simulated controller's guard."""

import numpy as np

from sizing.battery.controllers.demand_tables import Readings
from sizing.battery.controllers.peak_guard import Analogues, Overload, guarded_target_kw, new_analogues
from sizing.battery.controllers.predictive import rules_of
from sizing.battery.controllers.uses import Rules
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.core.kernel_records import annotated_kernel, column
from sizing.dispatch.coming_day import ComingDay


def lowest_targets_kw(day: ComingDay, battery: BatteryModel, level_kwh: float, paid_kw: Floats) -> Floats:
    """For each demand charge, give the peak that is paid for, or more if the latest load cannot be held to
    it."""
    home, targets_kw = day.home, paid_kw.astype(float)
    if targets_kw.size:
        tables = home.outlook.actuals.demand
        latest = int(column(tables.steps, "reading")[np.searchsorted(home.steps.interval, day.now)]) - 1
        if latest >= 0:
            rules, scratch = rules_of(home, battery, may_sell=True), new_analogues(tables.readings)
            _give_way(tables.readings, latest, float(level_kwh), rules, scratch, targets_kw)
    return targets_kw


@annotated_kernel
def _give_way(
    readings: Readings, latest: int, level_kwh: float, rules: Rules, scratch: Analogues, targets_kw: Floats
) -> None:
    load_kw = readings.kw[latest]
    for charge in range(targets_kw.size):
        if readings.per_kw[latest, charge] > 0 and load_kw > targets_kw[charge]:
            overload = Overload(latest, load_kw, targets_kw[charge], charge)
            targets_kw[charge] = guarded_target_kw(readings, overload, level_kwh, rules, scratch)
