"""Named records for compiled kernels, whose numba types follow from their annotations.

A `NamedTuple` is passed by value. A `Record` is a row of a NumPy structured array, which a kernel can change.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, ParamSpec, Protocol, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.compiled import Kernel, kernel

Row = TypeVar("Row", covariant=True)
Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

Singles = NDArray[np.float32]
FloatRows = Annotated[Floats, numba.float64[:, ::1]]
SingleRows = Annotated[Singles, numba.float32[:, ::1]]
IntRows = Annotated[Ints, numba.int64[:, ::1]]
BoolRows = Annotated[Bools, numba.boolean[:, ::1]]
ReadOnlyFloats = Annotated[Floats, numba.types.Array(numba.float64, 1, "C", readonly=True)]
_PLAIN: dict[Any, Any] = {
    float: numba.float64,
    int: numba.int64,
    bool: numba.boolean,
    Floats: numba.float64[::1],
    Singles: numba.float32[::1],
    Ints: numba.int64[::1],
    Bools: numba.boolean[::1],
}


class Record:
    """Declares the fields of a structured array. It has no instances."""


class Table(Protocol[Row]):
    """A structured array of one dimension."""

    def __getitem__(self, index: Any, /) -> Row: ...
    def __len__(self) -> int: ...


class Matrix(Protocol[Row]):
    """A structured array of two dimensions."""

    def __getitem__(self, index: tuple[Any, Any], /) -> Row: ...
    def __len__(self) -> int: ...


@cache
def _dtype(record: type) -> np.dtype[np.void]:
    return np.dtype(list(get_type_hints(record).items()), align=True)


def zeroed(record: type, *shape: int) -> NDArray[Any]:
    """Make a `Table` or a `Matrix` of this record, filled with zeros."""
    return np.zeros(shape, _dtype(record))


def column(table: Table[Record], field: str) -> NDArray[Any]:
    """Give one field of every row as a view. For Python code: a kernel reads `table[row].field`."""
    return cast(NDArray[Any], table)[field]


def _numba_type(annotation: Any) -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return arguments[1]
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if origin in (Table, Matrix):
        return numba.types.Array(numba.from_dtype(_dtype(arguments[0])), 1 if origin is Table else 2, "C")
    if origin is tuple:
        return numba.types.BaseTuple.from_types([*map(_numba_type, arguments)])
    fields = get_type_hints(annotation, include_extras=True).values()
    return numba.types.BaseTuple.from_types([*map(_numba_type, fields)], annotation)


def annotated_kernel(function: Callable[Parameters, Returned]) -> Kernel[Parameters, Returned]:
    """A `@kernel` whose signature is that of its annotations."""
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    return kernel(signature, error_model="numpy")(function)
