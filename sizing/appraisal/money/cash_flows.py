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
_RATES_SCANNED = np.array([-0.999, -0.99, *np.arange(-95, 100) / 100, 1, 1.5, 2, 3, 5, 10, 30, 100, 1000])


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
    """The `saving`, and those of `costs.py`."""
    life_years: float
    discount_rate: float

    @functools.cached_property
    def net(self) -> Floats:
        return sum(self.lines.values(), today(0))

    @functools.cached_property
    def net_present_value(self) -> float:
        return float(self.net @ _discounts(self.discount_rate))

    @functools.cached_property
    def outright(self) -> Floats:
        """With no loan. Payback and the rate of return are the purchase's own, however it is financed."""
        return self.net - self.lines.get("loan", 0)

    @functools.cached_property
    def last_year(self) -> int:
        return max(
            [
                math.ceil(self.life_years),
                *(int(np.flatnonzero(each).max(initial=0)) for each in self.lines.values()),
            ]
        )

    def present_value(self, line: str) -> float:
        return float(self.lines[line] @ _discounts(self.discount_rate)) if line in self.lines else 0.0

    def payback_years(self, discounted: bool = False) -> float | None:
        """When the cash, coming evenly through a year, covers the outlay for good. None if it never does."""
        cash = self.outright * _discounts(self.discount_rate) if discounted else self.outright
        owed = -cash.cumsum()
        if owed[-1] > 0 or not (cash > 0).any():
            return None
        if not (owed > 0).any():
            return 0.0
        last_owing = int(np.flatnonzero(owed > 0)[-1])
        is_running = self.last_year <= math.ceil(self.life_years) or last_owing + 1 < self.life_years
        share_of_year = between(0, self.life_years)[last_owing] if is_running else 1.0
        return float(last_owing + owed[last_owing] / cash[last_owing + 1] * share_of_year)


def added_up(parts: Iterable[CashFlows], discount_rate: float) -> CashFlows:
    """The whole lasts as long as its longest part."""
    lines, life_years = dict[str, Floats](), 0.0
    for part in parts:
        lines |= {name: lines.get(name, 0) + amounts for name, amounts in part.lines.items()}
        life_years = max(life_years, part.life_years)
    return CashFlows(lines, life_years, discount_rate)


def rates_of_return(flows: Sequence[CashFlows]) -> list[float | None]:
    """The one rate above which each stops paying. None if there is none, or it is not the only one that fits.

    A late cost, such as a replacement, also makes the value change sign at a rate far below zero. That rate
    means nothing, and is passed over.
    """
    cash = np.array([each.outright for each in flows])
    logs = np.log1p(_RATES_SCANNED)
    pays = cash @ np.exp(-np.outer(_TIMES, logs)) > 0
    stops, starts = pays[:, :-1] & ~pays[:, 1:], ~pays[:, :-1] & pays[:, 1:]
    has_one = (stops.sum(axis=1) == 1) & ~pays[:, -1] & ~starts[:, logs[:-1] >= 0].any(axis=1)
    low, high = logs[stops.argmax(axis=1)], logs[stops.argmax(axis=1) + 1]
    for _ in range(32):
        middle = (low + high) / 2
        gains = (cash * np.exp(-np.outer(middle, _TIMES))).sum(axis=1) > 0
        low, high = np.where(gains, middle, low), np.where(gains, high, middle)
    return [math.expm1(rate) if is_known else None for rate, is_known in zip(low, has_one, strict=True)]
