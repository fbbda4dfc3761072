"""Garbage collection and the C heap in a process that runs for a long time."""

import ctypes
import gc

_PYTHON_DEFAULT_THRESHOLD = 700
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_LARGEST_REUSED_BYTES = 32 * 2**20  # the most that glibc allows


def settle_after_imports() -> None:
    """Collect as usual from now on, but never scan what was imported.

    Such a scan would stall requests, and make a forked process copy the memory that it shares.
    """
    gc.freeze()
    gc.set_threshold(_PYTHON_DEFAULT_THRESHOLD)


def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for reuse until `give_back_memory`.

    It does so by itself only after freeing one very large block. Until then it returns each job's arrays to
    the system, and the next item of a batch takes a thousand page faults to get them back.
    """
    libc = ctypes.CDLL(None)
    if hasattr(libc, "malloc_trim"):  # only glibc has it
        libc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        libc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BYTES)


def give_back_memory() -> None:
    """Return what is free to the system, after a job or a turn at batches."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
