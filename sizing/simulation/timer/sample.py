"""A record thinned for the timer's search: some of its days, in slots of half an hour or an hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.controllers.caps import UNSERVED_PRICE_RATIO
from sizing.battery.model import BatteryModel
from sizing.battery.settings import settings_step
from sizing.battery.step import TERMS, Terms
from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.simulation.home import Home
from sizing.simulation.timer.running import month_indexes
from sizing.timeseries.clock import DAY_MINUTES, whole_minutes

SAMPLED_DAYS = 125
"""Every third day of a year. Taking them all gains under a percentage point in `benchmarks/running`."""
_DEFICIT, _HOURS, _IMPORT_ROOM, _EXPORT_ROOM, _IMPORT_PRICE, _EXPORT_PRICE = range(6)
"""The columns of `Sample.slots`."""


@dataclass(frozen=True)
class Sample:
    slot_minutes: int
    first_minute: int
    """Where a day's first slot starts, on the local clock."""
    slots: Floats
    """A row for each sampled slot, with the columns named above."""
    month: Ints
    slot_of_day: Ints

    @property
    def day_slots(self) -> int:
        return DAY_MINUTES // self.slot_minutes

    @cached_property
    def months(self) -> Ints:
        """The months of the year that it has, where 0 is January."""
        return np.unique(self.month)

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """The mean import and export price, for each month that it has and each slot of the day."""
        return self._usual(self.slots[:, _IMPORT_PRICE]), self._usual(self.slots[:, _EXPORT_PRICE])

    @cached_property
    def surplus_kwh(self) -> Floats:
        """The mean surplus, for the same months and slots."""
        return self._usual(np.maximum(-self.slots[:, _DEFICIT], 0))

    def _usual(self, by_slot: Floats) -> Floats:
        """Average by month and slot of the day. A month that lacks a slot takes the other months' mean."""
        cell, shape = self.month * self.day_slots + self.slot_of_day, (12, self.day_slots)
        sums, counts = (np.bincount(cell, each, 12 * shape[1]).reshape(shape) for each in (by_slot, None))
        of_all = np.where(counts.any(axis=0), sums.sum(0) / np.maximum(counts.sum(0), 1), by_slot.mean())
        return np.where(counts > 0, sums / np.maximum(counts, 1), of_all)[self.months]

    def costs(self, battery: BatteryModel, settings: Floats, timers: Ints) -> Floats:
        """Give each timer's cost in each month. A timer names a row of the settings for each month and slot
        of the day."""
        buy, sell = self.slots[:, _IMPORT_PRICE], self.slots[:, _EXPORT_PRICE]
        unserved_per_kwh = UNSERVED_PRICE_RATIO * max(float(np.abs(buy).max()), 1e-9)
        stored_per_kwh = max(float(min(buy.min(), sell.min())), 0.0)
        costs = np.zeros((len(timers), 12))
        _add_costs(
            slots=self.slots,
            month=self.month,
            slot_of_day=self.slot_of_day,
            timers=np.ascontiguousarray(timers),
            settings=settings,
            terms=battery.terms,
            capacity_kwh=battery.working_kwh,
            prices=(battery.wear_per_kwh, unserved_per_kwh, stored_per_kwh),
            costs=costs,
        )
        return costs


@kernel(
    f"void(f8[:, ::1], i8[::1], i8[::1], i8[:, :, ::1], f8[:, ::1], {TERMS}, f8, UniTuple(f8, 3), f8[:, ::1])"
)
def _add_costs(
    slots: Floats,
    month: Ints,
    slot_of_day: Ints,
    timers: Ints,
    settings: Floats,
    terms: Terms,
    capacity_kwh: float,
    prices: tuple[float, float, float],
    costs: Floats,
) -> None:
    """Run each timer from empty, and add up its costs. Stored energy is credited at the lowest price, so that
    no month gains by ending empty."""
    wear_per_kwh, unserved_per_kwh, stored_per_kwh = prices
    levels = np.zeros(len(timers))
    for at in range(len(slots)):
        duty = slots[at, _DEFICIT], slots[at, _HOURS], slots[at, _IMPORT_ROOM], slots[at, _EXPORT_ROOM]
        # Neighbouring timers mostly agree in a slot, and then one step serves both.
        last_row, last_level, level, cost = -1, 0.0, 0.0, 0.0
        for timer in range(len(timers)):
            row = timers[timer, month[at], slot_of_day[at]]
            if row != last_row or levels[timer] != last_level:
                last_row, last_level = row, levels[timer]
                flow, level, standby = settings_step(terms, capacity_kwh, last_level, duty, settings, row)
                net = duty[_DEFICIT] + flow
                bought, sold = min(max(net, 0.0), duty[_IMPORT_ROOM]), min(max(-net, 0.0), duty[_EXPORT_ROOM])
                cost = bought * slots[at, _IMPORT_PRICE] - sold * slots[at, _EXPORT_PRICE]
                cost += wear_per_kwh * max(standby - flow, 0.0) + unserved_per_kwh * max(net - bought, 0.0)
                cost -= stored_per_kwh * (level - last_level)
            costs[timer, month[at]] += cost
            levels[timer] = level


def sample_of(home: Home, days_wanted: int = SAMPLED_DAYS) -> Sample:
    grid, days, interval = home.record.grid, home.record.days, home.steps.interval
    step, local = grid.interval_minutes, grid.local_minutes()
    first_minute, import_per_kwh = int(local[0] % step), _with_demand_charges(home)
    changes = local[1:][(np.diff(import_per_kwh) != 0) | (np.diff(home.prices.export_per_kwh) != 0)]
    least = 30 if ((changes - first_minute) % 60).any() else 60
    slot_minutes = whole_minutes(step, least)

    is_measured = np.logical_or.reduceat(home.measured, days.starts)
    stride = -(-int(is_measured.sum()) // days_wanted)
    stride += stride % 7 == 0  # so that every weekday is met
    is_kept = np.repeat(is_measured & ((is_measured.cumsum() - 1) % stride == 0), days.lengths)
    steps = np.flatnonzero((is_kept & home.measured)[interval])
    kept, hours = interval[steps], home.step_hours[steps]
    slot = (local[kept] - first_minute) // slot_minutes
    firsts = np.flatnonzero(np.diff(slot, prepend=slot[0] - 1))
    by_step = (
        home.steps.deficit_kwh[steps],
        hours,
        home.import_room_kwh[steps],
        home.export_room_kwh[steps],
        import_per_kwh[kept] * hours,
        home.prices.export_per_kwh[kept] * hours,
    )
    slots = np.column_stack([np.add.reduceat(each, firsts) for each in by_step])
    slots[:, _IMPORT_PRICE:] /= slots[:, _HOURS, None]
    slot_of_day = slot[firsts] % (DAY_MINUTES // slot_minutes)
    return Sample(slot_minutes, first_minute, slots, month_indexes(home)[kept[firsts]], slot_of_day)


def _with_demand_charges(home: Home) -> Floats:
    """The import price, with each charge spread over its hours, which keeps charging out of them."""
    price, month = home.prices.import_per_kwh, home.months.of_interval
    for charge in home.prices.demand:
        hours = np.bincount(month, charge.sets_peak * home.measured) * home.record.grid.interval_hours
        price = price + (charge.per_kw * home.months.covered / np.maximum(hours, 1))[month] * charge.sets_peak
    return price
