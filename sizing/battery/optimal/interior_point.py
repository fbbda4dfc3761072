"""Linear programmes whose rows follow each other in time, by Mehrotra's predictor-corrector method.

    minimise c·x   subject to   A x = b,   0 ≤ x ≤ u

c holds the costs, A the matrix, b the totals and u the upper bounds. Each bound has a *slack*, its distance
from x, and a *price*, its multiplier. Θ is diagonal, with 1 / Σ (price / slack) over a column's two bounds.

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

# Chosen by judgement. The tolerances are as tight as double precision reliably reaches, and the tests hold
# the result to HiGHS's.
_MOST_ITERATIONS, _USUAL_ITERATIONS = 150, 40
_GAP, _RESIDUAL = 2e-8, 1e-9
_STEP_SHARE = 0.999
# Each bounds Θ, and the first that loses no pivot in rounding is used. A larger one slows the large values'
# convergence, and a lost pivot lets its row drift. Set on the steel works of benchmarks/business_sizing.py.
_REGULARISATIONS = (1e-9, 1e-7, 1e-5, 1e-4, 1e-3)
# Rounding can hold the error just above the tolerance, and further iterations then gain nothing.
_STALLED_ITERATIONS, _NEAR_TOLERANCE = 8, 100
# A border row's entries decay along the record, and arithmetic on subnormal numbers is very slow.
_VANISHING = 1e-100
# Sums may be taken in any order, so that they vectorise.
_ANY_ORDER = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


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


class _Direction(NamedTuple):
    """The moves of a Newton step, and the shares of them that keep slacks and prices positive."""

    values: Floats
    duals: Floats
    prices: Floats
    primal: float
    dual: float


@np.errstate(all="ignore")  # magnitudes too far apart make it diverge, which ends the loop
def solve_programme(programme: Programme, progress: Progress) -> Solution:
    costs, matrix, totals, upper, _ = programme
    system = _NewtonSystem(programme)
    # Row 0 is each value's distance from zero and that bound's price; row 1 is the same for its upper bound.
    slacks = np.array([np.minimum(upper / 2, 1), upper - np.minimum(upper / 2, 1)])
    prices, duals = 0.1 / np.maximum(slacks, 1e-3), np.zeros(totals.size)
    best, least_error, bound = slacks[0].copy(), np.inf, -np.inf
    last_gain, aims, cost_sizes = 0, np.empty_like(slacks), np.abs(costs)
    for iteration in range(_MOST_ITERATIONS):
        progress(iteration / (iteration + _USUAL_ITERATIONS / 2))
        reduced, residual = costs - system.transposed @ duals, totals - matrix @ slacks[0]
        bound = max(bound, float(totals @ duals + np.minimum(reduced, 0) @ upper))
        gap = (costs @ slacks[0] - bound) / (cost_sizes @ slacks[0] + 1)
        error = max(gap / _GAP, np.abs(residual).max() / _RESIDUAL)
        last_gain = iteration if error < least_error / 2 else last_gain
        if error < least_error:
            best, least_error = slacks[0].copy(), error
        mean_product = np.vdot(slacks, prices) / slacks.size
        is_stalled = least_error < _NEAR_TOLERANCE and iteration - last_gain >= _STALLED_ITERATIONS
        if is_stalled or not (error > 1 and mean_product > 1e-17):
            break
        system.factor(slacks, prices)
        aims.fill(0)
        predictor = system.direction(prices, aims, reduced=reduced, residual=residual)
        _aim(slacks, prices, predictor.values, predictor.prices, predictor.primal, predictor.dual, aims)
        step = system.direction(prices, aims, reduced=reduced, residual=residual)
        move = np.multiply(step.values, _STEP_SHARE * step.primal, out=step.values)
        slacks[0] += move
        slacks[1] -= move
        prices += np.multiply(step.prices, _STEP_SHARE * step.dual, out=step.prices)
        duals += _STEP_SHARE * step.dual * step.duals
    is_feasible = np.abs(totals - matrix @ best).max() < 1e4 * _RESIDUAL
    return Solution(best, bound if is_feasible and np.isfinite(bound) else -np.inf)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8, f8, f8[:, ::1])", **_ANY_ORDER)
def _aim(
    slacks: Floats,
    prices: Floats,
    move: Floats,
    price_moves: Floats,
    primal: float,
    dual: float,
    aims: Floats,
) -> None:
    """Mehrotra's target for each slack × price: the lower the further the predictor got, less its error."""
    total = reached = 0.0
    for side in range(2):
        for at in range(move.size):
            slack, price = slacks[side, at], prices[side, at]
            total += slack * price
            reached += (slack + (1 - 2 * side) * primal * move[at]) * (price + dual * price_moves[side, at])
    target = total / slacks.size * (reached / total) ** 2
    for side in range(2):
        for at in range(move.size):
            aims[side, at] = target - (1 - 2 * side) * move[at] * price_moves[side, at]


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
        self._inverse_slacks, self._theta = np.empty((2, matrix.shape[1])), np.empty(matrix.shape[1])
        self._regularisations: tuple[float, ...] = _REGULARISATIONS
        self.transposed = matrix.T

    def factor(self, slacks: Floats, prices: Floats) -> None:
        columns = self._starts, self._rows, self._matrix.data, self._theta, self._borders
        while True:
            _weigh(slacks, prices, self._regularisations[0], self._inverse_slacks, self._theta)
            _factor(*columns, self._firsts, self._diagonals, self._factors)
            if len(self._regularisations) == 1 or self._factors[self._diagonals].all():
                return
            self._regularisations = self._regularisations[1:]

    def direction(self, prices: Floats, aims: Floats, *, reduced: Floats, residual: Floats) -> _Direction:
        """The Newton step towards slack × price = aim."""
        pull, scaled = np.empty((2, reduced.size))
        _pull(aims, self._inverse_slacks, reduced, self._theta, pull, scaled)
        scaled[self._banded :] = 0
        dual_move = residual + self._matrix @ scaled
        dual_move[self._borders] = pull[self._banded :]
        _substitute(self._firsts, self._diagonals, self._factors, dual_move)
        border_moves, dual_move[self._borders] = dual_move[self._borders], 0
        move = self.transposed @ dual_move
        move -= pull
        move *= self._theta
        move[self._banded :] = border_moves
        price_moves = np.empty_like(prices)
        primal, dual = _move_prices(aims, self._inverse_slacks, prices, move, price_moves)
        return _Direction(move, dual_move, price_moves, primal, dual)


@kernel("void(f8[:, ::1], f8[:, ::1], f8, f8[:, ::1], f8[::1])", error_model="numpy")
def _weigh(
    slacks: Floats, prices: Floats, regularisation: float, inverse_slacks: Floats, theta: Floats
) -> None:
    for at in range(theta.size):
        below, above = 1 / slacks[0, at], 1 / slacks[1, at]
        inverse_slacks[0, at], inverse_slacks[1, at] = below, above
        theta[at] = 1 / (prices[0, at] * below + prices[1, at] * above + regularisation)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def _pull(
    aims: Floats, inverse_slacks: Floats, reduced: Floats, theta: Floats, pull: Floats, scaled: Floats
) -> None:
    """The right-hand side of each column's Newton equation, and the same times Θ."""
    for at in range(theta.size):
        pull[at] = reduced[at] - aims[0, at] * inverse_slacks[0, at] + aims[1, at] * inverse_slacks[1, at]
        scaled[at] = theta[at] * pull[at]


@kernel("UniTuple(f8, 2)(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1])", error_model="numpy")
def _move_prices(
    aims: Floats, inverse_slacks: Floats, prices: Floats, move: Floats, price_moves: Floats
) -> tuple[float, float]:
    """Fill `price_moves`. Returns the longest steps, up to 1, that keep slacks and prices positive."""
    primal = dual = 1.0
    for side in range(2):
        sign = 1.0 - 2 * side
        for at in range(move.size):
            price, growth = prices[side, at], sign * move[at] * inverse_slacks[side, at]
            price_move = aims[side, at] * inverse_slacks[side, at] - price - price * growth
            price_moves[side, at], primal = price_move, max(primal, -growth)
            if -price_move > dual * price:
                dual = -price_move / price
    return 1 / primal, 1 / dual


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
            its_origin, entry = diagonals[earlier] - earlier, factors[np.uint64(origin + earlier)]
            for shared in range(max(firsts[row], firsts[earlier]), earlier):
                entry -= factors[np.uint64(origin + shared)] * factors[np.uint64(its_origin + shared)]
            factors[np.uint64(origin + earlier)] = 0.0 if abs(entry) < _VANISHING else entry
        pivot = whole = factors[diagonals[row]]
        for earlier in range(firsts[row], row):
            unscaled = factors[np.uint64(origin + earlier)]
            factors[np.uint64(origin + earlier)] = entry = unscaled * factors[np.uint64(diagonals[earlier])]
            pivot -= unscaled * entry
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
