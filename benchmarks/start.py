"""How soon the command answers and the service is ready, beside the imports that neither can avoid."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import print_table, real_data
from storage_sizer import throwaway_service

ROUNDS = 7
SIZE = [str(Path(sys.executable).with_name("sizer")), "size", str(real_data() / "households/sydney.csv")]
COMMANDS = {
    "`import numpy, numba, pandas, pydantic`": [
        sys.executable,
        "-c",
        "import numpy, numba, pandas, pydantic",
    ],
    "`sizer size FILE`": SIZE,
    "The same with `--level 0.5`": [*SIZE, "--level", "0.5", "--pv-scale", "4"],
}


def command_seconds(command: list[str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def service_seconds() -> float:
    started = time.perf_counter()
    with throwaway_service():
        return time.perf_counter() - started


service_seconds()  # fills the kernel cache
rounds = [[*map(command_seconds, COMMANDS.values()), service_seconds()] for _ in range(ROUNDS)]
medians = [statistics.median(each) for each in zip(*rounds, strict=True)]
names = [*COMMANDS, "`sizer serve`, until ready"]
rows = [(name, f"{s:.2f}", f"{s / medians[0]:.1f}") for name, s in zip(names, medians, strict=True)]
print_table(("", "Seconds", "Times the imports"), rows)
