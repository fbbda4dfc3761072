"""From a request's site to its arrays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context
from sizing.core.errors import InputError, within
from sizing.core.schema import Notice
from sizing.site.additions import add_loads
from sizing.site.completion import is_short
from sizing.site.estimate_load import ESTIMATED_SITE, estimate_load
from sizing.site.record import Basis, SiteRecord
from sizing.site.schema import Site
from sizing.timeseries.align import align, warn_of_unused_days
from sizing.timeseries.clock import DAY_MINUTES, Grid, day_number
from sizing.timeseries.gaps import fill_short_gaps, list_gaps
from sizing.timeseries.series import Series, Trace, gather_warnings, resolve_energy

LONGEST_STEP_MINUTES = 60


def resolve_site(
    site: Site, context: Context, field: str = "site", whole_year: bool = False, with_added_loads: bool = True
) -> SiteRecord:
    """Load and PV at the finer of their steps, over the time both cover, with short gaps filled.

    With `whole_year`, a short record is completed to a year. Without `with_added_loads`, the site's added
    loads wait on the record until `add_loads` is called.
    """
    with within(field):
        basis, traces = _read_traces(site, context)
        if basis == "import_and_export" and site.pv_scale != 1:
            raise InputError(
                "pv_scale",
                "import and export do not show the PV used on the spot, so PV cannot be rescaled; "
                "give load and PV, or leave pv_scale out",
            )
        grid, columns = align(traces, _common_step(traces))
        warnings = gather_warnings(traces) + list(_alignment_warnings(traces, grid))
        grid, columns = _cut_to_days(site, grid, columns)
        if (production := _modelled_pv(site, grid, context)) is not None:
            basis, columns = "load_and_pv", [columns[0], production.values]
            warnings += production.warnings
        record = _fill(site, basis, grid, columns, warnings)
        if whole_year:
            record = _as_whole_year(site, record, context)
        if site.added_loads:
            from sizing.site.added_loads.prepare import prepare_loads

            record = replace(record, pending_loads=prepare_loads(site, record, context))
        return add_loads(record) if with_added_loads else record


def _as_whole_year(site: Site, record: SiteRecord, context: Context) -> SiteRecord:
    if is_short(record):
        from sizing.site.completion.year import complete_year

        return complete_year(site, record, lambda grid: _modelled_pv(site, grid, context))
    if site.monthly_load_kwh is None:
        return record
    message = "The record covers the year, so monthly_load_kwh was not used."
    return replace(record, warnings=[*record.warnings, Notice(code="monthly_load_unused", message=message)])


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
    if site.estimate is not None and site.estimate.yearly_load_kwh is not None:
        load = estimate_load(site.estimate, site.timezone)
        return "load_only", {"estimate": replace(load, warnings=(ESTIMATED_SITE,))}
    given = {name: series for name, series in site if isinstance(series, Series)}
    traces = {name: resolve_energy(series, context, name, site.timezone) for name, series in given.items()}
    if site.dataset_id is not None:
        stored = {}
        for channel in _site_channels(site, context):
            series = Series(dataset_id=site.dataset_id, channel=channel)
            stored[f"{channel}_kwh"] = resolve_energy(series, context, f"{channel}_kwh", site.timezone)
        traces = stored | traces
    if "export_kwh" in traces:
        return "import_and_export", traces
    return ("load_and_pv" if "pv_kwh" in traces else "load_only"), traces


def _site_channels(site: Site, context: Context) -> list[str]:
    channels = context.dataset(str(site.dataset_id)).channels
    live = {name for name, values in channels.items() if np.nansum(np.abs(values)) > 0}
    if site.pv_kwh is not None or site.solar is not None or site.estimate is not None:
        if live & {"pv", "export"}:
            raise InputError(
                "dataset_id",
                "this dataset already has PV or export; to replace its PV, give its load as load_kwh",
            )
        options = [["load"], ["import"]]
    else:
        options = [["load", "pv"], ["import", "export"], ["load"], ["import"]]
    for option in options:
        if set(option) <= channels.keys() and not (live & {"pv", "export"} and len(option) == 1):
            return option
    raise InputError(
        "dataset_id",
        f"a site needs load and pv, or import and export, but this dataset has {', '.join(channels)}",
    )


def _common_step(traces: dict[str, Trace]) -> int:
    """The finest step, shortened if need be until a whole number of them make a day."""
    for name, trace in traces.items():
        if trace.grid.interval_minutes > LONGEST_STEP_MINUTES:
            raise InputError(
                name,
                f"steps of {trace.grid.interval_minutes} minutes hide when energy is used; "
                f"give steps of 1 to {LONGEST_STEP_MINUTES} minutes",
            )
    finest = min(trace.grid.interval_minutes for trace in traces.values())
    return next(step for step in range(finest, 0, -1) if DAY_MINUTES % step == 0)


def _alignment_warnings(traces: dict[str, Trace], grid: Grid) -> Iterator[Notice]:
    for name, trace in traces.items():
        if trace.grid.interval_minutes != grid.interval_minutes:
            yield Notice(
                code="resampled",
                message=f"{name} was spread evenly from steps of {trace.grid.interval_minutes} minutes to "
                f"{grid.interval_minutes}, so its changes within a step are not seen.",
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
        raise InputError(
            "first_day" if first > days[-1] else "last_day",
            f"the record runs from {grid.stamp(0):%Y-%m-%d} to {grid.stamp(grid.count - 1):%Y-%m-%d}; "
            "choose days within it",
        )
    return grid.cut(inside[0], inside[-1] + 1), [column[inside[0] : inside[-1] + 1] for column in columns]


def _fill(site: Site, basis: Basis, grid: Grid, columns: list[Floats], warnings: list[Notice]) -> SiteRecord:
    names = ("import", "export") if basis == "import_and_export" else ("load", "pv")
    measured = columns if len(columns) == 2 else [columns[0], np.zeros(grid.count)]
    load, pv = filled = [fill_short_gaps(each, grid, site.longest_filled_gap_minutes) for each in measured]
    gaps = [gap for each in zip(names, measured, filled, strict=True) for gap in list_gaps(*each, grid)]
    missing = np.isnan(load + pv)
    if missing.all():
        raise InputError("", f"no interval has readings of both {names[0]} and {names[1]}; check their dates")
    filled_intervals = int((np.isnan(measured[0] + measured[1]) & ~missing).sum())
    load[missing] = pv[missing] = np.nan
    record = SiteRecord(grid, load, pv * site.pv_scale, basis, filled_intervals, gaps, warnings)
    return replace(record, warnings=warnings + list(_record_warnings(site, record)))


def _record_warnings(site: Site, record: SiteRecord) -> Iterator[Notice]:
    if record.filled_intervals:
        yield Notice(
            code="gaps_filled",
            message=f"{record.filled_intervals} intervals in gaps of up to {site.longest_filled_gap_minutes} "
            "minutes were filled by a straight line between their neighbours.",
        )
    if missing := int(np.isnan(record.load_kwh).sum()):
        yield Notice(code="gaps_left_out", message=f"{missing} intervals in longer gaps were left out.")
    if record.basis == "import_and_export":
        yield Notice(
            code="import_and_export_only",
            message="The record has only grid import and export. Savings hold all the same. But PV that is "
            "used as it is made is not metered, so the home's whole use is unknown, and self-sufficiency is "
            "given as the share of today's import that is avoided.",
        )
        return
    empty = np.add.reduceat(record.load_kwh, record.days.starts) == 0
    if empty_days := int((empty & (record.days.lengths * record.grid.interval_hours >= 23)).sum()):
        yield Notice(
            code="days_without_load",
            message=f"The load is exactly zero on {empty_days} whole days, and was taken as measured. "
            "If the meter was off, leave those readings blank.",
        )
