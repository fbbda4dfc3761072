"""The recursion at the paper's size beside NumPy over all actions, and how it grows."""

import time
from collections import deque

import numpy as np

from benchmarks.harness import median_seconds, peak_megabytes, print_table
from sizing.core.context import Context
from sizing.procurement.job import plan_procurement
from sizing.procurement.lattice import build_lattice
from sizing.procurement.production import Production
from sizing.procurement.recursion import solve_backwards
from sizing.procurement.resolve import resolve_market
from sizing.procurement.schema import ProcurementRequest


def paper_size(days: int = 120, levels: int = 2000) -> ProcurementRequest:
    """A generated market of 10 × 10 × 10 states, and a plant that makes a tonne in each period."""
    random, states = np.random.default_rng(0), np.arange(10)
    typical = (50 + 12 * states) * (1.5 - states[:, None] / 10)
    nearness = np.exp(-np.abs(states - states[:, None]))
    transition = (nearness / nearness.sum(axis=1, keepdims=True)).tolist()
    return ProcurementRequest(
        days=days,
        plant={
            "tonnes_per_day": 48,
            "tonnes_per_mwh": 0.5,
            "max_stock_tonnes": levels - 1,
            "holding_cost_per_tonne_day": 0.2,
            "shortage_cost_per_tonne": 5000,
        },
        shipments=[{"day": day, "tonnes": 1400} for day in range(40, days + 1, 40)],
        discount_per_day=0.9997,
        market={
            "duration_curves": (typical[..., None] * random.lognormal(0, 0.5, (10, 10, 48))).tolist(),
            "reservoir_transition": transition,
            "price_transition": transition,
            "initial_state": {"reservoir": 5, "price": 5, "background": 5},
        },
    )


def numpy_over_all_actions(request: ProcurementRequest) -> float:
    """Vectorised over price, background and stock, a reservoir state at a time so as to stay in cache."""
    plant, market = request.plant, request.market
    running = (
        np.pad(np.sort(market.duration_curves), ((0, 0), (0, 0), (1, 0))).cumsum(2) / plant.tonnes_per_mwh
    )
    moves, prices = np.array(market.reservoir_transition), np.array(market.price_transition)
    levels, shipped = int(plant.max_stock_tonnes) + 1, {s.day: int(s.tonnes) for s in request.shipments}
    future, cost = np.zeros((10, 10, levels)), np.empty((10, 10, 10, levels))
    for day in range(request.days, 0, -1):
        left = np.arange(levels + 48) - shipped.get(day, 0)
        following = future.take(left, axis=2, mode="clip") + plant.shortage_cost_per_tonne * np.maximum(
            -left, 0
        )
        following[..., left >= levels] = np.inf
        cost.fill(np.inf)
        for reservoir, run in np.ndindex(10, 49):
            option = running[reservoir, :, run, None, None] + following[reservoir, :, run : run + levels]
            np.minimum(cost[reservoir], option, out=cost[reservoir])
        cost += plant.holding_cost_per_tonne_day * np.arange(levels)
        mean = 0.9 * np.einsum("vx,uxvz->uvz", prices, cost) + 0.1 * prices @ np.einsum("uxxz->uxz", cost)
        future = request.discount_per_day * np.tensordot(moves, mean, 1)
    return float(cost[5, 5, 5, 0])


def recursion_seconds(request: ProcurementRequest) -> float:
    market = resolve_market(request.market, request.days, Context())
    production = Production.of(request, market.periods, market.usual_periods)
    lattice = build_lattice(production, 10, 10)
    return median_seconds(lambda: deque(solve_backwards(production, lattice, market), maxlen=0), 3)


def report() -> None:
    request, context = paper_size(), Context()
    cost = plan_procurement(request, context).expected_cost
    job_seconds, megabytes = median_seconds(lambda: plan_procurement(request), 3), peak_megabytes()
    seconds = recursion_seconds(request)
    started = time.perf_counter()
    baseline_cost = numpy_over_all_actions(request)
    baseline = time.perf_counter() - started
    assert abs(cost - baseline_cost) < 1e-9 * cost, (cost, baseline_cost)
    print_table(
        ["120 days, 1,000 market states, 2,000 stock levels", "Seconds", "Times as fast"],
        [
            [name, f"{taken:.2f}", f"{baseline / taken:.0f}"]
            for name, taken in (
                ("NumPy over all actions", baseline),
                ("The recursion", seconds),
                ("The whole job, with the policy packed for storage", job_seconds),
            )
        ],
    )
    stored = sum(map(len, context.attachments.values())) / 1e6
    print(f"The process peaked at {megabytes:.0f} MB, and the stored policy is {stored:.1f} MB.\n")
    rows = []
    for days, levels in ((240, 2000), (480, 2000), (120, 4000), (120, 8000)):
        taken = recursion_seconds(paper_size(days, levels))
        rows.append([days, levels, f"{taken:.2f}", days * levels // 240_000, f"{taken / seconds:.1f}"])
    print_table(["Days", "Stock levels", "Seconds", "Times the size", "Times the time"], rows)
