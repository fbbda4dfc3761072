"""A default shortfall job in process, against the checkout of the project that BASELINE_TREE names."""

import json

from benchmarks.harness import print_table, real_data
from benchmarks.other_tree import both_trees

_JOB = """
import functools, json, pathlib, sys, time
from sizing.library import Workspace
workspace = Workspace()
upload = functools.cache(lambda path: workspace.upload(pathlib.Path(path))["id"])
for line in sys.stdin:
    path, site = json.loads(line)
    request, started = {"site": site | {"dataset_id": upload(path)}}, time.process_time()
    workspace.run("shortfall", request)
    print(time.process_time() - started, flush=True)
"""
RECORDS = {
    "An hourly year": ("households/fontana-1.csv", {"pv_scale": 3}),
    "A half-hourly year": ("households/sydney.csv", {"pv_scale": 10}),
    "A five-minute year": ("households/seattle.csv", {"pv_scale": 3}),
    "Three half-hourly years": ("years/sydney-3-years.csv", {"pv_scale": 10}),
    "A half-hourly month": ("households/sydney.csv", {"pv_scale": 10, "last_day": "2011-07-31"}),
}


def main() -> None:
    data, rows = real_data(), []
    with both_trees(_JOB, rounds=15) as least_seconds:
        for name, (file, site) in RECORDS.items():
            ours, theirs = least_seconds(json.dumps([str(data / file), site]))
            rows.append((name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"))
    print_table(("Record", "CPU seconds", "The baseline's", "Times as long"), rows)


if __name__ == "__main__":
    main()
