"""Lay a tariff's prices on a site's record: numbers, series, and formulas on a spot series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.tariffs.dynamic.formulas import (
    NO_FEED_IN,
    SERIES_WORDS,
    as_given,
    by_formula,
    price_traces,
    when_feed_in_is_paid,
)
from sizing.tariffs.dynamic.price_years import (
    FARTHEST_LIKE_DATE_DAYS,
    LONGEST_FILLED_GAP_MINUTES,
    LikeDays,
    PricedDays,
    SpotPrices,
    changes_daily,
    shared_years,
    year_of,
)
from sizing.tariffs.schema import TariffTerms
from sizing.tariffs.windows import TariffCalendar
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Grid, date_of
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, Trace


class LaidPrices(NamedTuple):
    """The prices of each interval outside the price windows."""

    import_per_kwh: Floats
    export_per_kwh: Floats
    export_paid_share: Floats | None
    """The share of each interval in which export is paid for, in the windows too. None if it always is."""
    spot: SpotPrices | None
    warnings: list[Notice]


def lay_prices(
    terms: TariffTerms, record: SiteRecord, calendar: TariffCalendar, context: Context
) -> LaidPrices:
    traces = price_traces(terms, record.grid.clock.timezone, context)
    dated = {field: PricedDays(each, record.grid) for field, each in traces.items() if not each.typical_year}
    for field, days in dated.items():
        check_same_clock(record.grid, days.trace.grid, field)
        check_named_year(terms.price_year, days, field)
    years = shared_years(dated.values())
    laid = {
        field: _Laying(terms, field, each, record, dated.get(field), years) for field, each in traces.items()
    }
    warnings = [warning for each in as_given(laid, terms).values() for warning in each.warnings()]

    def by_interval(field: str) -> Floats:
        price = getattr(terms, field)
        if field not in laid:
            return np.full(record.grid.count, float(price))
        return np.nan_to_num(by_formula(price, traces[field], calendar, laid[field].lay))

    paid_share = None
    if NO_FEED_IN in laid:
        paid_share = np.nan_to_num(laid[NO_FEED_IN].lay(when_feed_in_is_paid(traces[NO_FEED_IN])))
    spot = None
    for each in laid.values():
        if not spot and (not isinstance(getattr(terms, each.field), Series) or changes_daily(each.trace)):
            used = each.days_used()
            spot = SpotPrices(each.field, date_of(used[0]), date_of(used[-1]), used.size, years)
    return LaidPrices(
        by_interval("import_per_kwh"), by_interval("export_per_kwh"), paid_share, spot, warnings
    )


def check_same_clock(site: Grid, series: Grid, field: str) -> None:
    """Refuse a series that cannot be lined up with the site. `home_on` moves the error to `site.timezone`."""
    try:
        check_same_anchoring(site, series, field, "the site")
    except InputError:
        raise refusal(
            field,
            "time_zone_needed",
            "only one of the site's readings and the tariff's {series} has a UTC offset or time zone, so "
            "they cannot be lined up; give the site's time zone, such as Europe/Berlin",
            text="The readings and the tariff's file cannot be lined up, since only one of them says which "
            "time zone it is in. Enter the site's time zone.",
            series=field,
        ) from None


def check_named_year(year: int | None, days: PricedDays, field: str) -> None:
    if year is not None and year not in days.whole_years:
        raise refusal(
            "price_year",
            "price_year_missing",
            "{series} does not cover {year}, and has {offered}; name a year that it has, or leave this out",
            text="The {direction} prices do not cover {year}. They have {offered}.",
            series=field,
            direction=SERIES_WORDS[field],
            year=year,
            offered=f"all of {', '.join(map(str, days.whole_years))}"
            if days.whole_years
            else "no whole year",
            whole_years=days.whole_years,
        )


@dataclass(frozen=True)
class _Laying:
    """Where each interval of the record finds its price in one series."""

    terms: TariffTerms
    field: str
    trace: Trace
    record: SiteRecord
    dated: PricedDays | None
    """None for a typical year, which fits any dates."""
    shared_years: list[int]

    def lay(self, trace: Trace) -> Floats:
        """Lay this series, or one made from it, on the record. NaN where there is no price."""
        grid, source = self.record.grid, self.record.source_interval
        prices = fill_short_gaps(onto(trace, grid), grid, LONGEST_FILLED_GAP_MINUTES)
        if self.dated and self._borrows.any():
            index = self._like.source_index
            borrowed = np.where(index < 0, np.nan, self.dated.on_grid(trace)[index])
            prices = np.where(self._borrows, borrowed, prices)
        # A modelled day with no like day falls back on the day that its load came from.
        return prices if source is None else np.where(np.isnan(prices), prices[source], prices)

    @cached_property
    def _measured(self) -> Bools:
        return ~np.isnan(self.record.load_kwh)

    @cached_property
    def _given(self) -> Floats:
        return onto(self.trace, self.record.grid)

    @cached_property
    def _own_days(self) -> Ints:
        return self.record.grid.local_minutes() // DAY_MINUTES

    @cached_property
    def _moved(self) -> Bools:
        """The measured intervals that do not take the price of their own date."""
        lacks = np.isnan(fill_short_gaps(self._given, self.record.grid, LONGEST_FILLED_GAP_MINUTES))
        if self.dated and self.terms.price_year:
            lacks |= year_of(self._own_days) != self.terms.price_year
        return lacks & self._measured

    @cached_property
    def _may_shift(self) -> bool:
        return self.terms.shift_price_year or self.terms.price_year is not None

    @cached_property
    def _borrows(self) -> Bools:
        """The intervals that take a like day's price. Modelled days do so without `shift_price_year`."""
        modelled = self.record.modelled
        return self._moved & (self._may_shift or (False if modelled is None else modelled))

    @cached_property
    def _year(self) -> int | None:
        """The year that stands in. Import and export take the same one if they can."""
        own_years = self.dated.whole_years if self.dated else []
        return self.terms.price_year or max(self.shared_years or own_years, default=None)

    @cached_property
    def _like(self) -> LikeDays:
        assert self.dated
        return self.dated.like_days(self._year)

    @cached_property
    def _borrowed_days(self) -> Ints:
        if not (self.dated and self._borrows.any()):
            return np.zeros(0, np.int64)
        return np.unique(self._like.source_day[self._borrows & (self._like.source_index >= 0)])

    def days_used(self) -> Ints:
        """List the days of the series whose prices were used, in order."""
        if not self.dated:
            return np.unique(self.trace.grid.local_minutes() // DAY_MINUTES)
        return np.union1d(self._own_days[self._measured & ~self._moved], self._borrowed_days)

    def warnings(self) -> Iterator[Notice]:
        """Say what was filled, averaged or shifted. Raises an input error if a measured interval has no
        price."""
        grid, trace, field = self.record.grid, self.trace, self.field
        _refuse_unpriced(
            np.flatnonzero(np.isnan(self.lay(trace)) & self._measured), field, grid, self._may_shift
        )
        yield from trace.warnings_within("tariff")
        about: dict[str, Any] = {
            "fields": [f"tariff.{field}"],
            "name": field,
            "direction": SERIES_WORDS[field],
        }
        if count := int((np.isnan(self._given) & self._measured & ~self._moved).sum()):
            yield note(
                "prices_filled",
                "",
                message="{name} was missing in {intervals:count interval}, and was filled by a straight "
                "line.",
                text="The {direction} price was missing in {intervals:count interval}, and was estimated "
                "from the prices on either side.",
                intervals=count,
                **about,
            )
        if trace.grid.interval_minutes < grid.interval_minutes:
            yield note(
                "prices_averaged",
                "",
                message="{name} was averaged over the site's steps of {step_minutes} minutes.",
                text="The {direction} price was averaged over each reading's {step_minutes} minutes.",
                step_minutes=grid.interval_minutes,
                **about,
            )
        if self._moved.any():
            yield self._shift_warning(about)

    def _shift_warning(self, about: dict[str, Any]) -> Notice:
        grid, own = self.record.grid, self.trace.grid
        ends = own.clock.local(np.array([own.start_minute, own.end_minute - 1])) // DAY_MINUTES
        days, year = float(self._moved.sum() * grid.interval_hours / 24), None
        source = ""
        if self._borrowed_days.size and (year := self._year):
            source = f" in {year}" + ", the latest whole year" * (
                year == max(self.shared_years, default=year)
            )
        elif ends[1] - ends[0] > CALENDAR_DAYS:
            source = " in the last twelve months of them"
        has_choice = len(self.shared_years) > 1
        return caution(
            "prices_shifted",
            "",
            message="{name} runs from {first_day} to {last_day}, and {days:count day} took the prices of a "
            "like day with the same weekday{source}. Those prices did not see this site's weather, so the "
            "saving is less certain.",
            text="The {direction} prices run from {first_day} to {last_day}, and {days:count day} took the "
            "prices of a similar day{source}. Those prices came with other weather, so the saving is less "
            "certain.",
            unless=2 * self._moved.sum() < self._measured.sum(),
            first_day=date_of(ends[0]),
            last_day=date_of(ends[1]),
            days=round(days) or round(days, 3),
            source=source,
            price_year=year,
            **about | {"fields": about["fields"] + ["tariff.price_year"] * has_choice},
        )


def _refuse_unpriced(unpriced: Ints, field: str, grid: Grid, may_shift: bool) -> None:
    if not unpriced.size:
        return
    remedy = (
        f"the series has no like day within {FARTHEST_LIKE_DATE_DAYS} days of those dates, so complete it"
        if may_shift
        else "complete the series, give shift_price_year to use another year's prices"
    )
    raise refusal(
        field,
        "prices_missing",
        "{intervals:count interval has/intervals have} no price, from {first} to {last}; "
        "{remedy}, or cut the site with first_day and last_day",
        text="The {direction} prices have gaps between {first:.10} and {last:.10}. "
        "Add prices for those dates, or leave them out of the readings.",
        direction=SERIES_WORDS[field],
        intervals=unpriced.size,
        first=grid.stamp(unpriced[0]).isoformat(),
        last=grid.stamp(unpriced[-1]).isoformat(),
        remedy=remedy,
    )
