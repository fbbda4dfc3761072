"""Reading tables, against the checkout of the project that BASELINE_TREE names."""

import statistics

from benchmarks.harness import print_table, real_data
from benchmarks.other_tree import both_trees

# A refusal takes NaN seconds.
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


def main() -> None:
    data, rows = real_data(), []
    with both_trees(_READER, rounds=5) as least_seconds:
        for folder in ("households", "series", "tariffs", "meter-files"):
            pairs = []
            for path in sorted((data / folder).rglob("*.csv")):
                ours, theirs = least_seconds(str(path))
                pairs += [(ours, theirs, path.name)] if ours + theirs > 0 else []
            ratios = sorted((ours / theirs, name) for ours, theirs, name in pairs)
            in_all = sum(each[0] for each in pairs) / sum(each[1] for each in pairs)
            median = statistics.median(ratio for ratio, _ in ratios)
            rows.append(
                (folder, len(pairs), f"{in_all:.2f}", f"{median:.2f}", "{:.2f}, {}".format(*ratios[-1]))
            )
    print_table(("Files that both read", "Count", "CPU time over the baseline's", "Median", "Worst"), rows)


if __name__ == "__main__":
    main()
