"""What the benchmarks share."""

import os
import platform
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path

import psutil

_DATA = Path(os.environ.get("BENCHMARK_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


def real_data() -> Path:
    """The folder of measured data. Without it the benchmark is skipped."""
    if not _DATA.is_dir():
        print("skipped: the measured data is not in ../shared/data; set BENCHMARK_DATA")
        sys.exit(0)
    return _DATA


def median_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    timings = []
    for _ in range(repeats):
        started = clock()
        work()
        timings.append(clock() - started)
    return statistics.median(timings)


def peak_megabytes(pid: int | None = None) -> float:
    """The most memory that the process has held; where Linux's count is absent, what it holds now."""
    status = Path(f"/proc/{pid or os.getpid()}/status")
    if not status.exists():
        return psutil.Process(pid).memory_info().rss / 1e6
    line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) * 1024 / 1e6


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    for row in chain((headings, ["---"] * len(headings)), rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    return f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
