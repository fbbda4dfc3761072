"""Warnings about a shortfall sizing."""

from calendar import month_abbr
from collections.abc import Iterator

import numpy as np

from sizing.core.schema import Notice
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Sampling, ShortfallRequest, Sizing
from sizing.site import SiteRecord
from sizing.timeseries.clock import month_of
from sizing.timeseries.seasons import CENTRE_MONTHS, season_of

SHORT_RECORD_DAYS = 28
_LEAST_SEASON_DAYS = 30
_SEASONAL_STORE_DAYS = 10


def record_warnings(period: Period, months: list[int] | None) -> Iterator[Notice]:
    record, days = period.record, period.days
    if left_out := len(record.days) - len(record.whole_days):
        message = (
            f"{left_out} of {len(record.days)} days are partial or hold a long gap, and were left out whole."
        )
        yield Notice(code="days_left_out", message=message)
    if len(days) < SHORT_RECORD_DAYS:
        message = f"Only {len(days)} days were used, too few to hold a bad spell of weather. A year is best."
        yield Notice(code="short_record", message=message)
    if months is None:
        counts = np.bincount(season_of(days.numbers), minlength=4)
        if thin := [month for month, n in zip(CENTRE_MONTHS, counts, strict=True) if n < _LEAST_SEASON_DAYS]:
            message = (
                f"The record has under {_LEAST_SEASON_DAYS} days of the season around {', '.join(thin)}. "
                "The sizes hold for the days it covers, not for a whole year."
            )
            yield Notice(code="missing_season", message=message)
    elif absent := sorted(set(months) - set(month_of(days.numbers).tolist())):
        yield Notice(code="missing_months", message=f"The record has no whole day in months {absent}.")
    if record.basis == "import_and_export":
        netted = np.nansum(np.minimum(record.load_kwh, record.pv_kwh)) / np.nansum(record.load_kwh)
        if netted > 0.01:
            message = f"{netted:.1%} of the import shares an interval with export, and was netted against it."
            yield Notice(code="netted_within_intervals", message=message)


def request_warnings(request: ShortfallRequest, period: Period, sampling: Sampling) -> Iterator[Notice]:
    if unused := sorted(
        {"capacity_kwh", "initial_soc"} & request.battery.model_dump(exclude_defaults=True).keys()
    ):
        message = (
            f"The job chooses the size and runs it in a steady state, so it ignores {' and '.join(unused)}."
        )
        yield Notice(code="unused_input", message=message)
    if sampling == "independent_days":
        message = (
            "Independent days erase runs of dull weather, so sizes for high levels tend to be too small."
        )
        if not period.can_unpair:
            message += " Each day's import was kept with its own export."
        yield Notice(code="independent_days", message=message)
    if request.method == "published":
        message = (
            "The paper's fit carries unserved energy forward as a debt, and of the battery it knows only "
            "the two efficiencies. "
            "simulated_service_level is what each size really reaches."
        )
        yield Notice(code="published_method", message=message)


def range_warnings(
    sizing: Sizing, period: Period, year: SiteRecord, months: list[int] | None
) -> Iterator[Notice]:
    """`year` is the record that the ranges were drawn from: the period's own, or that one completed."""
    if year is period.record or all(size.capacity_kwh is None for size in sizing.sizes):
        return
    modelled = [month for month in year.coverage().modelled_months if months is None or month in months]
    if modelled:
        message = (
            "Each size reaches its level on the days recorded. service_level_low and service_level_high are "
            f"for {'all of the months asked for' if months else 'a whole year'}, with days in "
            f"{', '.join(month_abbr[month] for month in modelled)} modelled, so the level may lie "
            "outside them."
        )
        yield Notice(code="range_from_completed_year", message=message)
    if modelled or year.modelled is None:
        yield from (warning for warning in year.warnings if warning not in period.record.warnings)


def size_warnings(sizing: Sizing, period: Period, label: str = "") -> Iterator[Notice]:
    """`label` names a season, as in "Winter: "."""
    if sizing.monte_carlo is not None and not sizing.monte_carlo.converged:
        message = (
            "The run reached its cap on steps before every error was small. See each size's standard errors: "
            "a level within three of them of the best may be in reach or out of it."
        )
        yield Notice(code="not_converged", message=label + message)
    sized = [size for size in sizing.sizes if size.capacity_kwh]
    if rare := [size.service_level for size in sized if (1 - size.service_level) * sizing.days_used < 1]:
        message = (
            f"Levels of {min(rare):.10g} and up allow under a day of shortfall in the {sizing.days_used} "
            "days used, so their sizes rest on the record's few worst days."
        )
        yield Notice(code="rare_events", message=label + message)
    unsure = [size.service_level for size in sized if size.capacity_standard_error_kwh is None]
    if unsure and sizing.monte_carlo is not None and sizing.fit is None:
        message = (
            f"Levels of {min(unsure):.10g} and up are sized by the worst spell drawn. Another seed may need "
            "far more, so no error is given. Lower the level, or use sampling `replay`."
        )
        yield Notice(code="worst_case", message=label + message)
    daily_load_kwh = np.nanmean(period.record.load_kwh) * period.day_steps
    if huge := [
        s.service_level for s in sized if (s.capacity_kwh or 0) > _SEASONAL_STORE_DAYS * daily_load_kwh
    ]:
        message = (
            f"Levels of {min(huge):.10g} and up need a store of over {_SEASONAL_STORE_DAYS} days' load, for "
            "which battery.self_discharge_per_month matters. More PV is almost surely cheaper."
        )
        yield Notice(code="seasonal_storage", message=label + message)
