"""Run a battery by a timer. A window holds in the record's intervals that lie wholly inside it."""

from collections.abc import Iterator, Sequence

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.settings import Duty, follow_settings, self_consumption_settings
from sizing.core.arrays import Floats, Ints
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.simulation.timer.schema import Action, Timer
from sizing.timeseries.clock import DAY_MINUTES

_MOST_SETTLING_RUNS = 4
"""The most extra runs that are spent on making a cyclic run start as it ends."""
_TELLING_SHARE_OF_WINDOW = 0.25
"""Losing more than this share of a window to coarse readings is a caution. Chosen by judgement."""


def settings_of(actions: Sequence[tuple[Action, float]], battery: BatteryModel) -> Floats:
    """Make a table of inverter settings: row 0 for self-consumption, then a row for each action and its state
    of charge."""
    full = battery.working_kwh
    rows = [self_consumption_settings(battery)]
    for action, soc in actions:
        level = min(max(soc * battery.capacity_kwh - battery.reserve_kwh, 0.0), full)
        rows.append((level, full, full, full, np.inf) if action == "charge" else (0, 0, 0, level, np.inf))
    return np.array(rows, np.float64)


def month_indexes(conditions: Conditions) -> Ints:
    """Give each interval's month of the year, where 0 is January."""
    months = conditions.months
    return np.array([int(name[-2:]) - 1 for name in months.names])[months.of_interval]


def _window_by_interval(timer: Timer, conditions: Conditions) -> Ints:
    """Give the number of the window that holds in each interval, counted from 1, or 0 if none does."""
    grid, table = conditions.record.grid, np.zeros((12, DAY_MINUTES), np.int64)
    if not timer.windows:
        return np.zeros(grid.count, np.int64)
    for number, window in enumerate(timer.windows, 1):
        minutes = window.minutes
        covered = np.convolve(np.tile(1 * minutes, 2), np.ones(grid.interval_minutes, int), "valid")
        starts = covered[:DAY_MINUTES] == grid.interval_minutes
        table[np.ix_(np.subtract(window.month_numbers, 1), starts)] = number
    return table[month_indexes(conditions), grid.local_minutes() % DAY_MINUTES]


def run_timer(
    conditions: Conditions, battery: BatteryModel, timer: Timer, level_kwh: float, is_cyclic: bool = False
) -> Plan:
    """Run the whole record. If cyclic, run again from the final level, so that no energy comes free."""
    duty = Duty(
        conditions.steps.deficit_kwh,
        conditions.step_hours,
        conditions.import_room_kwh,
        conditions.export_room_kwh,
    )
    settings = settings_of([(each.action, each.soc) for each in timer.windows], battery)
    rows = _window_by_interval(timer, conditions)[conditions.steps.interval]
    plan = follow_settings(duty, battery, settings, rows, level_kwh)
    for _ in range(_MOST_SETTLING_RUNS * is_cyclic):
        if abs(plan.level_kwh[-1] - plan.initial_level_kwh) <= 1e-9:
            break
        plan = follow_settings(duty, battery, settings, rows, float(plan.level_kwh[-1]))
    return plan


def timer_warnings(timer: Timer, conditions: Conditions) -> Iterator[Notice]:
    """Warn if the record's steps are too coarse for a window's edges."""
    grid = conditions.record.grid
    step, starts = grid.interval_minutes, np.unique(grid.local_minutes() % grid.interval_minutes)
    intervals = np.arange(DAY_MINUTES).reshape(-1, step) + starts[0]
    shares_cut = {}
    for window in timer.windows:
        minutes = window.minutes
        kept = step * minutes[intervals % DAY_MINUTES].all(axis=1).sum()
        if kept < minutes.sum():
            shares_cut[f"{window.start}-{window.end}"] = 1 - kept / minutes.sum()
    if shares_cut:
        yield caution(
            "timer_shortened",
            "The readings are {step_minutes:count minute} apart, so at {hours:list} the timer was followed "
            "only in the readings that lie wholly inside those hours. Finer readings would show the rest.",
            fields=["timer.windows"],
            unless=max(shares_cut.values()) <= _TELLING_SHARE_OF_WINDOW,
            step_minutes=step,
            hours=list(shares_cut),
        )
