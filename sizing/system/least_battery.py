"""Find the smallest battery that reaches the service level with a given PV array.

Each of n simulated years gives its *need*: the least capacity that would have served it. A new year needs no
more than the kth smallest of n with probability k/(n + 1), whatever their distribution. So for a share s of
years, the size is the need of rank k = ⌈s·(n + 1)⌉.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints, ranges
from sizing.shortfall.real_years import RealYears, missed_by_year
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Sampling
from sizing.shortfall.search import capacity_for, meets
from sizing.shortfall.simulate import Simulation
from sizing.site.year_spread import YearFactors

_CAPACITIES = 32  # as many as the kernel runs at once
# Chosen by judgement, to trade the size's sampling error against time. The result reports the share of fresh
# years that the size serves, and `benchmarks/ranges` tests it on real ones.
_PILOT_YEARS = 12
_LEAST_YEARS, _YEARS_IN_THE_TAIL = 400, 20
_AROUND_PILOT = 0.72, 1.4  # the first grid, as multiples of the pilot's size
_WIDEST_BRACKET = 0.03  # to interpolate across, as a share of its top


def period_totals_kwh(period: Period) -> tuple[float, float]:
    """Return the period's total load and total PV."""
    used = ranges(period.days.starts, period.days.lengths)
    return float(period.record.load_kwh[used].sum()), float(period.record.pv_kwh[used].sum())


@dataclass(frozen=True)
class _RescaledPeriod(Period):
    """A period with other PV. Its days are the original's, so each draw of them is made only once."""

    original: Period
    draws: dict[tuple[Sampling, int, int], Ints]

    @property
    def year_days(self) -> int:
        return self.original.year_days

    def draw(self, sampling: Sampling, years: int, random: np.random.Generator) -> Ints:
        key = sampling, years, int(random.integers(2**62))
        if key not in self.draws:
            self.draws[key] = self.original.draw(sampling, years, np.random.default_rng(key[2]))
        return self.draws[key]


@dataclass(frozen=True)
class LeastBattery:
    """Sizes batteries for any PV rating on the same simulated years, so that chance favours no rating."""

    simulation: Simulation
    site_pv_kw: float
    """The rating of the PV in the simulation's record."""
    share_of_years: float
    real_years: RealYears
    max_capacity_kwh: float
    seed: int
    allowed: float = 0.0
    """The share that a year may leave unserved: one less the service level."""
    heartbeat: Callable[[], None] = lambda: None
    _draws: dict[tuple[Sampling, int, int], Ints] = field(default_factory=dict)

    @property
    def years(self) -> int:
        if self.simulation.sampling == "replay":
            return 1
        return max(_LEAST_YEARS, round(_YEARS_IN_THE_TAIL / (1 - self.share_of_years)))

    @property
    def balancing_pv_kw(self) -> float:
        """The PV rating that makes as much energy as the load uses."""
        load_kwh, pv_kwh = period_totals_kwh(self.simulation.period)
        return self.site_pv_kw * load_kwh / pv_kwh

    def with_pv(self, pv_kw: float) -> Simulation:
        period = self.simulation.period
        record = replace(period.record, pv_kwh=period.record.pv_kwh * (pv_kw / self.site_pv_kw))
        return replace(self.simulation, period=_RescaledPeriod(record, period.days, period, self._draws))

    def rough_kwh(self, pv_kw: float) -> float:
        """Estimate the size from a few years, to find where to look. Infinite if no battery will do."""
        return self._pilot_kwh(self.with_pv(pv_kw))

    def capacity_kwh(self, pv_kw: float) -> float:
        """Find the size, to about 1% for these draws. Infinite if no battery will do."""
        simulation = self.with_pv(pv_kw)
        top_kwh, centre = self._top_kwh(simulation), self._pilot_kwh(simulation)
        capacities = self._whole_range(simulation)
        if 0 < centre < math.inf:
            near = np.minimum(centre * np.geomspace(*_AROUND_PILOT, _CAPACITIES - 2), top_kwh)
            capacities = np.array([0, *near, top_kwh])
        while True:
            size_kwh = self._least_kwh(simulation, capacities, self.years)
            if not 0 < size_kwh < math.inf:
                return size_kwh
            upper = int(np.searchsorted(capacities, size_kwh))
            low, high = capacities[upper - 1], capacities[upper]
            # One year's curve is a staircase, so a replay takes the top of a very narrow bracket.
            if high - low <= (1e-4 if self.years == 1 else _WIDEST_BRACKET) * high or high - low < 1e-4:
                return float(high) if self.years == 1 or self.allowed == 0 else size_kwh
            capacities = np.geomspace(low, high, _CAPACITIES) if low else np.linspace(0, high, _CAPACITIES)

    def missed_in_fresh_years(self, simulation: Simulation, capacity_kwh: float) -> Floats:
        """Return the share unserved in each of as many new years, which play no part in the search."""
        seed = [self.seed, 1]
        factors = self.real_years.factors(self.years, seed)
        return missed_by_year(simulation, np.array([capacity_kwh]), self.years, factors, seed, self.heartbeat)

    @cached_property
    def _factors(self) -> YearFactors | None:
        return self.real_years.factors(self.years, [self.seed, 0])

    def share_meeting(self, missed: Floats) -> float:
        return float(meets(missed, self.allowed).mean())

    def _top_kwh(self, simulation: Simulation) -> float:
        return min(simulation.largest_useful_kwh, self.max_capacity_kwh)

    def _whole_range(self, simulation: Simulation) -> Floats:
        return self._top_kwh(simulation) * np.append(0, np.geomspace(1e-4, 1, _CAPACITIES - 1))

    def _pilot_kwh(self, simulation: Simulation) -> float:
        return self._least_kwh(simulation, self._whole_range(simulation), min(self.years, _PILOT_YEARS))

    def _least_kwh(self, simulation: Simulation, capacities_kwh: Floats, years: int) -> float:
        # A pilot's few years take the factors nearest to those of the year that will set the size.
        first = min(round((1 - self.share_of_years) * self.years), self.years - years)
        factors = self._factors and self._factors.part(first, years)
        missed = missed_by_year(simulation, capacities_kwh, years, factors, [self.seed, 0], self.heartbeat)
        needs = capacity_for(capacities_kwh, missed, self.allowed)
        # A new year needs no more than the kth smallest of n with probability k / (n + 1).
        rank = min(math.ceil(self.share_of_years * (years + 1) - 1e-9), years)
        return float(np.sort(needs)[rank - 1])
