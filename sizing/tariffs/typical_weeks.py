"""A week of a tariff's prices in each of its seasons, for a picture."""

import calendar
from collections.abc import Sequence

import numpy as np

from sizing.core.arrays import Bools, Floats, runs_of
from sizing.core.context import Context
from sizing.core.schema import Notice, Output
from sizing.tariffs.price_series import price_trace
from sizing.tariffs.schema import PriceWindow, SpotFormula, TariffTerms
from sizing.tariffs.terms import usage_factor
from sizing.tariffs.windows import in_season, minutes_in, weekday_of, weekdays_in
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, calendar_place, date_of, month_of
from sizing.timeseries.series import Series, Trace

_STEP_MINUTES = 30
_MOST_SEASONS = 24
_YEAR = 730 + np.arange(CALENDAR_DAYS)  # 1972, a leap year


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
    given = {"import_per_kwh": terms.import_per_kwh, "export_per_kwh": terms.export_per_kwh}
    buy, sell = bases = [
        price_trace(price, name, timezone, context) if isinstance(price, Series | SpotFormula) else price
        for name, price in given.items()
    ]
    traces = [each for each in bases if isinstance(each, Trace)]
    weeks: dict[bytes, tuple[Floats, Bools]] = {}
    for days in _seasons([*terms.import_windows, *terms.export_windows], by_quarter=bool(traces)):
        bought = _week(buy, terms.import_windows, days) * usage_factor(terms)
        prices = np.array([bought, _week(sell, terms.export_windows, days)]).round(6)
        _, alike = weeks.setdefault(prices.tobytes(), (prices, days))
        alike |= days
    return [_season(*each) for each in weeks.values()], [each for trace in traces for each in trace.warnings]


def _seasons(windows: Sequence[PriceWindow], by_quarter: bool) -> list[Bools]:
    """The dates on which the same windows are in season; or the months, if that makes too many."""
    months = month_of(_YEAR)
    distinct = {(each.first_date, each.last_date, repr(each.months)): each for each in windows}.values()
    marks = np.array([months % 12 // 3 * by_quarter, *(in_season(each, _YEAR) for each in distinct)])
    kinds: dict[bytes, int] = {}
    season = np.array([kinds.setdefault(each.tobytes(), len(kinds)) for each in marks.T])
    season = season if len(kinds) <= _MOST_SEASONS else months
    return [season == each for each in np.unique(season)]


def _week(base: float | Trace, windows: Sequence[PriceWindow], days: Bools) -> Floats:
    by_minute = _mean_week(base, days) if isinstance(base, Trace) else np.full((7, DAY_MINUTES), float(base))
    middle = _YEAR[days][[days.sum() // 2]]
    for window in windows:
        if in_season(window, middle)[0]:
            by_minute[np.ix_(weekdays_in(window)[:7], minutes_in(window))] = window.per_kwh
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
        (date_of(_YEAR[start]), date_of(_YEAR[stop - 1])) for start, stop in zip(*runs_of(days), strict=True)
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
