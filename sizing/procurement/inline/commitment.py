"""The rest of a day planned on forecast prices, with switching costs and the policy's value of stock."""

import numpy as np

from sizing.core.messages import note, refusal
from sizing.core.schema import echo_inputs
from sizing.procurement.inline.checked_question import CheckedQuestion, adjust_prices
from sizing.procurement.inline.programme import Programme
from sizing.procurement.inline.schema import CommitmentRequest, CommitmentResult, ValueCut
from sizing.procurement.policy import Policy

_UNPROVED = note(
    "time_limit",
    "The solver ran out of time. The plan is feasible, but may not be the cheapest.",
    fields=["time_limit_seconds"],
)


def commit_day(request: CommitmentRequest, policy: Policy) -> CommitmentResult:
    checked, production, day = CheckedQuestion.of(request, policy), policy.production, request.day - 1
    if len(request.prices_per_mwh) != checked.periods_left:
        raise refusal(
            "prices_per_mwh",
            "prices_miscounted",
            "give {periods:count price}, one for each period from period {period} on",
            text="Give {periods:count price}, one for each trading period from period {period} on.",
            periods=checked.periods_left,
            period=request.period,
        )
    adjusted, _ = adjust_prices(request, request.forecast_error, policy.market, day)
    following = checked.problem.following(request.stock_tonnes, checked.periods_left)
    programme = Programme(
        adjusted * production.period_mwh,
        following[np.isfinite(following)],
        request.switch_off_cost,
        request.switch_on_cost,
        request.is_running,
    )
    runs, is_proved = programme.solve(request.time_limit_seconds)
    count, (offs, ons) = int(runs.sum()), programme.switches(runs)
    closing, shortage = production.ship(day, request.stock_tonnes, count)
    piece = next(piece for piece in programme.convex_pieces() if count <= piece[1])
    return CommitmentResult(
        run=runs.tolist(),
        status="optimal" if is_proved else "time_limit",
        periods_to_run=count,
        production_tonnes=count * production.period_tonnes,
        closing_stock_tonnes=closing,
        shortage_tonnes=shortage,
        switch_offs=offs,
        switch_ons=ons,
        energy_cost=programme.period_costs[runs].sum(),
        switching_cost=offs * request.switch_off_cost + ons * request.switch_on_cost,
        future_cost=following[count],
        total_cost=programme.cost(runs),
        adjusted_prices_per_mwh=adjusted.tolist(),
        cuts=[
            ValueCut(intercept=intercept, slope_per_tonne=slope / production.period_tonnes)
            for intercept, slope in zip(*programme.cuts(*piece), strict=True)
        ],
        state=checked.state,
        warnings=checked.warnings if is_proved else [*checked.warnings, _UNPROVED],
        inputs=echo_inputs(request),
    )
