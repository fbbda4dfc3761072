"""A typical summer day and winter day."""

import numpy as np

from sizing.core.arrays import Floats, ranges
from sizing.simulation.flows import Flows
from sizing.simulation.schema import TypicalDay
from sizing.site import Site, SiteRecord
from sizing.site.record import Days
from sizing.timeseries.clock import DAY_MINUTES, whole_minutes
from sizing.timeseries.seasons import Hemisphere, season_of

_SEASON_OF_MONTH = {12: 0, 6: 2}
"""The number that `season_of` gives the season around each solstice."""
_LEAST_POINT_MINUTES = 30
# Panels pass a hundredth of their peak for about an hour less than the sun is up.
_EQUINOX_PRODUCING_HOURS = 11


def find_hemisphere(site: Site, record: SiteRecord) -> Hemisphere | None:
    """Find it from the latitude if the site has one, or else from how long the PV runs near the solstices."""
    if place := site.estimate or site.solar:
        return "north" if place.latitude_deg >= 0 else "south"
    if record.has_other_generation and site.latitude_deg is not None:
        return "north" if site.latitude_deg >= 0 else "south"
    if record.basis != "load_and_pv":  # summer cooling can shorten export more than the sun lengthens it
        return None
    producing = record.pv_kwh > 0.01 * np.nanmax(record.pv_kwh)
    hours = {
        month: producing[ranges(days.starts, days.lengths)].mean() * 24
        for month, days in _solstice_seasons(record).items()
    }
    if not any(hours.values()):
        return None
    june, december = (hours.get(month, _EQUINOX_PRODUCING_HOURS) for month in (6, 12))
    return "north" if june >= december else "south"


def typical_days(flows: Flows, hemisphere: Hemisphere) -> list[TypicalDay]:
    summer_month = 6 if hemisphere == "north" else 12
    typical = [
        _mean_day(flows, days, month, month == summer_month)
        for month, days in _solstice_seasons(flows.home.record).items()
    ]
    return sorted(typical, key=lambda day: day.season)


def _solstice_seasons(record: SiteRecord) -> dict[int, Days]:
    days = record.whole_days
    days = days.where(days.lengths * record.grid.interval_minutes == DAY_MINUTES)
    seasons = {month: days.where(season_of(days.numbers) == at) for month, at in _SEASON_OF_MONTH.items()}
    return {month: days for month, days in seasons.items() if len(days)}


def _mean_day(flows: Flows, days: Days, month: int, is_summer: bool) -> TypicalDay:
    home, grid = flows.home, flows.home.record.grid
    step = grid.interval_minutes
    point = whole_minutes(step, _LEAST_POINT_MINUTES)
    intervals = ranges(days.starts, days.lengths).reshape(len(days), -1, point // step)

    def mean(by_interval: Floats) -> list[float]:
        return list(by_interval[intervals].mean(axis=(0, 2)).round(4) + 0.0)

    def mean_kw(by_step: Floats) -> list[float]:
        return mean(home.by_interval(by_step) / grid.interval_hours)

    first = grid.stamp(days.starts[0])
    return TypicalDay(
        season="summer" if is_summer else "winter",
        around_month=month,
        days=len(days),
        hours=list(((first.minute + np.arange(0, DAY_MINUTES, point)) / 60).round(4)),
        load_kw=mean_kw(home.steps.load_kwh),
        pv_kw=mean_kw(home.steps.pv_kwh),
        import_kw=mean_kw(flows.import_kwh),
        export_kw=mean_kw(flows.export_kwh),
        battery_kw=mean_kw(flows.plan.flow_kwh),
        stored_kwh=mean(flows.interval_stored_kwh),
    )
