"""Track the price state, background and level since a plan began, and adjust the day's problem to them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.fit.states import typical_state, update_belief
from sizing.procurement.level import RECENT_DAYS, next_level, typical_price
from sizing.procurement.market import Market
from sizing.procurement.steering import steer


class SeenDay(NamedTuple):
    """A whole day's prices, in time order."""

    net_per_mwh: Floats
    """Less any reserve price. The level follows these."""
    adjusted_per_mwh: Floats
    """With the expected peak charge too. The price state and the quantile rule follow these."""


@dataclass
class MarketWatch:
    """Every day is judged in today's reservoir state, which is the only one that a question gives."""

    market: Market
    reservoir: int
    price_state: int
    belief: Floats
    """The chance of each background, as of last night."""
    level: float
    recent_per_mwh: list[Floats]
    days_seen: int = 0

    @classmethod
    def after(cls, days: list[SeenDay], market: Market, reservoir: int) -> Self:
        """From the plan's first days."""
        _, price_state, background = market.initial_state
        belief = np.eye(market.price_states)[background] if market.belief is None else market.belief
        recent = [] if market.recent_per_mwh is None else list(market.recent_per_mwh)
        watch = cls(market, reservoir, price_state, belief, market.level, recent)
        for seen in days:
            watch.observe(seen)
        return watch

    @property
    def background(self) -> int:
        return typical_state(self.belief)

    @property
    def level_ratio(self) -> float:
        """To the level at which the plan was solved."""
        return self.level / self.market.level

    def observe(self, seen: SeenDay) -> None:
        market, day = self.market, self.days_seen
        self.price_state = market.price_state(day, self.reservoir, seen.adjusted_per_mwh / self.level_ratio)
        self.belief = update_belief(self.belief, self.price_state, market.price_transition, market.stickiness)
        self.days_seen += 1
        if market.usual_coefficients is not None:
            usual = np.exp(market.covariates[day + 1, self.reservoir] @ market.usual_coefficients)
            self.level = next_level(self.level, float(typical_price(np.sort(seen.net_per_mwh)) / usual))
        if self.recent_per_mwh:
            self.recent_per_mwh = [*self.recent_per_mwh[1:], seen.adjusted_per_mwh]

    def curve(self, day: int, price_state: int) -> Floats:
        return self.level_ratio * self.market.curves(day)[self.reservoir, price_state]

    def steer(self, problem: DayProblem, stock_tonnes: float) -> DayProblem:
        """Adjust the value of stock. The quantile rule counts for less as unseen days fill its window."""
        if self.market.usual_coefficients is None:
            return problem
        known = self.recent_per_mwh[problem.day - self.days_seen :]
        cost = steer(problem, self.level_ratio, known, len(known) / RECENT_DAYS)
        # Only differences decide anything. At the present stock, the cost is left as the recursion's.
        at_stock, solved = (
            np.interp(stock_tonnes, problem.closing_tonnes, c) for c in (cost, problem.future_cost)
        )
        return replace(problem, future_cost=cost - at_stock + self.level_ratio * solved)
