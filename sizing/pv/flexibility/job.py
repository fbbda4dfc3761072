"""The `pv-flexibility` job: how much PV above an export limit a trading battery should offer to absorb.

A plant may export at most X, and its output above that is curtailed unless the battery takes it. A day ahead,
the plant has the quantiles qτ,ₕ of its output Yₕ in each hour h. For each level τ, the battery plans its
cheapest day (`schedule/job.py`) under the added condition on its power, charging positive, that

    bₕ ≥ qτ,ₕ − X     within its rating.

Above the limit that is a request to charge, and below it a cap on discharge. If the charging does not fit in
the battery it is scaled down. With Kτ the cost of that plan and K₀ the cost with no condition, the expected
profit is

    Σ vₕ·E[min(max(Yₕ − X, 0), max(bₕ, 0))] − (Kτ − K₀)

where vₕ is what a saved kWh earns, and Kτ − K₀ is the *lost arbitrage*. The job takes the level with the best
expected profit, or makes no request if the unchanged plan does as well.

This is section III.C of Michiorri, Bossavy, Kariniotakis and Girard (PowerTech 2013). The signs in its
equations 8, 10 and 11 disagree, and the condition above is what they mean. `offers.py` solves one day, and
`backtest.py` runs every day against the measured output.
"""

from sizing.core.charts import Chart, Line
from sizing.core.context import Context
from sizing.core.job_kind import JobKind
from sizing.core.messages import caution, note
from sizing.core.schema import Notice, echo_inputs
from sizing.pv.flexibility.backtest import PLAN_COLUMNS, Run, run_study, total
from sizing.pv.flexibility.offers import Offers
from sizing.pv.flexibility.schema import (
    FlexibilityBacktest,
    FlexibilityOffer,
    FlexibilityPlan,
    PvFlexibilityRequest,
    PvFlexibilityResult,
)
from sizing.pv.flexibility.study import Study, prepare_study
from sizing.pv.forecast.forecaster import Forecaster
from sizing.pv.forecast.history import History
from sizing.pv.sample import SAMPLE_SERIES
from sizing.pv.schedule.battery_problem import gap_warnings
from sizing.pv.schedule.job import SCHEDULE_EXAMPLE
from sizing.timeseries.dataset import Dataset

PLANS_ATTACHMENT = "plans"


def plan_flexibility(request: PvFlexibilityRequest, context: Context | None = None) -> PvFlexibilityResult:
    context = context or Context()
    study = prepare_study(request, context)
    run, backtest, gap = run_study(study, context)
    span = study.calendar.hours_of(study.days[0], study.days[-1])
    columns = dict(zip(PLAN_COLUMNS, run.hourly[:, span], strict=True))
    context.attach(PLANS_ATTACHMENT, Dataset(study.calendar.grid_of(span), columns).to_bytes())
    offers, last = run.last_offers, run.days[-1]
    assert offers is not None
    *curve, no_request = (_offer(offers, row, level) for row, level in enumerate([*study.levels, None]))
    return PvFlexibilityResult(
        export_limit_kw=study.export_limit_kw,
        day=last.day,
        best_quantile=last.best_quantile,
        expected_profit=last.expected_profit,
        realised=total(run.outcomes[-1:]) if study.is_measured[-1] else None,
        plan=_last_plan(study, run, offers),
        curve=curve,
        no_request=no_request,
        days=run.days,
        backtest=backtest,
        warnings=study.warnings
        + gap_warnings(gap)
        + _comparison_warnings(study, backtest)
        + _rival_warnings(backtest),
        inputs=echo_inputs(request),
    )


def _offer(offers: Offers, row: int, level: float | None) -> FlexibilityOffer:
    return FlexibilityOffer(
        quantile=level,
        request_kwh=offers.request_kw[row].sum(),
        scale=offers.scales[row],
        expected_saved_kwh=offers.expected_saved_kwh[row],
        expected_pv_revenue=offers.expected_revenue[row],
        lost_arbitrage=offers.lost_arbitrage[row],
        expected_profit=offers.expected_profit[row],
    )


def _last_plan(study: Study, run: Run, offers: Offers) -> FlexibilityPlan:
    hours = study.calendar.hours_of(study.days[-1], study.days[-1])
    return FlexibilityPlan(
        timestamps=study.calendar.grid_of(hours).stamp_texts(),
        **dict(zip(PLAN_COLUMNS, run.hourly[:, hours].tolist(), strict=True)),
        cost=offers.plans[offers.best].cost,
        base_cost=offers.plans[-1].cost,
    )


def _comparison_warnings(study: Study, backtest: FlexibilityBacktest | None) -> list[Notice]:
    if backtest or len(study.training_lengths) == len(study.battery_costs_per_kwh) == 1:
        return []
    return [
        note(
            "nothing_to_compare",
            "No day has measured output, so only the first training length and battery cost were used.",
            fields=["power_kw"],
        )
    ]


def _rival_warnings(backtest: FlexibilityBacktest | None) -> list[Notice]:
    for case in backtest.cases if backtest else ():
        planned, rival = max(trial.realised_profit for trial in case.forecasts), case.store_as_it_comes
        if rival and rival.realised_profit > planned + 1e-9 * abs(rival.battery_cost):
            return [
                caution(
                    "reacting_earns_more",
                    "Storing the excess as it comes, with no forecast, earned {reacting_profit:,.2f} to the "
                    "forecast plan's {planned_profit:,.2f}. Plan on the forecast only if the battery's "
                    "schedule, or the absorption it offers, must be fixed a day ahead.",
                    reacting_profit=rival.realised_profit,
                    planned_profit=planned,
                )
            ]
    return []


def _estimate_seconds(request: PvFlexibilityRequest, context: Context) -> float:
    """Estimate the run time from the number of plans. The factors are rough timings of the solver."""
    study = prepare_study(request, context)
    lengths, costs = study.training_lengths, len(study.battery_costs_per_kwh)
    if not study.is_measured.any():
        lengths, costs = lengths[:1], 1
    search_seconds = 3e-3 if request.ageing and request.ageing.exponent > 1 else 4e-4
    searched_days = int(study.calendar.any_by_day(study.prices_per_kwh < 0)[study.days].sum())
    run_seconds = 2e-4 * study.days.size + study.levels.size * (
        3e-5 * study.days.size + search_seconds * searched_days
    )
    rival_plans = int(
        study.is_measured.sum() + (study.measured_kw > study.export_limit_kw)[study.hours(study.days)].sum()
    )
    rival_seconds = rival_plans * (1e-4 + search_seconds * searched_days / study.days.size)
    seconds = 0.05 + costs * (len(lengths) * run_seconds + rival_seconds)
    if isinstance(study.source, History):
        hours = study.hours(study.days)
        seconds += sum(Forecaster(study.source, request, days).seconds(hours) for days in lengths)
    return seconds


def _chart(result: PvFlexibilityResult) -> Chart:
    if result.backtest and len(result.backtest.cases[0].forecasts) > 1:
        return _study_chart(result.backtest)
    x = [100 * (offer.quantile or 0) for offer in result.curve]
    lines = [
        Line("Expected PV revenue", x, [offer.expected_pv_revenue for offer in result.curve], "dashed"),
        Line("Lost arbitrage", x, [offer.lost_arbitrage for offer in result.curve], "dashed"),
        Line("Expected profit", x, [offer.expected_profit for offer in result.curve]),
    ]
    if result.best_quantile is not None:
        lines.append(Line("Best", [100 * result.best_quantile], [result.expected_profit], "points"))
    return Chart(f"Cost and benefit of absorbing PV on {result.day}", "Forecast quantile (%)", "Money", lines)


def _study_chart(backtest: FlexibilityBacktest) -> Chart:
    lines = []
    for case in backtest.cases:
        days, profits = zip(
            *sorted((t.training_days or 0, t.realised_profit) for t in case.forecasts), strict=True
        )
        lines.append(Line(f"Battery at {case.battery_cost_per_kwh:g} a kWh", days, profits))
    for case in backtest.cases:
        if rival := case.store_as_it_comes:
            label = f"At {case.battery_cost_per_kwh:g}, storing as it comes"
            lines.append(Line(label, [days[0], days[-1]], [rival.realised_profit] * 2, "dashed"))
    return Chart(
        "Realised profit by length of history", "Training days", f"Profit over {backtest.days} days", lines
    )


PV_FLEXIBILITY = JobKind(
    name="pv-flexibility",
    summary="Plan a battery to absorb PV above an export limit, or back-test doing so",
    request=PvFlexibilityRequest,
    result=PvFlexibilityResult,
    check=_estimate_seconds,
    run=plan_flexibility,
    chart=_chart,
    example=SAMPLE_SERIES | SCHEDULE_EXAMPLE | {"peak_kw": 100, "saved_pv_per_kwh": 0.12},
)
