import weakref

import numpy as np
import pytest

from sizing.core.arrays import interned


def test_equal_arrays_become_one_that_cannot_be_changed_and_is_freed_when_dropped():
    first = interned(np.arange(50_000) * 0.37)
    assert interned(np.arange(50_000) * 0.37) is first
    with pytest.raises(ValueError, match="read-only"):
        first[0] = 1
    watched = weakref.ref(first)
    del first
    assert watched() is None


@pytest.mark.parametrize("place", [0, 1, 7, 49_999])
def test_an_array_that_differs_anywhere_keeps_its_own_values(place):
    kept, other = interned(np.zeros(50_000)), np.zeros(50_000)
    other[place] = 1e-300
    assert (interned(other)[place], kept[place]) == (1e-300, 0)


def test_type_and_shape_are_kept():
    kept = [interned(each) for each in (np.zeros(4), np.zeros(4, np.int64), np.zeros((2, 2)))]
    assert [(each.dtype.kind, each.shape) for each in kept] == [("f", (4,)), ("i", (4,)), ("f", (2, 2))]
