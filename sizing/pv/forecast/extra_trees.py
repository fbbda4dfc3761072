"""A quantile forest of extremely randomised trees (Geurts, Ernst and Wehenkel, 2006; Meinshausen, 2006).

At each node every input gets one random threshold, between its values in two of the node's rows. The split is
the one, of a random share of those, that most lowers the squared error. One pass over the rows scores all
inputs at once, in vector registers. Only branches that hold a row to be forecast are grown, and each node
draws from its own seed, so a row's leaves do not depend on which other rows are asked about.
"""

import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel, subroutine

Singles = NDArray[np.float32]
INPUTS_AT_ONCE = 32  # the compiler's vector loop takes this many; a remainder would go one by one
_DRAWS_FOR_A_SPLIT = 3  # chosen by judgement: a node becomes a leaf once so many draws find no split


@subroutine
def _scramble(seed: np.uint64) -> np.uint64:
    """Return the next of Steele, Lea and Flood's SplitMix64 numbers."""
    bits = seed + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@subroutine
def _below(bits: np.uint64, shift: int, bound: int) -> int:
    """Make a whole number under `bound`, from the 20 bits above `shift`."""
    return int((((bits >> np.uint64(shift)) & np.uint64(0xFFFFF)) * np.uint64(bound)) >> np.uint64(20))


@subroutine
def _best_split(
    x: Singles,
    y: Singles,
    rows: Ints,
    tried: int,
    least_leaf: int,
    seed: np.uint64,
    inputs: int,
    work: Singles,
) -> int:
    """Return the input to split on, or −1 if no draw fills two leaves. `work[0]` keeps its threshold."""
    thresholds, counts, sums = work[0], work[1], work[2]
    for column in range(x.shape[1]):
        thresholds[column], counts[column], sums[column] = -np.inf, 0, 0
    for draw in range(tried):
        bits = _scramble(seed + np.uint64(draw))
        column = _below(bits, 0, inputs)
        one, other = (
            x[rows[_below(bits, 20, rows.size)], column],
            x[rows[_below(bits, 40, rows.size)], column],
        )
        thresholds[column] = (one + other) * np.float32(0.5)
    total, origin = np.float32(0), y[rows[0]]
    for row in rows:
        at = np.uint64(row)
        target = y[at] - origin  # so that equal targets give no gain at all
        total += target
        for column in range(x.shape[1]):
            is_left = np.float32(x[at, column] <= thresholds[column])
            counts[column] += is_left
            sums[column] += is_left * target
    best, best_gain, size = -1, np.float32(0), np.float32(rows.size)
    for column in range(inputs):
        left, right = counts[column], size - counts[column]
        contrast = sums[column] * size - total * left
        gain = (
            contrast
            * contrast
            / max(left * right, np.float32(1))
            * np.float32(min(left, right) >= least_leaf)
        )
        if gain > best_gain:
            best, best_gain = column, gain
    return best


@subroutine
def _partition(x: Singles, rows: Ints, column: int, threshold: float) -> int:
    """Move the rows at or below the threshold to the front, without a branch, and count them."""
    left = 0
    for at in range(rows.size):
        row = rows[at]
        rows[at], rows[left] = rows[left], row
        left += x[row, column] <= threshold
    return left


@subroutine
def _share_leaf(fitted: Ints, asked: Ints, y: Singles, known_rows: Ints, weights: Singles) -> None:
    """Each row asked about shares one unit among its leaf's rows whose target it may know."""
    first_asked = y.size - known_rows.size
    for row in asked:
        query, count = row - first_asked, fitted.size
        for other in asked:
            count += other < known_rows[query] and not np.isnan(y[other])
        for other in fitted:
            weights[query, other] += 1 / count
        for other in asked:
            if other < known_rows[query] and not np.isnan(y[other]):
                weights[query, other] += 1 / count


@kernel("void(f4[:, ::1], f4[::1], i8[::1], i8, i8, i8, u8[::1], f4[:, ::1])", error_model="numpy")
def add_tree_weights(
    x: Singles,
    y: Singles,
    known_rows: Ints,
    inputs: int,
    tried: int,
    least_leaf: int,
    tree_seeds: NDArray[np.uint64],
    weights: Singles,
) -> None:
    """Grow a tree for each seed, and add its weights to `weights[row asked about, row]`.

    The last `known_rows.size` rows are asked about, and the others are fitted. A row asked about also puts
    weight on such rows before its `known_rows`, unless their target is NaN. Columns past `inputs` pad.
    """
    first_asked = y.size - known_rows.size
    order, work = np.empty(y.size, np.int64), np.empty((3, x.shape[1]), np.float32)
    # A stack of nodes to grow. Each is the start and stop, in `order`, of its fitted rows and of those asked.
    nodes, seeds = np.empty((known_rows.size + 1, 4), np.int64), np.empty(known_rows.size + 1, np.uint64)
    for tree_seed in tree_seeds:
        for row in range(y.size):
            order[row] = row
        nodes[0, 0], nodes[0, 1], nodes[0, 2], nodes[0, 3] = 0, first_asked, first_asked, y.size
        seeds[0], waiting = tree_seed, 1
        while waiting:
            waiting -= 1
            start, stop = nodes[waiting, 0], nodes[waiting, 1]
            asked_start, asked_stop = nodes[waiting, 2], nodes[waiting, 3]
            fitted, asked, seed, column = order[start:stop], order[asked_start:asked_stop], seeds[waiting], -1
            for _ in range(_DRAWS_FOR_A_SPLIT if fitted.size >= 2 * least_leaf else 0):
                seed = _scramble(seed)
                column = _best_split(x, y, fitted, tried, least_leaf, seed, inputs, work)
                if column >= 0:
                    break
            if column < 0:
                _share_leaf(fitted, asked, y, known_rows, weights)
                continue
            middle = start + _partition(x, fitted, column, work[0, column])
            asked_middle = asked_start + _partition(x, asked, column, work[0, column])
            for side, child in enumerate(
                ((start, middle, asked_start, asked_middle), (middle, stop, asked_middle, asked_stop))
            ):
                if child[2] < child[3]:
                    for place in range(4):
                        nodes[waiting, place] = child[place]
                    seeds[waiting] = _scramble(~seed - np.uint64(side))
                    waiting += 1


@kernel("void(f4[:, ::1], f4[::1], i8[::1], f8[::1], f8[:, ::1])")
def weighted_quantiles(weights: Singles, y: Singles, ascending: Ints, levels: Floats, out: Floats) -> None:
    """Write into `out` the quantiles of `y` under each row of weights. `ascending` sorts `y`.

    A target stands at the middle of its weight, with straight lines between.
    """
    for query in range(weights.shape[0]):
        total = 0.0
        for row in ascending:
            total += weights[query, row]
        level, passed, last_place, last_value = 0, 0.0, -1.0, 0.0
        for row in ascending:
            weight, value = np.float64(weights[query, row]), np.float64(y[row])
            if weight == 0:
                continue
            if passed == 0:
                last_value = value
            place = (passed + weight / 2) / total
            while level < levels.size and levels[level] <= place:
                share = (levels[level] - last_place) / (place - last_place)
                out[query, level] = min(last_value + share * (value - last_value), value)
                level += 1
            passed, last_place, last_value = passed + weight, place, value
        for rest in range(level, levels.size):
            out[query, rest] = last_value
