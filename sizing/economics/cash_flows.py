"""Net present value, payback and rate of return. The capital is paid today, and cash at each year's end."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats

_LOWEST_RETURN, _HIGHEST_RETURN = -0.999, 1000.0


@dataclass(frozen=True)
class CashFlows:
    """One row an investment, and one column a year."""

    cash: Floats
    """Savings less upkeep."""
    upkeep: Floats
    alive: Floats
    """The share of each year that it works."""
    capital_costs: Floats
    discount_rate: float

    @property
    def _ages(self) -> Floats:
        return np.arange(self.cash.shape[1], dtype=np.float64)

    @property
    def lifetime_years(self) -> Floats:
        return self.alive.sum(axis=1)

    @property
    def present_savings(self) -> Floats:
        """Before upkeep."""
        return self.present_values + self.upkeep @ (1 + self.discount_rate) ** -(self._ages + 1)

    @cached_property
    def _discounted_cash(self) -> Floats:
        return self.cash / (1 + self.discount_rate) ** (self._ages + 1)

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
        part = owed[at] / np.where(cash[at] > 0, np.maximum(cash[at], owed[at]), np.inf) * self.alive[at]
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


def added_up(wholes: list[list[CashFlows]], discount_rate: float) -> CashFlows:
    """One row for each list of parts, which have one row each. A whole lasts as long as its longest part."""
    years = max((part.cash.shape[1] for parts in wholes for part in parts), default=1)
    cash, upkeep, alive = np.zeros((3, len(wholes), years))
    for row, parts in enumerate(wholes):
        for part in parts:
            its_years = row, slice(part.cash.shape[1])
            cash[its_years] += part.cash[0]
            upkeep[its_years] += part.upkeep[0]
            alive[its_years] = np.maximum(alive[its_years], part.alive[0])
    capital_costs = np.array(
        [sum(part.capital_costs.item() for part in parts) for parts in wholes], np.float64
    )
    return CashFlows(cash, upkeep, alive, capital_costs, discount_rate)
