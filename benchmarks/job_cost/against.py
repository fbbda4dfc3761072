"""A time-of-use home that may add panels and a battery, here and in the checkout that BASELINE_TREE names."""

import json

from benchmarks.harness import print_table, real_data
from benchmarks.job_cost.cases import FILES, TIME_OF_USE, request_body
from benchmarks.other_tree import both_trees

_TIMER = """
import json, sys, time
from pathlib import Path
from sizing.core.context import Context
from sizing.investment.job import INVESTMENT
from sizing.meters import read_dataset
for line in sys.stdin:
    path, body = json.loads(line)
    context = Context({body["site"]["dataset_id"]: read_dataset(Path(path).read_bytes())})
    request, started = INVESTMENT.request(**body), time.process_time()
    INVESTMENT.run(request, context)
    print(time.process_time() - started, flush=True)
"""


def report() -> None:
    rows = []
    with both_trees(_TIMER, rounds=3) as least_seconds:
        for record, file in FILES.items():
            body = request_body("investment", record, [TIME_OF_USE])
            ours, theirs = least_seconds(json.dumps([str(real_data() / file), body]))
            rows.append((record.replace("_", " "), f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"))
    print_table(("A year of", "CPU seconds", "The baseline's", "Times as long"), rows)


if __name__ == "__main__":
    report()
