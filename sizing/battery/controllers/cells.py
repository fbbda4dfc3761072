"""Vector operations on a row of `CELLS` float32 values, which LLVM keeps in registers.

A loop over so short a row spends most of its time on checks for overlap and remainder. Each operation here
gives the same bits as the NumPy beside it, which `tests/sizing/battery/test_cells.py` checks:

    load(a, i)                  a.ravel()[i : i + CELLS], with no check of bounds
    store(a, i, row)            a.ravel()[i : i + CELLS] = row, likewise
    filled(x)                   np.full(CELLS, x, np.float32)
    where_above(r, bar, y, n)   np.where(r > bar, y, n)
    count_above(r, bar)         np.count_nonzero(r > bar)
    running_minimum(r)          np.minimum.accumulate(r)

Rows also add, subtract and multiply. They exist only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

CELLS = 32
"""The number of bands of charge in a plan. Chosen by judgement: a threshold is placed to about 3% of the
span, and planning takes time in proportion."""
_VECTOR = ir.VectorType(ir.FloatType(), CELLS)
_LANES = ir.VectorType(ir.IntType(32), CELLS)
_operation: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _RowType(types.Type):  # type: ignore[misc]
    pass


_ROW, _SINGLE = _RowType("Cells"), types.float32
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, array_type: Any, array: Any, first: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), _VECTOR.as_pointer())


def _rearranged(builder: Any, row: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(row, row, ir.Constant(_LANES, lanes))


def _is_packed(array: Any) -> bool:
    return bool(array.dtype == _SINGLE and array.layout == "C")


@_operation
def load(_: Any, array: Any, first: Any) -> Any:
    """The row that starts at this place in the flattened array."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_VECTOR)

    return (_ROW(array, types.intp), emit) if _is_packed(array) else None


@_operation
def store(_: Any, array: Any, first: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return (types.void(array, types.intp, _ROW), emit) if _is_packed(array) else None


@_operation
def filled(_: Any, value: Any) -> Any:
    """The value, rounded to float32, in every cell."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], cgutils.int32_t(0))
        return _rearranged(builder, first, [0] * CELLS)

    return _ROW(_SINGLE), emit


@_operation
def where_above(_: Any, row: Any, bar: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, rows: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *rows[:2]), *rows[2:])

    return _ROW(_ROW, _ROW, _ROW, _ROW), emit


@_operation
def count_above(_: Any, row: Any, bar: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, rows: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *rows), ir.IntType(CELLS))
        return builder.zext(builder.ctpop(bits), cgutils.intp_t)

    return types.intp(_ROW, _ROW), emit


@_operation
def running_minimum(_: Any, row: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, rows: Any) -> Any:
        least, reach = rows[0], 1
        while reach < CELLS:
            earlier = _rearranged(builder, least, [max(cell - reach, 0) for cell in range(CELLS)])
            least, reach = (
                builder.select(builder.fcmp_ordered("<", least, earlier), least, earlier),
                2 * reach,
            )
        return least

    return _ROW(_ROW), emit


def _define(arithmetic: Callable[[Any, Any], Any], instruction: str) -> None:
    @_operation
    def by_cell(_: Any, left: Any, right: Any) -> Any:
        return _ROW(_ROW, _ROW), lambda _, builder, __, rows: getattr(builder, instruction)(*rows)

    def for_rows(left: Any, right: Any) -> Any:
        return (lambda left, right: by_cell(left, right)) if left == right == _ROW else None

    overload(arithmetic, strict=False)(for_rows)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
