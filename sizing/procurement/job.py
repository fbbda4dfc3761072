"""The `procurement` job: from request to result."""

from dataclasses import replace

import numpy as np

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.schema import echo_inputs
from sizing.procurement.cost_range import EXTRA_RECURSIONS, cost_range
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.lattice import Lattice, build_lattice
from sizing.procurement.market import Market
from sizing.procurement.policy import Resolution, day_attachment, terms_attachments
from sizing.procurement.production import Production
from sizing.procurement.recursion import solve_backwards
from sizing.procurement.resolve import resolve_market, starting_state
from sizing.procurement.schema import PolicySize, ProcurementRequest, ProcurementResult, RiskZoneDay
from sizing.procurement.warnings import plan_warnings
from sizing.procurement.watch import MarketWatch
from sizing.timeseries.clock import date_of


def plan_procurement(request: ProcurementRequest, context: Context | None = None) -> ProcurementResult:
    """Solve the recursion, and attach the policy to `context`."""
    context = context or Context()
    production, lattice, market, resolution = _prepare(request, context)
    for name, blob in terms_attachments(production, market, resolution).items():
        context.attach(name, blob)
    for day, future in solve_backwards(production, lattice, market):
        context.attach(*day_attachment(production, day, future, resolution))
        context.progress(1 - day / production.days)
    state, plant = starting_state(market), production.plant
    today = DayProblem.of(production, 0, future, state.reservoir, state.background)
    watch, stock = MarketWatch.after([], market, state.reservoir), plant.initial_stock_tonnes
    curve = watch.curve(0, state.price)
    plan, expected_cost = watch.steer(today, stock).plan(stock, curve), today.expected_cost(stock, curve)
    low, high = cost_range(expected_cost, production, lattice, market) or (None, None)
    return ProcurementResult(
        expected_cost=expected_cost,
        expected_cost_low=low,
        expected_cost_high=high,
        periods_to_run=plan.periods_to_run,
        threshold_per_mwh=plan.threshold_per_mwh,
        marginal_value_per_tonne=plan.marginal_value_per_tonne,
        initial_state=state,
        first_day=None if market.first_day is None else date_of(market.first_day),
        risk_zone=[
            RiskZoneDay(day=day, minimum_stock_tonnes=tonnes)
            for day, tonnes in enumerate(production.risk_zone_tonnes[:-1], start=1)
        ],
        unmet_shipments=production.unmet_shipments(),
        policy=PolicySize(
            market_states=market.reservoir_states * market.price_states**2,
            stock_levels=lattice.level_count(0),
            stock_step_tonnes=production.period_tonnes,
            full_resolution_days=resolution.full_days,
            coarse_stock_levels=resolution.coarse_levels if resolution.full_days < production.days else None,
        ),
        warnings=[*market.warnings, *plan_warnings(production, lattice, market)],
        inputs=_inputs(request, market),
    )


def _inputs(request: ProcurementRequest, market: Market) -> dict[str, object]:
    filled = {"stickiness": market.stickiness, "initial_state": starting_state(market)}
    return echo_inputs(request.model_copy(update={"market": request.market.model_copy(update=filled)}))


def _prepare(request: ProcurementRequest, context: Context) -> tuple[Production, Lattice, Market, Resolution]:
    market = resolve_market(request.market, request.days, context)
    if request.method == "published":
        market = replace(_without_negative_prices(market), recent_per_mwh=None, mean_price_errors=None)
    production = Production.of(request, market.periods, market.usual_periods)
    lattice = build_lattice(production, market.reservoir_states, market.price_states)
    states = market.reservoir_states * market.price_states
    resolution = Resolution.choose(request.full_resolution_days, request.days, lattice.level_count(0), states)
    return production, lattice, market, resolution


def _without_negative_prices(market: Market) -> Market:
    if market.price_range is None:
        return replace(market, curve_coefficients=np.maximum(market.curve_coefficients, 0))
    return replace(market, price_range=np.maximum(market.price_range, 0))  # zero compresses to zero


def recursion_seconds(lattice: Lattice, reservoir_states: int, price_states: int, periods: int) -> float:
    """An estimate, to be read beside benchmarks/procurement/recursion_speed.py."""
    rows = reservoir_states * price_states * (price_states + 5)
    return lattice.phase_days * (1e-4 + 1.5e-9 * rows * (lattice.level_count(0) + 20 * periods))


def range_seconds(lattice: Lattice, periods: int) -> float:
    return EXTRA_RECURSIONS * recursion_seconds(lattice, 1, 1, periods)


def _estimate_seconds(request: ProcurementRequest, context: Context) -> float:
    production, lattice, market, keep = _prepare(request, context)
    levels_kept = keep.full_days * lattice.level_count(0) + production.days * keep.coarse_levels
    storing = 2e-7 * levels_kept * market.reservoir_states * market.price_states
    ranging = 0 if market.mean_price_errors is None else range_seconds(lattice, market.usual_periods)
    return (
        storing
        + ranging
        + recursion_seconds(lattice, market.reservoir_states, market.price_states, market.usual_periods)
    )


def _chart(result: ProcurementResult) -> Chart:
    days = [each.day for each in result.risk_zone]
    lines = [
        Line("Least opening stock", days, [each.minimum_stock_tonnes for each in result.risk_zone]),
        Line("Stock today", [1], [result.inputs["plant"]["initial_stock_tonnes"]], "points"),
    ]
    return Chart("The risk zone: below the line a shipment is missed", "Day", "Stock (t)", lines)


_DAY_SHAPE = [0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1, 1, 1.1, 1.2, 1.5, 2.5]

PROCUREMENT = JobKind(
    name="procurement",
    summary="Plan a plant's electricity purchases",
    request=ProcurementRequest,
    result=ProcurementResult,
    check=_estimate_seconds,
    run=plan_procurement,
    chart=_chart,
    example={
        "days": 30,
        "plant": {
            "tonnes_per_day": 48,
            "tonnes_per_mwh": 0.5,
            "initial_stock_tonnes": 100,
            "max_stock_tonnes": 600,
            "holding_cost_per_tonne_day": 0.2,
            "shortage_cost_per_tonne": 5000,
        },
        "shipments": [{"day": 12, "tonnes": 450}, {"day": 30, "tonnes": 610}],
        "discount_per_day": 0.9997,
        "market": {
            "duration_curves": [
                [[round(level * share) for share in _DAY_SHAPE] for level in levels]
                for levels in ((100, 160), (60, 90))
            ],
            "reservoir_transition": [[0.95, 0.05], [0.05, 0.95]],
            "price_transition": [[0.8, 0.2], [0.3, 0.7]],
            "stickiness": 0.1,
            "initial_state": {"reservoir": 1, "price": 0, "background": 0},
            "peak_charge": {"charge_per_mwh": 2000, "threshold_samples_mw": [1820, 1840, 1855, 1870, 1900]},
        },
    },
)
