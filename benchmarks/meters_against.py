"""Reading tables, against the checkout of the project that BASELINE_TREE names."""

import os
import statistics
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from benchmarks.harness import print_table, real_data

_ROUNDS = 5
# Each tree reads in a process of its own, by turns, and answers with its CPU time or NaN for a refusal.
_READER = """
import sys, time
from sizing.meters import read_dataset
for path in sys.stdin:
    content, started = open(path.strip(), "rb").read(), time.process_time()
    try:
        read_dataset(content)
    except ValueError:
        started = float("nan")
    print(time.process_time() - started, flush=True)
"""


def seconds_to_read(reader: "subprocess.Popen[str]", path: Path) -> float:
    assert reader.stdin
    assert reader.stdout
    print(path, file=reader.stdin, flush=True)
    return float(reader.stdout.readline())


def main(baseline: Path) -> None:
    data, rows = real_data(), []
    with ExitStack() as stack:
        readers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _READER],
                    cwd=tree,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for tree in (Path(__file__).parents[1], baseline)
        ]
        for folder in ("households", "series", "tariffs", "meter-files"):
            pairs = []
            for path in sorted((data / folder).rglob("*.csv")):
                rounds = [[seconds_to_read(reader, path) for reader in readers] for _ in range(_ROUNDS)]
                ours, theirs = map(min, zip(*rounds, strict=True))
                pairs += [(ours, theirs, path.name)] if ours + theirs > 0 else []
            ratios = sorted((ours / theirs, name) for ours, theirs, name in pairs)
            in_all = sum(each[0] for each in pairs) / sum(each[1] for each in pairs)
            median = statistics.median(ratio for ratio, _ in ratios)
            rows.append(
                (folder, len(pairs), f"{in_all:.2f}", f"{median:.2f}", "{:.2f}, {}".format(*ratios[-1]))
            )
    print_table(("Files that both read", "Count", "CPU time over the baseline's", "Median", "Worst"), rows)


if __name__ == "__main__":
    if "BASELINE_TREE" in os.environ:
        main(Path(os.environ["BASELINE_TREE"]))
    else:
        print("skipped: set BASELINE_TREE to a checkout to compare with")
