"""The `outage` job: the least battery that keeps a load on through a stated share of power cuts."""

import math

import numpy as np

from sizing.appraisal.record_checks import on_grounds, site_grounds
from sizing.battery.conditions import Conditions
from sizing.battery.model import BatteryModel, battery_model
from sizing.core.bisection import rounded_up
from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.schema import echo_inputs
from sizing.outage.schema import (
    OutageRequest,
    OutageResult,
    ShareByLength,
    Survival,
)
from sizing.outage.sizes import TRIALS, OutOfReach, Sizer
from sizing.outage.verdict import if_kept_full, of_given, out_of_reach, outage_warnings, within_reach
from sizing.simulation.cost import seconds_of
from sizing.simulation.home import Home, resolve_home
from sizing.simulation.outages.hours import (
    LONGEST_HOURS,
    MOST_STEPS_FOLLOWED,
    Backup,
    Outages,
    OutageSettings,
    summary_of,
)
from sizing.simulation.outages.target import ShareByMonth, critical_load_on, with_critical_load
from sizing.simulation.outages.years import OutageYears, count_years
from sizing.simulation.schema import HomeRequest
from sizing.simulation.summary import rounded

_LENGTHS_HOURS = (1, 2, 4, 8, 12, 24, 48, 72, 120, 168, 336, 720)
_SECONDS_A_START, _SECONDS_A_STEP_FOLLOWED = 5e-8, 1.5e-8


def _prepare(request: OutageRequest, context: Context) -> tuple[Home, Conditions]:
    """The site as it runs with the grid, and as it is in a cut."""
    request.grid.require_grid()
    running = HomeRequest.model_construct(site=request.site, tariff=request.tariff, grid=request.grid)
    home = resolve_home(running, context, whole_year=True)
    battery_model(request.battery, 1.0, request.battery.power_kw or 1.0)
    load_kwh = critical_load_on(home, request, request.site.timezone, context)
    return home, with_critical_load(home, load_kwh)


def size_for_outages(request: OutageRequest, context: Context | None = None) -> OutageResult:
    context = context or Context()
    home, in_a_cut = _prepare(request, context)
    generator = request.generator
    backup = Backup(generator.terms, generator.tank_fuel or math.inf) if generator else None

    def years_of(settings: OutageSettings) -> OutageYears:
        return OutageYears(in_a_cut, settings, request.year_spread, request.months, backup)

    sizer = Sizer(
        request,
        home,
        target := years_of(request.followed_for(request.hours)),
        context.progress_between(0, 0.9),
    )
    found, longer = sizer.least(), request.followed_for(min(max(2 * request.hours, 24), LONGEST_HOURS))
    years, recorded = years_of(longer), Outages(in_a_cut, longer, backup)

    def survival(battery: BatteryModel) -> Survival:
        context.progress(0.95)
        stored_kwh = sizer.stored_kwh(battery)
        hours, on_target = years.hours(battery, stored_kwh), target.hours(battery, stored_kwh)
        shares = target.shares(on_target, request.hours)
        lengths = {each: years.shares(hours, each) for each in _LENGTHS_HOURS if each <= longer.longest_hours}
        by_month = {month: target.shares(on_target, request.hours, month) for month in range(1, 13)}
        return Survival(
            capacity_kwh=rounded(battery.capacity_kwh, 3),
            power_kw=battery.power_kw,
            share_of_outages=rounded(shares.mean(), 4),
            share_of_outages_low=rounded(min(np.quantile(shares, 0.05), shares.mean()), 4),
            by_length=[
                ShareByLength(hours=length, share_of_outages=rounded(each.mean(), 4))
                for length, each in sorted((lengths | {request.hours: shares}).items())
            ],
            by_month=[
                ShareByMonth(month=month, share_of_outages=rounded(each.mean(), 4))
                for month, each in by_month.items()
                if each.size
            ],
            recorded_year=summary_of(
                recorded.hours_from(battery, stored_kwh), recorded.start_months, longer.longest_hours
            ),
        )

    new = aged = given = for_age_kwh = None
    if isinstance(found, OutOfReach):
        verdict = [out_of_reach(request, found)]
    else:
        battery, share_left = sizer.model(*found), (1 - request.capacity_fade_per_year) ** request.years
        new, aged = survival(battery), survival(battery.faded(share_left))
        for_age_kwh = rounded_up(found.capacity_kwh / share_left)
        verdict = list(within_reach(request, new, aged, for_age_kwh))
        verdict += if_kept_full(request, found, sizer.when_full)
    if request.battery.capacity_kwh:
        given = survival(
            sizer.model(
                request.battery.capacity_kwh,
                request.battery.power_kw or rounded_up(max(target.highest_flow_kw, 1e-3)),
            )
        )
        verdict.append(of_given(given))
    verdict[0] = on_grounds(
        verdict[0], site_grounds(request.site, home, {each.code for each in home.record.warnings})
    )
    return OutageResult(
        recommendation=" ".join(each.text for each in verdict),
        verdict=verdict,
        capacity_kwh=new and new.capacity_kwh,
        power_kw=new and new.power_kw,
        capacity_for_age_kwh=for_age_kwh,
        new=new,
        aged=aged,
        given=given,
        coverage=home.record.coverage(),
        warnings=list(outage_warnings(request, home.record)),
        inputs=echo_inputs(request),
    )


def _estimate_seconds(request: OutageRequest, context: Context) -> float:
    home, _ = _prepare(request, context)
    starts = home.record.grid.count * count_years(home.record.grid.count, request.year_spread)
    a_trial = starts * _SECONDS_A_START
    if request.generator:
        followed = starts * request.hours / home.record.grid.interval_hours
        a_trial += min(followed, MOST_STEPS_FOLLOWED) * _SECONDS_A_STEP_FOLLOWED
    if request.dispatch:
        a_trial = 2 * a_trial + seconds_of(home, request.dispatch, request.battery.model == "simple").run
    return TRIALS * a_trial


def _chart(result: OutageResult) -> Chart:
    batteries = {"New": result.new, "Aged": result.aged, "As given": result.given}
    lines = [
        Line(
            f"{label}, {each.capacity_kwh:.3g} kWh",
            [at.hours for at in each.by_length],
            [at.share_of_outages for at in each.by_length],
        )
        for label, each in batteries.items()
        if each
    ]
    target = Line("Target", [result.inputs["hours"]], [result.inputs["share_of_outages"]], "points")
    return Chart("Power cuts lasted, by their length", "Hours", "Share of cuts", [*lines, target])


OUTAGE = JobKind(
    name="outage",
    summary="Find the least battery that lasts a share of power cuts",
    request=OutageRequest,
    result=OutageResult,
    check=_estimate_seconds,
    run=size_for_outages,
    chart=_chart,
    example={"site": {"dataset_id": "sample"}, "hours": 72, "share_of_outages": 0.95, "load_share": 0.4},
)
