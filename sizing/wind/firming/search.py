"""Find the best power and energy for each draw of a batch.

A *ladder* is a geometric series of powers, and each of them is a *rung*. The *boundary* is the least energy
that meets the target at each rung (`boundary.py`). More power can save less, by spending the charge on events
that it cannot clear. So the whole ladder is searched, and the next round spans every rung that came near the
best. The least capital lies on the boundary. The best return may lie at a larger energy, and a shrinking grid
looks for it there.

The numbers of rungs, tolerances and spans trade time against the distance from the optimum. They were set so
that the capital is within 1% of the least, which `test_generated_sizing.py` and `benchmarks/wind` check
against a thorough search and a fine grid. On draws with only tens of events, the return found can be a few
per cent short of the best.
"""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.wind.firming.boundary import Boundary, find_boundary
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.economics import appraise, capital_cost
from sizing.wind.firming.most_avoidable import NEARLY_ALL, reach_ladder, top_power_kw

_ROUNDING = 1e-11
_NEWTON_STEPS = 40
_FARTHEST_BEYOND = 16.0  # the largest multiple of the boundary's energy that is tried for its return
_WORTH_CLIMBING = 0.97  # a size beyond the boundary that scores this share of the best is followed up
_CLIMB_SPANS = (1.6, 1.3, 1.15, 1.07, 1.03, 1.01)


class Round(NamedTuple):
    rungs: int
    tolerance: float
    """How closely the boundary is found, as a share of the energy."""
    slack: float
    """Rungs that score within this share of the best go on to the next round."""


class Optima(NamedTuple):
    """The best size of each draw."""

    power_kw: Floats
    energy_kwh: Floats
    reached: Bools
    """Whether the target is in reach. If not, the size is for nearly the most that the draw allows."""


def best_sizes(draws: Draws, target: float, thorough: bool = False) -> Optima:
    """Size each draw. `thorough` spends about ten times the work, for a record that is sized only once."""
    search = _Search(draws, target, thorough)
    low_kw, high_kw = search.power_range()
    known = None
    for stage in _rounds(draws, thorough):
        ladder_kw = np.geomspace(low_kw, high_kw, stage.rungs - 1, axis=1)
        ladder_kw = np.sort(np.column_stack([ladder_kw, search.power_kw]), axis=1)
        ladder_kw = np.minimum(ladder_kw, search.top_kw[:, None])
        boundary = find_boundary(draws, search.goal, search.needed, ladder_kw, known, stage.tolerance)
        scores = search.consider(*boundary)
        if known is None and draws.problem.for_return:
            search.look_beyond(boundary, multiples=max(4, stage.rungs // 4))
        known = boundary
        low_kw, high_kw = _near_best(ladder_kw, scores, stage.slack)
    if draws.problem.for_return:
        search.climb()
    sizes = search.power_kw * search.needed, search.energy_kwh * search.needed
    return Optima(*sizes, search.reached)


def _rounds(draws: Draws, thorough: bool) -> list[Round]:
    if thorough:
        return [Round(128, 0.005, 0.1), Round(512, 0.001, 0.005), Round(128, 0.0001, 0)]
    if not draws.problem.by_events:
        return [Round(16, 0.01, 0.012), Round(16, 0.001, 0)]
    # The fewer the events, the more ragged the boundary and the cheaper each rung.
    events = max(sum(row.size for row in draws.excess_kw) / draws.count, 1)
    slack = float(np.clip(3 / np.sqrt(events), 0.04, 0.6))
    first = Round(int(np.clip(3000 / np.sqrt(events), 64, 128)) // 32 * 8, max(0.02, slack / 6), slack)
    return [first, Round(int(np.clip(80_000 / events, 32, 128)) // 8 * 8, 0.004, 0.008), Round(24, 0.002, 0)]


def _near_best(ladder_kw: Floats, scores: Floats, slack: float) -> tuple[Floats, Floats]:
    """Return the span of the rungs that score nearly the best, and their next neighbours."""
    near = scores >= (1 - slack) * scores.max(axis=1, keepdims=True)
    first = np.where(near, ladder_kw, np.inf).min(axis=1, keepdims=True) * (1 - _ROUNDING)
    last = np.where(near, ladder_kw, 0).max(axis=1, keepdims=True) * (1 + _ROUNDING)
    below = np.where(ladder_kw < first, ladder_kw, ladder_kw[:, :1]).max(axis=1)
    return below, np.where(ladder_kw > last, ladder_kw, ladder_kw[:, -1:]).min(axis=1)


class _Search:
    """Holds each draw's goal and the best size that has met it so far."""

    def __init__(self, draws: Draws, target: float, thorough: bool):
        self.draws, self.problem, self.thorough = draws, draws.problem, thorough
        self.most_kwh = self.problem.most_energy_kwh
        self.top_kw = top_power_kw(draws)
        self.power_kw, self.energy_kwh = self.top_kw.copy(), np.full(draws.count, self.most_kwh)
        self.score = np.zeros(draws.count)
        self.is_beyond = np.zeros(draws.count, dtype=bool)
        goal = target * draws.penalty * (1 - _ROUNDING)
        most_saved = self._most_saved(goal)
        self.reached = (most_saved >= goal) | (draws.penalty == 0)
        self.goal = np.where(self.reached, goal, NEARLY_ALL * most_saved)
        self.needed = (self.goal > 0) & (self.goal > draws.saved_by_load)

    def _most_saved(self, goal: Floats) -> Floats:
        largest_kwh = self.energy_kwh[:, None]
        most = self.draws.run(self.top_kw[:, None], largest_kwh).saved[:, 0]
        if (short := most < goal).any():
            ladder_kw = reach_ladder(self.top_kw, self.thorough)
            saved = self.draws.run(ladder_kw, largest_kwh, short[:, None]).saved
            self.power_kw[short] = ladder_kw[short, saved[short].argmax(axis=1)]
            most[short] = saved[short].max(axis=1)
        return most

    def power_range(self) -> tuple[Floats, Floats]:
        """Return the ladder's ends. The lower is the least power that would do with unlimited capacity."""
        low_kw = self.top_kw.copy()
        for row in np.flatnonzero(self.needed).tolist():
            low_kw[row] = self._least_power_kw(row) * (1 + 100 * _ROUNDING)
        return np.minimum(low_kw, self.top_kw), self.top_kw

    def _least_power_kw(self, row: int) -> float:
        excess_kw, to_save = self.draws.excess_kw[row], self.goal[row] - self.draws.saved_by_load[row]
        prices, sizes_kw = self.draws.prices(excess_kw), np.abs(excess_kw)
        if self.problem.by_events:
            order = np.argsort(sizes_kw)
            return sizes_kw[order[min(np.searchsorted(prices[order].cumsum(), to_save), order.size - 1)]]
        # The saving is concave in the power, so Newton's steps rise to the answer and never pass it.
        power_kw = 0.0
        for _ in range(_NEWTON_STEPS):
            lack = to_save - (prices * np.minimum(sizes_kw, power_kw)).sum()
            slope = (prices * (sizes_kw > power_kw)).sum()
            if lack <= 1e-9 * to_save or not slope:
                break
            power_kw += lack / slope
        return power_kw

    def look_beyond(self, boundary: Boundary, multiples: int) -> None:
        """Try larger stores than the goal needs, and note the draws on which one may return more."""
        run, best = self.draws.at_powers(boundary.power_kw), np.zeros(self.draws.count)
        for factor in _FARTHEST_BEYOND ** (np.arange(1, multiples + 1) / multiples) ** 2:
            energy_kwh = np.minimum(boundary.energy_kwh * factor, self.most_kwh)
            trial = run(energy_kwh, boundary.meets)
            scores = self.consider(
                boundary.power_kw, energy_kwh, boundary.meets, trial.saved, trial.drawn_kwh
            )
            best = np.maximum(best, scores.max(axis=1))
        self.is_beyond = self.needed & (self.thorough | (best > _WORTH_CLIMBING * self.score))

    def climb(self) -> None:
        """Shrink a grid around the best size, on the draws where it may lie beyond the boundary."""
        steps = np.linspace(-1, 1, 24 if self.thorough else 8)
        across, along = (axis.ravel() for axis in np.meshgrid(steps, steps))
        for span in _CLIMB_SPANS if self.is_beyond.any() else ():
            power_kw = np.minimum(self.power_kw[:, None] * span**across, self.top_kw[:, None])
            energy_kwh = np.minimum(self.energy_kwh[:, None] * span**along, self.most_kwh)
            trial = self.draws.run(power_kw, energy_kwh, self.is_beyond[:, None])
            meets = self.is_beyond[:, None] & (trial.saved >= self.goal[:, None])
            self.consider(power_kw, energy_kwh, meets, trial.saved, trial.drawn_kwh)

    def consider(
        self, power_kw: Floats, energy_kwh: Floats, meets: Bools, saved: Floats, drawn_kwh: Floats
    ) -> Floats:
        """Keep any size that beats the best. Returns scores: higher is better, and 0 misses the goal."""
        if self.problem.for_return:
            worth = appraise(self.problem, power_kw, energy_kwh, saved, drawn_kwh, self.draws.years)
            scores = np.where(meets, worth.value_over_cost, 0)
        else:
            scores = meets / capital_cost(self.problem, power_kw, energy_kwh)
        best = np.arange(self.draws.count), scores.argmax(axis=1)
        better = scores[best] > self.score * (1 + _ROUNDING)
        for kept, table in ((self.power_kw, power_kw), (self.energy_kwh, energy_kwh), (self.score, scores)):
            np.copyto(kept, table[best], where=better)
        return scores
