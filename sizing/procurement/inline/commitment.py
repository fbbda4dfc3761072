"""The rest of a day planned on forecast prices, with switching costs and the policy's value of stock."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import refusal
from sizing.core.schema import echo_inputs
from sizing.procurement.inline.checked_question import CheckedQuestion, adjust_prices
from sizing.procurement.inline.schema import CommitmentRequest, CommitmentResult, ValueCut
from sizing.procurement.policy import Policy
from sizing.procurement.switching import SwitchCosts, Switches

# Policies are stored in single precision, so a smaller change of slope is rounding.
_STORED_PRECISION = 1e-6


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
    period_costs = adjusted * production.period_mwh
    switch_costs = SwitchCosts(on=request.switch_on_cost, off=request.switch_off_cost)
    runs = switch_costs.cheapest_runs(period_costs, following, request.is_running)
    count, switches = int(runs.sum()), Switches.of(runs, request.is_running)
    closing, shortage = production.ship(day, request.stock_tonnes, count)
    energy_cost, switching_cost = period_costs[runs].sum(), switch_costs.of(switches)
    return CommitmentResult(
        run=runs.tolist(),
        status="optimal",
        periods_to_run=count,
        production_tonnes=count * production.period_tonnes,
        closing_stock_tonnes=closing,
        shortage_tonnes=shortage,
        switch_offs=switches.offs,
        switch_ons=switches.ons,
        energy_cost=energy_cost,
        switching_cost=switching_cost,
        future_cost=following[count],
        total_cost=energy_cost + switching_cost + following[count],
        adjusted_prices_per_mwh=adjusted.tolist(),
        cuts=_cuts_around(count, following[np.isfinite(following)], production.period_tonnes),
        state=checked.state,
        warnings=checked.warnings,
        inputs=echo_inputs(request),
    )


def _cuts_around(count: int, following: Floats, period_tonnes: float) -> list[ValueCut]:
    """The chords between neighbouring counts of periods run, as far as the cost stays convex each way."""
    slopes = np.diff(following)
    if not slopes.size:
        return [ValueCut(intercept=following[0], slope_per_tonne=0)]
    bends = np.flatnonzero(np.diff(slopes) < -_STORED_PRECISION * np.abs(slopes[1:])) + 1
    return [
        ValueCut(intercept=following[at] - slopes[at] * at, slope_per_tonne=slopes[at] / period_tonnes)
        for at in range(bends[bends < count].max(initial=0), bends[bends >= count].min(initial=slopes.size))
    ]
