"""Each job's estimate over the CPU time that it then takes. The aim is from a third to 3."""

import statistics
import sys
import time
from collections.abc import Iterator

from benchmarks.harness import print_table
from benchmarks.job_cost import cases
from benchmarks.job_cost.cases import TIME_OF_USE, Body, request_body
from sizing.catalog import KINDS
from sizing.core.compiled import compile_kernels
from sizing.core.errors import InputError

_KINDS = ("simulation", "economics", "investment")
_FOUR_PLANS = ("agl_AGL15049MRE49", "energyaustralia_ENE932474MRE6", "engie_ENG1000922MRE1", "aps_et2_tou")
_ONE_SIZE = {"capacities_kwh": [10], "year_spread": {"load": 0, "pv": 0}}


def estimated_and_real(kind_name: str, body: Body) -> tuple[float, float]:
    kind, context = KINDS[kind_name], cases.context_of(body)
    request = kind.request.model_validate(body)
    estimate, started = kind.check(request, context), time.process_time()
    kind.run(request, context)
    return estimate, time.process_time() - started


def _hard_cases() -> Iterator[tuple[str, str, Body]]:
    plans = cases.published_plans()

    def case(name: str, kind: str, record: str, *tariffs: Body, **more: object) -> tuple[str, str, Body]:
        return name, kind, request_body(kind, record, list(tariffs), **more)

    demand, four = plans["aps_r2_tou_demand"], [plans[name] for name in _FOUR_PLANS]
    yield case("A real demand plan with new panels", "investment", "hours", demand, new_panels={})
    yield case("Four real plans", "investment", "half_hours", *four)
    for kind in _KINDS:
        yield case("600 tiered windows, 50 a month", kind, "half_hours", cases.tiered_windows(False))
        yield case("600 tiered windows on every day", kind, "half_hours", cases.tiered_windows(True))
        yield case("Time of use on five-minute readings", kind, "five_minutes", TIME_OF_USE)
        yield case("Time of use, `optimal`", kind, "half_hours", TIME_OF_USE, dispatch="optimal")
        one_size = (
            {} if kind == "simulation" else _ONE_SIZE | ({"added_pv_kw": []} if kind == "investment" else {})
        )
        for at_once in (1, 18) if kind == "simulation" else (1,):  # at 18, each run takes half a minute
            name, tariff = (
                f"36 demand charges, {at_once} at once, `optimal`",
                cases.demand_charges(36, at_once > 1),
            )
            yield case(name, kind, "hours", tariff, dispatch="optimal", **one_size)


def hard_cases() -> None:
    def row(name: str, kind: str, body: Body) -> tuple[str, ...]:
        estimate, real = estimated_and_real(kind, body)
        return name, f"`{kind}`", f"{estimate:.3g}", f"{real:.3g}", f"{estimate / real:.2f}"

    rows = (row(*case) for case in _hard_cases())
    print_table(("Case", "Job", "Estimated", "CPU seconds", "Ratio"), rows)


def published_plans() -> None:
    plans, rows = cases.published_plans(sampled=4), []
    for kind, dispatch in [*((kind, "predictive") for kind in _KINDS), ("economics", "self_consumption")]:
        ratios = {}
        for at, (name, plan) in enumerate(plans.items()):
            body = request_body(kind, ("hours", "half_hours")[at % 2], [plan], dispatch=dispatch)
            try:
                estimate, real = estimated_and_real(kind, body)
            except InputError:
                continue  # a plan that is refused has no cost
            ratios[name] = estimate / real
        least, most = (
            f"{ratios[name]:.2f}, {name}" for name in (pick(ratios, key=ratios.get) for pick in (min, max))
        )
        rows.append(
            (f"`{kind}`, `{dispatch}`", len(ratios), least, f"{statistics.median(ratios.values()):.2f}", most)
        )
    print_table(("Published plans", "Count", "Least ratio", "Median", "Greatest"), rows)


def report(parts: tuple[str, ...] = ("hard_cases", "published_plans")) -> None:
    for kind in _KINDS:  # a worker has loaded everything before its first job
        estimated_and_real(kind, request_body(kind, "hours", [TIME_OF_USE], dispatch="optimal"))
    compile_kernels()
    for part in (hard_cases, published_plans):
        if part.__name__ in parts:
            part()


if __name__ == "__main__":
    report(*([tuple(sys.argv[1:])] if sys.argv[1:] else []))
