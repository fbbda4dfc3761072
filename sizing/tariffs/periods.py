"""The price periods of import or export, and their tiers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.tariffs.kernels import SPANS, fill_in_time_order, fill_pro_rata
from sizing.tariffs.schema import PriceWindow, Tiers


class TieredEnergy(NamedTuple):
    """By month, period and tier."""

    kwh: Floats
    amount: Floats


@dataclass(frozen=True)
class Periods:
    """The price periods of import or of export. Period 0 is the time outside every window. Prices include
    discounts and tax."""

    names: list[str | None]
    of_window: Ints
    """The period of each window, by the number that `Pieces` gives it."""
    above_kwh: Floats
    """By period and tier: where the tier starts. Infinite for a tier that the period lacks."""
    at_most_kwh: Floats
    """By period and tier: a cap on that start, which does not follow the peak. Infinite if there is none."""
    per_kwh: Floats
    """By period and tier. The first tier of period 0 is NaN, since it may vary by interval."""
    span: Ints
    """The place in SPANS of the time over which each period's tiers fill."""
    counts_own: Bools
    times_days: Bools
    times_peak_kw: Bools

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def follows_peak(self) -> bool:
        return bool(self.times_peak_kw.any())

    @cached_property
    def has_tiers(self) -> bool:
        return self.above_kwh.shape[1] > 1

    @cached_property
    def _tiers(self) -> Floats:
        return np.array([self.above_kwh, self.per_kwh, self.at_most_kwh])

    def limits_kwh(self, scale: Floats) -> Floats:
        """By month, period and tier after the first: where it starts."""
        by_limit, by_cap = np.maximum(scale, 1e-9)[..., None]
        own_kwh = np.minimum(self.above_kwh[:, 1:] * by_limit, self.at_most_kwh[:, 1:] * by_cap)
        return np.maximum.accumulate(own_kwh, axis=2)

    def split_in_time_order(
        self, kwh: Floats, value: Floats, scale: Floats, *, cells: Ints, span_number: Ints, months: int
    ) -> TieredEnergy:
        """Fill the tiers run by run, from each run's energy, its value in the first tier and the factors on
        its limits."""
        found = np.zeros((2, months, *self.above_kwh.shape))
        fill_in_time_order(
            kwh,
            value,
            limit_scale=scale,
            cells=cells,
            span_number=span_number,
            span=self.span,
            counts_own=self.counts_own,
            tiers=self._tiers,
            totals=found,
        )
        return TieredEnergy(found[0], found[1])

    def split_pro_rata(self, kwh: Floats, value: Floats, scale: Floats) -> TieredEnergy:
        """Fill the tiers on monthly sums, from the same three by month and period."""
        found = np.zeros((2, len(kwh), *self.above_kwh.shape))
        fill_pro_rata(kwh, value, scale, self.counts_own, self._tiers, found)
        return TieredEnergy(found[0], found[1])


def periods_of(windows: Sequence[PriceWindow], base_tiers: Tiers | None, factor: float) -> Periods:
    """Group windows of the same name, price and tiers into periods. `factor` applies discounts and tax."""
    numbers: dict[tuple[str | None, float, str], int] = {}
    of_window = [0]
    for window in windows:
        of_window.append(
            numbers.setdefault((window.name, window.per_kwh, repr(window.tiers)), len(numbers) + 1)
        )
    firsts = [windows[of_window.index(period) - 1] for period in range(1, len(numbers) + 1)]
    tiers = [base_tiers, *(window.tiers for window in firsts)]
    shape = len(tiers), 1 + max(len(each.steps) if each else 0 for each in tiers)
    above_kwh, at_most_kwh, per_kwh = np.full(shape, np.inf), np.full(shape, np.inf), np.zeros(shape)
    above_kwh[:, 0], per_kwh[:, 0] = 0, [np.nan, *(window.per_kwh for window in firsts)]
    for period, each in enumerate(tiers):
        for tier, step in enumerate(each.steps if each else (), 1):
            above_kwh[period, tier], per_kwh[period, tier] = step.above_kwh, step.per_kwh
            at_most_kwh[period, tier] = step.at_most_kwh or np.inf
    return Periods(
        names=[None, *(window.name or f"{window.start} to {window.end}" for window in firsts)],
        of_window=np.array(of_window),
        above_kwh=above_kwh,
        at_most_kwh=at_most_kwh,
        per_kwh=per_kwh * factor,
        span=np.array([SPANS.index(each.per if each else "month") for each in tiers]),
        counts_own=np.array([bool(each and each.counts == "this_period") for each in tiers]),
        times_days=np.array([bool(each and each.times_days) for each in tiers]),
        times_peak_kw=np.array([bool(each and each.times_peak_kw) for each in tiers]),
    )
