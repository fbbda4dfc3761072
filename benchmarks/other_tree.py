"""Time the same work in this checkout and in the one that BASELINE_TREE names."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def both_trees(script: str, rounds: int) -> Iterator[Callable[[str], tuple[float, float]]]:
    """Gives a function from a line of input to the least seconds here and in the baseline, taken by turns.

    Each tree runs `script` in a process of its own. It reads lines, and prints the seconds that each took.
    """
    if "BASELINE_TREE" not in os.environ:
        print("skipped: set BASELINE_TREE to a checkout to compare with")
        sys.exit(0)
    command, pipes = [sys.executable, "-c", script], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen(command, cwd=tree, text=True, **pipes))
            for tree in (Path(__file__).parents[1], os.environ["BASELINE_TREE"])
        ]

        def least_seconds(line: str) -> tuple[float, float]:
            timings = [[_ask(process, line) for process in processes] for _ in range(rounds)]
            ours, theirs = map(min, zip(*timings, strict=True))
            return ours, theirs

        yield least_seconds


def _ask(process: subprocess.Popen, line: str) -> float:
    print(line, file=process.stdin, flush=True)
    return float(process.stdout.readline())
