"""The range of a yearly saving over another real year, and the chance that an option pays.

A year's saving is S(l, p), with l and p the logarithms of its load and PV over the record's. Running a
year can be slow, so S is measured at three points beside the record and taken as

    S(l, p) = S(0, 0) + a parabola in l + a line in p

The parabola matters: a battery saves less both when the load leaves it no surplus and when there is too
little load to empty it. Percentiles of S are then read off a lattice of years, with no further runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.site.record import SiteRecord
from sizing.site.year_spread import RANGE_SHARES, T_AT_95, Z_AT_95, YearSpread, standard_years

Savings = Callable[[float, float], Floats]
"""From a factor on the load and one on the PV, to the yearly saving of each option."""

_YEARS = 2000
# Habits change when energy is used as well as how much, which moves a saving even where no factor does.
# With this much, a typical range is the ±13% within which nine in ten measured homes' other years fell.
_TIMING_OVER_LOAD_SPREAD = 0.5


def runs_for_ranges(spread: YearSpread, has_pv: bool = True) -> int:
    """How many times `saving_ranges` calls `savings`."""
    return 2 * (spread.load > 0) + (has_pv and spread.pv > 0)


@dataclass(frozen=True)
class SavingRanges:
    """Arrays have one entry for each option."""

    central: Floats
    with_less_load: Floats
    with_more_load: Floats
    with_less_pv: Floats
    """Each at the 5th or 95th percentile of its factor."""
    peak_luck: Floats
    """A standard deviation, in money."""
    unexplained_spread: float
    """Of the logarithm of the saving, from the timing of the load and from completing a short record."""

    def yearly_range(self) -> tuple[Floats, Floats]:
        """The 5th and 95th percentiles. Where the record is the best of years, the range still holds it."""
        low, high = np.quantile(self._savings(luck_share=1.0), RANGE_SHARES, axis=1)
        return np.minimum(low, self.central), np.maximum(high, self.central)

    def chance_of_paying(
        self, net_present_values: Floats, present_savings: Floats, lifetime_years: Floats
    ) -> Floats:
        """The chance that the net present value is above zero, at the prices and the life assumed.

        `present_savings` is the part of that value that comes from savings, before upkeep and capital.
        A change of habit is taken to last, as is any error in completing the record. Of the variance of
        the sun and of peaks, half is the record's own luck, which lasts, and half averages out over the life.
        """
        luck_share = np.sqrt((1 + 1 / np.maximum(lifetime_years, 1)) / 2)
        worth_of_one = present_savings / np.where(self.central == 0, np.inf, self.central)
        change = self._savings(luck_share[:, None]) - self.central[:, None]
        chances: Floats = (net_present_values[:, None] + np.abs(worth_of_one)[:, None] * change > 0).mean(1)
        return chances

    def _savings(self, luck_share: float | Floats) -> Floats:
        """One row an option, one column a year."""
        t, z, unexplained = standard_years(_YEARS)
        central, less, more = (
            self.central[:, None],
            self.with_less_load[:, None],
            self.with_more_load[:, None],
        )
        load = t / T_AT_95
        # Past the measured points the parabola goes on as its tangent.
        bend = np.where(np.abs(load) <= 1, load**2, 2 * np.abs(load) - 1)
        by_load = (more - less) / 2 * load + ((more + less) / 2 - central) * bend
        luck = np.hypot((self.central - self.with_less_pv) / Z_AT_95, self.peak_luck)
        savings = central + by_load + luck[:, None] * luck_share * z
        # A line can cross zero where the saving only tends to it.
        never_loses = np.minimum.reduce([central, less, more, self.with_less_pv[:, None]]) >= 0
        savings = np.where(never_loses, np.maximum(savings, 0), savings)
        return savings * np.exp(self.unexplained_spread * unexplained)


def saving_ranges(
    savings: Savings,
    central: Floats,
    spread: YearSpread,
    record: SiteRecord,
    has_pv: bool = True,
    peak_luck: Sequence[float] | float = 0.0,
) -> SavingRanges:
    """`central` is `savings(1, 1)`, which the caller has already. `has_pv` is whether any option has PV."""
    load_step, pv_step = float(np.exp(spread.load * T_AT_95)), float(np.exp(spread.pv * Z_AT_95))
    return SavingRanges(
        central=central,
        with_less_load=savings(1 / load_step, 1.0) if spread.load else central,
        with_more_load=savings(load_step, 1.0) if spread.load else central,
        with_less_pv=savings(1.0, 1 / pv_step) if spread.pv and has_pv else central,
        peak_luck=np.array(peak_luck) * (spread.load > 0),
        unexplained_spread=float(
            np.hypot(_TIMING_OVER_LOAD_SPREAD * spread.load, record.completion_spread.saving)
        ),
    )
