"""Load all that requests need, once, before any process is forked or any request is taken."""

import os

_MOST_COMPILING_PROCESSES = 4


def preload() -> None:
    from sizing.catalog import import_everything
    from sizing.core.compiled import compile_kernels

    import_everything()
    compile_kernels(min(os.cpu_count() or 1, _MOST_COMPILING_PROCESSES))
