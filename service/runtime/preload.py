"""Load all that requests need, once, before any process is forked or any request is taken."""

from workers.machine import usable_cores

_MOST_COMPILING_PROCESSES = 4


def preload() -> None:
    from sizing.catalog import import_everything
    from sizing.core.compiled import compile_kernels
    from sizing.site.sun.climate import clearness_table

    import_everything()
    compile_kernels(min(usable_cores(), _MOST_COMPILING_PROCESSES))
    clearness_table()
