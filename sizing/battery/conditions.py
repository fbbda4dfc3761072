"""A site with its prices and limits, in the steps that a battery acts on.

A step is an interval of the record, except that an interval with both import and export is two steps:
the meter saw a deficit and a surplus at different moments of it, and netting them would lower the bill.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.site import SiteRecord
from sizing.tariffs.prices import Prices
from sizing.tariffs.schema import GridConnection, Tariff
from sizing.timeseries.clock import DAY_MINUTES

YEAR_DAYS = 365


@dataclass(frozen=True)
class Steps:
    interval: Ints
    """The interval of the record that each step lies in."""
    share: Floats
    """Its part of that interval's length. Zero in a gap, where nothing happens."""
    load_kwh: Floats
    pv_kwh: Floats

    @cached_property
    def deficit_kwh(self) -> Floats:
        """Negative in a surplus."""
        return self.load_kwh - self.pv_kwh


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
    """With these, a month of the year that the record has more than once counts once."""

    @cached_property
    def year_weights(self) -> Floats:
        """Sums by month times these make one year."""
        return self.once_weights * YEAR_DAYS / (self.once_weights @ self.days)


@dataclass(frozen=True)
class DemandIntervals:
    """The stretches over which the meter takes the mean import: one or more of the record's intervals."""

    hours: float
    of_step: Ints
    step_shares: Floats
    """Each step's part of its stretch."""
    month: Ints
    sets_peak: Bools

    def counted_kwh(self, import_kwh: Floats) -> Floats:
        """From the import of each step, that of each stretch which can set a peak."""
        return np.asarray(np.bincount(self.of_step, import_kwh), np.float64) * self.sets_peak

    @cached_property
    def month_starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.month, prepend=-1))


@dataclass(frozen=True)
class Home:
    record: SiteRecord
    tariff: Tariff
    connection: GridConnection
    prices: Prices

    @cached_property
    def measured(self) -> Bools:
        return ~np.isnan(self.record.load_kwh)

    @cached_property
    def steps(self) -> Steps:
        load, pv = np.nan_to_num(self.record.load_kwh), np.nan_to_num(self.record.pv_kwh)
        whole = Steps(np.arange(load.size), self.measured.astype(np.float64), load, pv)
        return _split_two_way(whole) if self.record.basis == "import_and_export" else whole

    @cached_property
    def import_per_kwh(self) -> Floats:
        return self.prices.import_per_kwh[self.steps.interval]

    @cached_property
    def export_per_kwh(self) -> Floats:
        return self.prices.export_per_kwh[self.steps.interval]

    @cached_property
    def import_room_kwh(self) -> Floats:
        return self._room_kwh(self.connection.import_limit_kw, self.steps.load_kwh)

    @cached_property
    def export_room_kwh(self) -> Floats:
        room_kwh = self._room_kwh(self.connection.export_limit_kw, self.steps.pv_kwh)
        return np.where(self.connection.curtail_at_negative_prices & (self.export_per_kwh < 0), 0.0, room_kwh)

    def _room_kwh(self, limit_kw: float | None, own_flow_kwh: Floats) -> Floats:
        """An interval's limit is shared between its two steps, but the metered flow has first claim."""
        steps = self.steps
        if limit_kw is None:
            return np.full(steps.share.size, np.inf)
        limit_kwh = limit_kw * self.record.grid.interval_hours
        claimed = np.minimum(own_flow_kwh, limit_kwh)
        return claimed + steps.share * (limit_kwh - self.by_interval(claimed)[steps.interval])

    def by_interval(self, by_step: Floats) -> Floats:
        if by_step.size == self.record.grid.count:
            return by_step
        return np.asarray(np.bincount(self.steps.interval, by_step), np.float64)

    def by_month(self, by_step: Floats) -> Floats:
        return np.add.reduceat(by_step, self._month_first_steps)

    def yearly(self, by_step: Floats) -> float:
        return float(self.by_month(by_step) @ self.months.year_weights)

    @cached_property
    def demand(self) -> DemandIntervals:
        grid, steps = self.record.grid, self.steps
        minutes = max(self.tariff.demand_interval_minutes or 0, grid.interval_minutes)
        opens = grid.local_minutes() % minutes < grid.interval_minutes
        opens[self.months.starts] = True
        starts = np.flatnonzero(opens)
        return DemandIntervals(
            hours=minutes / 60,
            of_step=(np.cumsum(opens) - 1)[steps.interval],
            step_shares=steps.share * grid.interval_minutes / minutes,
            month=self.months.of_interval[starts],
            sets_peak=np.logical_or.reduceat(self.prices.sets_peak, starts),
        )

    @cached_property
    def _month_first_steps(self) -> Ints:
        return np.searchsorted(self.steps.interval, self.months.starts)

    @cached_property
    def months(self) -> BillingMonths:
        days, grid = self.record.days, self.record.grid
        months, first_days = np.unique(
            days.numbers.astype("datetime64[D]").astype("datetime64[M]"), return_index=True
        )
        starts = days.starts[first_days]
        bounds = np.array([months, months + 1]).astype("datetime64[m]").astype(np.int64)
        month_minutes = grid.clock.axis(bounds[1]) - grid.clock.axis(bounds[0])
        minutes = np.add.reduceat(self.measured.astype(np.int64), starts) * grid.interval_minutes
        covered = np.minimum(minutes / month_minutes, 1)
        # The bill counts a day that changes the clock as one day.
        measured_days = covered * (bounds[1] - bounds[0]) / DAY_MINUTES
        of_year = months.astype(np.int64) % 12
        return BillingMonths(
            names=[str(month) for month in months],
            starts=starts,
            of_interval=np.repeat(np.arange(starts.size), np.diff(starts, append=grid.count)),
            days=measured_days,
            covered=covered,
            once_weights=1 / np.maximum(np.bincount(of_year, covered), 1)[of_year],
        )


def _split_two_way(whole: Steps) -> Steps:
    """The two parts last in proportion to their energy, and the first goes on as the last interval did."""
    two_way = (whole.load_kwh > 0) & (whole.pv_kwh > 0)
    interval = np.repeat(whole.interval, 1 + two_way)
    is_second = np.diff(interval, prepend=-1) == 0
    import_first = np.append(True, whole.deficit_kwh[:-1] >= 0)[interval]
    split, is_import = two_way[interval], import_first != is_second
    load = np.where(split & ~is_import, 0.0, whole.load_kwh[interval])
    pv = np.where(split & is_import, 0.0, whole.pv_kwh[interval])
    share = whole.share[interval]
    np.divide(load + pv, (whole.load_kwh + whole.pv_kwh)[interval], out=share, where=split)
    return Steps(interval, share, load, pv)
