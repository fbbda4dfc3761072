"""The recent record with the next 24 hours after it, under the terms in force and the prices known."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.outlook import REPLAN_MINUTES
from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.dispatch.schema import DispatchRequest
from sizing.simulation.home import Home, home_on
from sizing.site import SiteRecord, resolve_site
from sizing.site.record import Completion
from sizing.tariffs.dynamic.formulas import SERIES_WORDS, price_traces
from sizing.tariffs.dynamic.price_years import LONGEST_FILLED_GAP_MINUTES
from sizing.tariffs.look_backs import look_back_warnings
from sizing.tariffs.schema import Tariff
from sizing.tariffs.terms import terms_over_time
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, Grid
from sizing.timeseries.gaps import fill_short_gaps
from sizing.timeseries.series import Series, resolve_energy

_MOST_DAYS, _MOST_INTERVALS = 400, 110_000
"""The most of a record that is used. Yearly netting looks back a year. A record of minutes keeps 76 days, so
that the answer stays quick."""
_STALE_PRICE_DAYS = 7
"""Prices older than this may not stand in for the coming day's. Chosen by judgement."""
_ABOUT_THE_BILL = {"prices_shifted", "import_and_export_only", "controlled_load_not_billed"}
"""The codes of warnings that speak of a bill over the record, which a plan does not have."""


class ComingDay(NamedTuple):
    home: Home
    now: int
    """The first interval after the record."""
    warnings: list[Notice]

    @property
    def grid(self) -> Grid:
        whole = self.home.record.grid
        return whole.cut(self.now, whole.count)


def coming_day(request: DispatchRequest, context: Context) -> ComingDay:
    # A meter beside the load and PV would show what the running battery did.
    record, now = _extended(resolve_site(request.site, context, nets_intervals=True))
    tariff, warnings = _in_force(request.tariff, record.grid, now)
    is_priced = ~np.isnan(record.load_kwh)
    for field, is_known in _known_prices(tariff, record, context):
        warnings += _price_warnings(is_known, field, record.grid, now)
        is_priced &= is_known
    if not is_priced.any():
        raise refusal(
            "tariff",
            "no_overlap",
            "its series of prices have no time in common; check their dates",
            text="The tariff's series of prices have no time in common. Check their dates.",
        )
    stand_ins = _stand_ins(is_priced, record.grid.count - now)
    lending = replace(record, completion=Completion(np.zeros_like(is_priced), stand_ins, record.coverage()))
    home = home_on(tariff, request.site, lending, request.grid, context)
    of_the_bill = [home.biller.meter.years.warning(), *look_back_warnings(home.tariff, lending, home.months)]
    left_out = _ABOUT_THE_BILL | {each.code for each in of_the_bill if each}
    shared = (*record.warnings, *home.price_warnings)
    unique = {each.message: each for each in shared if each.code not in left_out}
    return ComingDay(home, now, [*unique.values(), *warnings])


def _known_prices(tariff: Tariff, record: SiteRecord, context: Context) -> Iterator[tuple[str, Bools]]:
    """For each series of prices, its field and the measured intervals that it covers."""
    grid, [in_force] = record.grid, terms_over_time(tariff)
    path = f"tariff.{in_force.path}".rstrip(".")
    with within(path):
        traces = price_traces(in_force.terms, grid.clock.timezone, context)
    for name, trace in traces.items():
        if not trace.typical_year:
            check_same_anchoring(grid, trace.grid, "site.timezone", f"{path}.{name}")
        prices = fill_short_gaps(onto(trace, grid), grid, LONGEST_FILLED_GAP_MINUTES)
        yield f"{path}.{name}", ~np.isnan(prices + record.load_kwh)


def _extended(record: SiteRecord) -> tuple[SiteRecord, int]:
    """Append the coming day, and give its first interval. It holds zeros, which the planner does not read,
    since a gap would be given no prices."""
    grid, day = record.grid, DAY_MINUTES // record.grid.interval_minutes
    first = max(grid.count - min(_MOST_DAYS * day, _MOST_INTERVALS), 0)
    load_kwh, pv_kwh = (np.append(each[first:], np.zeros(day)) for each in (record.load_kwh, record.pv_kwh))
    longer = replace(record, grid=grid.cut(first, grid.count + day), load_kwh=load_kwh, pv_kwh=pv_kwh)
    return longer, grid.count - first


def _in_force(tariff: Tariff, grid: Grid, now: int) -> tuple[Tariff, list[Notice]]:
    """Give the tariff as it stands on the plan's first day. Another year's prices never stand in for the
    coming day's."""
    today, last_day = grid.stamp(now).date(), grid.stamp(grid.count - 1).date()
    own_year = {"shift_price_year": False, "price_year": None}
    changes = [each.model_copy(update=own_year) for each in tariff.changes if each.from_date <= today]
    warnings = [
        caution(
            "tariff_changes_in_plan",
            "The tariff changes on {from_date}, but the whole plan is on the terms before that. "
            "Ask for a new plan when that day begins.",
            from_date=each.from_date,
        )
        for each in tariff.changes
        if today < each.from_date <= last_day
    ]
    return tariff.model_copy(update=own_year | {"start_date": today, "changes": changes}), warnings


def _stand_ins(is_priced: Bools, day: int) -> Ints:
    """For each interval, give the one whose price it takes: itself, the latest priced one at its time of day,
    or else the nearest priced one before it."""
    places = np.where(is_priced, np.arange(is_priced.size), -1)
    padded = np.append(places, np.full(-places.size % day, -1)).reshape(-1, day)
    same_time = np.maximum.accumulate(padded, axis=0)
    same_time = np.where(same_time < 0, same_time[-1], same_time).ravel()[: places.size]
    earlier = np.maximum(np.maximum.accumulate(places), is_priced.argmax())
    return np.where(same_time < 0, earlier, same_time)


def _when(grid: Grid, index: int) -> str:
    return f"{grid.stamp(index):%Y-%m-%d %H:%M}"


def _price_warnings(is_known: Bools, field: str, grid: Grid, now: int) -> Iterator[Notice]:
    direction, day = SERIES_WORDS[field.rpartition(".")[2]], grid.count - now
    if not is_known[max(now - _STALE_PRICE_DAYS * day, 0) :].any():
        raise refusal(
            field,
            "prices_out_of_date",
            "it has no price for the 24 hours from {start}, nor for the week before; give the coming prices",
            text="There are no {direction} prices for the 24 hours from {start}, where the readings end. "
            "Add the coming prices.",
            direction=direction,
            start=_when(grid, now),
        )
    unknown = np.flatnonzero(~is_known[now:])
    if not unknown.size:
        return
    is_far_off = bool(unknown[0] * grid.interval_minutes >= REPLAN_MINUTES)
    if unknown[0] + unknown.size == day:
        yield caution(
            "prices_end_early",
            "",
            message="{name} ends at {end}, so the plan's last {hours:count hour} took earlier prices. "
            "Call again when the next prices are out.",
            text="The {direction} prices end at {end}, so the plan's last {hours:count hour} took earlier "
            "prices. Ask for a new plan when the next prices are out.",
            fields=[field],
            unless=is_far_off,
            name=field,
            direction=direction,
            end=_when(grid, int(np.flatnonzero(is_known)[-1]) + 1),
            hours=round(unknown.size * grid.interval_hours, 2),
        )
    else:
        yield caution(
            "prices_assumed",
            "",
            message="{name} is missing for {hours:count hour} of the plan, first at {first}, so other "
            "prices of the series stand in.",
            text="The {direction} prices are missing for {hours:count hour} of the plan, first at {first}, "
            "so other prices stand in for them.",
            fields=[field],
            unless=is_far_off,
            name=field,
            direction=direction,
            first=_when(grid, now + int(unknown[0])),
            hours=round(unknown.size * grid.interval_hours, 2),
        )


def forecast_kwh(
    series: Series | None, field: str, day: ComingDay, context: Context
) -> tuple[Floats | None, list[Notice]]:
    """Lay a forecast on the intervals of the coming day, with NaN where it has no value."""
    if series is None:
        return None, []
    grid, what = day.grid, "solar output" if field.startswith("pv") else "use"
    if day.home.record.basis == "import_and_export":
        raise refusal(
            field,
            "forecast_needs_load_and_pv",
            "the site has only import and export, which hide the PV used on the spot; give its load and PV, "
            "or leave the forecast out",
            text="A forecast of {what} cannot be set beside readings of grid import and export alone. Use "
            "readings of the whole use and the solar output, or leave the forecast out.",
            what=what,
        )
    trace = resolve_energy(series, context, field, grid.clock.timezone)
    if not trace.typical_year:
        check_same_anchoring(grid, trace.grid, field, "the site")
    values, warnings = onto(trace, grid), trace.warnings_within("")
    missing = np.isnan(values)
    if missing.all():
        raise refusal(
            field,
            "forecast_out_of_date",
            "it has no value for the 24 hours from {start}, where the site's record ends; check its "
            "dates, or leave it out",
            text="The forecast of {what} has nothing for the 24 hours from {start}, where the readings "
            "end. Check its dates, or leave it out.",
            what=what,
            start=_when(grid, 0),
        )
    if missing.any():
        warnings.append(
            note(
                "forecast_incomplete",
                "The forecast of {what} lacks {hours:count hour} of the plan, first at {first}.",
                fields=[field],
                what=what,
                hours=round(int(missing.sum()) * grid.interval_hours, 2),
                first=_when(grid, int(missing.argmax())),
            )
        )
    return values, warnings
