"""Batteries in their steady state on a period's years."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.arrays import Floats
from sizing.battery import Battery
from sizing.shortfall.kernel import LANES, run_years
from sizing.shortfall.sampling import Period, Years
from sizing.shortfall.schema import Metric, Sampling

_PAIRINGS_AVERAGED = 24
_MOST_STEPS_AVERAGED = 3_000_000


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
        period, shifts = self.period, [0]
        if self.sampling == "independent_days" and period.can_unpair:
            affordable = max(2, _MOST_STEPS_AVERAGED // (len(period.days) * period.day_steps))
            count = min(len(period.days), _PAIRINGS_AVERAGED, affordable)
            shifts = [len(period.days) * index // count for index in range(count)]
        gain = loss = 0.0
        for shift in shifts:
            net = np.clip(period.net_kwh(shift), -self.step_limit_kwh, self.step_limit_kwh)
            gain += np.maximum(net, 0).mean() * self.battery.charge_efficiency
            loss += np.maximum(-net, 0).mean() / self.battery.discharge_efficiency
        return gain * period.year_steps / len(shifts), loss * period.year_steps / len(shifts)

    @property
    def has_surplus(self) -> bool:
        gain, loss = self.yearly_flows_kwh
        return gain >= loss * (1 - 1e-12)

    @property
    def largest_useful_kwh(self) -> float:
        """A store that covers every deficit of a year, or of the record if longer, stands for any size."""
        days = max(len(self.period.days), 366)
        return max(self.yearly_flows_kwh[1] * days / self.period.year_days, 0.01)

    def batches(self, capacities_kwh: Floats, years: int, seed: int | list[int]) -> Iterator[Floats]:
        """Endless batches of years, each a matrix of the share missed, by year and capacity.

        A pass through the record moves the store by its net flow and clips it. So a store started full
        (in a surplus) or empty (in a deficit) is, after one pass, at the level that repeats for ever.
        """
        random = np.random.default_rng(seed)
        padded = np.pad(capacities_kwh, (0, -capacities_kwh.size % LANES), "edge").astype(np.float32)
        store = padded * np.float32(self.has_surplus)

        def run(draw: Years) -> Floats:
            missed = np.empty((draw.lengths.shape[0], padded.size))
            record, battery = self.period.record, self.battery
            run_years(
                record.load_kwh,
                record.pv_kwh,
                np.ascontiguousarray(draw.load_starts),
                np.ascontiguousarray(draw.pv_starts),
                np.ascontiguousarray(draw.lengths),
                battery.charge_efficiency,
                battery.discharge_efficiency,
                self.step_limit_kwh,
                self.metric == "time",
                padded,
                store,
                missed,
            )
            return missed[:, : capacities_kwh.size]

        warm_up_years = 1 if self.sampling == "replay" else -(-365 // self.period.year_days)
        run(self.period.draw(self.sampling, warm_up_years, random))
        while True:
            yield run(self.period.draw(self.sampling, years, random))

    def missed_share(self, capacities_kwh: Floats, years: int = 1, seed: int | list[int] = 0) -> Floats:
        """The mean of one batch: exact for a replay."""
        missed: Floats = next(self.batches(capacities_kwh, years, seed)).mean(axis=0)
        return missed
