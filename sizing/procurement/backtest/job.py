"""The `procurement-backtest` job: from request to result."""

from dataclasses import dataclass

import numpy as np

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.errors import LimitError, within
from sizing.core.job_kind import JobKind
from sizing.core.messages import refusal
from sizing.core.schema import Notice, echo_inputs
from sizing.procurement.backtest import rivals
from sizing.procurement.backtest.cost_checks import (
    cost_checks,
    outcome_warnings,
    range_coverage,
    switching_warnings,
)
from sizing.procurement.backtest.ledger import Outturn, Trial, replay
from sizing.procurement.backtest.operator import PolicyOperator
from sizing.procurement.backtest.peak_outturn import PeakOutturn, coverage
from sizing.procurement.backtest.schema import (
    ProcurementBacktestRequest,
    ProcurementBacktestResult,
    StrategyOutcome,
)
from sizing.procurement.fit.checks import check_history, check_hydro, known_on, require_price_days
from sizing.procurement.fit.history import SERIES_NAMES, History, resolve_history
from sizing.procurement.fit.job import fit_seconds, peak_seconds
from sizing.procurement.fit.model import MarketModel
from sizing.procurement.fit.sample import SAMPLE_HISTORY
from sizing.procurement.job import range_seconds, recursion_seconds
from sizing.procurement.lattice import build_lattice
from sizing.procurement.production import Production
from sizing.procurement.switching import SwitchCosts
from sizing.procurement.warnings import unmet_shipment_warnings
from sizing.timeseries.clock import YEAR_DAYS, date_of, day_number

MOST_KEPT_VALUES = 80_000_000  # 640 MB
_SECONDS_A_PERIOD_AND_LEVEL = 1.5e-9  # of hindsight with switching costs, measured


@dataclass(frozen=True)
class _Setting:
    history: History
    training: History
    production: Production
    warnings: list[Notice]


def backtest_procurement(
    request: ProcurementBacktestRequest, context: Context | None = None
) -> ProcurementBacktestResult:
    context = context or Context()
    setting, part = _prepare(request, context), context.progress_between
    history, production, first_day = setting.history, setting.production, setting.training.today
    model, outlook = MarketModel.fit(setting.training, request.history, request.days, part(0, 0.15))
    peaks = PeakOutturn.of(model, history, first_day, first_day + request.days, part(0.15, 0.15))
    days = [history.periods_of(day, day + 1) for day in range(first_day, first_day + request.days)]
    outturn = Outturn(
        [history.net_price_per_mwh[day] for day in days],
        [peaks.shares[day] for day in days],
        request.history.peaks.charge_per_mwh,
    )
    trial = Trial(production, outturn, _switch_costs(request), request.is_running)
    operator = PolicyOperator(
        model=model,
        first_outlook=outlook,
        history=history,
        first_day=first_day,
        production=production,
        switch_costs=trial.switch_costs,
        replan_days=request.replan_days,
        progress=part(0.15, 0.98),
    )
    policy = replay("policy", operator, trial)
    threshold, past_per_mwh = request.fixed_threshold_per_mwh, outlook.observed.adjusted_per_mwh
    if threshold is None:
        threshold = rivals.sufficient_threshold(production, past_per_mwh[-YEAR_DAYS:])
    adjusted_per_mwh = [day.adjusted_per_mwh for day in operator.days_seen]
    fixed = replay("fixed_threshold", rivals.fixed_threshold(trial, adjusted_per_mwh, threshold), trial)
    rule = replay("quantile_rule", rivals.quantile_rule(trial, adjusted_per_mwh, past_per_mwh), trial)
    flat_out = replay("flat_out", rivals.flat_out(production), trial)
    hindsight = replay("hindsight", rivals.hindsight(trial, part(0.98, 1)), trial)
    checks = peaks.checks(operator.peak_samples_mw)
    costs = cost_checks(operator.expectations, policy, first_day, request.discount_per_day)
    return ProcurementBacktestResult(
        policy=policy,
        flat_out=flat_out,
        fixed_threshold=fixed,
        quantile_rule=rule,
        hindsight=hindsight,
        hindsight_saving_captured=_share_captured(policy, flat_out, hindsight),
        fixed_threshold_saving_captured=_share_captured(fixed, flat_out, hindsight),
        quantile_rule_saving_captured=_share_captured(rule, flat_out, hindsight),
        fixed_threshold_per_mwh=threshold,
        expected_cost=costs[0].expected_cost,
        expected_cost_low=costs[0].expected_cost_low,
        expected_cost_high=costs[0].expected_cost_high,
        cost_checks=costs,
        cost_range_coverage=range_coverage(costs),
        fitted_days=outlook.observed.conditions.days.size,
        peak_checks=checks,
        peak_interval_coverage=coverage(checks),
        warnings=[
            *(
                each.with_fields_moved("", "history")
                for each in (*history.warnings, *setting.warnings, *peaks.warnings)
            ),
            *unmet_shipment_warnings(production),
            *outcome_warnings(costs, policy, [flat_out, fixed, rule], trial.switch_costs),
            *switching_warnings(policy, trial),
        ],
        inputs=echo_inputs(request) | {"fixed_threshold_per_mwh": threshold},
    )


def _switch_costs(request: ProcurementBacktestRequest) -> SwitchCosts:
    return SwitchCosts(on=request.switch_on_cost, off=request.switch_off_cost)


def _share_captured(
    outcome: StrategyOutcome, flat_out: StrategyOutcome, best: StrategyOutcome
) -> float | None:
    possible = flat_out.cost - best.cost
    return (flat_out.cost - outcome.cost) / possible if possible > 1e-9 * max(abs(flat_out.cost), 1) else None


def _prepare(request: ProcurementBacktestRequest, context: Context) -> _Setting:
    with within("history"):
        history = resolve_history(request.history, context)
        require_price_days(history)
    days = day_number(request.first_day) + np.arange(request.days)
    training = known_on(history, int(days[0]), "first_day")
    with within("history"):
        warnings = check_history(training, request.history)
        _require_every_day(history, days, request)
    calendar = history.calendar
    production = Production.of(request, calendar.periods(days), calendar.usual_periods)
    _check_size(request, production)
    return _Setting(history, training, production, warnings)


def _require_every_day(history: History, days: np.ndarray, request: ProcurementBacktestRequest) -> None:
    known = {"price_per_mwh": history.price_days}
    if history.demand_mw is not None:
        known["demand_mw"] = history.days[history.is_whole(history.demand_mw)]
    for field, whole in known.items():
        if (lacking := np.setdiff1d(days, whole)).size:
            raise refusal(
                field,
                "gap_in_test_days",
                "{day} is in the test but has a gap of over two hours, or no data; fill it, or change "
                "first_day or days",
                text="The record of {series} has a gap of over two hours, or no data, on {day}, which is in "
                "the test. Fill it, or test other days.",
                day=date_of(lacking[0]),
                series=SERIES_NAMES[field],
            )
    if history.hydro is not None:
        for day in days[:: request.replan_days][1:]:
            check_hydro(history.hydro.before(int(day)), int(day))


def _states(request: ProcurementBacktestRequest) -> tuple[int, int]:
    history = request.history
    return history.reservoir_states if history.hydro else 1, history.price_states


def _check_size(request: ProcurementBacktestRequest, production: Production) -> None:
    reservoirs, prices = _states(request)
    levels = build_lattice(production, reservoirs, prices).level_count(0)
    by_hindsight = request.days * (2 if _switch_costs(request).are_free else 3)
    kept = levels * max(reservoirs * prices * min(request.replan_days, request.days), by_hindsight)
    if kept > MOST_KEPT_VALUES:
        raise refusal(
            "replan_days",
            "backtest_too_large",
            "the test would hold {values:,} values, past the limit of {most_values:,}; lower this, days or "
            "plant.max_stock_tonnes",
            text="The test is too large to hold. Plan again more often, test fewer days, or lower the most "
            "stock that the plant may keep.",
            kind=LimitError,
            values=kept,
            most_values=MOST_KEPT_VALUES,
        )


def _estimate_seconds(request: ProcurementBacktestRequest, context: Context) -> float:
    setting, states = _prepare(request, context), _states(request)
    production, periods = setting.production, setting.history.calendar.usual_periods
    first_plan = recursion_seconds(build_lattice(production, *states), *states, periods)
    first_plan += range_seconds(build_lattice(production, *states), periods)
    replans = sum(
        0.1 + first_plan * left / request.days + peak_seconds(request.history, left)
        for left in range(request.days, 0, -request.replan_days)
    )
    lattice = build_lattice(production, 1, 1)
    known_prices = recursion_seconds(lattice, 1, 1, periods)
    if not _switch_costs(request).are_free:
        known_prices += _SECONDS_A_PERIOD_AND_LEVEL * lattice.phase_days * periods * lattice.level_count(0)
    hindsight = known_prices * (1 + np.count_nonzero(production.shipped_tonnes) / 2)  # again after a shortage
    return fit_seconds(request.history, setting.training, request.days) + replans + float(hindsight)


def _chart(result: ProcurementBacktestResult) -> Chart:
    lines = [
        Line(
            outcome.strategy.replace("_", " ").capitalize(),
            list(range(1, len(outcome.closing_stock_tonnes) + 1)),
            outcome.closing_stock_tonnes,
            "line" if outcome is result.policy else "dashed",
        )
        for outcome in (
            result.policy,
            result.hindsight,
            result.quantile_rule,
            result.fixed_threshold,
            result.flat_out,
        )
        if outcome is not None
    ]
    return Chart("Stock under each way of running", "Day", "Closing stock (t)", lines)


PROCUREMENT_BACKTEST = JobKind(
    name="procurement-backtest",
    summary="Replay a procurement policy on history that its fit never saw",
    request=ProcurementBacktestRequest,
    result=ProcurementBacktestResult,
    check=_estimate_seconds,
    run=backtest_procurement,
    chart=_chart,
    example={
        "history": SAMPLE_HISTORY,
        "first_day": "2025-06-01",
        "days": 56,
        "plant": {
            "tonnes_per_day": 48,
            "tonnes_per_mwh": 0.5,
            "max_stock_tonnes": 1200,
            "holding_cost_per_tonne_day": 0.2,
            "shortage_cost_per_tonne": 10000,
        },
        "shipments": [{"day": 28, "tonnes": 1000}, {"day": 56, "tonnes": 1000}],
    },
)
