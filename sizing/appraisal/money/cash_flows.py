"""Cash flows as named lines by year, and their net present value, payback and rate of return.

Money coming in is positive. A line's first entry is today, and entry y is at the end of year y.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sizing.appraisal.money.earnings import AGES, between
from sizing.core.arrays import Floats

_TIMES = np.arange(AGES.size + 1.0)
_LOWEST_RETURN, _HIGHEST_RETURN = -0.999, 1000.0


def today(amount: float) -> Floats:
    return amount * (_TIMES == 0)


def yearly(amounts: Floats) -> Floats:
    return np.concatenate(([0.0], amounts))


@functools.lru_cache(64)
def _discounts(rate: float) -> Floats:
    return (1 + rate) ** -_TIMES


@dataclass(frozen=True)
class CashFlows:
    lines: dict[str, Floats]
    """Such as capital, subsidy, saving and upkeep."""
    life_years: float
    discount_rate: float

    @functools.cached_property
    def net(self) -> Floats:
        return sum(self.lines.values(), today(0))

    @functools.cached_property
    def net_present_value(self) -> float:
        return float(self.net @ _discounts(self.discount_rate))

    def present_value(self, line: str) -> float:
        return float(self.lines[line] @ _discounts(self.discount_rate)) if line in self.lines else 0.0

    def payback_years(self, discounted: bool = False) -> float | None:
        """When the cash, coming evenly through a year, covers the outlay for good. None if it never does."""
        cash = self.net * _discounts(self.discount_rate) if discounted else self.net
        owed = -cash.cumsum()
        if owed[-1] > 0 or not (cash > 0).any():
            return None
        if not (owed > 0).any():
            return 0.0
        last_owing = int(np.flatnonzero(owed > 0)[-1])
        share_of_year = between(0, self.life_years)[last_owing] or 1.0
        return float(last_owing + owed[last_owing] / cash[last_owing + 1] * share_of_year)


def added_up(parts: Iterable[CashFlows], discount_rate: float) -> CashFlows:
    """The whole lasts as long as its longest part."""
    lines, life_years = dict[str, Floats](), 0.0
    for part in parts:
        lines |= {name: lines.get(name, 0) + amounts for name, amounts in part.lines.items()}
        life_years = max(life_years, part.life_years)
    return CashFlows(lines, life_years, discount_rate)


def rates_of_return(flows: Sequence[CashFlows]) -> list[float | None]:
    """None unless money goes out and then only comes in, which leaves exactly one rate."""
    cash = np.array([each.net for each in flows])

    def worth(log_growth: Floats) -> Floats:
        return (cash * np.exp(-np.outer(log_growth, _TIMES))).sum(axis=1)

    low, high = (np.full(len(cash), math.log1p(rate)) for rate in (_LOWEST_RETURN, _HIGHEST_RETURN))
    turns_back = (np.logical_or.accumulate(cash > 0, axis=1) & (cash < 0)).any(axis=1)
    has_one = (worth(low) > 0) & (worth(high) < 0) & ~turns_back
    for _ in range(40):
        middle = (low + high) / 2
        gains = worth(middle) > 0
        low, high = np.where(gains, middle, low), np.where(gains, high, middle)
    return [math.expm1(rate) if is_known else None for rate, is_known in zip(low, has_one, strict=True)]
