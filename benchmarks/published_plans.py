"""How many published plans are refused, read with a caution, or read plainly."""

import gzip
import json
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import print_table, real_data
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.library import Workspace
from sizing.tariffs.demand import demand_charges_of
from sizing.tariffs.plans.read import read_plan
from sizing.tariffs.plausibility.levels import monthly_price_per_kw, price_levels
from sizing.tariffs.plausibility.warnings import MOST_UNSTATED_MONTHLY_KWH_PER_KW

SAMPLES = {
    "CDR plans of 2025": "cdr/sample-of-plans.jsonl.gz",
    "Older CDR plans": "cdr/sample-of-older-plans.jsonl.gz",
    "Commercial URDB rates": "urdb/sample-of-rates.jsonl.gz",
}
# These say that the plan is silent on export, and not that any of it was hard to read.
_SILENT_ON_EXPORT = {"export_unpriced", "export_rule_unknown"}
_OUTCOMES = ("Refused", "With a caution on its terms", "With a caution on export alone", "Read plainly")


def plans_in(path: Path) -> list[Any]:
    with gzip.open(path, "rt") as lines:
        return [json.loads(line) for line in lines]


def _outcome(plan: Any, workspace: Workspace) -> tuple[str, set[str]]:
    try:
        warnings = workspace.run("tariffs/read", {"plan": plan})["warnings"]
    except InputError as error:
        return _OUTCOMES[0], {error.code}
    codes = {each["code"] for each in warnings if each["severity"] == "caution"}
    return _OUTCOMES[1 if codes - _SILENT_ON_EXPORT else 2 if codes else 3], codes


def _yearly_price_row(name: str, plans: list[Any]) -> list[str]:
    """Each plan's dearest demand price, as if typed with no `per`: for a month as it is, and for a year."""
    ratios = []
    for plan in plans:
        with suppress(InputError):
            terms = read_plan(plan).terms
            usual = price_levels(terms, None, Context())[0].usual
            if usual > 0 and (charges := demand_charges_of(terms)):
                ratios.append(max(map(monthly_price_per_kw, charges)) / usual)
    doubted = (np.mean(months * np.array(ratios) > MOST_UNSTATED_MONTHLY_KWH_PER_KW) for months in (1, 12))
    return [name, f"{len(ratios):,}", *(f"{share:.0%}" for share in doubted)]


def main() -> None:
    rows, by_code, workspace = [], list[Counter[str]](), Workspace()
    for name, path in SAMPLES.items():
        plans, started = plans_in(real_data() / "tariffs" / path), time.process_time()
        found = [_outcome(plan, workspace) for plan in plans]
        milliseconds = (time.process_time() - started) / len(plans) * 1e3
        counts = Counter(outcome for outcome, _ in found)
        shares = (f"{counts[each] / len(plans):.1%}" for each in _OUTCOMES)
        rows.append([name, f"{len(plans):,}", *shares, f"{milliseconds:.0f}"])
        by_code.append(Counter(code for _, codes in found for code in codes))
    print_table(["Sample", "Plans", *_OUTCOMES, "CPU ms a plan"], rows)
    codes = sorted({code for counts in by_code for code in counts})
    print_table(["Code", *SAMPLES], [[f"`{code}`", *(counts[code] for counts in by_code)] for code in codes])
    print_table(
        ["Sample", "Plans with demand", "Monthly prices taken for yearly", "Yearly prices caught"],
        [_yearly_price_row(name, plans_in(real_data() / "tariffs" / path)) for name, path in SAMPLES.items()],
    )


if __name__ == "__main__":
    main()
