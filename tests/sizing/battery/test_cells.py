import numba
import numpy as np

from sizing.battery.controllers.cells import (
    CELLS,
    count_above,
    filled,
    load,
    running_minimum,
    store,
    where_above,
)


@numba.njit
def every_operation(values, first, bar, out):
    left, right = load(values, first), load(values, first + CELLS)
    store(out, 0, filled(bar) * left + right - left)
    store(out, CELLS, where_above(left, filled(bar), left, right))
    store(out, 2 * CELLS, running_minimum(left))
    return count_above(left, filled(bar))


def test_rows_give_the_same_bits_as_numpy_at_any_alignment():
    random = np.random.default_rng(1)
    for first in range(40):
        values, out = random.normal(size=120).astype(np.float32), np.zeros((4, CELLS), np.float32)
        left, right = values[first : first + 2 * CELLS].reshape(2, CELLS)
        bar = left[first % CELLS] if first % 4 else np.float32(-9)
        assert every_operation(values, first, float(bar), out) == (left > bar).sum()
        expected = [bar * left + right - left, np.where(left > bar, left, right), np.minimum.accumulate(left)]
        np.testing.assert_array_equal(out, [*expected, np.zeros(CELLS)])
