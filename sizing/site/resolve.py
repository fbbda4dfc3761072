"""Turn a request's site into arrays of load and PV on one grid.

`resolve_site` takes these steps in order:

1. Read each series, or generate the load of an estimate (`estimate_load.py`).
2. Align the series at their finest step, and cut them to the chosen days.
3. Model the PV if it was not measured (`solar.py`, `estimate_pv.py`).
4. Fill short gaps, and leave long ones as NaN.
5. Take in a meter's import and export where they stand beside load and PV (`two_way/`).
6. Complete a short record to a year, if the job asks (`completion/`).
7. Add any car or heat pump (`added_loads/`).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.site.added_loads.in_estimate import with_room_for_loads
from sizing.site.additions import add_loads, prepare_loads
from sizing.site.completion import is_short
from sizing.site.estimate_load import ESTIMATED_SITE, estimate_load
from sizing.site.record import Basis, SiteRecord
from sizing.site.schema import Site
from sizing.site.two_way.metered import with_meter_flows
from sizing.timeseries.align import align, check_same_anchoring, onto, warn_of_unused_days
from sizing.timeseries.clock import DAY_MINUTES, Grid, day_number
from sizing.timeseries.dataset import ENERGY_CHANNELS, in_words, meter_covers_more
from sizing.timeseries.gaps import HARMLESS_SHARE, fill_short_gaps, list_gaps
from sizing.timeseries.series import Series, Trace, gather_warnings, resolve_energy

LONGEST_STEP_MINUTES = 60
"""Longer steps hide when energy is used, which is what a battery's saving rests on."""
_METER_SERIES = ("import_kwh", "export_kwh")
_CHANNELS: dict[Basis, tuple[str, str]] = {
    "import_and_export": ("import", "export"),
    "load_and_generation": ("load", "generation"),
    "generation_only": ("load", "generation"),
}
# What a file's reader says of readings that are unlike a home's use or its solar output.
_ABOUT_HOME_SOLAR = {"solar_at_night", "export_begins_late", "unlike_a_home"}
_METER_IGNORED = note(
    "unused_input",
    "Use and solar are netted within each reading here, so import and export were not used.",
    fields=["site.import_kwh", "site.export_kwh"],
)


def resolve_site(
    site: Site,
    context: Context,
    field: str = "site",
    *,
    whole_year: bool = False,
    with_added_loads: bool = True,
    correct_readings: Callable[[SiteRecord], SiteRecord] | None = None,
    nets_intervals: bool = False,
) -> SiteRecord:
    """Load and PV at the finer of their steps, over the time both cover, with short gaps filled.

    With `whole_year`, a short record is completed to a year. Without `with_added_loads`, the site's added
    loads wait on the record until `add_loads` is called. `correct_readings` comes before both. A job
    that `nets_intervals` has no use for a meter's import and export beside load and PV.
    """
    with within(field):
        basis, traces = _read_traces(site, context)
        if basis == "import_and_export" and site.pv_scale != 1:
            raise refusal(
                "pv_scale",
                "solar_not_scalable",
                "import and export do not show the PV used on the spot, so PV cannot be rescaled; give load "
                "and PV, or leave pv_scale out",
                text="Grid import and export do not show the solar used on the spot, so the solar cannot be "
                "resized. Use readings of the home's use and its solar output, or keep the present size.",
            )
        grid, columns = align(traces, _common_step(traces))
        warnings = gather_warnings(traces) + list(_alignment_warnings(traces, grid))
        warnings = [warning.with_fields_moved("", "site") for warning in warnings]
        grid, columns = _cut_to_days(site, grid, columns)
        if (production := _modelled_pv(site, grid, context)) is not None:
            basis, columns = "load_and_pv", [columns[0], production.values]
            warnings += production.warnings
        record = _fill(site, basis, grid, columns, warnings)
        if meter := _meter_traces(site, basis, context, nets_intervals):
            record = with_meter_flows(record, *(_on_grid(name, meter[name], grid) for name in meter))
        elif site.has_four_series:
            record = replace(record, warnings=[*record.warnings, _METER_IGNORED])
        record = replace(record, pv_kwh=record.pv_kwh * site.pv_scale)
        if correct_readings:
            record = correct_readings(record)
        if whole_year:
            record = _as_whole_year(site, record, context)
        if site.added_loads:
            record = replace(record, pending_loads=prepare_loads(site, record, context))
        if any(load.in_estimate for load in site.added_loads):
            record = with_room_for_loads(site, record, context)
        return add_loads(record) if with_added_loads else record


def _as_whole_year(site: Site, record: SiteRecord, context: Context) -> SiteRecord:
    if is_short(record):
        from sizing.site.completion.year import complete_year

        return complete_year(site, record, lambda grid: _modelled_pv(site, grid, context))
    if site.monthly_load_kwh is None:
        return record
    return replace(
        record,
        warnings=[
            *record.warnings,
            note(
                "monthly_load_unused",
                "",
                message="The record covers the year, so monthly_load_kwh was not used.",
                text="The record covers the year, so the kWh on your bills were not used.",
                fields=["site.monthly_load_kwh"],
            ),
        ],
    )


def _modelled_pv(site: Site, grid: Grid, context: Context) -> Trace | None:
    # Imported here because pvlib takes a second to load, and most sites have measured PV.
    if site.solar is not None:
        from sizing.site.solar import model_production

        with within("solar"):
            return model_production(site.solar, grid, context)
    if site.estimate and site.estimate.peak_kw:
        from sizing.site.estimate_pv import estimate_production

        return estimate_production(site.estimate, grid)
    return None


def _read_traces(site: Site, context: Context) -> tuple[Basis, dict[str, Trace]]:
    """Resolve the site's series, and say what they measure. The load's comes first, if there is one."""
    traces = {}
    if site.estimate is not None and site.estimate.yearly_load_kwh is not None:
        traces["estimate"] = replace(estimate_load(site.estimate, site.timezone), warnings=(ESTIMATED_SITE,))
    given = {
        name: resolve_energy(series, context, name, site.timezone)
        for name, series in site
        if isinstance(series, Series) and not (site.has_four_series and name in _METER_SERIES)
    }
    for channel in _site_channels(site, context) if site.dataset_id is not None else []:
        series = Series(dataset_id=site.dataset_id, channel=channel)
        traces[f"{channel}_kwh"] = resolve_energy(series, context, f"{channel}_kwh", site.timezone)
    traces |= given
    if site.generation_kwh is not None:
        basis: Basis = "load_and_generation" if site.has_load else "generation_only"
        return basis, _without_solar_warnings(traces)
    if "export_kwh" in traces:
        return "import_and_export", traces
    return ("load_and_pv" if "pv_kwh" in traces else "load_only"), traces


def _without_solar_warnings(traces: dict[str, Trace]) -> dict[str, Trace]:
    """Drop the warnings about home solar that the generation's file carries, also from a load in the same
    file."""
    void = [each for each in traces["generation_kwh"].warnings if each.code in _ABOUT_HOME_SOLAR]
    return {
        name: replace(trace, warnings=tuple(each for each in trace.warnings if each not in void))
        for name, trace in traces.items()
    }


def _meter_traces(site: Site, basis: Basis, context: Context, nets_intervals: bool) -> dict[str, Trace]:
    """The import and export that stand beside a measured load and PV, if any do and the job can use them."""
    given = {name: series for name, series in site if name in _METER_SERIES and site.has_four_series}
    if site.dataset_id is not None and basis == "load_and_pv":
        channels = context.dataset(site.dataset_id).channels
        has_four = all(name in channels and not np.isnan(channels[name]).all() for name in ENERGY_CHANNELS)
        if has_four and not (site.pv_kwh or site.solar or site.estimate):
            # Negative readings are refused only in the channels that a site needs.
            names = [name for name in ("import", "export") if not np.nanmin(channels[name]) < 0]
            given = {f"{name}_kwh": Series(dataset_id=site.dataset_id, channel=name) for name in names}
    if nets_intervals or len(given) < 2:
        return {}
    return {name: resolve_energy(series, context, name, site.timezone) for name, series in given.items()}


def _on_grid(name: str, trace: Trace, grid: Grid) -> Floats:
    check_same_anchoring(grid, trace.grid, name, "load_kwh")
    return onto(trace, grid)


def _site_channels(site: Site, context: Context) -> list[str]:
    """Choose the channels of the site's dataset that give its load and PV."""
    channels = context.dataset(str(site.dataset_id)).channels
    live = {name for name, values in channels.items() if np.nansum(np.abs(values)) > 0}
    if site.generation_kwh is not None:
        if "load" not in channels and "export" in live:
            raise refusal(
                "dataset_id",
                "generation_given_twice",
                "this dataset has export, so its import is not the site's load; give that as load_kwh",
                text="The file shows export, so its import is not the site's whole use. Use the file alone, "
                "or readings of the whole use.",
            )
        if "pv" in live and site.generation_kwh != Series(dataset_id=site.dataset_id, channel="pv"):
            raise refusal(
                "dataset_id",
                "generation_given_twice",
                "this dataset already has PV; to replace it with generation_kwh, give its load as load_kwh",
                text="The file already shows what the site makes. Use the file alone, or only its readings "
                "of use.",
            )
        live, options = set(), [["load"], ["import"]]
    elif site.pv_kwh is not None or site.solar is not None or site.estimate is not None:
        if live & {"pv", "export"}:
            raise refusal(
                "dataset_id",
                "solar_given_twice",
                "this dataset already has PV or export; to replace its PV, give its load as load_kwh",
                text="The file already shows solar output or export, so other solar cannot stand in for it. "
                "Use the file alone, or only its readings of use.",
            )
        options = [["load"], ["import"]]
    elif meter_covers_more(channels):
        options = [["import", "export"]]
    else:
        options = [["load", "pv"], ["import", "export"], ["load"], ["import"]]
    for option in options:
        if set(option) <= channels.keys() and not (live & {"pv", "export"} and len(option) == 1):
            return option
    raise refusal(
        "dataset_id",
        "no_site_channels",
        "a site needs load and pv, or import and export, but this dataset has {channels:list}",
        text="The file needs to show the home's electricity use, or both its grid import and export. Upload "
        "one that does, or say what its columns hold.",
        channels=list(channels),
    )


def _common_step(traces: dict[str, Trace]) -> int:
    """The finest step, shortened if need be until a whole number of them make a day."""
    for name, trace in traces.items():
        if trace.grid.interval_minutes > LONGEST_STEP_MINUTES:
            raise refusal(
                name,
                "steps_too_long",
                "steps of {step_minutes} minutes hide when energy is used; give steps of 1 to "
                "{longest_minutes} minutes",
                text="Readings {step_minutes} minutes apart hide when energy is used. Use readings at most "
                "{longest_minutes} minutes apart.",
                step_minutes=trace.grid.interval_minutes,
                longest_minutes=LONGEST_STEP_MINUTES,
            )
    finest = min(trace.grid.interval_minutes for trace in traces.values())
    return next(step for step in range(finest, 0, -1) if DAY_MINUTES % step == 0)


def _alignment_warnings(traces: dict[str, Trace], grid: Grid) -> Iterator[Notice]:
    for name, trace in traces.items():
        if trace.grid.interval_minutes != grid.interval_minutes:
            yield note(
                "resampled",
                "",
                message="{series} was spread evenly from steps of {from_minutes} minutes to {to_minutes}, "
                "so its changes within a step are not seen.",
                text="The readings of {what} were spread evenly from steps of {from_minutes} minutes to "
                "{to_minutes}, so changes within a step are not seen.",
                series=name,
                from_minutes=trace.grid.interval_minutes,
                to_minutes=grid.interval_minutes,
                what=in_words(name),
            )
        yield from warn_of_unused_days(name, trace, grid)


def _cut_to_days(site: Site, grid: Grid, columns: list[Floats]) -> tuple[Grid, list[Floats]]:
    if site.first_day is None and site.last_day is None:
        return grid, columns
    days = grid.local_minutes() // DAY_MINUTES
    first = days[0] if site.first_day is None else day_number(site.first_day)
    last = days[-1] if site.last_day is None else day_number(site.last_day)
    inside = np.flatnonzero((days >= first) & (days <= last))
    if not inside.size:
        raise refusal(
            "first_day" if first > days[-1] else "last_day",
            "days_outside_record",
            "the record runs from {first_day} to {last_day}; choose days within it",
            first_day=grid.stamp(0).date(),
            last_day=grid.stamp(grid.count - 1).date(),
        )
    return grid.cut(inside[0], inside[-1] + 1), [column[inside[0] : inside[-1] + 1] for column in columns]


def _fill(site: Site, basis: Basis, grid: Grid, columns: list[Floats], warnings: list[Notice]) -> SiteRecord:
    """Fill the short gaps and make the record. An interval that lacks either channel lacks both."""
    names = _CHANNELS.get(basis, ("load", "pv"))
    measured = columns if len(columns) == 2 else [columns[0], np.zeros(grid.count)]
    if basis == "generation_only":
        measured.reverse()
    load, pv = filled = [fill_short_gaps(each, grid, site.longest_filled_gap_minutes) for each in measured]
    gaps = [gap for each in zip(names, measured, filled, strict=True) for gap in list_gaps(*each, grid)]
    missing = np.isnan(load + pv)
    if missing.all():
        raise refusal(
            "",
            "no_overlap",
            "no interval has readings of both {channel} and {other_channel}; check their dates",
            text="The readings of {what} and of {other} have no time in common. Check their dates.",
            channel=names[0],
            other_channel=names[1],
            what=in_words(names[0]),
            other=in_words(names[1]),
        )
    filled_intervals = int((np.isnan(measured[0] + measured[1]) & ~missing).sum())
    load[missing] = pv[missing] = np.nan
    record = SiteRecord(
        grid, load, pv, basis, filled_intervals=filled_intervals, gaps=gaps, warnings=warnings
    )
    return replace(record, warnings=warnings + list(_record_warnings(site, record)))


def _record_warnings(site: Site, record: SiteRecord) -> Iterator[Notice]:
    if record.filled_intervals:
        yield note(
            "gaps_filled",
            "",
            message="{intervals:count interval} in gaps of up to {longest_minutes} minutes {were} filled by "
            "a straight line between {their} neighbours.",
            text="Short gaps of up to {longest_minutes} minutes were filled by a straight line: "
            "{intervals:count reading} in all.",
            fields=["site.longest_filled_gap_minutes"],
            intervals=record.filled_intervals,
            longest_minutes=site.longest_filled_gap_minutes,
            were="was" if record.filled_intervals == 1 else "were",
            their="its" if record.filled_intervals == 1 else "their",
        )
    if missing := int(np.isnan(record.load_kwh).sum()):
        yield caution(
            "gaps_left_out",
            "",
            message="{intervals:count interval in a longer gap was/intervals in longer gaps were} left out.",
            text="Gaps too long to fill were left out: {intervals:count reading}, or {share:.1%} of the "
            "record.",
            fields=["site.longest_filled_gap_minutes"],
            unless=missing <= HARMLESS_SHARE * record.grid.count,
            intervals=missing,
            share=missing / record.grid.count,
        )
    if record.basis == "import_and_export":
        yield note(
            "import_and_export_only",
            "The record has only grid import and export.",
            message="PV that is used as it is made is not metered, so the home's whole use is unknown, "
            "and self-sufficiency is given as the share of today's import that is avoided.",
            text="Solar that is used as it is made is not metered, so the home's whole use is unknown, "
            "and self-sufficiency is given as the share of today's import that is avoided.",
        )
    if record.basis in ("import_and_export", "generation_only"):
        return
    empty = np.add.reduceat(record.load_kwh, record.days.starts) == 0
    if empty_days := int((empty & (record.days.lengths * record.grid.interval_hours >= 23)).sum()):
        yield caution(
            "days_without_load",
            "",
            message="The load is exactly zero on {days:count whole day}, and was taken as measured. If the "
            "meter was off, leave those readings blank.",
            text="The home's use is exactly zero on {days:count whole day}, and was taken as measured. If "
            "the meter was off, leave those readings blank.",
            days=empty_days,
            unless=empty_days <= HARMLESS_SHARE * len(record.days),
        )
