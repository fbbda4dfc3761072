"""The prices that a controller acts on: what the next kWh, or the next kW of a peak, adds to the bill.

A demand charge bills month m on

    billed[m] = max(peak[m], share · max of peak[j] over the months j that m looks back on)

where a month's peak is the mean of its `mean_of_days` highest daily peaks. A charge on the year's peak is the
case in which the share is 1, each month looks at its whole billing year, and each pays a twelfth.
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class LookBack:
    """How the peaks of some months put a floor under the bills of others."""

    share: float
    months: Ints
    """A row for each month: those whose peaks set its floor, padded with its own number. Since a record of a
    year repeats, some may come later in the record."""

    def billed_kw(self, peaks_kw: Floats) -> Floats:
        """Give each month's billed demand from the months' own peaks. Months are the last axis."""
        return np.maximum(peaks_kw, self.share * peaks_kw[..., self.months].max(axis=-1))

    def highest_earlier_kw(self, month: int, peaks_kw: Floats) -> float:
        """Give the highest peak of the months that this one looks back on and that have already passed."""
        looked_at = self.months[month]
        return float(peaks_kw[looked_at[looked_at < month]].max(initial=0.0))


@dataclass(frozen=True)
class DemandPrice:
    """One charge on the highest mean import. Arrays by month cover each month that the record touches."""

    per_kw: Floats
    """By month, for each kW billed, before any pro rata for part of a month."""
    sets_peak: Bools
    """For each interval of the record, whether it counts towards this peak."""
    mean_of_days: int = 1
    """A month's peak is the mean of this many of its highest daily peaks."""
    look_back: LookBack | None = None
    """Set under a ratchet or a charge on the year's peak."""
    other_months_per_kw: Floats | None = None
    """By month, with `look_back`: what a kW of its peak adds to the other months' bills while it sets their
    floor, whether or not the record reaches them. It can be positive where `per_kw` is 0."""

    def paid_kw(self, month: int, month_peaks_kw: Floats) -> float:
        """The demand that earlier months' peaks have already put on this month's bill.

        `month_peaks_kw` is by month, of which only those before `month` are read.
        """
        if self.look_back is None:
            return 0.0
        return self.look_back.share * self.look_back.highest_earlier_kw(month, month_peaks_kw)


@dataclass(frozen=True, eq=False)
class PriceSignal:
    """Prices are for each interval of the record.

    Controllers look ahead in them, so each may depend only on load and PV from at least 48 hours earlier.
    """

    import_per_kwh: Floats
    export_per_kwh: Floats
    demand_interval_minutes: int | None
    """The time over which the meter averages the import. The record's own step if absent or longer."""
    demand: tuple[DemandPrice, ...] = ()
    is_exact: bool = True
    """Whether these prices give the bill itself, less fixed charges. Not so under tiers or netting."""
    netted_periods: Ints | None = None
    """Under yearly net metering by time of use, each interval's price period. A period's price holds only
    while it is a net importer."""

    @property
    def mean_charges_at_once(self) -> float:
        """How many demand charges count in an interval, on average."""
        return sum(float(charge.sets_peak.mean()) for charge in self.demand)
