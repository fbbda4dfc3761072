"""Array types and the few array operations that several methods need."""

from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])

_INTERNED: WeakValueDictionary[tuple[object, ...], Any] = WeakValueDictionary()
_SAMPLED = 1009  # items in a lookup key; a prime, so that they fall at many times of day


def interned(array: Array) -> Array:
    """Return an equal array that is already in use, or else this one. The result is read-only.

    Tariffs and homes on one record have many equal arrays, which take 4 MB each on a year of minutes.
    """
    key = array.dtype, array.shape, array.ravel()[:: array.size // _SAMPLED + 1].tobytes()
    if (found := _INTERNED.get(key)) is not None and np.array_equal(found, array):
        return found
    array.flags.writeable = False
    _INTERNED[key] = array
    return array


def runs_of(mask: Bools) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, joined."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
