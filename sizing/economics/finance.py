"""From one year's savings to the cash flow of each year, for many batteries at once.

In year y the battery has
(1 − fade)^(y − 1) of its capacity, and prices are (1 + growth)^(y − 1) times today's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats
from sizing.economics.cash_flows import CashFlows
from sizing.economics.schema import BatteryFinance

_WIDEST_FADE_STEP = 0.15


def fade_levels(finance: BatteryFinance, years: int) -> Floats:
    """The shares of the capacity to simulate, from the new battery down to that of its last year."""
    last = max((1 - finance.capacity_fade_per_year) ** (years - 1), 0.01)
    return np.linspace(1, last, 1 + math.ceil((1 - last) / _WIDEST_FADE_STEP))


@dataclass(frozen=True)
class Earnings:
    """A year's figures at today's prices: one row a battery, and a column for each fade level under each
    of the tariff's terms in turn."""

    levels: Floats
    avoided_charges: Floats
    lost_export_revenue: Floats
    cycles: Floats
    """Of the capacity when new."""
    terms_from_years: tuple[float, ...] = (0.0,)
    """The battery's age when each of the terms starts."""

    def weights_at(self, shares_left: Floats) -> Floats:
        """Columns times these are the figures of each year, from the share of the capacity left in it.

        Between the levels they lie on lines that end at no battery. A year in which the terms change is
        shared between them by time.
        """
        known = np.append(self.levels, 0)[::-1]
        by_level = np.array([np.interp(shares_left, known, unit[::-1]) for unit in np.eye(known.size)[:-1]])
        passed = np.clip(
            np.append(self.terms_from_years, np.inf)[:, None] - np.arange(shares_left.size), 0, 1
        )
        return (np.diff(passed, axis=0)[:, None] * by_level).reshape(-1, shares_left.size)


@dataclass(frozen=True)
class Appraisal:
    earnings: Earnings
    capital_costs: Floats
    own_years: list[int | None]
    upkeep_per_year: float
    finance: BatteryFinance

    @cached_property
    def _calendar_lives(self) -> Floats:
        return np.array([years or self.finance.years for years in self.own_years], dtype=np.float64)

    @cached_property
    def _ages(self) -> Floats:
        """At the start of each year."""
        return np.arange(self._calendar_lives.max())

    @cached_property
    def _weights(self) -> Floats:
        return self.earnings.weights_at((1 - self.finance.capacity_fade_per_year) ** self._ages)

    @cached_property
    def _alive(self) -> Floats:
        """The share of each year that each battery works."""
        cycles = self.earnings.cycles @ self._weights
        left = self.finance.cycle_life - (np.cumsum(cycles, axis=1) - cycles)
        return np.clip(left / np.maximum(cycles, 1e-12), 0, 1) * (self._ages < self._calendar_lives[:, None])

    @cached_property
    def flows(self) -> CashFlows:
        finance, earnings = self.finance, self.earnings
        export_growth = (
            finance.price_growth if finance.export_price_growth is None else finance.export_price_growth
        )
        avoided = earnings.avoided_charges @ self._weights * (1 + finance.price_growth) ** self._ages
        lost = earnings.lost_export_revenue @ self._weights * (1 + export_growth) ** self._ages
        upkeep = self.upkeep_per_year * self._alive
        cash = (avoided - lost) * self._alive - upkeep
        return CashFlows(cash, upkeep, self._alive, self.capital_costs, finance.discount_rate)
