"""The day's unit commitment as a mixed integer programme, solved by HiGHS.

    minimise    Σ cost(k)·y(k) + off·x(k) + on·w(k)  +  θ
    subject to  w(k) − x(k) = y(k) − y(k − 1),   θ ≥ each cut at n = Σ y(k)

y is running, x is switching off and w is switching on. Cuts describe only a convex future cost, so
where a shortage bends it the other way each convex piece is solved apart.
"""

import time
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from sizing.core.arrays import Bools, Floats

_STORED_PRECISION = 1e-6


@dataclass(frozen=True)
class Programme:
    period_costs: Floats
    following: Floats
    """The cost that follows running n periods, for each n that the store allows."""
    switch_off_cost: float
    switch_on_cost: float
    is_running: bool

    def switches(self, runs: Bools) -> tuple[int, int]:
        """Off, and on."""
        changes = np.diff(runs.astype(np.int64), prepend=int(self.is_running))
        return int((changes < 0).sum()), int((changes > 0).sum())

    def cost(self, runs: Bools) -> float:
        offs, ons = self.switches(runs)
        switching = offs * self.switch_off_cost + ons * self.switch_on_cost
        return float(self.period_costs[runs].sum() + switching + self.following[runs.sum()])

    def convex_pieces(self) -> list[tuple[int, int]]:
        """The least and most periods run in each."""
        slopes = np.diff(self.following)
        bends = np.flatnonzero(np.diff(slopes) < -_STORED_PRECISION * np.abs(slopes[1:])) + 1
        return list(pairwise([0, *bends.tolist(), slopes.size]))

    def cuts(self, least: int, most: int) -> tuple[Floats, Floats]:
        """Intercepts, and slopes in periods run, of the chords between neighbouring counts."""
        if least == most:
            return self.following[[least]], np.zeros(1)
        slopes = np.diff(self.following[least : most + 1])
        return self.following[least:most] - slopes * np.arange(least, most), slopes

    def solve(self, time_limit_seconds: float) -> tuple[Bools, bool]:
        """The best plan found, and whether it is proved the best."""
        deadline, plans, is_proved = time.monotonic() + time_limit_seconds, [self._cheapest_periods()], True
        for least, most in self.convex_pieces():
            runs, is_optimal = self._solve_piece(least, most, deadline - time.monotonic())
            is_proved &= is_optimal
            if runs is not None and least <= runs.sum() <= most:
                plans.insert(0, runs)
        return min(plans, key=self.cost), is_proved

    def _cheapest_periods(self) -> Bools:
        """The best plan if switching were free, so that there is an answer however short the time."""
        order = np.argsort(self.period_costs, kind="stable")
        spent = np.append(0, np.cumsum(self.period_costs[order]))[: self.following.size]
        return np.argsort(order) < np.argmin(spent + self.following)

    def _solve_piece(self, least: int, most: int, seconds: float) -> tuple[Bools | None, bool]:
        if seconds <= 0:
            return None, False
        count = self.period_costs.size
        costs = np.concatenate(
            [self.period_costs, np.repeat([self.switch_off_cost, self.switch_on_cost], count)]
        )
        slopes = self.cuts(least, most)[1]
        # A slope steeper than any change of one period can cost decides the same when it is capped, and
        # the solver then meets no coefficients of wildly different sizes.
        unit = float(np.abs(self.period_costs).max() + self.switch_off_cost + self.switch_on_cost) or 1.0
        slopes = np.clip(slopes, -2 * unit, 2 * unit) / unit * 1e3
        intercepts = np.append(0, np.cumsum(slopes))[:-1] - slopes * (least + np.arange(slopes.size))
        identity, before = np.eye(count), np.append(float(self.is_running), np.zeros(count - 1))
        balance = np.hstack([identity - np.eye(count, k=-1), identity, -identity, np.zeros((count, 2))])
        total = np.concatenate([np.ones(count), np.zeros(2 * count), [-1, 0]])
        cuts = np.column_stack([np.zeros((slopes.size, 3 * count)), -slopes, np.ones(slopes.size)])
        found = milp(
            np.append(costs / unit * 1e3, [0, 1]),
            integrality=np.concatenate([np.ones(count), np.zeros(2 * count), [1, 0]]),
            bounds=Bounds(
                np.append(np.zeros(3 * count), [least, -np.inf]),
                np.append(np.ones(3 * count), [most, np.inf]),
            ),
            constraints=[
                LinearConstraint(balance, before, before),
                LinearConstraint(total, 0, 0),
                LinearConstraint(cuts, intercepts, np.inf),
            ],
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        return None if found.x is None else found.x[:count] > 0.5, found.status == 0
