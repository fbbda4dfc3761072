"""The calendar months of a record, and the weights that turn them into one year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints, interned
from sizing.site.record import SiteRecord
from sizing.timeseries.clock import DAY_MINUTES, YEAR_DAYS


@dataclass(frozen=True)
class BillingMonths:
    """The calendar months that a record touches."""

    names: list[str]
    starts: Ints
    """The first interval of each."""
    of_interval: Ints
    days: Floats
    """The time measured in each."""
    covered: Floats
    """That time as a share of the month."""
    once_weights: Floats
    """Weights under which a month of the year counts once, however often the record has it."""

    @cached_property
    def year_weights(self) -> Floats:
        """Weights that turn sums by month into one year's total."""
        return self.once_weights * YEAR_DAYS / (self.once_weights @ self.days)


def billing_months(record: SiteRecord) -> BillingMonths:
    days, grid = record.days, record.grid
    months, first_days = np.unique(
        days.numbers.astype("datetime64[D]").astype("datetime64[M]"), return_index=True
    )
    starts = days.starts[first_days]
    bounds = np.array([months, months + 1]).astype("datetime64[m]").astype(np.int64)
    month_minutes = grid.clock.axis(bounds[1]) - grid.clock.axis(bounds[0])
    minutes = np.add.reduceat(~np.isnan(record.load_kwh), starts, dtype=np.int64) * grid.interval_minutes
    covered = np.minimum(minutes / month_minutes, 1)
    # The bill counts a day that changes the clock as one day.
    measured_days = covered * (bounds[1] - bounds[0]) / DAY_MINUTES
    of_year = months.astype(np.int64) % 12
    return BillingMonths(
        names=[str(month) for month in months],
        starts=starts,
        of_interval=interned(np.repeat(np.arange(starts.size), np.diff(starts, append=grid.count))),
        days=measured_days,
        covered=covered,
        once_weights=1 / np.maximum(np.bincount(of_year, covered), 1)[of_year],
    )
