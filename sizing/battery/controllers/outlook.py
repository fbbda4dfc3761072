"""A site's conditions as the predictive controller's kernels read them. Nothing here depends on the battery.

Plans are made on *slots*: intervals gathered to at least half an hour, counted from a local midnight.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sizing.battery.controllers.forecast import Forecast, similar_days, the_day_itself
from sizing.core.arrays import Floats, Ints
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
_EPOCH_WEEKDAY = 3


class Outlook:
    def __init__(self, conditions: "Conditions") -> None:
        self._conditions, grid = conditions, conditions.record.grid
        minutes, self._local_minutes = grid.interval_minutes, grid.local_minutes()
        slot_minutes = next(
            m
            for m in range(minutes, DAY_MINUTES + 1, minutes)
            if m >= _LEAST_SLOT_MINUTES and not DAY_MINUTES % m
        )
        self.slot_hours, self.day_slots = slot_minutes / 60, DAY_MINUTES // slot_minutes
        self._intervals_before = int(self._local_minutes[0] % slot_minutes) // minutes
        slot_of_interval = (np.arange(grid.count) + self._intervals_before) // (slot_minutes // minutes)
        self._first_intervals = np.flatnonzero(np.diff(slot_of_interval, prepend=-1))
        self.slot_of_step = slot_of_interval[conditions.steps.interval]
        self.slot_count = self._first_intervals.size
        self.first_steps = np.searchsorted(self.slot_of_step, np.arange(self.slot_count + 1))
        # The first slot of each plan, and one past the last.
        self.plan_slots = np.append(np.flatnonzero(self._opens(_REPLAN_MINUTES)), self.slot_count)

    def _opens(self, every_minutes: int) -> Floats:
        return 1.0 * (np.diff(self._local_minutes[self._first_intervals] // every_minutes, prepend=-1) != 0)

    @cached_property
    def steps(self) -> Floats:
        conditions, steps = self._conditions, self._conditions.steps
        hours, interval_hours = conditions.step_hours, conditions.record.grid.interval_hours
        is_second = np.diff(steps.interval, prepend=-1) == 0
        clock_hours = (
            steps.interval + self._intervals_before + is_second * (1 - steps.share)
        ) * interval_hours
        month = conditions.months.of_interval[steps.interval]
        columns = [conditions.import_per_kwh, conditions.export_per_kwh, month, conditions.export_room_kwh]
        columns += [steps.deficit_kwh, hours, conditions.import_room_kwh, clock_hours]
        if not conditions.prices.demand:
            return np.column_stack([*columns, *np.zeros((2, hours.size))])
        demand = conditions.demand
        window = demand.of_step
        # Of the demand interval, up to the end of the step's own interval.
        elapsed = (steps.interval - steps.interval[np.searchsorted(window, window)] + 1) * interval_hours
        rates = (demand.per_kw[:, demand.month] * demand.counts)[:, window]
        return np.column_stack([*columns, window, elapsed, *rates])

    @cached_property
    def slots(self) -> Floats:
        """With one more day, which repeats the last."""
        conditions, firsts = self._conditions, self._first_intervals
        prices, connection = conditions.prices, conditions.connection
        is_shut = connection.curtail_at_negative_prices & (prices.export_per_kwh < 0)
        lengths = np.diff(firsts, append=is_shut.size)
        buy, sell, is_open = (
            np.add.reduceat(each, firsts) / lengths
            for each in (prices.import_per_kwh, prices.export_per_kwh * ~is_shut, 1.0 * ~is_shut)
        )
        at_start = self.steps[self.first_steps[:-1]]
        terms = np.column_stack([buy, sell, at_start[:, MONTH], is_open, at_start[:, STEP_RATES:]])
        # Under a limit the order of a block's steps matters, so each slot that is followed is a block.
        is_limited = prices.demand or {connection.import_limit_kw, connection.export_limit_kw} != {None}
        opens = np.column_stack(
            [self._opens(1 if is_limited else _NEAR_BLOCK_MINUTES), self._opens(_FAR_BLOCK_MINUTES)]
        )
        table = np.column_stack([terms[:, :4], opens, terms[:, 4:]])
        repeated = np.maximum(np.arange(self.day_slots) + self.slot_count - self.day_slots, 0)
        table = np.vstack([table, table[repeated]])
        table[self.slot_count :, MONTH] = table[self.slot_count - 1, MONTH]
        changes = (np.diff(np.delete(table, [OPENS_NEAR_BLOCK, OPENS_FAR_BLOCK], 1), axis=0) != 0).any(axis=1)
        table[1:, OPENS_NEAR_BLOCK : OPENS_FAR_BLOCK + 1] += changes[:, None]
        return table

    @cached_property
    def history(self) -> tuple[Floats, Floats, Ints]:
        """The deficit, hours and slot of each step, after an assumed day that is like the first step."""
        steps, hours = self._conditions.steps, self._conditions.step_hours
        first = np.argmax(hours > 0)
        assumed_kwh = steps.load_kwh[first] / self._conditions.record.grid.interval_hours * self.slot_hours
        return (
            np.append(np.full(self.day_slots, assumed_kwh), steps.deficit_kwh),
            np.append(np.full(self.day_slots, self.slot_hours), hours),
            np.append(np.arange(self.day_slots), self.slot_of_step + self.day_slots),
        )

    @cached_property
    def slot_deficit_kwh(self) -> Floats:
        """By slot of the history, with an empty day after it."""
        return self._by_slot(self.history[0])

    def _by_slot(self, by_step: Floats) -> Floats:
        return np.asarray(
            np.bincount(self.history[2], by_step, self.slot_count + 2 * self.day_slots), np.float64
        )

    @cached_property
    def forecast(self) -> Forecast:
        measured = self._by_slot(self.history[1]) / self.slot_hours
        measured[: self.day_slots] = 0
        plans = self.plan_slots[:-1]
        days = self._local_minutes[self._first_intervals[plans]] // DAY_MINUTES
        return similar_days(
            self.slot_deficit_kwh, measured, plans, (days + _EPOCH_WEEKDAY) % 7, self.day_slots
        )

    @cached_property
    def foresight(self) -> Forecast:
        return the_day_itself(self.slot_deficit_kwh, self.plan_slots[:-1], self.day_slots)
