"""Turn a tariff into import and export prices for each interval of a site's record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from sizing.battery.price_signal import DemandPrice, PriceSignal
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import InputError, within
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.site.months import billing_months
from sizing.tariffs.schema import PriceWindow, Tariff, TimeWindow, Weekday
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, Grid, month_of
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, resolve_series

_WEEK_MINUTES = 7 * DAY_MINUTES
_EPOCH_WEEKDAY = 3  # 1970 began on a Thursday
_LONGEST_FILLED_GAP_MINUTES = 120


def resolve_prices(tariff: Tariff, record: SiteRecord, context: Context) -> tuple[PriceSignal, list[Notice]]:
    grid, warnings = record.grid, list[Notice]()
    with within("tariff"):
        _check_demand_interval(tariff, grid)
        buy = _base_price(tariff.import_per_kwh, "import_per_kwh", record, context, warnings)
        sell = _base_price(tariff.export_per_kwh, "export_per_kwh", record, context, warnings)
    sets_peak = np.full(grid.count, not tariff.demand_windows)
    if tariff.import_windows or tariff.export_windows or tariff.demand_windows:
        week = _Week(grid)
        buy, sell = week.priced(buy, tariff.import_windows), week.priced(sell, tariff.export_windows)
        sets_peak |= week.touches(tariff.demand_windows)
        if grid.clock.timezone is None and grid.clock.offset_minutes == 0 and not grid.clock.shifts:
            message = "The stamps are in UTC, so the tariff's windows were read in UTC. Give site.timezone."
            warnings.append(Notice(code="windows_in_utc", message=message))
    per_kw = np.full(billing_months(record).starts.size, tariff.demand_per_kw_month)
    demand = (DemandPrice(per_kw, sets_peak),) if tariff.demand_per_kw_month else ()
    minutes = tariff.demand_interval_minutes
    return PriceSignal(buy, sell, sets_peak, tariff.demand_per_kw_month, minutes, demand), warnings


def _check_demand_interval(tariff: Tariff, grid: Grid) -> None:
    minutes, step = tariff.demand_interval_minutes or 0, grid.interval_minutes
    if minutes > step and minutes % step:
        raise InputError("demand_interval_minutes", f"give a multiple of the site's step, {step} minutes")


def _base_price(
    price: float | Series, field: str, record: SiteRecord, context: Context, warnings: list[Notice]
) -> Floats:
    grid = record.grid
    if not isinstance(price, Series):
        return np.full(grid.count, float(price))
    trace = replace(resolve_series(price, context, field, grid.clock.timezone), is_energy=False)
    if not trace.typical_year:
        check_same_anchoring(grid, trace.grid, field, "the site")
    given = onto(trace, grid)
    filled = fill_short_gaps(given, grid, _LONGEST_FILLED_GAP_MINUTES)
    measured = ~np.isnan(record.load_kwh)
    if (unpriced := np.flatnonzero(np.isnan(filled) & measured)).size:
        raise InputError(
            field,
            f"{unpriced.size} intervals have no price, from {grid.stamp(unpriced[0]).isoformat()} "
            f"to {grid.stamp(unpriced[-1]).isoformat()}; complete the series, or cut the site with "
            "first_day and last_day",
        )
    warnings += trace.warnings
    if count := int((np.isnan(given) & measured).sum()):
        message = f"{field} was missing in {count} intervals, and was filled by a straight line."
        warnings.append(Notice(code="prices_filled", message=message))
    if trace.grid.interval_minutes < grid.interval_minutes:
        message = f"{field} was averaged over the site's steps of {grid.interval_minutes} minutes."
        warnings.append(Notice(code="prices_averaged", message=message))
    return np.nan_to_num(filled)


class _Week:
    """The minutes of the week, month by month, that each interval covers."""

    def __init__(self, grid: Grid) -> None:
        local = grid.local_minutes()
        in_week = (local + _EPOCH_WEEKDAY * DAY_MINUTES) % _WEEK_MINUTES
        places = (month_of(local // DAY_MINUTES) - 1) * _WEEK_MINUTES + in_week
        distinct, self._which = np.unique(places, return_inverse=True)
        months, starts = np.divmod(distinct[:, None], _WEEK_MINUTES)
        self._minutes: Ints = (
            months * _WEEK_MINUTES + (starts + np.arange(grid.interval_minutes)) % _WEEK_MINUTES
        )

    def priced(self, base: Floats, windows: Sequence[PriceWindow]) -> Floats:
        """An interval that a window's edge cuts is priced by the time it spends on each side."""
        if not windows:
            return base
        table = np.full(12 * _WEEK_MINUTES, np.nan)
        for window in windows:
            table[_minutes_in(window)] = window.per_kwh
        by_minute = table[self._minutes]
        outside = np.isnan(by_minute).mean(axis=1)
        inside = np.nan_to_num(by_minute).mean(axis=1)
        # A mean of equal prices can differ from them in the last place.
        inside = np.where((by_minute == by_minute[:, :1]).all(axis=1), by_minute[:, 0], inside)
        return inside[self._which] + outside[self._which] * base

    def touches(self, windows: Sequence[TimeWindow]) -> Bools:
        table = np.zeros(12 * _WEEK_MINUTES, bool)
        for window in windows:
            table |= _minutes_in(window)
        return np.asarray(table[self._minutes].any(axis=1))[self._which]


def _minutes_in(window: TimeWindow) -> Bools:
    start, end = (int(time[:2]) * 60 + int(time[3:]) for time in (window.start, window.end))
    hours = (np.arange(DAY_MINUTES) - start) % DAY_MINUTES <= (end - start - 1) % DAY_MINUTES
    weekdays = np.array([not window.weekdays or day in window.weekdays for day in get_args(Weekday)])
    months = np.array([not window.months or month in window.months for month in range(1, 13)])
    return (months[:, None, None] & weekdays[:, None] & hours).ravel()
