"""The policy as a plant would use it: knowing the days so far, and each period as it comes.

Where starts or stops cost money it follows the day's commitment instead, for which it is given the day's
actual prices as a perfect forecast.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.context import Progress
from sizing.core.schema import Notice
from sizing.procurement.backtest.ledger import Morning
from sizing.procurement.cost_range import CostRange, cost_range
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.fit.history import History
from sizing.procurement.fit.model import MarketModel, Outlook, stage
from sizing.procurement.fit.outside_model import outside_model_warnings
from sizing.procurement.fit.regression import last_known
from sizing.procurement.lattice import build_lattice
from sizing.procurement.market import WEEK_DAYS, Market
from sizing.procurement.production import Production
from sizing.procurement.recursion import Future, solve_backwards
from sizing.procurement.switching import SwitchCosts
from sizing.procurement.watch import MarketWatch, SeenDay


@dataclass
class _Plan:
    """A solved policy, and what has been seen of the market since. Days count from its start."""

    production: Production
    futures: dict[int, Future]
    watch: MarketWatch

    def problem(self, day: int) -> DayProblem:
        return DayProblem.of(
            self.production, day, self.futures[day], self.watch.reservoir, self.watch.background
        )


class Expectation(NamedTuple):
    """What a plan said on its first morning, of the cost from there to the end."""

    day: int
    cost: float
    range: CostRange | None
    warnings: list[Notice]


def _run_by_threshold(problem: DayProblem, curve: Floats, stock: float, adjusted_per_mwh: Floats) -> Bools:
    """What the decision route would answer, period by period."""
    following = problem.following(stock, curve.size)
    runs, done = np.zeros(curve.size, dtype=np.bool_), 0
    for period, price in enumerate(adjusted_per_mwh.tolist()):
        threshold = problem.plan_with(
            following[done : done + curve.size - period + 1], curve
        ).threshold_per_mwh
        if threshold is not None and price <= threshold:
            runs[period], done = True, done + 1
    return runs


@dataclass(kw_only=True)
class PolicyOperator:
    """A strategy, which also keeps what it saw for the rivals and the peak checks."""

    model: MarketModel
    first_outlook: Outlook
    history: History
    first_day: int
    production: Production
    switch_costs: SwitchCosts
    replan_days: int
    progress: Progress
    days_seen: list[SeenDay] = field(default_factory=list)
    peak_samples_mw: dict[int, Floats] = field(default_factory=dict)
    """By the day on which they were simulated, for the pricing year that holds it."""
    expectations: list[Expectation] = field(default_factory=list)
    _plan: _Plan | None = None

    def __call__(self, morning: Morning) -> Bools:
        day, stock, was_running = morning
        since = day % self.replan_days
        if self._plan is None or since == 0:
            self._plan = None  # frees its futures before the next are made
            self._plan = self._replan(day, stock)
        plan, market = self._plan, self._plan.watch.market
        if self.history.hydro is not None and since and since % WEEK_DAYS == 0:
            storage = self.history.hydro.before(self.first_day + day).storage_gwh
            reservoir = market.reservoir_state(storage[last_known(storage)])
            plan.watch = MarketWatch.after(self.days_seen[-since:], market, reservoir)
        watch = plan.watch
        problem, curve = watch.steer(plan.problem(since), stock), watch.curve(since, watch.price_state)
        seen = self._see_day(market, day, since)
        self.days_seen.append(seen)
        watch.observe(seen)
        if self.switch_costs.are_free:
            return _run_by_threshold(problem, curve, stock, seen.adjusted_per_mwh)
        period_costs = self.production.period_mwh * seen.adjusted_per_mwh
        return self.switch_costs.cheapest_runs(
            period_costs, problem.following(stock, period_costs.size), was_running
        )

    def _replan(self, day: int, stock: float) -> _Plan:
        rest, outlook = self.production.remainder(day, stock), self.first_outlook
        # The work of a plan is in proportion to the days left.
        left = np.array([rest.days, max(rest.days - self.replan_days, 0)]) / self.production.days
        progress = stage(self.progress, *(1 - left**2))
        if day:
            known = self.history.before(self.first_day + day)
            outlook = self.model.outlook(known, rest.days, stage(progress, 0, 0.3))
        market, futures = outlook.market, {}
        if market.peak_samples_mw is not None and market.pricing_year is not None:
            self.peak_samples_mw[self.first_day + day] = market.peak_samples_mw[market.pricing_year[1]]
        lattice = build_lattice(rest, market.reservoir_states, market.price_states)
        for at, future in solve_backwards(rest, lattice, market):
            if at < self.replan_days:
                futures[at] = future
            progress(1 - 0.7 * at / rest.days)
        plan = _Plan(rest, futures, MarketWatch.after([], market, market.initial_state[0]))
        cost = plan.problem(0).expected_cost(stock, plan.watch.curve(0, plan.watch.price_state))
        warnings = outside_model_warnings(self.model.prices, outlook.observed)
        self.expectations.append(Expectation(day, cost, cost_range(cost, rest, lattice, market), warnings))
        return plan

    def _see_day(self, market: Market, day: int, since: int) -> SeenDay:
        history = self.history
        periods = history.periods_of(self.first_day + day, self.first_day + day + 1)
        net = history.net_price_per_mwh[periods]
        if history.demand_mw is None or not market.peak_charge_per_mwh:
            return SeenDay(net, net)
        chances = market.peak_probability(since, history.demand_mw[periods])
        return SeenDay(net, net + market.peak_charge_per_mwh * chances)
