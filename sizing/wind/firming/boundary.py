"""Find the least energy that meets a goal, at every power of a ladder and for every draw of a batch.

At a fixed power more energy never saves less, since the larger store always has both more charge and more
room. So each answer can be bracketed, and the bracket closed by interpolation (the Illinois rule).
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.wind.firming.draws import Draws

# These change the number of passes. The answer is within the caller's tolerance whatever they are.
_SMALLEST_STORE_HOURS = 1e-14
_LARGEST_STRIDE = 16.0
# Interpolation is slow on a staircase or a plateau. Later passes halve the bracket instead.
_INTERPOLATED_PASSES = 9


class Boundary(NamedTuple):
    """Tables with a row for each draw and a column for each power."""

    power_kw: Floats
    energy_kwh: Floats
    """The largest store allowed, where none meets the goal."""
    meets: Bools
    saved: Floats
    drawn_kwh: Floats


class _Brackets:
    """Stores known to fail and to meet the goal, and how far their savings are from it."""

    def __init__(self, shape: tuple[int, ...], most_kwh: float):
        self.most_kwh = most_kwh
        self.fails_kwh, self.meets_kwh = np.zeros(shape), np.full(shape, 2 * most_kwh)
        self.lack, self.spare = np.ones(shape), np.ones(shape)
        self.last_met = np.zeros(shape, dtype=bool)

    @property
    def has_met(self) -> Bools:
        return self.meets_kwh <= self.most_kwh

    def record(self, trial_kwh: Floats, surplus: Floats, met: Bools, failed: Bools) -> None:
        # An end that stays twice running counts for half, which brings the next trial to its side.
        self.lack = np.where(failed, -surplus, np.where(met & self.last_met, self.lack / 2, self.lack))
        self.spare = np.where(met, surplus, np.where(failed & ~self.last_met, self.spare / 2, self.spare))
        np.copyto(self.fails_kwh, trial_kwh, where=failed)
        np.copyto(self.meets_kwh, trial_kwh, where=met)
        self.last_met = met

    def are_open(self, tolerance: float) -> Bools:
        is_wide = (self.meets_kwh > self.fails_kwh * (1 + tolerance)) | ~self.has_met
        return is_wide & (self.fails_kwh < self.most_kwh)

    def next_trial(self, stride: float, tolerance: float, interpolate: bool, least_spare: float) -> Floats:
        has_failed = self.fails_kwh > 0
        width = np.log(self.meets_kwh / np.where(has_failed, self.fails_kwh, self.meets_kwh / 2))
        place: Floats | float = 0.5
        if interpolate:
            # Never nearer an end than is needed to close the bracket.
            margin = 0.9 * tolerance / np.maximum(width, 1.8 * tolerance)
            place = np.clip(self.lack / (self.lack + np.maximum(self.spare, least_spare)), margin, 1 - margin)
        within_kwh = np.where(has_failed, self.fails_kwh * np.exp(place * width), self.meets_kwh / stride)
        return np.minimum(np.where(self.has_met, within_kwh, self.fails_kwh * stride), self.most_kwh)


def find_boundary(
    draws: Draws, goal: Floats, rows: Bools, ladder_kw: Floats, known: Boundary | None, tolerance: float
) -> Boundary:
    """Search the draws in `rows`, to a share `tolerance` of the energy, starting from `known`."""
    problem = draws.problem
    trial_kwh, stride = _first_trial(ladder_kw, known, problem.step_hours, tolerance)
    trial_kwh = np.minimum(trial_kwh, problem.most_energy_kwh)
    least_spare = max(problem.over_price, problem.under_price) / 2 if problem.by_events else 0.0
    brackets, run = _Brackets(ladder_kw.shape, problem.most_energy_kwh), draws.at_powers(ladder_kw)
    saved, drawn_kwh = np.zeros((2, *ladder_kw.shape))
    wanted = np.full(ladder_kw.shape, rows[:, None])
    for passes in count(1):
        trial = run(trial_kwh, wanted)
        surplus = trial.saved - goal[:, None]
        met = wanted & (surplus >= 0)
        brackets.record(trial_kwh, surplus, met, wanted & ~met)
        np.copyto(saved, trial.saved, where=met)
        np.copyto(drawn_kwh, trial.drawn_kwh, where=met)
        wanted &= brackets.are_open(tolerance) & ~(met & (trial_kwh < _SMALLEST_STORE_HOURS * ladder_kw))
        if not wanted.any():
            break
        next_kwh = brackets.next_trial(stride, tolerance, passes < _INTERPOLATED_PASSES, least_spare)
        trial_kwh, stride = np.where(wanted, next_kwh, trial_kwh), min(stride**3, _LARGEST_STRIDE)
    energy_kwh = np.minimum(brackets.meets_kwh, problem.most_energy_kwh)
    return Boundary(ladder_kw, energy_kwh, brackets.has_met, saved, drawn_kwh)


def _first_trial(
    ladder_kw: Floats, known: Boundary | None, step_hours: float, tolerance: float
) -> tuple[Floats, float]:
    """Return a guess at each energy, and the factor to move it by until the answer is bracketed."""
    if known is None:
        return 4 * max(step_hours, 1) * ladder_kw, 4.0
    rows = zip(np.log(ladder_kw), np.log(known.power_kw), np.log(known.energy_kwh), strict=True)
    return np.exp([np.interp(*row) for row in rows]), 1 + 5 * tolerance
