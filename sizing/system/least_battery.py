"""Find the smallest battery that reaches the service level with a given PV array."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from sizing.core.arrays import Floats, Ints, ranges
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Sampling
from sizing.shortfall.search import capacity_for, meets
from sizing.shortfall.simulate import Batteries, Simulation

_CAPACITIES = 32
_PILOT_YEARS = 12
_LEAST_YEARS, _YEARS_IN_THE_TAIL = 400, 20
_MOST_DAYS_AT_ONCE = 200_000
_WIDEST_BRACKET = 0.03


def period_totals_kwh(period: Period) -> tuple[float, float]:
    """Of load and of PV."""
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
    """Every size of PV meets the same draws of days, so that chance does not choose between them."""

    simulation: Simulation
    site_pv_kw: float
    """The rating of the PV in the simulation's record."""
    allowed: float
    """The share that a year may miss."""
    share_of_years: float
    max_capacity_kwh: float
    seed: int
    _draws: dict[tuple[Sampling, int, int], Ints] = field(default_factory=dict)

    @property
    def years(self) -> int:
        if self.simulation.sampling == "replay":
            return 1
        return max(_LEAST_YEARS, round(_YEARS_IN_THE_TAIL / (1 - self.share_of_years)))

    @property
    def balancing_pv_kw(self) -> float:
        """The array that makes as much as the load uses."""
        load_kwh, pv_kwh = period_totals_kwh(self.simulation.period)
        return self.site_pv_kw * load_kwh / pv_kwh

    def with_pv(self, pv_kw: float) -> Simulation:
        period = self.simulation.period
        record = replace(period.record, pv_kwh=period.record.pv_kwh * (pv_kw / self.site_pv_kw))
        return replace(self.simulation, period=_RescaledPeriod(record, period.days, period, self._draws))

    def rough_kwh(self, pv_kw: float) -> float:
        """From a few years, to find where to look. Infinite if no battery will do."""
        return self._pilot_kwh(self.with_pv(pv_kw))

    def capacity_kwh(self, pv_kw: float) -> float:
        """Within about 1% for these draws. Infinite if no battery will do."""
        simulation = self.with_pv(pv_kw)
        top_kwh, centre = self._top_kwh(simulation), self._pilot_kwh(simulation)
        capacities = self._whole_range(simulation)
        if 0 < centre < math.inf:
            near = np.minimum(centre * np.geomspace(0.72, 1.4, _CAPACITIES - 2), top_kwh)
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

    def missed_by_year(
        self, simulation: Simulation, capacities_kwh: Floats, years: int, stream: int
    ) -> Floats:
        batteries = Batteries(simulation, capacities_kwh, [self.seed, stream])
        at_once = _MOST_DAYS_AT_ONCE // (
            1 if simulation.sampling == "blocks" else simulation.period.day_steps
        )
        at_once = max(at_once // simulation.period.year_days, 1)
        return np.concatenate(
            [batteries.run(min(at_once, years - done)) for done in range(0, years, at_once)]
        )

    def share_meeting(self, missed: Floats) -> float:
        return float(meets(missed, self.allowed).mean())

    def _top_kwh(self, simulation: Simulation) -> float:
        return min(simulation.largest_useful_kwh, self.max_capacity_kwh)

    def _whole_range(self, simulation: Simulation) -> Floats:
        return self._top_kwh(simulation) * np.append(0, np.geomspace(1e-4, 1, _CAPACITIES - 1))

    def _pilot_kwh(self, simulation: Simulation) -> float:
        return self._least_kwh(simulation, self._whole_range(simulation), min(self.years, _PILOT_YEARS))

    def _least_kwh(self, simulation: Simulation, capacities_kwh: Floats, years: int) -> float:
        needs = capacity_for(
            capacities_kwh, self.missed_by_year(simulation, capacities_kwh, years, 0), self.allowed
        )
        # A new year needs no more than the kth smallest of n with probability k / (n + 1).
        rank = min(math.ceil(self.share_of_years * (years + 1) - 1e-9), years)
        return float(np.sort(needs)[rank - 1])
