"""The policy as a plant would use it: knowing yesterday, and each period's price and demand as it comes."""

import numpy as np

from sizing.arrays import Bools, Floats
from sizing.context import Progress
from sizing.procurement.day import DayProblem
from sizing.procurement.fit.history import History
from sizing.procurement.fit.model import MarketModel, Outlook, stage
from sizing.procurement.fit.regression import last_known
from sizing.procurement.fit.states import typical_state, update_belief
from sizing.procurement.lattice import build_lattice
from sizing.procurement.market import WEEK_DAYS
from sizing.procurement.production import Production
from sizing.procurement.recursion import Future, solve_backwards


class PolicyOperator:
    """A strategy, which also keeps what it saw for the rivals and the peak checks."""

    def __init__(
        self,
        model: MarketModel,
        outlook: Outlook,
        history: History,
        production: Production,
        replan_days: int,
        progress: Progress,
    ) -> None:
        self._model, self._outlook, self._history = model, outlook, history
        self._production, self._replan_days, self._progress = production, replan_days, progress
        assert outlook.market.first_day is not None
        self._first_day = outlook.market.first_day
        self.adjusted_per_mwh: list[Floats] = []
        self.peak_samples_mw: dict[int, Floats] = {}
        """By the day on which they were simulated, for the pricing year that holds it."""
        self.expected_cost = 0.0

    def __call__(self, day: int, stock: float) -> Bools:
        since = day % self._replan_days
        self._update_state(day, since, stock)
        problem = DayProblem.of(
            self._remainder, since, self._futures[since], self._reservoir, typical_state(self._belief)
        )
        curve = self._outlook.market.curves(since)[self._reservoir, self._price_state]
        if day == 0:
            holding_cost = self._production.plant.holding_cost_per_tonne_day * stock
            self.expected_cost = problem.plan(stock, curve).cost + holding_cost
        self.adjusted_per_mwh.append(self._adjusted_prices(day, since))
        following = problem.following(stock, curve.size)
        runs, done = np.zeros(curve.size, dtype=np.bool_), 0
        for period, price in enumerate(self.adjusted_per_mwh[-1].tolist()):
            reachable = following[done : done + curve.size - period + 1]
            threshold = problem.plan_with(reachable, curve).threshold_per_mwh
            if threshold is not None and price <= threshold:
                runs[period], done = True, done + 1
        return runs

    def _update_state(self, day: int, since: int, stock: float) -> None:
        if since == 0:
            self._replan(day, stock)
            return
        market = self._outlook.market
        self._price_state: int = market.price_state(since - 1, self._reservoir, self.adjusted_per_mwh[-1])
        self._belief: Floats = update_belief(
            self._belief, self._price_state, market.price_transition, market.stickiness
        )
        if self._history.hydro is not None and since % WEEK_DAYS == 0:
            storage = self._history.hydro.before(self._first_day + day).storage_gwh
            self._reservoir: int = market.reservoir_state(storage[last_known(storage)])

    def _replan(self, day: int, stock: float) -> None:
        self._remainder = rest = self._production.remainder(day, stock)
        # The work of a plan is in proportion to the days left.
        shares = [
            1 - (max(left, 0) / self._production.days) ** 2
            for left in (rest.days, rest.days - self._replan_days)
        ]
        progress = stage(self._progress, *shares)
        if day:
            known = self._history.before(self._first_day + day)
            self._outlook = self._model.outlook(known, rest.days, stage(progress, 0, 0.3))
        market = self._outlook.market
        self._futures: dict[int, Future] = {}
        lattice = build_lattice(rest, market.reservoir_states, market.price_states)
        for at, future in solve_backwards(rest, lattice, market):
            if at < self._replan_days:
                self._futures[at] = future
            progress(1 - 0.7 * at / rest.days)
        (self._reservoir, self._price_state, _), self._belief = market.initial_state, self._outlook.belief
        if market.peak_samples_mw is not None and market.pricing_year is not None:
            self.peak_samples_mw[self._first_day + day] = market.peak_samples_mw[market.pricing_year[1]]

    def _adjusted_prices(self, day: int, since: int) -> Floats:
        history, market = self._history, self._outlook.market
        periods = history.periods_of(self._first_day + day, self._first_day + day + 1)
        if history.demand_mw is None or not market.peak_charge_per_mwh:
            return history.net_price_per_mwh[periods]
        chances = market.peak_probability(since, history.demand_mw[periods])
        return history.net_price_per_mwh[periods] + market.peak_charge_per_mwh * chances
