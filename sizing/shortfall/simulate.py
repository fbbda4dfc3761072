"""Batteries in their steady state on a period's years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.schema import Battery
from sizing.core.arrays import Bools, Floats, Ints
from sizing.shortfall.kernel import LANES, Swings, cut_into_swings, run_years
from sizing.shortfall.sampling import DayPairs, Period
from sizing.shortfall.schema import Metric, Sampling

_MOST_STEPS_AVERAGED = 200_000
_MOST_STEPS_KEPT = 2_000_000


@dataclass(frozen=True)
class Simulation:
    period: Period
    battery: Battery
    metric: Metric
    sampling: Sampling

    @property
    def step_limit_kwh(self) -> float:
        return self.battery.step_limit_kwh(self.period.record.grid.interval_minutes)

    @cached_property
    def yearly_flows_kwh(self) -> tuple[float, float]:
        """What an endless store would gain, and what it would lose, in a mean year."""
        period, days = self.period, self.period.true_days
        if self.sampling == "independent_days":
            days = period.balanced_pairs(max(2, _MOST_STEPS_AVERAGED // int(days.lengths.sum())))
        net = np.clip(period.net_kwh(days), -self.step_limit_kwh, self.step_limit_kwh)
        weights = np.repeat(period.day_weights, days.lengths) if self.sampling == "blocks" else None
        gain = np.average(np.maximum(net, 0), weights=weights) * self.battery.charge_efficiency
        loss = np.average(np.maximum(-net, 0), weights=weights) / self.battery.discharge_efficiency
        return float(gain * period.year_steps), float(loss * period.year_steps)

    @property
    def has_surplus(self) -> bool:
        gain, loss = self.yearly_flows_kwh
        return gain >= loss * (1 - 1e-12)

    @property
    def largest_useful_kwh(self) -> float:
        """A store that covers every deficit of a year, or of the record if longer, stands for any size."""
        days = max(len(self.period.days), 366)
        return max(self.yearly_flows_kwh[1] * days / self.period.year_days, 0.01)

    def draw(self, years: int, random: np.random.Generator) -> tuple[Swings, Ints]:
        """Days cut into swings, and which of them make up each year."""
        chosen = self.period.draw(self.sampling, years, random)
        if self._every_day is not None:
            return self._every_day, chosen
        return self._cut(self.period.pairs(chosen.ravel())), np.arange(chosen.size).reshape(chosen.shape)

    @cached_property
    def _every_day(self) -> Swings | None:
        """Every day that can be drawn, cut once, unless there are too many pairs to keep."""
        period = self.period
        if self.sampling != "independent_days":
            return self._cut(period.true_days)
        if period.pair_count * period.day_steps > _MOST_STEPS_KEPT:
            return None
        return self._cut(period.pairs(np.arange(period.pair_count)))

    def _cut(self, days: DayPairs) -> Swings:
        record, battery = self.period.record, self.battery
        losses = (battery.charge_efficiency, battery.discharge_efficiency)
        return Swings(*cut_into_swings(record.load_kwh, record.pv_kwh, *days, *losses, self.step_limit_kwh))

    def missed_share(self, capacities_kwh: Floats, years: int = 1, seed: int | list[int] = 0) -> Floats:
        """The mean over some years: exact for a replay."""
        return Batteries(self, capacities_kwh, seed).run_with_mean(years)[1]


class Batteries:
    """Stores of several capacities that carry their charge from one simulated year into the next.

    A pass through the record moves a store by its net flow and clips it. So a store started full (in
    a surplus) or empty (in a deficit) is, after one pass, at the level that repeats for ever.
    """

    def __init__(self, simulation: Simulation, capacities_kwh: Floats, seed: int | list[int]) -> None:
        self._simulation, self._random = simulation, np.random.default_rng(seed)
        self._arrange(capacities_kwh, capacities_kwh * simulation.has_surplus)
        self.run(1 if simulation.sampling == "replay" else -(-365 // simulation.period.year_days))

    def _arrange(self, capacities_kwh: Floats, store_kwh: Floats) -> None:
        order = np.argsort(capacities_kwh)
        self._lane_of = np.argsort(order)
        lanes = order[np.minimum(np.arange(order.size + -order.size % LANES), order.size - 1)]
        self._capacities_kwh = capacities_kwh[lanes].astype(np.float32)
        self._store_kwh = store_kwh[lanes].astype(np.float32)

    def keep(self, wanted: Bools) -> None:
        """Go on with only some of the capacities."""
        lanes = self._lane_of[wanted]
        self._arrange(self._capacities_kwh[lanes].astype(float), self._store_kwh[lanes].astype(float))

    def run(self, years: int) -> Floats:
        """The share missed, by year and capacity."""
        return self.run_with_mean(years)[0]

    def run_with_mean(self, years: int) -> tuple[Floats, Floats]:
        """Also the share missed over all the years, in which a year of more load weighs more."""
        simulation = self._simulation
        swings, days = simulation.draw(years, self._random)
        efficiency, by_time = simulation.battery.discharge_efficiency, simulation.metric == "time"
        missed = run_years(*swings, days, efficiency, by_time, self._capacities_kwh, self._store_kwh)
        by_year = missed[:, self._lane_of]
        if by_time:
            return by_year, by_year.mean(axis=0)
        load_kwh = swings.day_totals[:, 1].take(days).sum(axis=1)
        return by_year, (by_year * load_kwh[:, None]).sum(axis=0) / max(load_kwh.sum(), 1e-300)
