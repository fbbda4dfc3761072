"""The entry point of `sizer`."""

import atexit
import gc
import os


def main() -> None:
    # Parallelism comes from processes; a thread pool in each would only fight for the cores.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports make many objects and no garbage. Scanning them costs a quarter of a short command's time.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    from service.cli import app

    app(prog_name="sizer")


if __name__ == "__main__":
    main()
