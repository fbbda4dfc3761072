"""A site's conditions as the predictive controller's kernels read them. Nothing here depends on the battery.

Plans are made on *slots*: intervals gathered to at least half an hour, counted from a local midnight.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from sizing.battery.controllers.forecast import Forecast, similar_days, the_day_itself
from sizing.battery.price_signal import PriceSignal
from sizing.core.arrays import Floats, Ints, interned
from sizing.timeseries.clock import DAY_MINUTES

if TYPE_CHECKING:
    from sizing.battery.conditions import Conditions

# Columns of `steps` and of `slots`. The rates are each demand charge's for a kW, or 0 outside its hours.
BUY, SELL, MONTH, EXPORT_ROOM = 0, 1, 2, 3
DEFICIT, HOURS, IMPORT_ROOM, CLOCK_HOURS, WINDOW, WINDOW_HOURS, STEP_RATES = 4, 5, 6, 7, 8, 9, 10
OPENS_NEAR_BLOCK, OPENS_FAR_BLOCK, SLOT_RATES = 4, 5, 6

_LEAST_SLOT_MINUTES = 30
_REPLAN_MINUTES = 720
_NEAR_BLOCK_MINUTES, _FAR_BLOCK_MINUTES = 120, 240
_FIRST_REVIEWS_DAYS = (1, 2, 4, 8, 16)
_EPOCH_WEEKDAY = 3


class _Timetable:
    """The part that does not depend on load or PV either, and so serves every size of PV."""

    def __init__(self, conditions: "Conditions") -> None:
        grid = conditions.record.grid
        self.made_for = grid, conditions.connection
        minutes, local_minutes = grid.interval_minutes, grid.local_minutes()
        self.slot_minutes = next(
            m
            for m in range(minutes, DAY_MINUTES + 1, minutes)
            if m >= _LEAST_SLOT_MINUTES and not DAY_MINUTES % m
        )
        self.day_slots = DAY_MINUTES // self.slot_minutes
        self.intervals_before = int(local_minutes[0] % self.slot_minutes) // minutes
        firsts = np.arange(-self.intervals_before, grid.count, self.slot_minutes // minutes)
        self.first_intervals = np.maximum(firsts, 0)
        self._start_minutes = local_minutes[self.first_intervals]
        plans = np.flatnonzero(self._opens(_REPLAN_MINUTES))
        self.plan_slots = np.append(plans, firsts.size)
        self.plan_weekdays = (self._start_minutes[plans] // DAY_MINUTES + _EPOCH_WEEKDAY) % 7
        self.slots = self._slots(conditions)
        months = np.flatnonzero(np.diff(self.slots[plans, MONTH], prepend=-1))
        early = np.searchsorted(plans, np.multiply(_FIRST_REVIEWS_DAYS, self.day_slots))
        self.stretches = list(pairwise(np.unique([*months, *early, plans.size]).tolist()))

    def _opens(self, every_minutes: int) -> Floats:
        return 1.0 * (np.diff(self._start_minutes // every_minutes, prepend=-1) != 0)

    def _slots(self, conditions: "Conditions") -> Floats:
        firsts, count = self.first_intervals, self.first_intervals.size
        prices, connection = conditions.prices, conditions.connection
        is_shut = connection.curtail_at_negative_prices & (prices.export_per_kwh < 0)
        lengths = np.diff(firsts, append=is_shut.size)
        buy, sell, is_open = (
            np.add.reduceat(each, firsts) / lengths
            for each in (prices.import_per_kwh, prices.export_per_kwh * ~is_shut, 1.0 * ~is_shut)
        )
        # Under a limit the order of a block's steps matters, so each slot that is followed is a block.
        is_limited = prices.demand or {connection.import_limit_kw, connection.export_limit_kw} != {None}
        opens = [self._opens(1 if is_limited else _NEAR_BLOCK_MINUTES), self._opens(_FAR_BLOCK_MINUTES)]
        rates = _demand_rates(conditions, np.searchsorted(conditions.steps.interval, firsts))
        columns = np.array([buy, sell, conditions.months.of_interval[firsts], is_open, *opens, *rates])
        repeated = np.maximum(np.arange(self.day_slots) + count - self.day_slots, 0)
        columns = np.hstack([columns, columns[:, repeated]])
        columns[MONTH, count:] = columns[MONTH, count - 1]
        changes = np.diff(np.delete(columns, [OPENS_NEAR_BLOCK, OPENS_FAR_BLOCK], 0)).any(axis=0)
        columns[OPENS_NEAR_BLOCK : OPENS_FAR_BLOCK + 1, 1:] += changes
        return columns.T.copy()


_TIMETABLES: WeakKeyDictionary[PriceSignal, _Timetable] = WeakKeyDictionary()


def _timetable(conditions: "Conditions") -> _Timetable:
    found = _TIMETABLES.get(conditions.prices)
    if found is None or found.made_for != (conditions.record.grid, conditions.connection):
        found = _TIMETABLES[conditions.prices] = _Timetable(conditions)
    return found


def _demand_rates(conditions: "Conditions", steps: Ints | slice) -> Iterator[Floats]:
    if conditions.prices.demand:
        demand = conditions.demand
        for per_kw, counts in zip(demand.per_kw, demand.counts, strict=True):
            yield (per_kw[demand.month] * counts)[demand.of_step[steps]]


def _steps_table(conditions: "Conditions", intervals_before: int) -> Floats:
    steps, prices, interval_hours = conditions.steps, conditions.prices, conditions.record.grid.interval_hours
    is_split = steps.interval.size > conditions.record.grid.count
    interval = steps.interval if is_split else slice(None)
    table = np.zeros((steps.interval.size, STEP_RATES + len(prices.demand)))
    table[:, BUY], table[:, SELL] = prices.import_per_kwh[interval], prices.export_per_kwh[interval]
    table[:, MONTH], table[:, DEFICIT] = conditions.months.of_interval[interval], steps.deficit_kwh
    table[:, EXPORT_ROOM], table[:, IMPORT_ROOM] = conditions.export_room_kwh, conditions.import_room_kwh
    into_interval = (np.diff(steps.interval, prepend=-1) == 0) * (1 - steps.share) if is_split else 0.0
    table[:, CLOCK_HOURS] = (steps.interval + intervals_before + into_interval) * interval_hours
    table[:, HOURS] = conditions.step_hours
    if prices.demand:
        table[:, WINDOW] = window = conditions.demand.of_step
        opened = steps.interval[np.flatnonzero(np.diff(window, prepend=-1))][window]
        # Of the demand interval, up to the end of the step's own interval.
        table[:, WINDOW_HOURS] = (steps.interval - opened + 1) * interval_hours
    for column, rates in enumerate(_demand_rates(conditions, slice(None)), STEP_RATES):
        table[:, column] = rates
    return table


class Outlook:
    """It keeps no reference to its conditions, so that both are freed as soon as they are dropped."""

    def __init__(self, conditions: "Conditions") -> None:
        timetable, steps, hours = _timetable(conditions), conditions.steps, conditions.step_hours
        self.slot_hours, self.day_slots = timetable.slot_minutes / 60, timetable.day_slots
        self.slots = timetable.slots
        """With one more day, which repeats the last."""
        self.plan_slots, self._plan_weekdays = timetable.plan_slots, timetable.plan_weekdays
        """The first slot of each plan, and one past the last."""
        self.stretches = timetable.stretches
        """The first plan of each month, or of less at first, and the plan after its last."""
        self.steps = _steps_table(conditions, timetable.intervals_before)
        self.first_steps = np.append(timetable.first_intervals, conditions.record.grid.count)
        if hours.size > conditions.record.grid.count:
            self.first_steps = np.searchsorted(steps.interval, self.first_steps)
        assumed_kw = steps.load_kwh[np.argmax(hours > 0)] / conditions.record.grid.interval_hours
        slot_steps = np.append(np.ones(self.day_slots, np.int64), np.diff(self.first_steps))
        self.history = (
            np.append(np.full(self.day_slots, assumed_kw * self.slot_hours), steps.deficit_kwh),
            interned(np.append(np.full(self.day_slots, self.slot_hours), hours)),
            np.repeat(np.arange(slot_steps.size), slot_steps),
        )
        """The deficit, hours and slot of each step, after an assumed day that is like the first step."""
        self.slot_deficit_kwh = self._by_slot(self.history[0])
        """By slot of the history, with an empty day after it."""

    def _by_slot(self, by_step: Floats) -> Floats:
        return np.asarray(np.bincount(self.history[2], by_step, len(self.slots) + self.day_slots), np.float64)

    @cached_property
    def forecast(self) -> Forecast:
        measured = self._by_slot(self.history[1]) / self.slot_hours
        measured[: self.day_slots] = 0
        plans = self.plan_slots[:-1]
        return similar_days(self.slot_deficit_kwh, measured, plans, self._plan_weekdays, self.day_slots)

    @cached_property
    def foresight(self) -> Forecast:
        return the_day_itself(self.slot_deficit_kwh, self.plan_slots[:-1], self.day_slots)
