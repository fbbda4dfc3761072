"""A battery that follows an inverter's settings: four levels of charge and an import target.

A timer and the daily plan are both tables of these. In each step, the first of these that applies holds:

1. Above the import target, it discharges enough to hold the import there, down to its reserve.
2. Below `grid_charge_to`, it charges at full power, within the import target and the import limit.
3. Above `sell_down_to`, it discharges at full power, within the export limit.
4. It stores surplus up to `solar_charge_to`, and supplies the load down to `serve_down_to`.

In the step in which it reaches the level of 2 or 3, it follows 4 instead if that takes it further.
"""

from typing import Annotated, NamedTuple

import numba
import numpy as np

from sizing.battery.model import BatteryModel, Plan, Run, empty_run
from sizing.battery.step import POWER_KW, SELF_DISCHARGE_PER_HOUR, Terms, battery_step
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import inner_subroutine
from sizing.core.kernel_records import FloatRows, annotated_kernel

GRID_CHARGE_TO, SOLAR_CHARGE_TO, SERVE_DOWN_TO, SELL_DOWN_TO, IMPORT_TARGET_KW = range(5)
"""The columns of a table of settings. Levels are in kWh above the reserve, and no target is infinite."""
_MOST_FILLS_A_STEP = 2.0
"""For a battery with no rating, full power is this many capacities in one step, which is enough to fill it
after losses."""
_AnyFloats = Annotated[Floats, numba.types.Array(numba.float64, 1, "A", readonly=True)]
_LEVEL = 1
"""The place of the new level in what `battery_step` returns."""


class Duty(NamedTuple):
    """What the battery meets in each step."""

    deficit_kwh: Floats
    hours: Floats
    import_room_kwh: Floats
    export_room_kwh: Floats


def self_consumption_settings(battery: BatteryModel) -> tuple[float, ...]:
    """Give the row of settings that never buys or sells, and uses the whole working capacity."""
    return 0.0, battery.working_kwh, 0.0, battery.working_kwh, np.inf


@inner_subroutine
def _step_within(
    terms: Terms, floor_kwh: float, ceiling_kwh: float, level_kwh: float, wanted_kwh: float, hours: float
) -> tuple[float, float, float]:
    """Run `battery_step`, but stop at these levels. The energy under the floor self-discharges too."""
    kept = 1 - terms[SELF_DISCHARGE_PER_HOUR] * hours
    if wanted_kwh > 0 and level_kwh * kept < ceiling_kwh:
        floor_kwh = 0.0
    elif wanted_kwh < 0 and level_kwh * kept > floor_kwh:
        ceiling_kwh = np.inf
    else:
        wanted_kwh = floor_kwh = 0.0
    above_kwh = level_kwh - floor_kwh / kept if floor_kwh > 0 else level_kwh
    flow, reached, standby = battery_step(terms, ceiling_kwh, above_kwh, wanted_kwh, hours)
    return flow, reached + floor_kwh, standby


@inner_subroutine
def settings_step(
    terms: Terms,
    capacity_kwh: float,
    level_kwh: float,
    duty: tuple[float, float, float, float],
    settings: Floats,
    row: int,
) -> tuple[float, float, float]:
    """Run one step of a `Duty` under this row of the settings, and return what `battery_step` does."""
    deficit_kwh, hours, import_room_kwh, export_room_kwh = duty
    if hours == 0:
        return 0.0, level_kwh, 0.0
    floor_kwh, ceiling_kwh = settings[row, SERVE_DOWN_TO], settings[row, SOLAR_CHARGE_TO]
    best = _step_within(terms, floor_kwh, ceiling_kwh, level_kwh, -deficit_kwh, hours)
    full_kwh = min(terms[POWER_KW] * hours, _MOST_FILLS_A_STEP * capacity_kwh)
    target_kwh = settings[row, IMPORT_TARGET_KW] * hours
    if deficit_kwh > target_kwh:
        floor_kwh, wanted_kwh = 0.0, target_kwh - deficit_kwh
        if level_kwh > settings[row, SELL_DOWN_TO]:
            selling_kwh = -min(full_kwh, deficit_kwh + export_room_kwh)
            sold = _step_within(terms, settings[row, SELL_DOWN_TO], 0.0, level_kwh, selling_kwh, hours)
            best = sold if sold[_LEVEL] < best[_LEVEL] else best
    elif level_kwh < settings[row, GRID_CHARGE_TO]:
        ceiling_kwh = settings[row, GRID_CHARGE_TO]
        wanted_kwh = max(min(full_kwh, min(import_room_kwh, target_kwh) - deficit_kwh), 0.0)
    elif level_kwh > settings[row, SELL_DOWN_TO]:
        floor_kwh = settings[row, SELL_DOWN_TO]
        wanted_kwh = -max(min(full_kwh, deficit_kwh + export_room_kwh), 0.0)
    else:
        return best
    other = _step_within(terms, floor_kwh, ceiling_kwh, level_kwh, wanted_kwh, hours)
    return other if (other[_LEVEL] - best[_LEVEL]) * wanted_kwh > 0 else best


@annotated_kernel
def _follow(
    deficit_kwh: _AnyFloats,
    hours: _AnyFloats,
    import_room_kwh: _AnyFloats,
    export_room_kwh: _AnyFloats,
    rows: Ints,
    settings: FloatRows,
    terms: Terms,
    capacity_kwh: float,
    level_kwh: float,
    run: Run,
) -> None:
    for step in range(rows.size):
        duty = deficit_kwh[step], hours[step], import_room_kwh[step], export_room_kwh[step]
        flow, level_kwh, standby = settings_step(terms, capacity_kwh, level_kwh, duty, settings, rows[step])
        run.flow_kwh[step], run.level_kwh[step], run.standby_kwh[step] = flow, level_kwh, standby


def follow_settings(
    duty: Duty, battery: BatteryModel, settings: Floats, rows: Ints, level_kwh: float
) -> Plan:
    """Run every step of the duty. `rows` names the row of the settings that holds in each."""
    run = empty_run(rows.size)
    _follow(
        **duty._asdict(),
        rows=rows,
        settings=settings,
        terms=battery.terms,
        capacity_kwh=battery.working_kwh,
        level_kwh=level_kwh,
        run=run,
    )
    return run.as_plan(level_kwh)
