"""The `shortfall` job: the smallest battery with which a home's own PV serves a share of its demand.

In step t the home uses Dₜ and makes Pₜ, in kWh. A battery of usable capacity C, which holds Sₜ, takes what it
can of a surplus and gives what it can of a deficit. With no power limit and no loss but its efficiencies,

    Sₜ₊₁ = min(Sₜ + ηc·(Pₜ − Dₜ), C)     if Pₜ ≥ Dₜ
    Sₜ₊₁ = max(Sₜ − (Dₜ − Pₜ)/ηd, 0)     otherwise
    Uₜ   = max(Dₜ − Pₜ − ηd·Sₜ, 0)

where ηc and ηd are the charge and discharge efficiencies, and Uₜ is the unserved energy, which is imported.
`battery/step.py` has the other losses. The service level L(C) is the long-run share of steps with Uₜ = 0 (by
time), or 1 − ΣUₜ/ΣDₜ (by energy). For each level ℓ asked for, the job finds the least C with L(C) ≥ ℓ.
In the code, `missed` is 1 − L(C) and `allowed` is 1 − ℓ.

The problem is that of Betts and Kumarage, "Power Storage Modeling for Renewable Energy Systems" (Winter
Simulation Conference, 2018). Their method, a fitted distribution, is in `published.py`. The default estimates
L(C) by Monte Carlo instead:

    sampling.py       draws years from the record's days
    swings.py         reduces each day to a few charges and discharges
    kernel.py         runs many capacities through them, and `simulate.py` keeps their state
    capacity_grid.py  chooses those capacities
    search.py         runs until the error is small, and interpolates the size
    real_years.py     finds the range of each size's level over other real years
"""

from calendar import month_name
from dataclasses import replace

import numpy as np

from sizing.battery.model import battery_model
from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.shortfall.real_years import add_level_ranges
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import Sampling, SeasonSizing, ShortfallRequest, ShortfallResult, Sizing
from sizing.shortfall.search import MOST_STEPS
from sizing.shortfall.simulate import Simulation
from sizing.shortfall.sizes import size_as_published, size_by_replay, size_by_simulation
from sizing.shortfall.warnings import (
    range_warnings,
    record_warnings,
    request_warnings,
    season_warnings,
    size_warnings,
)
from sizing.site import SiteRecord, resolve_site
from sizing.site.completion import is_short
from sizing.timeseries.clock import YEAR_DAYS, month_of
from sizing.timeseries.seasons import SEASON_NAMES, Season, season_of

# For the estimate of run time alone. These are rough timings of the job, by simulated step.
_SECONDS_A_STEP_CUT_ONCE, _SECONDS_A_STEP_CUT_AFRESH = 4e-9, 1e-8
_YEARS_FOR_RANGES = 80


def size_for_shortfall(request: ShortfallRequest, context: Context | None = None) -> ShortfallResult:
    context = context or Context()
    sampling, period, seasons = _prepare(request, context)
    method = size_by_replay if sampling == "replay" else size_by_simulation
    if request.method == "published":
        method = size_as_published

    year = _whole_year(request, context, period.record)

    def size(part: Period, index: int, season: int | None = None) -> Sizing:
        progress = context.progress_between(index / (len(seasons) + 1), (index + 1) / (len(seasons) + 1))
        simulation = Simulation(part, request.battery, request.metric, sampling)
        sizing = method(simulation, request.service_levels, request.seed, progress)
        if year is not part.record:
            simulation = replace(simulation, period=_in_season(choose_period(year, request.months), season))
        add_level_ranges(sizing.sizes, simulation, request.year_spread, request.seed, lambda: progress(1))
        return sizing

    whole = size(period, 0)
    warnings = [
        *period.record.warnings,
        *record_warnings(period, request.months),
        *request_warnings(request, period, sampling),
        *size_warnings(whole, period),
        *range_warnings(whole, period, year, request.months),
    ]
    by_season = []
    for index, (season, part) in enumerate(seasons.items(), start=1):
        sizing = size(part, index, int(season_of(part.days.numbers)[0]))
        by_season.append(SeasonSizing(season=season, **dict(sizing)))
        warnings += season_warnings(by_season[-1], part)
    return ShortfallResult(
        **dict(whole),
        seasons=by_season if request.seasons else None,
        coverage=period.record.coverage(),
        warnings=warnings,
        inputs=echo_inputs(request) | {"sampling": sampling},
    )


def _prepare(request: ShortfallRequest, context: Context) -> tuple[Sampling, Period, dict[Season, Period]]:
    sampling = _sampling(request)
    if request.months is not None and request.seasons is not None:
        raise refusal(
            "seasons",
            "months_and_seasons",
            "give months or seasons, not both",
            text="Ask for certain months or for each season, not both.",
        )
    battery_model(request.battery, 1.0, request.battery.power_kw)  # refuses losses that need a rating
    if not (request.site.has_load or request.site.added_loads):
        raise refusal(
            "site",
            "no_load",
            "it has only generation, so there is nothing to serve; add load_kwh, or use economics",
            text="The site has only generation, so there is nothing to supply. Add readings of its use, or "
            "ask which battery pays.",
        )
    record = resolve_site(request.site, context, nets_intervals=True)
    if record.basis == "load_only":
        raise refusal(
            "site",
            "no_solar",
            "it has no PV or export, so nothing would charge a battery; add `pv_kwh` or a `solar` model",
            text="The readings show no solar output or export, so nothing would charge a battery. "
            "Add readings of the panels, or describe them.",
        )
    period = choose_period(record, request.months)
    seasons = {}
    if request.seasons is not None:
        for index, season in enumerate(SEASON_NAMES[request.seasons]):
            part = _in_season(period, index)
            if _has_ordinary_day(part):
                seasons[season] = part
    return sampling, period, seasons


def _in_season(period: Period, season: int | None) -> Period:
    if season is None:
        return period
    return Period(period.record, period.days.where(season_of(period.days.numbers) == season))


def _whole_year(request: ShortfallRequest, context: Context, record: SiteRecord) -> SiteRecord:
    """Sizes are for the days recorded, but ranges are for a real year, so a short record is completed."""
    return (
        resolve_site(request.site, context, whole_year=True, nets_intervals=True)
        if is_short(record)
        else record
    )


def _sampling(request: ShortfallRequest) -> Sampling:
    if request.method != "published":
        return request.sampling or "blocks"
    if request.sampling not in (None, "independent_days"):
        raise refusal(
            "sampling",
            "published_sampling",
            "the published method draws independent days; leave sampling out",
            text="The published method draws its own independent days, so no other sampling can be chosen.",
        )
    if request.metric != "time":
        raise refusal(
            "metric",
            "published_metric",
            "the published method measures service by time; leave metric out",
            text="The published method counts the share of time that is served, so no other measure can be "
            "chosen.",
        )
    return "independent_days"


def choose_period(record: SiteRecord, months: list[int] | None) -> Period:
    """Select the record's whole days, in the given months if any."""
    period = Period(record, record.whole_days)
    if not _has_ordinary_day(period):
        raise refusal(
            "site",
            "no_whole_day",
            "it has no whole day of readings; give at least one, midnight to midnight",
            text="The readings hold no whole day. At least one is needed, from midnight to midnight.",
        )
    if not np.nansum(record.load_kwh) > 0:
        raise refusal(
            "site",
            "no_load",
            "its load is zero throughout, so there is nothing to serve; check the data",
            text="The readings show no use at all, so there is nothing to supply. Check the data.",
        )
    if months is not None:
        period = Period(record, period.days.where(np.isin(month_of(period.days.numbers), months)))
        if not _has_ordinary_day(period):
            present = np.unique(month_of(record.whole_days.numbers)).tolist()
            raise refusal(
                "months",
                "no_day_in_months",
                "the record has no whole day in these months; choose from {months}",
                text="The readings hold no whole day in those months. They cover {month_names:list}.",
                months=present,
                month_names=[month_name[month] for month in present],
            )
    return period


def _has_ordinary_day(period: Period) -> bool:
    return bool((period.days.lengths == period.day_steps).any())


def _estimate_seconds(request: ShortfallRequest, context: Context) -> float:
    sampling, period, seasons = _prepare(request, context)
    if (site := request.site).longitude_deg is not None or site.solar or site.added_loads:
        _whole_year(request, context, period.record)  # slow, and only these can be refused over a year
    steps = sum(_expected_steps(request, part, sampling) for part in (period, *seasons.values()))
    seconds_per_step = (
        _SECONDS_A_STEP_CUT_AFRESH if sampling == "independent_days" else _SECONDS_A_STEP_CUT_ONCE
    )
    range_steps = _YEARS_FOR_RANGES * YEAR_DAYS * period.day_steps * (2 if seasons else 1)
    range_seconds = _SECONDS_A_STEP_CUT_AFRESH * range_steps
    return seconds_per_step * steps * (1 + len(request.service_levels) / 10) + range_seconds


def _expected_steps(request: ShortfallRequest, period: Period, sampling: Sampling) -> float:
    """Guess the length of a run. It is long where PV about covers the load, and for levels near 1."""
    least = max(300 * period.year_steps, 2e7)
    if sampling == "replay":
        return least
    gain_kwh, loss_kwh = Simulation(period, request.battery, request.metric, "replay").yearly_flows_kwh
    is_long = 0.7 * loss_kwh < gain_kwh < 2 * loss_kwh or max(request.service_levels) > 0.999
    return max(least, 0.6 * MOST_STEPS if is_long else 4e7)


def _chart(result: ShortfallResult) -> Chart:
    sized = [size for size in result.sizes if size.capacity_kwh]
    # The curve ends at a battery for a whole year, which would flatten the part that matters.
    nearly_best = 0.98 * result.curve[-1].service_level
    knee_kwh = next(point.capacity_kwh for point in result.curve if point.service_level >= nearly_best)
    widest_kwh = 1.5 * max([size.capacity_kwh or 0 for size in sized] or [knee_kwh])
    lines = []
    for label, sizing in [("Whole period", result), *((s.season.title(), s) for s in result.seasons or [])]:
        points = [point for point in sizing.curve if point.capacity_kwh <= widest_kwh] or sizing.curve
        lines.append(Line(label, [p.capacity_kwh for p in points], [100 * p.service_level for p in points]))
    if sized:
        levels = [100 * size.service_level for size in sized]
        lines.append(Line("Sizes", [size.capacity_kwh or 0 for size in sized], levels, "points"))
    return Chart("Service level by battery size", "Usable capacity (kWh)", "Service level (%)", lines)


SHORTFALL = JobKind(
    name="shortfall",
    summary="Size a home's battery for a service level",
    request=ShortfallRequest,
    result=ShortfallResult,
    check=_estimate_seconds,
    run=size_for_shortfall,
    chart=_chart,
    example={"site": {"dataset_id": "sample"}, "service_levels": [0.9, 0.95, 0.99]},
)
