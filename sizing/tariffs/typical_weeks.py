"""A week of a tariff's prices in each of its seasons, for a picture."""

import calendar
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Floats, runs_of
from sizing.core.context import Context
from sizing.core.schema import Notice, Output
from sizing.tariffs.dynamic.formulas import (
    NO_FEED_IN,
    as_given,
    by_formula,
    price_traces,
    when_feed_in_is_paid,
)
from sizing.tariffs.dynamic.price_series import check_named_year
from sizing.tariffs.dynamic.price_years import PricedDays, year_of
from sizing.tariffs.schema import DateRange, PriceWindow, TariffTerms
from sizing.tariffs.terms import usage_factor
from sizing.tariffs.windows import (
    LEAP_YEAR,
    TariffCalendar,
    minutes_in,
    season_dates,
    weekdays_in,
)
from sizing.timeseries.align import onto
from sizing.timeseries.clock import DAY_MINUTES, calendar_place, date_of, month_of, weekday_of
from sizing.timeseries.series import Trace, gather_warnings

_STEP_MINUTES = 30
_MOST_SEASONS = 24


class SeasonDates(Output):
    first_date: str
    """Such as 11-01."""
    last_date: str


class TariffSeason(Output):
    """Prices are the first tier's, with discounts and tax. A series is averaged over the season."""

    name: str
    dates: list[SeasonDates]
    interval_minutes: int
    import_per_kwh: list[float | None]
    """From Monday at midnight. Null where a series has no price."""
    export_per_kwh: list[float | None]


def typical_weeks(
    terms: TariffTerms, timezone: str | None, context: Context
) -> tuple[list[TariffSeason], list[Notice]]:
    """Draw a week for each season. The warnings name the fields of a request that is a tariff with `timezone`
    beside it."""
    traces = {
        field: _in_year(trace, terms.price_year, field)
        for field, trace in price_traces(terms, timezone, context).items()
    }
    buy, sell = (_base_price(terms, field, traces) for field in ("import_per_kwh", "export_per_kwh"))
    paid = when_feed_in_is_paid(traces[NO_FEED_IN]) if NO_FEED_IN in traces else None
    windows = [*terms.import_windows, *terms.export_windows, *terms.adder_windows()]
    weeks: dict[bytes, tuple[Floats, Bools]] = {}
    for days in _seasons(windows, by_quarter=bool(traces)):
        bought = _week(buy, terms.import_windows, days) * usage_factor(terms)
        prices = np.array([bought, _week(sell, terms.export_windows, days, paid)]).round(6)
        _, alike = weeks.setdefault(prices.tobytes(), (prices, days))
        alike |= days
    return [_season(*each) for each in weeks.values()], gather_warnings(as_given(traces, terms))


def _in_year(trace: Trace, year: int | None, field: str) -> Trace:
    if year is None or trace.typical_year:
        return trace
    check_named_year(year, PricedDays(trace, trace.grid), field)
    is_inside = year_of(trace.grid.local_minutes() // DAY_MINUTES) == year
    return replace(trace, values=np.where(is_inside, trace.values, np.nan))


def _base_price(terms: TariffTerms, field: str, traces: dict[str, Trace]) -> float | Trace:
    price = getattr(terms, field)
    if not (trace := traces.get(field)):
        return float(price)
    if terms.adder_windows() and (own := trace.grid).interval_minutes > _STEP_MINUTES:
        count = (own.end_minute - own.start_minute) // _STEP_MINUTES
        finer = replace(own, interval_minutes=_STEP_MINUTES, count=count)
        trace = Trace(finer, onto(replace(trace, typical_year=False), finer))
    return replace(
        trace, values=by_formula(price, trace, TariffCalendar(trace.grid, terms), lambda each: each.values)
    )


def _seasons(windows: Sequence[DateRange], by_quarter: bool) -> list[Bools]:
    """The dates on which the same windows are in season; or the months, if that makes too many."""
    months = month_of(LEAP_YEAR)
    distinct = {(each.first_date, each.last_date, repr(each.months)): each for each in windows}.values()
    marks = np.array([months % 12 // 3 * by_quarter, *(season_dates(each) for each in distinct)])
    kinds: dict[bytes, int] = {}
    season = np.array([kinds.setdefault(each.tobytes(), len(kinds)) for each in marks.T])
    season = season if len(kinds) <= _MOST_SEASONS else months
    return [season == each for each in np.unique(season)]


def _week(
    base: float | Trace, windows: Sequence[PriceWindow], days: Bools, paid: Trace | None = None
) -> Floats:
    share = _mean_week(paid, days) if paid else np.ones((7, DAY_MINUTES))
    if isinstance(base, Trace) and paid:
        base = replace(base, values=base.values * onto(paid, base.grid))
    by_minute = _mean_week(base, days) if isinstance(base, Trace) else base * share
    middle = np.flatnonzero(days)[days.sum() // 2]
    for window in windows:
        if season_dates(window)[middle]:
            inside = weekdays_in(window)[:7, None] & minutes_in(window)
            np.multiply(share, window.per_kwh, out=by_minute, where=inside)
    return by_minute.reshape(-1, _STEP_MINUTES).mean(axis=1)


def _mean_week(trace: Trace, days: Bools) -> Floats:
    day, minute = np.divmod(trace.grid.local_minutes(), DAY_MINUTES)
    used, week = days[calendar_place(day)] & ~np.isnan(trace.values), 7 * DAY_MINUTES
    starts = (weekday_of(day) * DAY_MINUTES + minute)[used]
    stops = starts + trace.grid.interval_minutes
    # Each price is added from its first minute to its last, over two weeks so that it may wrap.
    sums, counts = (
        np.cumsum(np.bincount(starts, each, 2 * week) - np.bincount(stops, each, 2 * week))
        .reshape(2, 7, -1)
        .sum(0)
        for each in (trace.values[used], np.ones(starts.size))
    )
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _season(prices: Floats, days: Bools) -> TariffSeason:
    spans = [
        (date_of(LEAP_YEAR[start]), date_of(LEAP_YEAR[stop - 1]))
        for start, stop in zip(*runs_of(days), strict=True)
    ]
    if len(spans) > 1 and days[0] and days[-1]:
        spans = [(spans[-1][0], spans[0][1]), *spans[1:-1]]
    names = [" to ".join(f"{day.day} {calendar.month_abbr[day.month]}" for day in span) for span in spans]
    bought, sold = ([None if np.isnan(price) else price + 0.0 for price in each.tolist()] for each in prices)
    return TariffSeason(
        name="All year" if days.all() else ", ".join(names),
        dates=[SeasonDates(first_date=f"{first:%m-%d}", last_date=f"{last:%m-%d}") for first, last in spans],
        interval_minutes=_STEP_MINUTES,
        import_per_kwh=bought,
        export_per_kwh=sold,
    )
