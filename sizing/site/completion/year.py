"""Complete a short record to a year. Recorded intervals never change.

    calendar.py        each missing day borrows a recorded day of the same weekday and a like season
    load_season.py     the expected load of each missing day, and how uncertain it is
    borrowed_load.py   the borrowed day's load, scaled to that
    bills.py           or scaled to the month's bill, if bills are given
    pv_season.py       PV remade for the sun's path and the climate of the missing date
    spread.py          how far the completed year may lie from the true one

From import and export, the load and PV are first estimated, and are netted again afterwards.

The constants of these modules were set on twelve Fontana homes, generated air-conditioned homes, 175 London
homes' daily load, and the Sydney, Newcastle and Seattle loads. `benchmarks/sites/short_records.py` measures
the error and how often the range holds.
"""

import calendar
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.messages import caution
from sizing.core.schema import Notice
from sizing.site.completion.bills import read_bills, scale_to_bills
from sizing.site.completion.borrowed_load import borrow_load
from sizing.site.completion.calendar import Borrowing, borrow_days, lay_on_year
from sizing.site.completion.load_season import fit_load_season
from sizing.site.completion.pv_season import PvSeason, model_missing_pv
from sizing.site.completion.spread import UNCOMPLETED_SPREAD, completion_spread
from sizing.site.record import Completion, SiteRecord
from sizing.site.schema import Site
from sizing.site.sun.array import Array
from sizing.site.sun.climate import climate_at, winterness
from sizing.site.sun.observed import observe_sun
from sizing.site.sun.place import Place, find_place
from sizing.site.sun.sky import Sky
from sizing.site.two_way import closeness_kwh, share_of_closeness
from sizing.timeseries.clock import Grid
from sizing.timeseries.series import Trace

_MOST_HARMLESS_MODELLED_DAYS = 31
"""With more modelled days than this, the note is a caution. Chosen by judgement."""
_FEWEST_WHOLE_DAYS = 7
"""One of each weekday."""
_BILLED_SPREAD = 0.03
"""The uncertainty that is left in a load taken from bills, since billing periods are seldom calendar
months."""
_UNPLACED_PV_SPREAD = 0.5
"""The uncertainty of generation that is repeated with no seasons."""


def complete_year(site: Site, record: SiteRecord, modelled_pv: Callable[[Grid], Trace | None]) -> SiteRecord:
    """Model the missing days. `modelled_pv` gives the site's own solar model or estimate on a grid, if it has
    one."""
    if len(record.whole_days) < _FEWEST_WHOLE_DAYS:
        warnings = [
            *record.warnings,
            caution(
                "too_short_to_complete",
                "A record needs {fewest_days} whole days to be completed to a year. This one stands for the "
                "year as it is, whatever its season, so the answer may be wrong by half or more.",
                text="Use a longer record.",
                fewest_days=_FEWEST_WHOLE_DAYS,
                whole_days=len(record.whole_days),
            ),
        ]
        if site.monthly_load_kwh:
            warnings[-1] = warnings[-1].followed_by(
                "monthly_load_kwh was not used.", "Your bills were not used."
            )
        return replace(record, warnings=warnings, completion_spread=UNCOMPLETED_SPREAD)
    # The place sets the seasons of load and of PV, and a site with only generation has neither.
    place, year = None if record.basis == "generation_only" else find_place(site, record), lay_on_year(record)
    latitude = place.latitude_deg if place else None
    borrowing = borrow_days(year, winterness(latitude or 0, year.days.numbers))
    whole_pv_kwh, pv = _pv_of_year(borrowing, place)
    pv = _with_own_model(pv, modelled_pv(year.grid), site.pv_scale, borrowing)
    whole_load_kwh = year.load_kwh + whole_pv_kwh - year.pv_kwh
    is_whole = np.isin(year.days.numbers, year.whole_days.numbers)
    season = fit_load_season(year.days.numbers, borrowing.by_day(whole_load_kwh), is_whole, latitude)
    load_kwh, load_spread = borrow_load(borrowing, whole_load_kwh, season), season.spread
    warnings = list(place.warnings()) if place else []
    if site.monthly_load_kwh is not None:
        has_own_pv = site.solar is None and site.estimate is None and bool(np.nansum(year.pv_kwh) > 0)
        bills = read_bills(site.monthly_load_kwh, borrowing, whole_load_kwh, has_own_pv)
        load_kwh = scale_to_bills(bills, borrowing, load_kwh, pv.pv_kwh)
        load_spread = max(abs(bills.misfit), load_spread) if bills.disagree else _BILLED_SPREAD
        warnings += bills.warnings(has_own_pv)
    pv_kwh = np.where(borrowing.modelled, pv.pv_kwh, whole_pv_kwh)
    spread = completion_spread(borrowing, place, load_kwh, load_spread, pv_kwh, pv.spread)
    if year.basis == "import_and_export":
        load_kwh, pv_kwh = _netted(year, load_kwh, pv_kwh)
    completed = replace(
        year,
        load_kwh=np.where(borrowing.modelled, load_kwh, year.load_kwh),
        pv_kwh=np.where(borrowing.modelled, pv_kwh, year.pv_kwh),
        completion=Completion(borrowing.modelled, borrowing.source_interval, record.coverage()),
        completion_spread=spread,
    )
    kept = [warning for warning in record.warnings if warning.code != "gaps_left_out" or _has_gaps(completed)]
    return replace(
        completed, warnings=[*kept, _completed_warning(site, completed, borrowing.modelled, place), *warnings]
    )


def _pv_of_year(borrowing: Borrowing, place: Place | None) -> tuple[Floats, PvSeason]:
    """Give the recorded intervals' whole PV, with any that was used on the spot, and the modelled PV of the
    others."""
    year = borrowing.year
    if place is not None and place.face is not None:
        array = Array(Sky(place.latitude_deg, place.solar_offset_minutes, year.grid), [(place.face, 1)])
        climate = climate_at(place.latitude_deg, place.longitude_deg)
        if observed := observe_sun(year, array, climate):
            return observed.pv_kwh, model_missing_pv(borrowing, observed, array, climate)
    # No PV, or generation that does not follow the sun.
    return year.pv_kwh, PvSeason(year.pv_kwh[borrowing.source_interval], _UNPLACED_PV_SPREAD)


def _with_own_model(pv: PvSeason, own: Trace | None, scale: float, borrowing: Borrowing) -> PvSeason:
    if own is None:
        return pv
    unknown = np.isnan(own.values)
    return PvSeason(
        np.where(unknown, pv.pv_kwh, own.values * scale), pv.spread * unknown[borrowing.modelled].mean()
    )


def _netted(year: SiteRecord, load_kwh: Floats, pv_kwh: Floats) -> tuple[Floats, Floats]:
    """Turn load and PV into import and export. Where they are close, both flow within an interval, as much as
    was recorded."""
    share = share_of_closeness(load_kwh, pv_kwh, np.minimum(year.load_kwh, year.pv_kwh))
    both_kwh = share * closeness_kwh(load_kwh, pv_kwh)
    return np.maximum(load_kwh - pv_kwh, 0) + both_kwh, np.maximum(pv_kwh - load_kwh, 0) + both_kwh


def _has_gaps(record: SiteRecord) -> bool:
    return bool(np.isnan(record.load_kwh).any())


def _completed_warning(site: Site, completed: SiteRecord, modelled: Bools, place: Place | None) -> Notice:
    coverage = completed.coverage()
    months = ", ".join(calendar.month_abbr[month] for month in coverage.modelled_months)
    days = modelled.sum() * completed.grid.interval_hours / 24
    warning = caution(
        "completed_year",
        "The record has {whole_days} whole days. The other {days:count day} of the year, in {months}, "
        "{were} modelled from them.",
        unless=days <= _MOST_HARMLESS_MODELLED_DAYS,
        whole_days=coverage.whole_days,
        days=round(days),
        months=months,
        were="was" if round(days) == 1 else "were",
    )
    if completed.has_other_generation:
        repeats = "Their generation repeats that of the recorded days, with no seasons of its own."
        warning = warning.followed_by(repeats, repeats)
    if completed.basis == "generation_only":
        return warning
    if place is None:
        warning = warning.followed_by(
            "The site's place is not known, so they have no seasons; give site.latitude_deg.",
            "They have no seasons, since the place is not known. Enter where the home is.",
            "site.latitude_deg",
        )
    if site.monthly_load_kwh is None:
        warning = warning.followed_by(
            "Monthly figures from bills, as site.monthly_load_kwh, would make the year surer.",
            "Monthly kWh from your bills would make the year surer.",
            "site.monthly_load_kwh",
        )
    return warning
