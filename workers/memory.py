"""Garbage collection in a process that runs for a long time."""

import ctypes
import gc

_PYTHON_DEFAULT_THRESHOLD = 700


def settle_after_imports() -> None:
    """Collect as usual from now on, but never scan what was imported.

    Such a scan would stall requests, and make a forked process copy the memory that it shares.
    """
    gc.freeze()
    gc.set_threshold(_PYTHON_DEFAULT_THRESHOLD)


def give_back_memory() -> None:
    """After a job. glibc keeps freed blocks of up to 32 MB for reuse, which most arrays are."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
