"""Lay a price on a site's record: a number, a series, or a formula on a spot series."""

from dataclasses import replace
from typing import Any

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.tariffs.schema import SpotFormula, TariffTerms
from sizing.tariffs.windows import TariffCalendar
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import CALENDAR_DAYS, DAY_MINUTES, Grid, calendar_place, date_of
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import MOST_INTERVALS, Series, Trace, resolve_series

_LONGEST_FILLED_GAP_MINUTES = 120
_FARTHEST_LIKE_DATE_DAYS = 14
_DIRECTIONS = {"import_per_kwh": "import", "export_per_kwh": "export"}


def price_by_interval(
    terms: TariffTerms, field: str, record: SiteRecord, calendar: TariffCalendar, context: Context
) -> tuple[Floats, list[Notice]]:
    price, grid = getattr(terms, field), record.grid
    if not isinstance(price, Series | SpotFormula):
        return np.full(grid.count, float(price)), []
    prices, warnings = _laid(price, field, record, context, terms.shift_price_year)
    if isinstance(price, SpotFormula) and price.adder_windows:
        pieces, outside = calendar.pieces(price.adder_windows), prices
        adders = np.array([price.adder_per_kwh, *(each.per_kwh for each in price.adder_windows)])
        for adder in set(adders.tolist()) - {price.adder_per_kwh}:
            formula = price.model_copy(update={"adder_per_kwh": adder})
            share = np.bincount(pieces.interval, pieces.share * (adders[pieces.windows[0]] == adder))
            prices = prices + share * (
                _laid(formula, field, record, context, terms.shift_price_year)[0] - outside
            )
    return prices, warnings


def _laid(
    price: Series | SpotFormula, field: str, record: SiteRecord, context: Context, may_shift: bool
) -> tuple[Floats, list[Notice]]:
    grid = record.grid
    trace = price_trace(price, field, grid.clock.timezone, context)
    if not trace.typical_year:
        check_same_anchoring(grid, trace.grid, field, "the site")
    given = onto(trace, grid)
    prices = fill_short_gaps(given, grid, _LONGEST_FILLED_GAP_MINUTES)
    measured, warnings = ~np.isnan(record.load_kwh), trace.warnings_within("tariff")
    about: dict[str, Any] = {"fields": [f"tariff.{field}"], "name": field, "direction": _DIRECTIONS[field]}
    if count := int((np.isnan(given) & ~np.isnan(prices) & measured).sum()):
        warnings.append(
            note(
                "prices_filled",
                "",
                message="{name} was missing in {intervals:count interval}, and was filled by a straight "
                "line.",
                text="The {direction} price was missing in {intervals:count interval}, and was estimated "
                "from the prices on either side.",
                intervals=count,
                **about,
            )
        )
    if trace.grid.interval_minutes < grid.interval_minutes:
        warnings.append(
            note(
                "prices_averaged",
                "",
                message="{name} was averaged over the site's steps of {step_minutes} minutes.",
                text="The {direction} price was averaged over each reading's {step_minutes} minutes.",
                step_minutes=grid.interval_minutes,
                **about,
            )
        )
    unpriced = np.isnan(prices) & measured
    prices = _borrow_prices(prices, unpriced, trace, record, may_shift)
    _refuse_unpriced(np.flatnonzero(np.isnan(prices) & measured), field, grid, may_shift)
    if unpriced.any():
        first, last = (date_of(day) for day in _days_spanned(trace.grid))
        warnings.append(
            caution(
                "prices_shifted",
                "",
                message="{name} runs from {first_day} to {last_day}, so {days:count day} took the prices of "
                "a like day with the same weekday. Those prices did not see this site's weather, so the "
                "saving is less certain.",
                text="The {direction} prices run from {first_day} to {last_day}, so {days:count day} took "
                "the prices of a similar day. Those prices came with other weather, so the saving is less "
                "certain.",
                unless=2 * unpriced.sum() < measured.sum(),
                first_day=first,
                last_day=last,
                days=_days_in(unpriced, grid),
                **about,
            )
        )
    return np.nan_to_num(prices), warnings


def price_trace(price: Series | SpotFormula, field: str, timezone: str | None, context: Context) -> Trace:
    if isinstance(price, Series):
        return replace(resolve_series(price, context, field, timezone), is_energy=False)
    spot = price_trace(price.spot_per_kwh, f"{field}.spot_per_kwh", timezone, context)
    # The limits hold in the market's own intervals, so they come before any averaging.
    lowest = -np.inf if price.lowest_per_kwh is None else price.lowest_per_kwh
    values = np.clip(spot.values * price.multiplier + price.adder_per_kwh, lowest, price.highest_per_kwh)
    return replace(spot, values=values)


def _days_in(chosen: Bools, grid: Grid) -> float:
    days = float(chosen.sum() * grid.interval_hours / 24)
    return round(days) or round(days, 3)


def _days_spanned(grid: Grid) -> Ints:
    return grid.clock.local(np.array([grid.start_minute, grid.end_minute - 1])) // DAY_MINUTES


def _borrow_prices(
    prices: Floats, unpriced: Bools, trace: Trace, record: SiteRecord, may_shift: bool
) -> Floats:
    """Modelled days need no leave to borrow, and fall back on the day that their load came from."""
    if not may_shift:
        unpriced = unpriced & (False if record.modelled is None else record.modelled)
    if unpriced.any() and not trace.typical_year:
        prices = np.where(unpriced, _by_date_and_weekday(trace, record.grid), prices)
    if record.source_interval is not None:
        prices = np.where(np.isnan(prices), prices[record.source_interval], prices)
    return prices


def _by_date_and_weekday(trace: Trace, grid: Grid) -> Floats:
    """Each day takes the wholly priced day of its weekday that is nearest in the calendar, latest first."""
    step = grid.interval_minutes
    start = trace.grid.start_minute - DAY_MINUTES
    start -= (start - grid.start_minute) % step
    count = min((trace.grid.end_minute + DAY_MINUTES - start) // step, MOST_INTERVALS)
    source = Grid(start, step, count, grid.clock)
    values = fill_short_gaps(onto(trace, source), source, _LONGEST_FILLED_GAP_MINUTES)
    source_days = source.local_minutes() // DAY_MINUTES
    whole = np.setdiff1d(source_days, [*np.unique(source_days[np.isnan(values)]), source_days[-1]])[::-1]
    days, minutes = np.divmod(grid.local_minutes(), DAY_MINUTES)
    distinct, which = np.unique(days, return_inverse=True)
    like_days, found = distinct.copy(), np.zeros(distinct.size, bool)
    for weekday in np.unique(whole % 7):
        wanted, offered = distinct % 7 == weekday, whole[whole % 7 == weekday]
        apart = np.abs(np.arange(CALENDAR_DAYS)[:, None] - calendar_place(offered))
        apart, places = np.minimum(apart, CALENDAR_DAYS - apart), calendar_place(distinct[wanted])
        like_days[wanted] = offered[apart.argmin(axis=1)[places]]
        found[wanted] = apart.min(axis=1)[places] <= _FARTHEST_LIKE_DATE_DAYS
    index = (grid.clock.axis(like_days[which] * DAY_MINUTES + minutes) - start) // step
    return np.where(found[which], values[np.clip(index, 0, count - 1)], np.nan)


def _refuse_unpriced(unpriced: Ints, field: str, grid: Grid, may_shift: bool) -> None:
    if not unpriced.size:
        return
    remedy = (
        f"the series has no like day within {_FARTHEST_LIKE_DATE_DAYS} days of those dates, so complete it"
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
        direction=_DIRECTIONS[field],
        intervals=unpriced.size,
        first=grid.stamp(unpriced[0]).isoformat(),
        last=grid.stamp(unpriced[-1]).isoformat(),
        remedy=remedy,
    )
