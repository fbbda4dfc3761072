"""Compiled arithmetic on distributions (laws) whose survival function is a piecewise polynomial.

A law X is a table with a row for each knot. Its *survival* at t is P(X > t), and its *excess* is E[(X − t)⁺],
the integral of the survival from t upwards. For independent X and Y, the survival and excess of X − Y at t
are those of X at Y + t, averaged over Y. These are integrals of polynomials, which Gauss quadrature gives
exactly.

The surplus S and the deficit N of `job.py` are two such differences. `laws` is always their four tables: the
X and Y of S, then the X and Y of N.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel, subroutine
from sizing.core.kernel_records import Record, zeroed

HIGHEST_DEGREE = 5
# The columns of a table. WIDTH is the distance to the next knot and PER_WIDTH its inverse. ATOM is the
# probability at the knot itself, and EXCESS the excess there. From POWERS on are the coefficients of the
# survival, a polynomial of that DEGREE in u, which runs from 0 at this knot to 1 at the next.
KNOT, WIDTH, PER_WIDTH, ATOM, EXCESS, DEGREE, POWERS = range(7)
_COLUMNS = POWERS + HIGHEST_DEGREE + 1
_TABLE = "f8[:, ::1]"

# These lie at the limit of float64, and only make sure that the loops end.
_DEEPEST_SPLIT = 100
_ROOT_TOLERANCE = 1e-14
_MOST_BISECTIONS = 200
TIE = 1e-12
"""Costs closer than this share are equal, and the smaller charge is taken."""


def _gauss_rules() -> tuple[Floats, Floats]:
    """Row n holds the n-point rule on [0, 1]."""
    nodes, weights = np.zeros((2, HIGHEST_DEGREE + 2, HIGHEST_DEGREE + 1))
    for count in range(1, HIGHEST_DEGREE + 2):
        points, masses = np.polynomial.legendre.leggauss(count)
        nodes[count, :count], weights[count, :count] = (points + 1) / 2, masses / 2
    return nodes, weights


_NODES, _WEIGHTS = _gauss_rules()


class _Edge(Record):
    """The edge of a cell of integration, at a charge r: the survival and excess of S at r and of N at e·r."""

    charge_kwh: float
    surplus: float
    surplus_excess: float
    need: float
    need_excess: float


_EDGE = zeroed(_Edge, 0).dtype


@kernel(f"{_TABLE}(f8[::1], {_TABLE})")
def tabulate(knots: Floats, polynomials: Floats) -> Floats:
    """Build the table of a law, from rising knots and the survival's coefficients between them."""
    law = np.zeros((knots.size, _COLUMNS))
    survival_before = 1.0
    for row in range(knots.size - 1):
        law[row, KNOT] = knots[row]
        law[row, WIDTH] = knots[row + 1] - knots[row]
        law[row, PER_WIDTH] = 1 / law[row, WIDTH]
        law[row, DEGREE] = polynomials.shape[1] - 1
        law[row, ATOM] = survival_before - polynomials[row, 0]
        survival_before = 0.0
        for power in range(polynomials.shape[1]):
            law[row, POWERS + power] = polynomials[row, power]
            law[row, EXCESS] += law[row, WIDTH] * polynomials[row, power] / (power + 1)
            survival_before += polynomials[row, power]
    law[-1, KNOT], law[-1, ATOM] = knots[-1], survival_before
    for row in range(knots.size - 2, -1, -1):
        law[row, EXCESS] += law[row + 1, EXCESS]
    return law


@subroutine
def _law_at(law: Floats, row: int, past_knot: float) -> tuple[float, float]:
    """Return the survival and excess this far past the row's knot. Only in the first row is it negative."""
    if past_knot < 0:
        return 1.0, law[row, EXCESS] - past_knot
    u = min(past_knot * law[row, PER_WIDTH], 1.0)
    c0, c1, c2 = law[row, POWERS], law[row, POWERS + 1], law[row, POWERS + 2]
    c3, c4, c5 = law[row, POWERS + 3], law[row, POWERS + 4], law[row, POWERS + 5]
    u2 = u * u
    survival = c0 + c1 * u + u2 * (c2 + c3 * u + u2 * (c4 + c5 * u))
    area = c0 + c1 * u * 0.5 + u2 * (c2 * (1 / 3) + c3 * u * 0.25 + u2 * (c4 * 0.2 + c5 * u * (1 / 6)))
    return survival, law[row, EXCESS] - law[row, WIDTH] * u * area


@subroutine
def _density_at(law: Floats, row: int, past_knot: float) -> float:
    u = past_knot * law[row, PER_WIDTH]
    slope = 3 * law[row, POWERS + 3] + u * (4 * law[row, POWERS + 4] + u * 5 * law[row, POWERS + 5])
    return -(law[row, POWERS + 1] + u * (2 * law[row, POWERS + 2] + u * slope)) * law[row, PER_WIDTH]


@subroutine
def _difference_at(x: Floats, y: Floats, t: float) -> tuple[float, float]:
    """Return the survival and excess of X − Y at t."""
    survival = excess = 0.0
    x_row, last = 0, x.shape[0] - 1
    for y_row in range(y.shape[0]):
        origin = y[y_row, KNOT] + t
        if origin >= x[last, KNOT]:
            break
        while x_row < last and x[x_row + 1, KNOT] <= origin:
            x_row += 1
        x_survival, x_excess = _law_at(x, x_row, origin - x[x_row, KNOT])
        survival += y[y_row, ATOM] * x_survival
        excess += y[y_row, ATOM] * x_excess
        if y[y_row, DEGREE] == 0:
            continue
        # Cut this piece of Y at the knots of X, so that each part holds one polynomial of each.
        start, knot = 0.0, x_row + 1 if origin >= x[0, KNOT] else 0
        count = int(x[0, DEGREE] + y[y_row, DEGREE]) // 2 + 1
        while start < y[y_row, WIDTH] and knot <= last:
            stop, row = min(y[y_row, WIDTH], x[knot, KNOT] - origin), max(knot - 1, 0)
            for node in range(count):
                place = start + (stop - start) * _NODES[count, node]
                mass = (stop - start) * _WEIGHTS[count, node] * _density_at(y, y_row, place)
                x_survival, x_excess = _law_at(x, row, origin - x[row, KNOT] + place)
                survival += mass * x_survival
                excess += mass * x_excess
            start, knot = stop, knot + 1
    return min(max(survival, 0.0), 1.0), max(excess, 0.0)


@kernel(f"UniTuple(f8, 3)({_TABLE}, {_TABLE})")
def signed_parts(x: Floats, y: Floats) -> tuple[float, float, float]:
    """Return P(X > Y), E[(X − Y)⁺] and E[(Y − X)⁺]."""
    chance, above = _difference_at(x, y, 0.0)
    if y[-1, KNOT] <= x[0, KNOT]:
        return chance, above, 0.0
    mean = (x[0, KNOT] - y[0, KNOT]) + (x[0, EXCESS] - y[0, EXCESS])
    return chance, above, max(above - mean, 0.0)


@kernel(f"f8(UniTuple({_TABLE}, 4), f8, f8, f8, f8, f8)")
def break_even_charge(
    laws: tuple[Floats, ...], efficiency: float, gain: float, loss: float, rent: float, most_kwh: float
) -> float:
    """Bisect for the least r at which P(S > r)·(gain·P(N > efficiency·r) − loss) is not above the rent."""
    low, high, charge = 0.0, most_kwh, 0.0
    for _ in range(_MOST_BISECTIONS):
        worth = gain * _difference_at(laws[2], laws[3], efficiency * charge)[0] - loss - TIE * abs(loss)
        if rent > 0 and worth > 0:
            worth *= _difference_at(laws[0], laws[1], charge)[0]
        if worth > rent * (1 + TIE):
            low = charge
        else:
            high = charge
        if high - low <= _ROOT_TOLERANCE * high:
            break
        charge = (low + high) / 2
    return high


@subroutine
def _cell_shape(left: float, right: float, mean: float) -> tuple[float, float, float]:
    """Return the Legendre coefficients of the parabola with a falling function's end values and mean."""
    mean = min(max(mean, right), left)
    return mean, (right - left) / 2, (right + left) / 2 - mean


@kernel(f"{_TABLE}(UniTuple({_TABLE}, 4), f8, f8[::1], f8)")
def expected_flows(
    laws: tuple[Floats, ...], efficiency: float, charges_kwh: Floats, tolerance_kwh: float
) -> Floats:
    """Return two rows, E[q] and E[u], with a column for each rising charge R. With e the efficiency,

        E[q] = ∫ P(S > r) dr        E[u] = e·∫ P(S > r)·P(N > e·r) dr        for r from 0 to R.

    Each survival's mean over a cell is exact, being a fall in excess. The mean of their product then
    lacks only their covariance, which is under a quarter of the product of their falls. A cell is
    halved until that is within the tolerance, so no jump or narrow peak can be missed.
    """
    flows = np.zeros((2, charges_kwh.size))
    pending = np.empty(_DEEPEST_SPLIT, _EDGE)  # a stack of right edges, the nearest on top
    left = charged = used = 0.0
    surplus, surplus_excess = _difference_at(laws[0], laws[1], 0.0)
    need, need_excess = _difference_at(laws[2], laws[3], 0.0)
    whole_surplus, whole_need = surplus_excess, need_excess
    for index in range(charges_kwh.size):
        right, depth, is_new = charges_kwh[index], 0, True
        while left < charges_kwh[index]:
            edge = pending[depth]
            if is_new:
                edge.charge_kwh = right
                edge.surplus, edge.surplus_excess = _difference_at(laws[0], laws[1], right)
                edge.need, edge.need_excess = _difference_at(laws[2], laws[3], efficiency * right)
            width = edge.charge_kwh - left
            doubt = width * (surplus - edge.surplus) * (need - edge.need)
            right = left + width / 2
            is_new = doubt > tolerance_kwh and depth + 1 < _DEEPEST_SPLIT
            is_new = is_new and left < right < edge.charge_kwh
            if is_new:
                depth += 1
                continue
            s0, s1, s2 = _cell_shape(surplus, edge.surplus, (surplus_excess - edge.surplus_excess) / width)
            n0, n1, n2 = _cell_shape(need, edge.need, (need_excess - edge.need_excess) / width / efficiency)
            charged += width * s0
            used += efficiency * width * (s0 * n0 + s1 * n1 / 3 + s2 * n2 / 5)
            left, surplus, surplus_excess = edge.charge_kwh, edge.surplus, edge.surplus_excess
            need, need_excess = edge.need, edge.need_excess
            depth -= 1
        # No error of integration may store more than the surplus, or use more than is stored or needed.
        flows[0, index] = min(charged, whole_surplus)
        flows[1, index] = min(used, whole_need, efficiency * flows[0, index])
    return flows
