"""Subroutines that take many arrays and are called in every step."""

from typing import cast

import numba

from sizing.core.compiled import Function


def inner_subroutine(function: Function) -> Function:
    """A `@subroutine` that allocates nothing, and so need not count references to its arrays.

    Counting them, or passing them in a call, would take longer than the work, so it is inlined too.
    Leaving out Python's wrappers shortens compilation.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(Function, numba.njit(nogil=True, forceinline=True, **options)(function))
