"""From yearly savings to net present value, payback and rate of return, for many batteries at once.

The capital is paid today and each year's saving at that year's end. In year y the battery has
(1 − fade)^(y − 1) of its capacity, and prices are (1 + growth)^(y − 1) times today's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats
from sizing.economics.schema import BatteryFinance

_WIDEST_FADE_STEP = 0.15
_LOWEST_RETURN, _HIGHEST_RETURN = -0.999, 1000.0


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

    @property
    def lifetime_years(self) -> Floats:
        return self._alive.sum(axis=1)

    @cached_property
    def cash(self) -> Floats:
        finance, earnings = self.finance, self.earnings
        export_growth = (
            finance.price_growth if finance.export_price_growth is None else finance.export_price_growth
        )
        avoided = earnings.avoided_charges @ self._weights * (1 + finance.price_growth) ** self._ages
        lost = earnings.lost_export_revenue @ self._weights * (1 + export_growth) ** self._ages
        return (avoided - lost - self.upkeep_per_year) * self._alive

    @cached_property
    def _discounted_cash(self) -> Floats:
        return self.cash / (1 + self.finance.discount_rate) ** (self._ages + 1)

    @property
    def present_values(self) -> Floats:
        return self._discounted_cash.sum(axis=1)

    @property
    def net_present_values(self) -> Floats:
        return self.present_values - self.capital_costs

    def payback_years(self, discounted: bool) -> Floats:
        """When the savings, coming evenly through a year, cover the capital for good. NaN if never."""
        cash = self._discounted_cash if discounted else self.cash
        owed = self.capital_costs[:, None] - (np.cumsum(cash, axis=1) - cash)
        last_owing = owed.shape[1] - 1 - (owed > 0)[:, ::-1].argmax(axis=1)
        at = np.arange(len(cash)), last_owing
        part = owed[at] / np.where(cash[at] > 0, np.maximum(cash[at], owed[at]), np.inf) * self._alive[at]
        years = np.where((owed > 0).any(axis=1), last_owing + part, 0.0)
        return np.where((cash.sum(axis=1) >= self.capital_costs) & (cash > 0).any(axis=1), years, np.nan)

    def rates_of_return(self) -> Floats:
        """NaN unless money goes out and then only comes in, which leaves exactly one rate."""

        def worth(log_growth: Floats) -> Floats:
            discount = np.exp(-np.outer(log_growth, self._ages + 1))
            return (self.cash * discount).sum(axis=1) - self.capital_costs

        low, high = (np.full(len(self.cash), math.log1p(rate)) for rate in (_LOWEST_RETURN, _HIGHEST_RETURN))
        turns_back = (np.logical_or.accumulate(self.cash > 0, axis=1) & (self.cash < 0)).any(axis=1)
        has_one = (worth(low) > 0) & (worth(high) < 0) & ~turns_back
        for _ in range(40):
            middle = (low + high) / 2
            gains = worth(middle) > 0
            low, high = np.where(gains, middle, low), np.where(gains, high, middle)
        return np.where(has_one, np.expm1(low), np.nan)
