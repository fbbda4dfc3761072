"""Linear quantile regression for many responses at once.

Each is the linear programme  max y·a  with  Xᵀa = (1 − τ)·Xᵀ1  and  0 ≤ a ≤ 1,  whose multipliers are
the coefficients. Here y is the response, X the covariates and τ the quantile. A predictor-corrector interior
point method takes all the responses through the same matrix products, which is far quicker than a general
solver on each (see benchmarks/procurement).
"""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats

# Chosen by judgement. The tests hold the result to HiGHS's.
_MOST_ITERATIONS = 60
_GAP = 1e-8
_STEP_SHARE = 0.9995


class QuantileRegression:
    def __init__(self, design: Floats) -> None:
        # An orthonormal basis makes the scale of the covariates irrelevant and drops redundant ones.
        norms = np.linalg.norm(design, axis=0)
        norms[norms == 0] = 1
        left, singular, right = np.linalg.svd(design / norms, full_matrices=False)
        kept = singular > 1e-7 * singular[0]
        self._basis = np.ascontiguousarray(left[:, kept])
        self._to_coefficients = right[kept].T / singular[kept] / norms[:, None]
        self._rows, self._columns = np.triu_indices(int(kept.sum()))
        self._products = self._basis[:, self._rows] * self._basis[:, self._columns]

    def fit(self, responses: Floats, quantile: float) -> Floats:
        """[covariate, response] from responses as [observation, response]."""
        start = responses.T @ self._basis
        residuals = responses.T - start @ self._basis.T
        scale = np.maximum(np.abs(residuals).mean(axis=1, keepdims=True), 1e-100)
        return self._to_coefficients @ (start + scale * self._solve(residuals / scale, quantile)).T

    def _solve(self, responses: Floats, quantile: float) -> Floats:
        point = _Point(
            np.full(responses.shape, 1 - quantile),
            np.full(responses.shape, quantile),
            np.maximum(-responses, 0) + 0.3,
            np.maximum(responses, 0) + 0.3,
        )
        fitted, unsolved = np.zeros((len(responses), self._basis.shape[1])), np.arange(len(responses))
        for _ in range(_MOST_ITERATIONS):
            still_open = point.gap()[:, 0] > _GAP
            if not still_open.any():
                break
            if not still_open.all():
                point, unsolved = point.rows(still_open), unsolved[still_open]
            point, change = self._advance(point)
            fitted[unsolved] += change
        return fitted

    def _advance(self, point: "_Point") -> tuple["_Point", Floats]:
        weights = 1 / (point.below / point.weight + point.above / point.slack)
        size = self._basis.shape[1]
        normal = np.empty((len(weights), size, size))
        normal[:, self._rows, self._columns] = normal[:, self._columns, self._rows] = weights @ self._products
        normal += 1e-14 * np.trace(normal, axis1=1, axis2=2)[:, None, None] * np.eye(size)

        def direction(aim_below: Floats, aim_above: Floats) -> tuple[_Point, Floats]:
            pull = aim_below - aim_above
            change = np.linalg.solve(normal, ((weights * pull) @ self._basis)[..., None])[..., 0]
            move = weights * (pull - change @ self._basis.T)
            below = aim_below - point.below * move / point.weight
            return _Point(move, -move, below, aim_above + point.above * move / point.slack), change

        trial, _ = direction(-point.below, -point.above)
        gap = point.gap()
        target = gap * (point.step(trial)[0].gap() / gap) ** 3 / 2
        move, change = direction(
            (target - trial.weight * trial.below) / point.weight - point.below,
            (target - trial.slack * trial.above) / point.slack - point.above,
        )
        moved, length = point.step(move)
        return moved, length * change


@dataclass(frozen=True)
class _Point:
    """As [response, observation]: a, 1 − a, and how far the observation lies below and above the fit."""

    weight: Floats
    slack: Floats
    below: Floats
    above: Floats

    def gap(self) -> Floats:
        total = np.vecdot(self.weight, self.below) + np.vecdot(self.slack, self.above)
        return total[:, None] / self.weight.shape[1]

    def rows(self, kept: np.ndarray) -> "_Point":
        return _Point(self.weight[kept], self.slack[kept], self.below[kept], self.above[kept])

    def step(self, move: "_Point") -> tuple["_Point", Floats]:
        """As far along `move` as keeps everything positive, and the length taken by the fit."""
        primal = np.minimum(_longest(self.weight, move.weight), _longest(self.slack, move.slack))
        dual = np.minimum(_longest(self.below, move.below), _longest(self.above, move.above))
        shift = primal * move.weight
        below, above = self.below + dual * move.below, self.above + dual * move.above
        return _Point(self.weight + shift, self.slack - shift, below, above), dual


def _longest(positive: Floats, move: Floats) -> Floats:
    return _STEP_SHARE / np.maximum(-(move / positive).min(axis=1, keepdims=True), _STEP_SHARE)
