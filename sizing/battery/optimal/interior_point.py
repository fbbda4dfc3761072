"""Linear programmes whose rows follow each other in time, by Mehrotra's predictor-corrector method.

    minimise c·x   subject to   A x = b,   0 ≤ x ≤ u

Each iteration factors A Θ Aᵀ, which for a battery is a narrow band, so the work is linear in the steps.
A column that spans many rows would fill the band. It is kept out of that product and solved for in a
*border* row of its own, which the caller leaves empty just after the rows that it spans. A few rows at the
end may tie such columns together; each of those costs as much as the whole band.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.core.context import Progress

_MOST_ITERATIONS, _USUAL_ITERATIONS = 150, 40
_GAP, _RESIDUAL = 2e-8, 1e-9
_STEP_SHARE = 0.999
# Rounding can hold the error just above the tolerance, and further iterations then gain nothing.
_STALLED_ITERATIONS, _NEAR_TOLERANCE = 8, 100


class Programme(NamedTuple):
    """Scaled so that ordinary values and costs are about 1. The last columns are those with border rows."""

    costs: Floats
    matrix: sparse.csc_array
    totals: Floats
    upper: Floats
    border_rows: Ints


class Solution(NamedTuple):
    values: Floats
    least_cost: float
    """A lower bound that holds however far the iterations got."""


@np.errstate(all="ignore")  # magnitudes too far apart make it diverge, which ends the loop
def solve_programme(programme: Programme, progress: Progress) -> Solution:
    costs, matrix, totals, upper, _ = programme
    system = _NewtonSystem(programme)
    # Row 0 is each value's distance from zero and that bound's price; row 1 is the same for its upper bound.
    slacks = np.array([np.minimum(upper / 2, 1), upper - np.minimum(upper / 2, 1)])
    prices, duals = 0.1 / np.maximum(slacks, 1e-3), np.zeros(totals.size)
    best, least_error, bound = slacks[0].copy(), np.inf, -np.inf
    last_gain = 0
    for iteration in range(_MOST_ITERATIONS):
        progress(iteration / (iteration + _USUAL_ITERATIONS / 2))
        reduced, residual = costs - matrix.T @ duals, totals - matrix @ slacks[0]
        bound = max(bound, float(totals @ duals + np.minimum(reduced, 0) @ upper))
        gap = (costs @ slacks[0] - bound) / (np.abs(costs) @ slacks[0] + 1)
        error = max(gap / _GAP, np.abs(residual).max() / _RESIDUAL)
        last_gain = iteration if error < least_error / 2 else last_gain
        if error < least_error:
            best, least_error = slacks[0].copy(), error
        mean_product = np.vdot(slacks, prices) / slacks.size
        is_stalled = least_error < _NEAR_TOLERANCE and iteration - last_gain >= _STALLED_ITERATIONS
        if is_stalled or not (error > 1 and mean_product > 1e-17):
            break
        system.factor(slacks, prices)
        aims = np.zeros_like(slacks)
        move, _, price_moves, primal, dual = system.direction(slacks, prices, aims, reduced, residual)
        moves = np.array([move, -move])
        reached = np.vdot(slacks + primal * moves, prices + dual * price_moves) / slacks.size
        aims = mean_product * (reached / mean_product) ** 2 - moves * price_moves
        move, dual_move, price_moves, primal, dual = system.direction(slacks, prices, aims, reduced, residual)
        slacks[0] += _STEP_SHARE * primal * move
        slacks[1] -= _STEP_SHARE * primal * move
        prices += _STEP_SHARE * dual * price_moves
        duals += _STEP_SHARE * dual * dual_move
    is_feasible = np.abs(totals - matrix @ best).max() < 1e4 * _RESIDUAL
    return Solution(best, bound if is_feasible and np.isfinite(bound) else -np.inf)


class _NewtonSystem:
    """Its lower triangle is stored by rows, each from its first entry to the diagonal."""

    def __init__(self, programme: Programme) -> None:
        self._matrix, self._borders = matrix, borders = programme.matrix, programme.border_rows
        matrix.sort_indices()
        self._starts, self._rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        self._banded = banded = matrix.shape[1] - borders.size
        tops, entries = self._rows[self._starts[:-1]], self._starts[banded]
        self._firsts = np.arange(matrix.shape[0])
        np.minimum.at(self._firsts, self._rows[:entries], np.repeat(tops, np.diff(self._starts))[:entries])
        self._firsts[borders] = tops[banded:]
        np.minimum.at(self._firsts, self._rows[entries:], np.repeat(borders, np.diff(self._starts)[banded:]))
        self._diagonals = np.cumsum(np.arange(matrix.shape[0]) - self._firsts + 1) - 1
        self._factors = np.empty(self._diagonals[-1] + 1)

    def factor(self, slacks: Floats, prices: Floats) -> None:
        self._inverse_slacks = 1 / slacks
        self._ratios = prices * self._inverse_slacks
        self._theta = 1 / (self._ratios[0] + self._ratios[1] + 1e-11)
        columns = self._starts, self._rows, self._matrix.data, self._theta, self._borders
        _factor(*columns, self._firsts, self._diagonals, self._factors)

    def direction(
        self, slacks: Floats, prices: Floats, aims: Floats, reduced: Floats, residual: Floats
    ) -> tuple[Floats, Floats, Floats, float, float]:
        """Towards slack × price = aim: the moves of values, duals and prices, and the two step lengths."""
        aimed = aims * self._inverse_slacks
        pull = reduced - aimed[0] + aimed[1]
        scaled = self._theta * pull
        scaled[self._banded :] = 0
        dual_move = residual + self._matrix @ scaled
        dual_move[self._borders] = pull[self._banded :]
        _substitute(self._firsts, self._diagonals, self._factors, dual_move)
        border_moves, dual_move[self._borders] = dual_move[self._borders], 0
        move = self._theta * (self._matrix.T @ dual_move - pull)
        move[self._banded :] = border_moves
        aimed -= prices
        aimed[0] -= self._ratios[0] * move
        aimed[1] += self._ratios[1] * move
        primal = max(-(move * self._inverse_slacks[0]).min(), (move * self._inverse_slacks[1]).max(), 1)
        return move, dual_move, aimed, 1 / primal, 1 / max(-(aimed / prices).min(), 1)


@kernel("void(i8[::1], i8[::1], f8[::1], f8[::1], i8[::1], i8[::1], i8[::1], f8[::1])", error_model="numpy")
def _factor(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    theta: Floats,
    borders: Ints,
    firsts: Ints,
    diagonals: Ints,
    factors: Floats,
) -> None:
    """As L D Lᵀ, with 1 / D on the diagonal. A pivot lost in rounding drops its redundant row."""
    factors.fill(0.0)
    banded = theta.size - borders.size
    for column in range(theta.size):
        for one in range(starts[column], starts[column + 1]):
            if column >= banded:
                border = borders[column - banded]
                row = max(border, rows[one])
                factors[diagonals[row] - row + min(border, rows[one])] = entries[one]
                factors[diagonals[border]] = -1 / theta[column]
                continue
            origin, scaled = diagonals[rows[one]] - rows[one], entries[one] * theta[column]
            for other in range(starts[column], one + 1):
                factors[origin + rows[other]] += scaled * entries[other]
    for row in range(firsts.size):
        origin = diagonals[row] - row
        for earlier in range(firsts[row] + 1, row):
            its_origin, total = diagonals[earlier] - earlier, 0.0
            for shared in range(max(firsts[row], firsts[earlier]), earlier):
                total += factors[origin + shared] * factors[its_origin + shared]
            factors[origin + earlier] -= total
        pivot = whole = factors[diagonals[row]]
        for earlier in range(firsts[row], row):
            unscaled = factors[origin + earlier]
            factors[origin + earlier] = unscaled * factors[diagonals[earlier]]
            pivot -= unscaled * factors[origin + earlier]
        factors[diagonals[row]] = 1 / pivot if pivot * whole > 1e-15 * whole * whole else 0.0


@kernel("void(i8[::1], i8[::1], f8[::1], f8[::1])")
def _substitute(firsts: Ints, diagonals: Ints, factors: Floats, values: Floats) -> None:
    for row in range(firsts.size):
        origin, value = diagonals[row] - row, values[row]
        for earlier in range(firsts[row], row):
            value -= factors[np.uint64(origin + earlier)] * values[np.uint64(earlier)]
        values[row] = value
    for row in range(firsts.size):
        values[row] *= factors[diagonals[row]]
    for row in range(firsts.size - 1, -1, -1):
        origin, value = diagonals[row] - row, values[row]
        for earlier in range(firsts[row], row):
            values[np.uint64(earlier)] -= factors[np.uint64(origin + earlier)] * value
