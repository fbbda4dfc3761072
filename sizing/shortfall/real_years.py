"""Simulate years that differ as real ones do: in their total load and PV, as well as in the order of days.

`site/year_spread.py` gives each year a factor on its load and one on its PV. Here their spreads are widened
for a part of the year and for modelled days, and batteries are run through years so scaled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Size
from sizing.shortfall.simulate import Batteries, Simulation
from sizing.site.year_spread import RANGE_SHARES, T_AT_95, Z_AT_95, YearFactors, YearSpread, year_factors
from sizing.timeseries.clock import YEAR_DAYS

# A part of a year varies more than the whole, whose months partly cancel. Spreads grow as (365 / days) to
# this power, so a season's by 1.4 times. Chosen by judgement, halfway between months that move together (0)
# and independent months (0.5). `benchmarks/ranges` tests it on June to August.
_PART_YEAR_EXPONENT = 0.25
_LEAST_DAYS_SCALED = 7
# These bound the memory, and the wait for a cancelled job to stop.
_MOST_STEPS_CUT, _MOST_DAYS_DRAWN = 200_000, 200_000
# Of 200 years in order of PV for the load, the 30 at each end decide the percentiles and are all simulated.
# Between them, one year stands for ten.
_YEARS_STOOD_FOR = np.repeat([1, 10, 1], [30, 14, 30])


@dataclass(frozen=True)
class RealYears:
    """The spreads of a period's load and PV, as in `YearSpread`."""

    load_spread: float
    pv_spread: float

    @classmethod
    def of(cls, period: Period, spread: YearSpread) -> "RealYears":
        """Widen the spreads for a part of the year, and for the error in any days that were modelled."""
        days = min(max(period.year_days, _LEAST_DAYS_SCALED), YEAR_DAYS)
        part = (YEAR_DAYS / days) ** _PART_YEAR_EXPONENT
        error, weight = period.record.completion_spread, _weight_of_modelled_days(period)
        return cls(
            math.hypot(part * spread.load, weight * error.load * Z_AT_95 / T_AT_95),
            math.hypot(part * spread.pv, weight * error.pv),
        )

    def factors(self, years: int, seed: list[int]) -> YearFactors | None:
        """Draw each year's factors, or return None if years differ only in the order of their days."""
        if not (self.load_spread or self.pv_spread):
            return None
        return year_factors(self.load_spread, self.pv_spread, years, np.random.default_rng([*seed, 3]))


def _weight_of_modelled_days(period: Period) -> float:
    """Return the period's share of modelled steps over the year's. It scales the year's completion error."""
    record = period.record
    if record.modelled is None or not record.modelled.any():
        return 1.0
    by_day = np.add.reduceat(record.modelled.astype(np.int64), record.days.starts) / record.days.lengths
    return float(by_day[np.isin(record.days.numbers, period.days.numbers)].mean() / by_day.mean())


def missed_by_year(
    simulation: Simulation,
    capacities_kwh: Floats,
    years: int,
    factors: YearFactors | None,
    seed: list[int],
    heartbeat: Callable[[], None],
) -> Floats:
    """Return the share unserved, by year and capacity. `heartbeat` raises if the job was cancelled."""
    period = simulation.period
    is_cut_once = simulation.sampling == "blocks" and factors is None
    at_once = max(
        _MOST_DAYS_DRAWN // period.year_days if is_cut_once else _MOST_STEPS_CUT // period.year_steps, 1
    )
    batteries, missed = Batteries(simulation, capacities_kwh, seed, factors and factors.part(0, 1)), []
    for done in range(0, years, at_once):
        heartbeat()
        missed.append(batteries.run(min(at_once, years - done), factors and factors.part(done, at_once)))
    return np.concatenate(missed)


def level_range(missed: Floats) -> tuple[float, float]:
    """Return the 5th and 95th percentiles of the service level, from what each year missed."""
    low, high = np.quantile(1 - missed, RANGE_SHARES, method="hazen")
    return math.floor(low * 1e4) / 1e4, math.ceil(high * 1e4) / 1e4


def add_level_ranges(
    sizes: list[Size], simulation: Simulation, spread: YearSpread, seed: int, heartbeat: Callable[[], None]
) -> None:
    """Set each size's range of levels. It always draws blocks, since real years have seasons and spells."""
    sized = [size for size in sizes if size.capacity_kwh is not None]
    if not sized:
        return
    stood_for, years = _YEARS_STOOD_FOR, int(_YEARS_STOOD_FOR.sum())
    factors = RealYears.of(simulation.period, spread).factors(years, [seed, 4])
    if factors is None:
        stood_for = np.ones(years, np.int64)
    else:
        middles = np.cumsum(stood_for) - 1 - stood_for // 2
        factors = YearFactors(factors.load[middles], factors.pv[middles])
    capacities_kwh = np.array([size.capacity_kwh for size in sized])
    blocks = replace(simulation, sampling="blocks")
    missed = missed_by_year(blocks, capacities_kwh, stood_for.size, factors, [seed, 4], heartbeat)
    for size, its_years in zip(sized, missed.T, strict=True):
        size.service_level_low, size.service_level_high = level_range(np.repeat(its_years, stood_for))
