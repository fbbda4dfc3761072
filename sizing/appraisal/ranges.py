"""The range of a yearly saving over another real year, and of a net present value over that and the life.

A year's saving is S(l, p), with l and p the logarithms of its load and PV over the record's. Running a
year can be slow, so S is measured at three points beside the record and taken as

    S(l, p) = S(0, 0) + a parabola in l + a line in p

The parabola matters: a battery saves less both when the load leaves it no surplus and when there is too
little load to empty it. Percentiles of S are then read off a lattice of years, with no further runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.site.record import SiteRecord
from sizing.site.year_spread import RANGE_SHARES, T_AT_95, Z_AT_95, YearSpread, standard_years

Savings = Callable[[float, float], Floats]
"""From a factor on the load and one on the PV, to the yearly saving of each option."""

# So many points put 100 beyond each end of a range.
_YEARS = 2000
# Two further dimensions of the lattice of years, each uniform: the battery's life, and what readings hide.
_EVEN_SHARES = (0.5 + np.sqrt([[3], [7]]) * np.arange(_YEARS)) % 1
# Habits change when energy is used as well as how much, which moves a saving even where no factor does.
# With this much, a typical range is the ±13% within which nine in ten measured homes' other years fell.
_TIMING_OVER_LOAD_SPREAD = 0.5


def heavy_year_factor(spread: YearSpread) -> float:
    """On the load, at its 95th percentile."""
    return float(np.exp(spread.load * T_AT_95))


def runs_for_ranges(spread: YearSpread, has_pv: bool = True) -> int:
    """How many times `saving_ranges` calls `savings`."""
    return 2 * (spread.load > 0) + (has_pv and spread.pv > 0)


class LifeRanges(NamedTuple):
    low: Floats
    high: Floats
    chance_of_paying: Floats


class Ceiling(NamedTuple):
    """Luck with peaks is drawn as a bell curve, which knows nothing of a battery's power."""

    rest: "SavingRanges"
    """Of each saving, less what its battery saves on demand."""
    on_demand: Floats
    """The most that this battery could."""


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
    hidden: Floats | float = 0.0
    """The most that coarse readings may hide of the saving, in money. Only the top of a range counts it."""
    may_lose: Bools | bool = False
    """Whether a saving that is above zero at every measured point can still turn into a loss."""
    ceiling: Ceiling | None = None

    def yearly_range(self) -> tuple[Floats, Floats]:
        """The 5th and 95th percentiles. Where the record is the best of years, the range still holds it."""
        return self._range(self._savings(luck_share=1.0), self.central, 1.0)

    def over_life(
        self, net_present_values: Floats, present_savings: Floats, lifetime_years: Floats
    ) -> LifeRanges:
        """The net present value's range at the prices assumed.

        The first two have a column for each of an odd number of evenly spaced lives of the battery, from the
        shortest to the longest. `present_savings` is the part of the value that comes from savings.
        A change of habit is taken to last, as is any error in completing the record. Of the variance of
        the sun and of peaks, half is the record's own luck, which lasts, and half averages out over the life.
        """
        luck_share = np.sqrt((1 + 1 / np.maximum(lifetime_years, 1)) / 2)
        change = self._savings(luck_share[:, None]) - self.central[:, None]
        lives = np.linspace(0, 1, net_present_values.shape[1])
        weights = np.array([np.interp(_EVEN_SHARES[0], lives, unit) for unit in np.eye(lives.size)])
        worth_of_one = np.abs(
            present_savings @ weights / np.where(self.central == 0, np.inf, self.central)[:, None]
        )
        values = net_present_values @ weights + worth_of_one * change
        low, high = self._range(values, net_present_values[:, lives.size // 2], worth_of_one)
        return LifeRanges(low, high, (values > 0).mean(axis=1))

    def _range(self, draws: Floats, central: Floats, worth_of_one: Floats | float) -> tuple[Floats, Floats]:
        with_hidden = draws + np.reshape(self.hidden, (-1, 1)) * worth_of_one * _EVEN_SHARES[1]
        low, high = (
            np.quantile(each, share, axis=1)
            for each, share in zip((draws, with_hidden), RANGE_SHARES, strict=True)
        )
        return np.minimum(low, central), np.maximum(high, central)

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
        never_loses &= ~np.reshape(self.may_lose, (-1, 1))
        savings = np.where(never_loses, np.maximum(savings, 0), savings)
        savings = savings * np.exp(self.unexplained_spread * unexplained)
        if self.ceiling:
            return np.minimum(
                savings, self.ceiling.rest._savings(luck_share) + self.ceiling.on_demand[:, None]
            )
        return savings


def saving_ranges(
    savings: Savings,
    central: Floats,
    spread: YearSpread,
    record: SiteRecord,
    has_pv: bool = True,
    peak_luck: Sequence[float] | float = 0.0,
) -> SavingRanges:
    """`central` is `savings(1, 1)`, which the caller has already. `has_pv` is whether any option has PV."""
    load_step, pv_step = heavy_year_factor(spread), float(np.exp(spread.pv * Z_AT_95))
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
