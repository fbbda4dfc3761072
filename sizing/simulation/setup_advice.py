"""One line on how to set a real battery up so that it runs as the simulated one did."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from sizing.battery.controllers.rules import replay, self_consumption_rule
from sizing.core.arrays import Bools, Floats, Ints
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows
from sizing.timeseries.clock import DAY_MINUTES, month_of

_NOTABLE_SHARE = 0.05
"""Of the battery's throughput."""
_MOST_PRICES_BY_THE_CLOCK = 8
_MOST_WINDOWS, _LONGEST_WINDOW_MINUTES = 2, 480
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SEASONAL_SHARE = 0.15
"""Of the capacity: a difference between months that is worth changing a setting for."""


def setup_advice(flows: Flows) -> str | None:
    """None for no battery."""
    if flows.battery.working_kwh == 0:
        return None
    plain = self_consumption_rule(flows.home, flows.battery)(flows.plan.initial_level_kwh)
    if _is_not_worth_using(flows, Flows(flows.home, flows.battery, plain)):
        return "The battery is seldom or never worth using at these prices: leave it at rest."
    habits = _Habits(flows)
    settings = [] if np.allclose(plain.flow_kwh, flows.plan.flow_kwh) else list(habits.settings())
    if not settings:
        return "Leave the battery in self-consumption mode: it stores spare solar and supplies the home."
    listed = "; ".join(settings)
    if habits.prices_change_daily():
        return f"Use a controller that follows each day's prices. On most days it will: {listed}."
    return f"Set the battery to {listed}; and otherwise supply the home. A fixed timer earns somewhat less."


def _is_not_worth_using(flows: Flows, self_consumption: Flows) -> bool:
    """Under tiers, netting or a minimum, the bill may not reward what the forecast prices invited."""
    if flows.discharge_kwh.sum() <= _NOTABLE_SHARE * self_consumption.discharge_kwh.sum():
        return True
    home, battery = flows.home, flows.battery
    if home.prices.is_exact:
        return False
    resting = replay(home, battery, np.zeros_like(flows.plan.flow_kwh), flows.plan.initial_level_kwh)
    return bool(bill_of(flows).cost.sum() > bill_of(Flows(home, battery, resting)).cost.sum() - 0.005)


class _Habits:
    """What a run did by time of day. A *period* is a half hour of the day, or the record's step if longer."""

    def __init__(self, flows: Flows) -> None:
        self._flows, self._home, home = flows, flows.home, flows.home
        grid, deficit_kwh = home.record.grid, home.steps.deficit_kwh
        self._minutes = max(grid.interval_minutes, 30)
        self._local = grid.local_minutes()[home.steps.interval]
        self._period = self._local % DAY_MINUTES // self._minutes
        self._load_kwh, self._surplus_kwh = np.maximum(deficit_kwh, 0), np.maximum(-deficit_kwh, 0)
        self._running_kwh = flows.plan.flow_kwh - flows.plan.standby_kwh
        self._notable_kwh = _NOTABLE_SHARE * flows.discharge_kwh.sum()

    def settings(self) -> Iterator[str]:
        flows, home = self._flows, self._home
        buying = np.zeros(self._period.max() + 1, bool)
        bought_kwh = np.maximum(self._running_kwh - self._surplus_kwh, 0)
        if bought_kwh.sum() > self._notable_kwh:
            buying = self._usual_periods(bought_kwh, home.import_per_kwh)
            if buying.mean() > 0.5:
                yield "top up from the grid whenever the home draws little"
            else:
                yield f"charge from the grid{self._when(buying, bought_kwh)} {self._level(buying)}"
        sold_kwh = np.maximum(-self._running_kwh - self._load_kwh, 0)
        if sold_kwh.sum() > self._notable_kwh:
            selling = self._usual_periods(sold_kwh, -home.export_per_kwh)
            yield f"sell what the home will not need{self._when(selling, sold_kwh)}"
        charged, is_idle = flows.plan.level_kwh / flows.battery.working_kwh, self._running_kwh == 0
        stored_kwh = np.clip(self._running_kwh, 0, self._surplus_kwh)
        declined_kwh = self._surplus_kwh * ((self._running_kwh <= 0) & (charged < 0.9))
        if declined_kwh.sum() > max(2 * stored_kwh.sum(), self._notable_kwh):
            yield "export spare solar rather than store it"
        held_kwh = self._load_kwh * (is_idle & (charged > 0.1) & ~buying[self._period])
        served_kwh = flows.discharge_kwh - sold_kwh
        if held_kwh.sum() > 4 * self._notable_kwh and np.ptp(price := self._mean(home.import_per_kwh)) > 1e-9:
            yield f"keep enough charge for{self._when(price > price.max() - np.ptp(price) / 4, served_kwh)}"
        if home.prices.demand:
            yield from self._peak()

    def prices_change_daily(self) -> bool:
        home, days = self._home, self._home.record.days
        changes = (np.diff([home.prices.import_per_kwh, home.prices.export_per_kwh], prepend=0) != 0).any(
            axis=0
        )
        return bool(np.median(np.add.reduceat(1 * changes, days.starts)) > _MOST_PRICES_BY_THE_CLOCK)

    def _mean(self, by_step: Floats) -> Floats:
        hours = self._home.step_hours
        return np.bincount(self._period, by_step * hours) / np.maximum(
            np.bincount(self._period, hours), 1e-12
        )

    def _usual_periods(self, energy_kwh: Floats, price: Floats) -> Bools:
        """Those with much of the energy, widened to a tariff's whole window where that is short."""
        by_period, price = np.bincount(self._period, energy_kwh), self._mean(price)
        usual = by_period > 0.25 * by_period.max()
        while len(_runs(usual)) > _MOST_WINDOWS:
            first, last = min(_runs(~usual), key=lambda gap: (gap[1] - gap[0]) % usual.size)
            usual[(first + np.arange((last - first) % usual.size + 1)) % usual.size] = True
        for first, last in _runs(usual):
            window = np.arange(usual.size) == (first if by_period[first] > by_period[last] else last)
            for _, side in product(range(usual.size), (1, -1)):
                window |= np.roll(window, side) & np.isclose(price, np.roll(price, side), rtol=1e-3)
            if window.sum() * self._minutes <= _LONGEST_WINDOW_MINUTES:
                usual |= window
        return usual

    def _when(self, periods: Bools, energy_kwh: Floats) -> str:
        def clock(period: int) -> str:
            return "{:02}:{:02}".format(*divmod(min(period * self._minutes, DAY_MINUTES), 60))

        times = " and ".join(f"{clock(first)}-{clock(last + 1)}" for first, last in _runs(periods))
        is_weekend = (self._local // DAY_MINUTES + 3) % 7 >= 5
        on_weekdays = is_weekend.any() and energy_kwh[is_weekend].sum() < 0.05 * energy_kwh.sum()
        return (f" {times}" if times else " at any hour") + " on weekdays" * bool(on_weekdays)

    def _level(self, buying: Bools) -> str:
        """At which the buying hours leave it, by season."""
        flows = self._flows
        is_buying = buying[self._period] & (self._home.step_hours > 0)
        ends = np.flatnonzero(is_buying & ~np.roll(is_buying, -1))
        if not ends.size:
            return "to keep it topped up"
        days, share = self._local[ends] // DAY_MINUTES, flows.stored_kwh[ends] / flows.battery.capacity_kwh
        month = month_of(days) - 1
        season = max(product(range(12), range(2, 11)), key=lambda each: _contrast(share, month, *each))
        inside = (month - season[0]) % 12 < season[1]
        if inside.all() or not inside.any() or share[inside].mean() - share[~inside].mean() < _SEASONAL_SHARE:
            return f"to about {_percent(share)}"
        present = [each % 12 + 1 for each in range(season[0], sum(season)) if each % 12 in month]
        months = "-".join(_MONTHS[each - 1] for each in dict.fromkeys([present[0], present[-1]]))
        return (
            f"to about {_percent(share[inside])} in {months} and {_percent(share[~inside])} in other months"
        )

    def _peak(self) -> Iterator[str]:
        demand = self._home.demand
        peaks_kw = demand.peaks_kw(self._flows.import_kwh)
        shaved_kw = demand.peaks_kw(np.minimum(self._load_kwh, self._home.import_room_kwh)) - peaks_kw
        charge = (shaved_kw * demand.per_kw).sum(axis=1).argmax()
        applies = np.logical_or.reduceat(demand.counts[charge], demand.month_starts) & (
            demand.per_kw[charge] > 0
        )
        if shaved_kw[charge, applies].sum() > 0.1 * peaks_kw[charge, applies].sum():
            hours = "" if demand.counts[charge].all() else " in the demand charge's hours"
            yield f"hold the import under about {np.median(peaks_kw[charge, applies]):.1f} kW{hours}"


def _runs(flags: Bools) -> list[tuple[int, int]]:
    """The first and last place of each run round a circle. None if the flags are all set."""
    firsts, lasts = (np.flatnonzero(flags & ~np.roll(flags, side)) for side in (1, -1))
    lasts = np.roll(lasts, -1) if flags[0] and flags[-1] else lasts
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _contrast(shares: Floats, month: Ints, first: int, length: int) -> float:
    """How clearly the level is higher in this run of months than in the rest."""
    inside = (month - first) % 12 < length
    spread = inside.mean() * (1 - inside.mean())
    return float((shares[inside] - shares.mean()).sum() / spread**0.5) if spread else 0.0


def _percent(shares: Floats) -> str:
    return f"{10 * round(10 * float(shares.mean()))}%"
