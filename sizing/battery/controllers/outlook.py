"""A site's prices and net load, as the predictive controller's kernels read them.

Plans are made on *slots*: intervals gathered to at least half an hour, counted from a local midnight. Slots
are numbered in two ways. The calendar's start with the record. The history's start one assumed day earlier,
so that the first plan has a past: the calendar's slot n is the history's n + `day_slots`.

Nothing here depends on the battery, so one outlook serves every size.
"""

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sizing.battery.controllers.demand_tables import DemandTables, demand_tables, peak_prices
from sizing.battery.controllers.forecast import Forecast, similar_days, the_day_itself
from sizing.battery.price_signal import PriceSignal
from sizing.core.arrays import Bools, Floats, Ints, interned
from sizing.core.kernel_records import FloatRows, Record, Table, zeroed
from sizing.timeseries.clock import DAY_MINUTES, weekday_of, whole_minutes

if TYPE_CHECKING:
    from sizing.battery.conditions import Conditions

_LEAST_SLOT_MINUTES = 30
"""This and the next three lengths trade speed against the shares of the saving in
`benchmarks/money/dispatch.py`."""
REPLAN_MINUTES = 720
"""A plan is followed for this long, from midnight or noon."""
_NEAR_BLOCK_MINUTES, _FAR_BLOCK_MINUTES = 120, 240
"""The longest block within the hours that are followed, and the longest beyond them."""
_FIRST_REVIEWS_DAYS = (1, 2, 4, 8, 16)
"""Import targets are reviewed each month, and also on these days of the record, whenever the past has
doubled."""


class Slot(Record):
    """What is known of a slot in advance."""

    import_per_kwh: float
    export_per_kwh: float
    export_share: float
    """The share of its time in which export is not curtailed for a negative price."""
    month: int
    opens_near_block: bool
    """Planning joins slots of one price into blocks, which are longer beyond the hours that are followed."""
    opens_far_block: bool


class Step(Record):
    """What the battery meets in a step."""

    import_per_kwh: float
    export_per_kwh: float
    deficit_kwh: float
    hours: float
    import_room_kwh: float
    export_room_kwh: float
    clock_hours: float
    """The time from the start of the record's first slot to the start of this step."""


class Calendar(NamedTuple):
    """What is known in advance, by slot. It runs one day past the record, by repeating the last."""

    slots: Table[Slot]
    per_kw: FloatRows
    """For each slot and demand charge, its `peak_prices`."""
    record_slots: int
    """How many of the slots lie in the record."""


class Actuals(NamedTuple):
    """What really happens, by step. Acting reads it as each step comes."""

    steps: Table[Step]
    first_steps: Ints
    """The first step of each slot, and then one past the last."""
    demand: DemandTables


class _Timetable:
    """The part of an outlook that does not depend on load or PV, and so serves every size of PV."""

    def __init__(self, conditions: "Conditions") -> None:
        grid = conditions.record.grid
        self.made_for = grid, conditions.connection
        minutes, local_minutes = grid.interval_minutes, grid.local_minutes()
        self.slot_minutes = whole_minutes(minutes, _LEAST_SLOT_MINUTES)
        self.day_slots = DAY_MINUTES // self.slot_minutes
        self.intervals_before = int(local_minutes[0] % self.slot_minutes) // minutes
        firsts = np.arange(-self.intervals_before, grid.count, self.slot_minutes // minutes)
        self.first_intervals = np.maximum(firsts, 0)
        self._start_minutes = local_minutes[self.first_intervals]
        plans = np.flatnonzero(self._opens(REPLAN_MINUTES))
        self.plan_slots = np.append(plans, firsts.size)
        self.weekdays = weekday_of(self._start_minutes // DAY_MINUTES)
        self.calendar = self._calendar(conditions)
        months = np.flatnonzero(
            np.diff(conditions.months.of_interval[self.first_intervals[plans]], prepend=-1)
        )
        early = np.searchsorted(plans, np.multiply(_FIRST_REVIEWS_DAYS, self.day_slots))
        self.stretches = list(pairwise(np.unique([*months, *early, plans.size]).tolist()))

    def _opens(self, every_minutes: int) -> Bools:
        """Mark each slot that starts a new period of this length on the local clock."""
        return np.diff(self._start_minutes // every_minutes, prepend=-1) != 0

    def _calendar(self, conditions: "Conditions") -> Calendar:
        firsts, count = self.first_intervals, self.first_intervals.size
        prices, connection = conditions.prices, conditions.connection
        is_shut = connection.curtail_at_negative_prices & (prices.export_per_kwh < 0)
        lengths = np.diff(firsts, append=is_shut.size)
        repeated = np.maximum(np.arange(self.day_slots) + count - self.day_slots, 0)
        source = np.append(np.arange(count), repeated)
        slots = zeroed(Slot, source.size)
        slots["month"] = conditions.months.of_interval[firsts[np.minimum(np.arange(source.size), count - 1)]]
        per_kw = peak_prices(conditions, np.searchsorted(conditions.steps.interval, firsts[source]))
        changes = np.diff(per_kw, axis=0).any(axis=1) | (np.diff(slots["month"]) != 0)
        for field, by_interval in (
            ("import_per_kwh", prices.import_per_kwh),
            ("export_per_kwh", prices.export_per_kwh * ~is_shut),
            ("export_share", 1.0 * ~is_shut),
        ):
            slots[field] = (np.add.reduceat(by_interval, firsts) / lengths)[source]
            changes |= np.diff(slots[field]) != 0
        # Under a limit the order of a block's steps matters, so each slot that is followed is a block.
        is_limited = prices.demand or connection.has_a_limit
        for field, minutes in (
            ("opens_near_block", 1 if is_limited else _NEAR_BLOCK_MINUTES),
            ("opens_far_block", _FAR_BLOCK_MINUTES),
        ):
            slots[field] = self._opens(minutes)[source] | np.append(False, changes)
        return Calendar(slots, per_kw, count)


_TIMETABLES: WeakKeyDictionary[PriceSignal, _Timetable] = WeakKeyDictionary()


def _timetable(conditions: "Conditions") -> _Timetable:
    found = _TIMETABLES.get(conditions.prices)
    if found is None or found.made_for != (conditions.record.grid, conditions.connection):
        found = _TIMETABLES[conditions.prices] = _Timetable(conditions)
    return found


def _steps_table(conditions: "Conditions", intervals_before: int) -> NDArray[Any]:
    steps, prices, interval_hours = conditions.steps, conditions.prices, conditions.record.grid.interval_hours
    is_split = steps.interval.size > conditions.record.grid.count
    interval = steps.interval if is_split else slice(None)
    table = zeroed(Step, steps.interval.size)
    table["import_per_kwh"] = prices.import_per_kwh[interval]
    table["export_per_kwh"] = prices.export_per_kwh[interval]
    table["deficit_kwh"] = steps.deficit_kwh
    table["export_room_kwh"], table["import_room_kwh"] = (
        conditions.export_room_kwh,
        conditions.import_room_kwh,
    )
    into_interval = (np.diff(steps.interval, prepend=-1) == 0) * (1 - steps.share) if is_split else 0.0
    table["clock_hours"] = (steps.interval + intervals_before + into_interval) * interval_hours
    table["hours"] = conditions.step_hours
    return table


class Outlook:
    """The controller's view of one site. It keeps no reference to its conditions, so that no cycle keeps
    either in memory."""

    def __init__(self, conditions: "Conditions") -> None:
        timetable, steps, hours = _timetable(conditions), conditions.steps, conditions.step_hours
        self.slot_hours, self.day_slots = timetable.slot_minutes / 60, timetable.day_slots
        self.calendar, self.first_intervals = timetable.calendar, timetable.first_intervals
        self._weekdays, self.intervals_before = timetable.weekdays, timetable.intervals_before
        self.plan_slots = timetable.plan_slots
        """The first slot of each plan, and one past the last."""
        self.stretches = timetable.stretches
        """The first plan of each month, or of less at first, and the plan after its last."""
        self.steps = _steps_table(conditions, timetable.intervals_before)
        self.first_steps = np.append(timetable.first_intervals, conditions.record.grid.count)
        if hours.size > conditions.record.grid.count:
            self.first_steps = np.searchsorted(steps.interval, self.first_steps)
        self.actuals = Actuals(self.steps, self.first_steps, demand_tables(conditions))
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
        return np.asarray(
            np.bincount(self.history[2], by_step, len(self.calendar.slots) + self.day_slots), np.float64
        )

    def forecast_at(self, slots: Ints) -> Forecast:
        """Choose the similar days for a plan at each of these slots."""
        measured = self._by_slot(self.history[1]) / self.slot_hours
        measured[: self.day_slots] = 0
        return similar_days(self.slot_deficit_kwh, measured, slots, self._weekdays[slots], self.day_slots)

    @cached_property
    def forecast(self) -> Forecast:
        return self.forecast_at(self.plan_slots[:-1])

    @cached_property
    def foresight(self) -> Forecast:
        return the_day_itself(self.slot_deficit_kwh, self.plan_slots[:-1], self.day_slots)
