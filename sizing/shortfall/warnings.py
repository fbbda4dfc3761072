"""Warnings about a shortfall sizing."""

from calendar import month_abbr, month_name
from collections.abc import Iterator
from typing import Any

import numpy as np

from sizing.core.messages import caution, note
from sizing.core.schema import Notice
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Sampling, SeasonSizing, ShortfallRequest, Sizing
from sizing.site import SiteRecord
from sizing.timeseries.clock import month_of
from sizing.timeseries.seasons import CENTRE_MONTHS, season_of

# When to warn. All were chosen by judgement, and none changes a size.
_SHORT_RECORD_DAYS = 28
_LEAST_SEASON_DAYS = 30  # a third of a season
_NOTABLE_NETTED_SHARE = 0.01
SEASONAL_STORE_DAYS = 10
"""A battery that holds more days of load than this moves energy between seasons."""


def record_warnings(period: Period, months: list[int] | None) -> Iterator[Notice]:
    record, days = period.record, period.days
    if left_out := len(record.days) - len(record.whole_days):
        yield note(
            "days_left_out",
            "{days_left_out} of {days:count day} {verbs} left out whole.",
            days_left_out=left_out,
            days=len(record.days),
            verbs="is partial or holds a long gap, and was"
            if left_out == 1
            else "are partial or hold a long gap, and were",
        )
    if len(days) < _SHORT_RECORD_DAYS:
        yield caution(
            "short_record",
            "Only {days:count day was/days were} used, too few to hold a bad spell of weather. "
            "A year is best.",
            days=len(days),
        )
    if months is None:
        counts = np.bincount(season_of(days.numbers), minlength=4)
        if thin := [month for month, n in zip(CENTRE_MONTHS, counts, strict=True) if n < _LEAST_SEASON_DAYS]:
            yield caution(
                "missing_season",
                "The record has under {least_days} days of the season around {around}. "
                "The sizes hold for the days it covers, not for a whole year.",
                least_days=_LEAST_SEASON_DAYS,
                around=", ".join(thin),
            )
    elif absent := sorted(set(months) - set(month_of(days.numbers).tolist())):
        yield caution(
            "missing_months",
            "The record has no whole day in",
            message="months {months}.",
            text="{month_names:list}, so the sizes may not hold then.",
            fields=["months"],
            months=absent,
            month_names=[month_name[month] for month in absent],
        )
    if record.basis == "import_and_export":
        netted = np.nansum(np.minimum(record.load_kwh, record.pv_kwh)) / np.nansum(record.load_kwh)
        if netted > _NOTABLE_NETTED_SHARE:
            yield note(
                "netted_within_intervals",
                "{share:.1%} of the import shares an interval with export, and was netted against it.",
                share=netted,
            )


def request_warnings(request: ShortfallRequest, period: Period, sampling: Sampling) -> Iterator[Notice]:
    if unused := sorted(
        {"capacity_kwh", "initial_soc"} & request.battery.model_dump(exclude_defaults=True).keys()
    ):
        yield note(
            "unused_input",
            "",
            message="The job chooses the size and runs it in a steady state, so it ignores {names:list}.",
            text="The battery's size is worked out here, so any size or starting charge that you gave is not "
            "used.",
            fields=[f"battery.{name}" for name in unused],
            names=unused,
        )
    if sampling == "independent_days":
        yield caution(
            "independent_days",
            "",
            message="Independent days erase runs of dull weather, so sizes for high levels tend to be too "
            "small.{pairing}",
            text="Days were drawn one at a time, which erases runs of dull weather, so sizes for high "
            "targets tend to be too small.{pairing}",
            fields=["method" if request.method == "published" else "sampling"],
            pairing="" if period.can_unpair else " Each day's import was kept with its own export.",
        )
    if request.method == "published":
        yield note(
            "published_method",
            "The paper's fit carries unserved energy forward as a debt, and of the battery it knows only the "
            "two efficiencies.",
            message="simulated_service_level is what each size really reaches.",
            text="Go by the level that each size reaches when it is simulated.",
            fields=["method"],
        )


def range_warnings(
    sizing: Sizing, period: Period, year: SiteRecord, months: list[int] | None
) -> Iterator[Notice]:
    """`year` is the record that the ranges were drawn from: the period's own, or that one completed."""
    if year is period.record or all(size.capacity_kwh is None for size in sizing.sizes):
        return
    modelled = [month for month in year.coverage().modelled_months if months is None or month in months]
    if modelled:
        yield note(
            "range_from_completed_year",
            "Each size reaches its level on the days recorded.",
            message="service_level_low and service_level_high are for {span}, with days in {month_names} "
            "modelled, so the level may lie outside them.",
            text="Its likely range is for {span}, with days in {month_names} estimated, so the level may lie "
            "outside that range.",
            span="all of the months asked for" if months else "a whole year",
            months=modelled,
            month_names=", ".join(month_abbr[month] for month in modelled),
        )
    if modelled or year.modelled is None:
        yield from (warning for warning in year.warnings if warning not in period.record.warnings)


def season_warnings(sizing: SeasonSizing, period: Period) -> Iterator[Notice]:
    label = f"{sizing.season.title()}: "
    yield from (each.opening_with(label, season=sizing.season) for each in size_warnings(sizing, period))
    if len(period.days) < _SHORT_RECORD_DAYS:
        yield caution(
            "short_record",
            "",
            message="{label}only {days:count day}.",
            text="The size for {season} rests on only {days:count day}, too few to hold a bad spell of "
            "weather.",
            label=label,
            season=sizing.season,
            days=len(period.days),
        )


def size_warnings(sizing: Sizing, period: Period) -> Iterator[Notice]:
    if sizing.monte_carlo is not None and not sizing.monte_carlo.converged:
        yield note(
            "not_converged",
            "",
            message="The run reached its cap on steps before every error was small. See each size's standard "
            "errors: a level within three of them of the best may be in reach or out of it.",
            text="The simulation stopped before every size was precise. "
            "A target close to the best that any battery can do may be just in reach or just out of it.",
        )
    sized = [size for size in sizing.sizes if size.capacity_kwh]
    if rare := [size.service_level for size in sized if (1 - size.service_level) * sizing.days_used < 1]:
        yield note(
            "rare_events",
            "",
            message="Levels of {level:.10g} and up allow under a day of shortfall in the {days:count day} "
            "used, so their sizes rest on the record's few worst days.",
            text="Targets of {level_percent:.10g}% and up allow under a day of shortfall in the "
            "{days:count day} used, so their sizes rest on the few worst days.",
            days=sizing.days_used,
            **level_figures(min(rare)),
        )
    unsure = [size.service_level for size in sized if size.capacity_standard_error_kwh is None]
    if unsure and sizing.monte_carlo is not None and sizing.fit is None:
        yield caution(
            "worst_case",
            "",
            message="Levels of {level:.10g} and up are sized by the worst spell drawn. Another seed may need "
            "far more, so no error is given. Lower the level, or use sampling `replay`.",
            text="Targets of {level_percent:.10g}% and up are sized by the worst spell that was simulated. "
            "A worse one could need a far larger battery. A lower target gives a surer size.",
            **level_figures(min(unsure)),
        )
    daily_load_kwh = np.nanmean(period.record.load_kwh) * period.day_steps
    if huge := [
        s.service_level for s in sized if (s.capacity_kwh or 0) > SEASONAL_STORE_DAYS * daily_load_kwh
    ]:
        yield caution(
            "seasonal_storage",
            "",
            message="Levels of {level:.10g} and up need a store of over {days} days' load, for which "
            "battery.self_discharge_per_month matters. More {made} is almost surely cheaper.",
            text="Targets of {level_percent:.10g}% and up need a battery that holds over {days} days' use, "
            "so the charge that it loses while idle matters. More {made} is almost surely cheaper.",
            days=SEASONAL_STORE_DAYS,
            made=period.record.generation_in_words,
            **level_figures(min(huge), "battery.self_discharge_per_month"),
        )


def level_figures(level: float, *other_fields: str) -> dict[str, Any]:
    """The params and fields of a warning about one service level."""
    return {"level": level, "level_percent": 100 * level, "fields": ["service_levels", *other_fields]}
