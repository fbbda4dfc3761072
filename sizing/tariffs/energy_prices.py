"""A tariff's energy prices on a record, in runs that share a month and their price periods.

Where tiers fill in time order, a run is an unbroken stretch within one day. Otherwise it is all such
stretches of a month.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints, interned
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.site import SiteRecord
from sizing.site.months import BillingMonths
from sizing.tariffs.kernels import sum_runs
from sizing.tariffs.periods import Periods, TieredEnergy, periods_of
from sizing.tariffs.schema import NETTED, TariffTerms
from sizing.tariffs.terms import usage_factor
from sizing.tariffs.windows import Pieces, TariffCalendar
from sizing.timeseries.clock import YEAR_DAYS, calendar_place

_MOST_BILL_LINES = 200_000
"""A bound on the size of a result, far above what any published plan makes."""


class RunSums(NamedTuple):
    """The energy and money of each run. Money is at the prices of the first tier."""

    import_kwh: Floats
    import_cost: Floats
    export_kwh: Floats
    export_revenue: Floats
    export_at_import_price: Floats


class TierSpans(NamedTuple):
    """For each run, the day, month, quarter and year that it lies in: the spans over which tiers fill."""

    number: Ints
    days: Floats
    """The time measured."""
    share: Floats
    """The part of a whole span's allowance that this time earns."""


@dataclass(frozen=True)
class PricedDirection:
    """The prices of import, or of export, on one record."""

    periods: Periods
    piece_price: Floats
    """The first tier's price in each piece of an interval."""
    cells: Ints
    """Each run's month and period, as two rows."""
    months: BillingMonths
    spans: TierSpans | None

    @cached_property
    def _flat_cells(self) -> Ints:
        return self.cells[0] * len(self.periods) + self.cells[1]

    @property
    def most_bill_lines(self) -> int:
        """Each tier of each period, in each month in which that period occurs."""
        return np.unique(self._flat_cells).size * int(self.periods.above_kwh.shape[1])

    def by_period(self, by_run: Floats) -> Floats:
        """Sums by month and period."""
        months, periods = self.months.days.size, len(self.periods.names)
        sums: Any = np.bincount(self._flat_cells, by_run, months * periods)
        return sums.reshape(months, periods)

    def by_run(self, by_period: Floats) -> Floats:
        return by_period.take(self._flat_cells)

    def in_time_order(self, kwh: Floats, value: Floats, peak_kw: Floats) -> TieredEnergy:
        """Fill the tiers run by run."""
        periods = self.periods
        if not periods.has_tiers:
            return TieredEnergy(self.by_period(kwh)[:, :, None], self.by_period(value)[:, :, None])
        assert self.spans
        scale = self._run_allowance
        if periods.follows_peak:
            scale = scale.copy()
            scale[0] *= self.by_run(self._peak_factor(peak_kw))
        return periods.split_in_time_order(
            kwh, value, scale, cells=self.cells, span_number=self.spans.number, months=len(peak_kw)
        )

    def _peak_factor(self, peak_kw: Floats) -> Floats:
        return np.where(self.periods.times_peak_kw, peak_kw[:, None], 1.0)

    @cached_property
    def _run_allowance(self) -> Floats:
        assert self.spans
        period = self.cells[1]
        at = np.arange(period.size), self.periods.span[period]
        return np.array(
            [np.where(self.periods.times_days[period], self.spans.days[at], self.spans.share[at])] * 2
        )

    def monthly_limit_scale(self, peak_kw: Floats) -> Floats:
        """Give the factor on the tiers' limits by month and period, for energy that is netted over the month.

        The first table is for the limits, and the second for their caps.
        """
        scale = self._monthly_allowance
        if self.periods.follows_peak:
            scale = scale.copy()
            scale[0] *= self._peak_factor(peak_kw)
        return scale

    @cached_property
    def _monthly_allowance(self) -> Floats:
        days, covered = self.months.days, self.months.covered
        shares = np.column_stack([days, covered, covered / 3, days / YEAR_DAYS])
        return np.array(
            [np.where(self.periods.times_days, days[:, None], shares[:, self.periods.span])] * 2, order="C"
        )


@dataclass(frozen=True)
class EnergyPrices:
    pieces: Pieces
    stops: Ints
    """The piece after the last of each stretch."""
    runs: Ints
    """The run that each stretch belongs to."""
    bought: PricedDirection
    sold: PricedDirection

    def sums(self, import_kwh: Floats, export_kwh: Floats) -> RunSums:
        """Add up each run's energy and money, from the energy of each interval."""
        sums, pieces = np.zeros((len(RunSums._fields), self.bought.cells.shape[1])), self.pieces
        if pieces.share.size > import_kwh.size:
            import_kwh, export_kwh = (
                each[pieces.interval] * pieces.share for each in (import_kwh, export_kwh)
            )
        sum_runs(
            import_kwh,
            export_kwh,
            import_price=self.bought.piece_price,
            export_price=self.sold.piece_price,
            stops=self.stops,
            runs=self.runs,
            sums=sums,
        )
        return RunSums(sums[0], sums[1], sums[2], sums[3], sums[4])

    @cached_property
    def run_of_piece(self) -> Ints:
        return interned(np.repeat(self.runs, np.diff(self.stops, prepend=0)))

    def by_interval(self, piece_price: Floats) -> Floats:
        """Turn prices by piece into prices by interval. One that a window's edge cuts is priced by its time
        on each side."""
        interval = self.pieces.interval
        if interval.size == interval[-1] + 1:
            return piece_price
        # Taken from the first piece's, since a mean of equal prices can differ from them in the last place.
        first = piece_price[np.diff(interval, prepend=-1) > 0]
        return first + np.bincount(interval, self.pieces.share * (piece_price - first[interval]))


def lay_energy_prices(
    terms: TariffTerms,
    base_prices: tuple[Floats, Floats],
    record: SiteRecord,
    months: BillingMonths,
    calendar: TariffCalendar,
    export_paid_share: Floats | None = None,
) -> EnergyPrices:
    """Lay the windows and tiers on a record. `base_prices` are each interval's import and export prices
    outside the windows."""
    pieces, factors = calendar.pieces(terms.import_windows, terms.export_windows), (usage_factor(terms), 1.0)
    both = (
        periods_of(terms.import_windows, terms.import_tiers, factors[0]),
        periods_of(terms.export_windows, terms.export_tiers, factors[1]),
    )
    if months.days.size * max(each.above_kwh.size for each in both) > _MOST_BILL_LINES:
        raise refusal(
            "",
            "too_many_bill_lines",
            "its periods and tiers could make over {limit:,} bill lines; use fewer, or fewer days",
            text="The tariff has too many price periods and tiers to bill a record this long. "
            "Use fewer, or fewer days.",
            kind=LimitError,
            limit=_MOST_BILL_LINES,
        )
    period = [each.of_window[numbers] for each, numbers in zip(both, pieces.windows, strict=True)]
    prices = [
        interned(np.where(of_piece == 0, base[pieces.interval] * factor, each.per_kwh[:, 0][of_piece]))
        for each, of_piece, base, factor in zip(both, period, base_prices, factors, strict=True)
    ]
    if export_paid_share is not None:
        prices[1] = interned(prices[1] * export_paid_share[pieces.interval])
    month = months.of_interval[pieces.interval]
    is_ordered = terms.metering not in NETTED and any(each.has_tiers for each in both)
    marks: list[Ints | Floats] = [month, *period]
    if is_ordered:
        day = np.repeat(np.arange(len(record.days)), record.days.lengths)[pieces.interval]
        marks += [day, *(price for price, each in zip(prices, both, strict=True) if each.has_tiers)]
    starts = np.append(0, np.flatnonzero(np.any([mark[1:] != mark[:-1] for mark in marks], axis=0)) + 1)
    stops, runs = np.append(starts[1:], month.size), np.arange(starts.size)
    spans = _tier_spans(record, months, day[starts]) if is_ordered else None
    if not is_ordered:
        keys = (month[starts] * len(both[0]) + period[0][starts]) * len(both[1]) + period[1][starts]
        _, firsts, runs = np.unique(keys, return_index=True, return_inverse=True)
        starts = starts[firsts]
    bought, sold = (
        PricedDirection(each, price, np.array([month[starts], of_piece[starts]]), months, spans)
        for each, price, of_piece in zip(both, prices, period, strict=True)
    )
    return EnergyPrices(pieces, stops, runs, bought, sold)


def _tier_spans(record: SiteRecord, months: BillingMonths, day_of_run: Ints) -> TierSpans:
    days = record.days
    dates, month = days.numbers.astype("datetime64[D]"), months.of_interval[days.starts]
    quarter = dates.astype("datetime64[M]").astype(np.int64) // 3
    places = calendar_place(days.numbers)
    year = dates.astype("datetime64[Y]").astype(np.int64) - (places < places[0])
    quarter, year = quarter - quarter[0], year - year[0]
    measured = np.add.reduceat(1.0 * ~np.isnan(record.load_kwh), days.starts)
    of_month = measured / np.maximum(np.bincount(month, measured), 1)[month]
    day_lengths, month_shares = of_month * months.days[month], of_month * months.covered[month]
    whole_day, year_days = np.ones(len(days)), np.bincount(year, day_lengths)[year]
    columns = (
        [np.arange(len(days)), month, quarter, year],
        [whole_day, months.days[month], np.bincount(quarter, day_lengths)[quarter], year_days],
        [
            whole_day,
            months.covered[month],
            np.bincount(quarter, month_shares)[quarter] / 3,
            np.minimum(year_days / YEAR_DAYS, 1),
        ],
    )
    return TierSpans(*(np.column_stack(each)[day_of_run] for each in columns))
