"""The `system` job: the cheapest PV and battery that reach a service level in a share of real years.

With x the PV rating in kWp, x₀ the part already owned and C the usable capacity in kWh, the job solves

    minimise    [x > x₀]·(f_pv + c_pv·(x − x₀)) + [C > 0]·(f_b + c_b·C)
    subject to  P(L(x, C) ≥ ℓ) ≥ s,    x₀ ≤ x ≤ max_pv_kw,    C ≤ max_capacity_kwh

Each f is a fixed cost and each c a unit price. L is one year's service level, as `shortfall/job.py` defines
it, ℓ is the target and s is `share_of_years`. The probability is over simulated years, which reorder the
record's days and scale its load and PV (`shortfall/real_years.py`).

`least_battery.py` finds the least C for one x, and `frontier.py` searches over x. The cheapest pair is then
tested on fresh years. This extends the problem of Betts and Kumarage (2018), in which the PV is given.
"""

import math
from dataclasses import replace

import numpy as np

from sizing.battery.model import battery_model
from sizing.core.charts import Chart, Line
from sizing.core.context import Context, Progress
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.shortfall.job import choose_period
from sizing.shortfall.real_years import RealYears, level_range
from sizing.shortfall.simulate import Simulation
from sizing.shortfall.warnings import record_warnings
from sizing.site import resolve_site
from sizing.site.pv_rating import pv_rating_kw
from sizing.system.frontier import FULL_RUNS, Search, battery_cost, pv_cost
from sizing.system.least_battery import LeastBattery, period_totals_kwh
from sizing.system.schema import CheapestSystem, SystemDesign, SystemPair, SystemRequest, SystemResult
from sizing.system.warnings import design_warnings, request_warnings

# With no limit given, the search stops at PV that makes this many times the load. Chosen by judgement, to
# lie beyond any array worth buying. A warning says if the cheapest pair is at the limit.
_MOST_PV_OVER_LOAD = 50


def size_system(request: SystemRequest, context: Context | None = None) -> SystemResult:
    context = context or Context()
    needs, count = _prepare(request, context), len(request.service_levels)
    period = needs.simulation.period
    designs = [
        _design(request, needs, level, context.progress_between(index / count, (index + 1) / count))
        for index, level in enumerate(request.service_levels)
    ]
    site_pv_kw = needs.site_pv_kw / request.site.pv_scale
    return SystemResult(
        systems=designs,
        simulated_years=needs.years,
        days_used=period.recorded_days,
        coverage=period.record.coverage(),
        warnings=[
            *period.record.warnings,
            *record_warnings(period, request.months),
            *pv_rating_kw(request.site, period.record, request.site_pv_kw)[1],
            *request_warnings(request),
            *design_warnings(designs, period, _most_pv_kw(request, needs)),
        ],
        inputs=echo_inputs(request) | {"site_pv_kw": float(f"{site_pv_kw:.12g}")},
    )


def _prepare(request: SystemRequest, context: Context) -> LeastBattery:
    if request.max_pv_kw is not None and request.max_pv_kw < request.owned_pv_kw:
        raise refusal(
            "max_pv_kw",
            "limit_below_owned_pv",
            "it is less than owned_pv_kw, which it includes; raise it",
            text="The most solar that fits includes the panels that you own, so it cannot be less than "
            "those. Raise it.",
        )
    battery_model(request.battery, 1.0, request.battery.power_kw)  # refuses losses that need a rating
    if request.site.generation_kwh is not None:
        raise refusal(
            "site.generation_kwh",
            "needs_solar",
            "this job resizes PV; give solar output as pv_kwh, or use shortfall or investment",
            text="Only solar panels can be resized here. For other generation, size the battery alone, or "
            "ask which new panels pay.",
        )
    record = resolve_site(request.site, context, whole_year=True, nets_intervals=True)
    if record.basis == "import_and_export":
        raise refusal(
            "site",
            "needs_load_and_pv",
            "import and export do not show the PV, so it cannot be resized; give load and PV",
            text="A meter's import and export do not show what the panels make, so they cannot be resized. "
            "Use readings of your whole use and of the panels' output.",
        )
    period = choose_period(record, request.months)
    simulation = Simulation(period, request.battery, request.metric, request.sampling)
    load_kwh, pv_kwh = period_totals_kwh(period)
    if not load_kwh > 1e-9:
        raise refusal(
            "site",
            "no_load",
            "its load is zero on the days used, so there is nothing to serve",
            text="The readings show no use on the days chosen, so there is nothing to supply.",
        )
    if not pv_kwh > 1e-9 * load_kwh:
        raise refusal(
            "site",
            "no_solar",
            "it has no PV to scale; add `pv_kwh`, a `solar` model or an `estimate` of any size",
            text="The readings show no solar output to scale. "
            "Add readings of the panels, or describe panels of any size.",
        )
    pv_kw, _ = pv_rating_kw(request.site, record, request.site_pv_kw)
    most_kwh = math.inf if request.max_capacity_kwh is None else request.max_capacity_kwh
    real_years = (
        RealYears(0, 0) if request.sampling == "replay" else RealYears.of(period, request.year_spread)
    )
    return LeastBattery(
        simulation,
        site_pv_kw=pv_kw,
        share_of_years=request.share_of_years,
        real_years=real_years,
        max_capacity_kwh=most_kwh,
        seed=request.seed,
    )


def _most_pv_kw(request: SystemRequest, needs: LeastBattery) -> float:
    return request.max_pv_kw or max(
        float(f"{_MOST_PV_OVER_LOAD * needs.balancing_pv_kw:.3g}"), request.owned_pv_kw
    )


def _design(request: SystemRequest, needs: LeastBattery, level: float, progress: Progress) -> SystemDesign:
    most_kw = _most_pv_kw(request, needs)
    search = Search(replace(needs, allowed=1 - level), request.costs, request.owned_pv_kw, most_kw, progress)
    frontier = search.frontier()
    if not frontier:
        limits = [f"{most_kw:g} kWp of PV"]
        if request.max_capacity_kwh is not None:
            limits.append(f"max_capacity_kwh {request.max_capacity_kwh:g}")
        if request.battery.power_kw is not None:
            limits.append(f"battery.power_kw {request.battery.power_kw:g}")
        reason = (
            f"No pair reaches this level within {' and '.join(limits)}. Raise a limit or lower the level."
        )
        if not needs.simulation.model.is_linear:
            reason += " The battery's standby, and loads too small to start its converter, count as unserved."
        return SystemDesign(service_level=level, cheapest=None, frontier=[], reason=reason)
    cheapest = min(frontier, key=lambda pair: pair.cost)
    return SystemDesign(
        service_level=level, cheapest=_tested(request, search.needs, cheapest), frontier=frontier
    )


def _tested(request: SystemRequest, needs: LeastBattery, pair: SystemPair) -> CheapestSystem:
    """Describe the pair, and test it on years that played no part in choosing it."""
    simulation, capacity_kwh = needs.with_pv(pair.pv_kw), np.array([pair.capacity_kwh])
    missed = needs.missed_in_fresh_years(simulation, pair.capacity_kwh)
    low, high = (None, None) if request.sampling == "replay" else level_range(missed)
    share = needs.share_meeting(missed)
    return CheapestSystem(
        **dict(pair),
        pv_scale=float(f"{pair.pv_kw / needs.site_pv_kw * request.site.pv_scale:.8g}"),
        pv_cost=round(pv_cost(request.costs, pair.pv_kw - request.owned_pv_kw), 2),
        battery_cost=round(battery_cost(request.costs, pair.capacity_kwh), 2),
        share_of_years=round(share, 4),
        share_of_years_standard_error=round(math.sqrt(share * (1 - share) / needs.years), 4),
        mean_service_level=round(1 - missed.mean(), 6),
        service_level_low=low,
        service_level_high=high,
        replay_service_level=round(
            1 - replace(simulation, sampling="replay").missed_share(capacity_kwh)[0], 6
        ),
    )


def _estimate_seconds(request: SystemRequest, context: Context) -> float:
    """Estimate the run time from the steps to simulate. The factors are rough timings of the job."""
    needs = _prepare(request, context)
    period = needs.simulation.period
    days = len(period.days) if request.sampling == "replay" else period.year_days
    seconds_a_step = 4e-8 if request.sampling == "independent_days" else 1.2e-8
    run_seconds = (
        seconds_a_step * (needs.years + 20) * days * period.day_steps + 2e-7 * period.record.grid.count
    )
    return len(request.service_levels) * 1.5 * FULL_RUNS * run_seconds


def _chart(result: SystemResult) -> Chart:
    lines = [
        Line(
            f"{100 * design.service_level:g}% served",
            [pair.pv_kw for pair in shown],
            [pair.capacity_kwh for pair in shown],
        )
        for design in result.systems
        # With barely enough PV the battery is a seasonal store, which would flatten the part that matters.
        if design.cheapest and (shown := [p for p in design.frontier if p.cost <= 3 * design.cheapest.cost])
    ]
    best = [design.cheapest for design in result.systems if design.cheapest]
    lines.append(
        Line("Cheapest", [pair.pv_kw for pair in best], [pair.capacity_kwh for pair in best], "points")
    )
    return Chart("Pairs of PV and battery that reach the level", "PV (kWp)", "Usable capacity (kWh)", lines)


SYSTEM = JobKind(
    name="system",
    summary="Find the cheapest pair of PV and battery for a service level",
    request=SystemRequest,
    result=SystemResult,
    check=_estimate_seconds,
    run=size_system,
    chart=_chart,
    example={
        "site": {"dataset_id": "sample"},
        "site_pv_kw": 6.6,
        "costs": {"pv_per_kw": 1000, "per_kwh": 550},
        "service_levels": [0.95],
        "share_of_years": 0.9,
    },
)
