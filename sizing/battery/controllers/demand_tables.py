"""A site's demand charges, as the controller's kernels read them. Nothing here depends on the battery.

Peaks are forecast on *readings*: the mean net load over the demand interval, or over a quarter of an hour if
that is longer.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import FloatRows, Record, Table, zeroed
from sizing.timeseries.clock import DAY_MINUTES, whole_minutes

if TYPE_CHECKING:
    from sizing.battery.conditions import Conditions

_LEAST_READING_MINUTES = 15
"""The usual shortest demand interval. Finer readings would only slow the guard."""


class MeteredStep(Record):
    """The month, day, reading and demand interval that a step lies in."""

    month: int
    day: int
    reading: int
    demand_interval: int
    demand_interval_hours: float
    """The time from the start of the demand interval to the end of the step's own interval."""


class Readings(NamedTuple):
    kw: Floats
    """The mean net load in each reading. Zero in a gap."""
    per_kw: FloatRows
    """`peak_prices` for each reading and charge. It runs eight days past the record, by repeating the last
    week."""
    hours: float
    a_day: int
    """The number of readings in 24 hours."""
    day_starts: Ints
    """The first reading of each local day, and one past the last."""
    day_measured: Floats
    """The share of 24 hours that each day has readings for."""


class DemandTables(NamedTuple):
    """Empty where there is no demand charge."""

    steps: Table[MeteredStep]
    per_kw: FloatRows
    """For each step and charge."""
    readings: Readings


def peak_prices(conditions: "Conditions", steps: Ints) -> Floats:
    """Give what one more kW of peak costs, for each of these steps and each charge. Zero outside the charge's
    hours.

    That counts every bill that the peak reaches. Where the mean of several days is charged, it is one day's
    share.
    """
    rates = np.zeros((steps.size, len(conditions.prices.demand)))
    for column, charge in enumerate(conditions.prices.demand):
        demand, others = conditions.demand, charge.other_months_per_kw
        by_month = (charge.per_kw + (0.0 if others is None else others)) / charge.mean_of_days
        rates[:, column] = (by_month[demand.month] * demand.counts[column])[demand.of_step[steps]]
    return rates


def demand_tables(conditions: "Conditions") -> DemandTables:
    if not conditions.prices.demand:
        nothing, no_rows = np.zeros(0), np.zeros((0, 0))
        readings = Readings(nothing, no_rows, 1.0, 24, np.zeros(0, np.int64), nothing)
        return DemandTables(zeroed(MeteredStep, 0), no_rows, readings)
    grid, interval, demand = conditions.record.grid, conditions.steps.interval, conditions.demand
    minutes = whole_minutes(grid.interval_minutes, max(round(60 * demand.hours), _LEAST_READING_MINUTES))
    before = int(grid.local_minutes()[0] % minutes) // grid.interval_minutes
    steps = zeroed(MeteredStep, interval.size)
    steps["month"] = conditions.months.of_interval[interval]
    steps["day"] = day = np.searchsorted(conditions.record.days.starts, interval, side="right") - 1
    steps["reading"] = reading = (interval + before) // (minutes // grid.interval_minutes)
    steps["demand_interval"] = demand.of_step
    opened = interval[_firsts(demand.of_step)][demand.of_step]
    steps["demand_interval_hours"] = (interval - opened + 1) * grid.interval_hours

    per_kw, a_day, count = (
        peak_prices(conditions, np.arange(day.size)),
        DAY_MINUTES // minutes,
        reading[-1] + 1,
    )
    period = 7 * a_day if count >= 7 * a_day else a_day
    repeated = np.maximum(count - period + np.arange(8 * a_day) % period, 0)
    hours = conditions.step_hours
    readings = Readings(
        kw=np.bincount(reading, conditions.steps.deficit_kwh) / np.maximum(np.bincount(reading, hours), 1e-9),
        per_kw=per_kw[_firsts(reading)[np.append(np.arange(count), repeated)]],
        hours=minutes / 60,
        a_day=a_day,
        day_starts=np.append(reading[_firsts(day)], count),
        day_measured=np.bincount(day, hours) / 24,
    )
    return DemandTables(steps, per_kw, readings)


def _firsts(labels: Ints) -> Ints:
    return np.flatnonzero(np.diff(labels, prepend=-1))
