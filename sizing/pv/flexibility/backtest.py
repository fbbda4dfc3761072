"""Every day of a study, for each training length and battery cost, summed as in figures 4 to 6."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Context, Progress
from sizing.pv.flexibility.offers import Offers, Outcome, PlanningDay
from sizing.pv.flexibility.schema import (
    FlexibilityBacktest,
    FlexibilityCase,
    FlexibilityDay,
    FlexibilityOutcome,
    FlexibilityTrial,
)
from sizing.pv.flexibility.study import Study
from sizing.pv.forecast.scores import score

PLAN_COLUMNS = ("request_kw", "power_kw", "soc", "base_power_kw")


@dataclass
class Run:
    """One training length and battery cost over all the days."""

    hourly: Floats
    """`PLAN_COLUMNS` over the calendar's hours, NaN on days that are not planned."""
    days: list[FlexibilityDay] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    measured_expected_profit: float = 0.0
    chosen: Counter[float] = field(default_factory=Counter)
    gap: float = 0.0
    last_offers: Offers | None = None


def run_study(study: Study, context: Context) -> tuple[Run, FlexibilityBacktest | None, float]:
    """Return the first run, the back-test if any day is measured, and the widest optimality gap."""
    lengths, costs = study.training_lengths, study.battery_costs_per_kwh
    if not study.is_measured.any():
        lengths, costs = lengths[:1], costs[:1]
    planners = [[study.planning_day(day, cost) for day in study.days] for cost in costs]
    stages = len(lengths) * (len(costs) + 1) + len(costs)
    stage = (context.progress_between(done / stages, (done + 1) / stages) for done in range(stages))
    trials: list[list[FlexibilityTrial]] = [[] for _ in costs]
    first, gap = None, 0.0
    for length in lengths:
        quantiles_kw = study.forecast_kw(length, next(stage))
        runs = [_run(study, days, quantiles_kw, next(stage)) for days in planners]
        first, gap = first or runs[0], max(gap, *(run.gap for run in runs))
        if not study.is_measured.any():
            return first, None, gap
        for of_cost, trial in zip(trials, _trials(study, length, quantiles_kw, runs), strict=True):
            of_cost.append(trial)
    cases = [_case(study, *case, next(stage)) for case in zip(costs, planners, trials, strict=True)]
    excess_kwh = cases[0].no_forecast.saved_kwh + cases[0].no_forecast.curtailed_kwh
    assert first is not None
    return (
        first,
        FlexibilityBacktest(days=int(study.is_measured.sum()), excess_kwh=excess_kwh, cases=cases),
        gap,
    )


def total(outcomes: list[Outcome]) -> FlexibilityOutcome:
    return FlexibilityOutcome(**Outcome(*np.sum(outcomes, axis=0))._asdict())


def _run(study: Study, planners: list[PlanningDay], quantiles_kw: Floats, progress: Progress) -> Run:
    calendar, row = study.calendar, 0
    run = Run(np.full((len(PLAN_COLUMNS), calendar.grid.count), np.nan))
    levels = [*study.levels.tolist(), None]
    for day, planner, is_measured in zip(study.days, planners, study.is_measured, strict=True):
        hours = calendar.hours_of(day, day)
        row, rows = row + hours.stop - hours.start, slice(row, row + hours.stop - hours.start)
        run.last_offers = offers = planner.offers(quantiles_kw[rows], study.levels)
        plan, request_kw, level = (
            offers.plans[offers.best],
            offers.request_kw[offers.best],
            levels[offers.best],
        )
        expected, realised = float(offers.expected_profit[offers.best]), None
        soc = plan.stored_kwh / planner.problem.capacity_kwh
        run.hourly[:, hours] = request_kw, plan.battery_kwh, soc, planner.base.battery_kwh
        run.gap = max(run.gap, plan.gap, planner.base.gap)
        if is_measured:
            run.outcomes.append(planner.outcome(plan, study.measured_kw[hours]))
            run.measured_expected_profit += expected
            realised = run.outcomes[-1].realised_profit
            if level is not None and request_kw.any():
                run.chosen[level] += 1
        run.days.append(
            FlexibilityDay(
                day=calendar.date(day),
                best_quantile=level,
                expected_profit=expected,
                realised_profit=realised,
            )
        )
        progress(len(run.days) / len(planners))
    return run


def _trials(
    study: Study, length: int | None, quantiles_kw: Floats, runs: list[Run]
) -> list[FlexibilityTrial]:
    hours = study.hours(study.days[study.is_measured])
    scored_kw = quantiles_kw[np.isin(study.hours(study.days), hours)]
    truth = study.source.power_kw[hours], study.source.is_daylight[hours], study.calendar.clock_hours()[hours]
    scores = score(scored_kw, study.levels, *truth)
    assert scores is not None
    return [
        FlexibilityTrial(
            **dict(total(run.outcomes)),
            training_days=length,
            expected_profit=run.measured_expected_profit,
            days_with_request=run.chosen.total(),
            modal_quantile=max(sorted(run.chosen), key=run.chosen.__getitem__, default=None),
            pinball=scores.pinball,
            coverage_deviation=scores.coverage_deviation,
        )
        for run in runs
    ]


def _case(
    study: Study, cost: float, planners: list[PlanningDay], trials: list[FlexibilityTrial], progress: Progress
) -> FlexibilityCase:
    """Set one battery cost's forecast plans beside the three rivals, on the measured days."""
    blind, reacting, perfect = [], [], []
    for index in np.flatnonzero(study.is_measured):
        day, planner = study.days[index], planners[index]
        measured_kw = study.measured_kw[study.calendar.hours_of(day, day)]
        blind.append(planner.outcome(planner.base, measured_kw))
        reacting.append(planner.outcome(planner.reacting_plan(measured_kw), measured_kw))
        perfect.append(planner.outcome(planner.perfect_plan(measured_kw), measured_kw))
        progress((index + 1) / len(planners))
    return FlexibilityCase(
        battery_cost_per_kwh=cost,
        no_forecast=total(blind),
        store_as_it_comes=total(reacting),
        perfect_forecast=total(perfect),
        forecasts=trials,
    )
