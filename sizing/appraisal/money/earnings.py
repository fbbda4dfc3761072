"""From a few simulated years to the saving of every year of an asset's life.

At an age of a whole years an asset has (1 − fade)^a of its capacity, and prices are (1 + growth)^a times
today's. The asset is simulated at a few *levels* of its capacity, under each of the tariff's terms. Between
the levels its figures lie on straight lines, the last of which ends at nothing for no capacity.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sizing.appraisal.money.schema import LONGEST_LIFE_YEARS, BatteryFinance
from sizing.appraisal.years import Year
from sizing.core.arrays import Floats

AGES = np.arange(LONGEST_LIFE_YEARS, dtype=np.float64)
"""At the start of each year."""
# In the tests this comes within 0.3% of simulating every year.
_WIDEST_FADE_STEP = 0.15
_CHARGES, _REVENUE, _CYCLES = range(3)


@functools.lru_cache(256)
def fade_levels(fade_per_year: float, years: int) -> tuple[float, ...]:
    """The shares of the capacity to simulate, from new down to that of the last year."""
    last = max((1 - fade_per_year) ** (years - 1), 0.01)
    return tuple(np.linspace(1, last, 1 + math.ceil((1 - last) / _WIDEST_FADE_STEP)).tolist())


@functools.lru_cache(256)
def between(start_years: float, end_years: float) -> Floats:
    """The share of each year that lies between two ages."""
    return np.maximum(np.minimum(end_years, AGES + 1) - np.maximum(start_years, AGES), 0)


@functools.lru_cache(256)
def grown(rate: float) -> Floats:
    return (1 + rate) ** AGES


@functools.lru_cache(256)
def _level_weights(levels: tuple[float, ...], fade_per_year: float) -> Floats:
    """A row for each level, and a column for each year."""
    known = np.array([0, *levels[::-1]])
    units = np.eye(known.size)[:0:-1]
    return np.array([np.interp(grown(-fade_per_year), known, unit) for unit in units])


@dataclass(frozen=True)
class Earnings:
    levels: tuple[float, ...]
    terms_from_years: tuple[float, ...]
    """The age at which each of the tariff's terms starts."""
    table: Floats
    """By terms, figure and level, at today's prices: charges avoided, export revenue lost, and cycles."""

    def _figures(self, fade_per_year: float, start: float, end: float) -> Floats:
        by_terms = self.table @ _level_weights(self.levels, fade_per_year)
        bounds = zip(self.terms_from_years, (*self.terms_from_years[1:], end), strict=True)
        shares = [between(max(first, start), min(last, end)) for first, last in bounds]
        return functools.reduce(np.add, map(np.multiply, by_terms, shares))

    def savings(self, finance: BatteryFinance, fade_per_year: float, start: float, end: float) -> Floats:
        """In each year, for the time between two ages."""
        figures, export_growth = self._figures(fade_per_year, start, end), finance.export_price_growth
        avoided = figures[_CHARGES] * grown(finance.price_growth)
        return avoided - figures[_REVENUE] * grown(
            finance.price_growth if export_growth is None else export_growth
        )

    def life_years(self, fade_per_year: float, calendar_years: float, cycle_life: float) -> float:
        """Until its years or its cycles run out."""
        cycles = np.append(0, self._figures(fade_per_year, 0, calendar_years)[_CYCLES].cumsum())
        if cycles[-1] <= cycle_life:
            return calendar_years
        return float(np.interp(cycle_life, cycles, np.arange(cycles.size)))


def earnings_table(pairs: list[list[tuple[Year, Year | None]]]) -> Floats:
    """From the years before and after a purchase, by terms and level. With none after, the whole bill."""
    return np.array([[_earned(*pair) for pair in by_level] for by_level in pairs]).transpose(0, 2, 1)


def _earned(before: Year, after: Year | None) -> tuple[float, float, float]:
    charges, revenue = before.cost + before.export_revenue, before.export_revenue
    if after is None:
        return charges, revenue, 0.0
    return (
        _less(charges, after.cost + after.export_revenue),
        _less(revenue, after.export_revenue),
        after.cycles,
    )


def _less(whole: float, part: float) -> float:
    """Treat rounding differences as zero, so that they never pass for a saving."""
    return 0.0 if abs(whole - part) <= 1e-11 * abs(whole) else whole - part
