"""What keeping later days at fewer stock levels does to their thresholds, at the paper's size."""

import numpy as np

from benchmarks.procurement.recursion_speed import paper_size
from sizing.core.context import Context
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.job import plan_procurement
from sizing.procurement.lattice import build_lattice
from sizing.procurement.policy import Policy
from sizing.procurement.recursion import solve_backwards


def report() -> None:
    context, random, errors = Context(), np.random.default_rng(0), []
    plan_procurement(paper_size(), context)
    policy = Policy(context.attachments.__getitem__)
    production = policy.production
    for day, exact in solve_backwards(production, build_lattice(production, 10, 10), policy.market):
        if day < policy.full_days:
            break
        reservoir, price, background = random.integers(10, size=3)
        stocks, curve = (
            random.integers(1999, size=200).astype(float),
            policy.market.curves(day)[reservoir, price],
        )
        wanted, kept = (
            np.array([plan.threshold_per_mwh for plan in problem.plans(stocks, curve)])
            for problem in (
                DayProblem.of(production, day, f, reservoir, background) for f in (exact, policy.future(day))
            )
        )
        errors.append(np.abs(kept - wanted)[wanted > curve[0]] / wanted[wanted > curve[0]])
    median, high, worst = np.quantile(np.concatenate(errors), [0.5, 0.99, 1])
    print(
        f"On coarse days, thresholds at which the plant would run are off by {median:.2%} at the median, "
        f"{high:.1%} at the 99th percentile and {worst:.0%} at worst.\n"
    )


if __name__ == "__main__":
    report()
