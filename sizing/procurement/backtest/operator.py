"""The policy as a plant would use it: knowing yesterday, and each period's price and demand as it comes."""

from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.context import Progress
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.fit.history import History
from sizing.procurement.fit.model import MarketModel, Outlook, stage
from sizing.procurement.fit.regression import last_known
from sizing.procurement.fit.states import typical_state, update_belief
from sizing.procurement.lattice import build_lattice
from sizing.procurement.market import WEEK_DAYS, Market
from sizing.procurement.production import Production
from sizing.procurement.recursion import Future, solve_backwards


@dataclass
class _Plan:
    """A solved policy, and the state that the market has reached since. Days count from its start."""

    production: Production
    market: Market
    futures: dict[int, Future]
    reservoir: int
    price_state: int
    belief: Floats

    def observe(self, day: int, adjusted_per_mwh: Floats) -> None:
        market = self.market
        self.price_state = market.price_state(day, self.reservoir, adjusted_per_mwh)
        self.belief = update_belief(self.belief, self.price_state, market.price_transition, market.stickiness)

    def today(self, day: int) -> tuple[DayProblem, Floats]:
        background = typical_state(self.belief)
        problem = DayProblem.of(self.production, day, self.futures[day], self.reservoir, background)
        return problem, self.market.curves(day)[self.reservoir, self.price_state]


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


@dataclass
class PolicyOperator:
    """A strategy, which also keeps what it saw for the rivals and the peak checks."""

    model: MarketModel
    first_outlook: Outlook
    history: History
    first_day: int
    production: Production
    replan_days: int
    progress: Progress
    adjusted_per_mwh: list[Floats] = field(default_factory=list)
    peak_samples_mw: dict[int, Floats] = field(default_factory=dict)
    """By the day on which they were simulated, for the pricing year that holds it."""
    expected_cost: float = 0
    _plan: _Plan | None = None

    def __call__(self, day: int, stock: float) -> Bools:
        since = day % self.replan_days
        if self._plan is None or since == 0:
            self._plan = None  # frees its futures before the next are made
            self._plan = self._replan(day, stock)
        elif self.history.hydro is not None and since % WEEK_DAYS == 0:
            storage = self.history.hydro.before(self.first_day + day).storage_gwh
            self._plan.reservoir = self._plan.market.reservoir_state(storage[last_known(storage)])
        problem, curve = self._plan.today(since)
        if day == 0:
            holding_cost = self.production.plant.holding_cost_per_tonne_day * stock
            self.expected_cost = problem.plan(stock, curve).cost + holding_cost
        adjusted = self._adjusted_prices(self._plan.market, day, since)
        self.adjusted_per_mwh.append(adjusted)
        self._plan.observe(since, adjusted)
        return _run_by_threshold(problem, curve, stock, adjusted)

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
        return _Plan(rest, market, futures, *market.initial_state[:2], outlook.belief)

    def _adjusted_prices(self, market: Market, day: int, since: int) -> Floats:
        history = self.history
        periods = history.periods_of(self.first_day + day, self.first_day + day + 1)
        if history.demand_mw is None or not market.peak_charge_per_mwh:
            return history.net_price_per_mwh[periods]
        chances = market.peak_probability(since, history.demand_mw[periods])
        return history.net_price_per_mwh[periods] + market.peak_charge_per_mwh * chances
