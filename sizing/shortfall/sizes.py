"""The sizes and the curve for one period, by simulation or by the paper's fit."""

import math
from dataclasses import replace

import numpy as np

from sizing.arrays import Floats
from sizing.context import Progress
from sizing.shortfall import published
from sizing.shortfall.schema import CurvePoint, Size, Sizing
from sizing.shortfall.search import Run, batch_years, grid_around, meets, run_pilot
from sizing.shortfall.simulate import Simulation

_NO_TARGETS = np.empty(0)


def size_by_simulation(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    allowed = 1 - np.array(levels)
    pilot = run_pilot(simulation, allowed, seed)
    run = Run(simulation, grid_around(pilot), seed).until_precise(allowed, progress, narrow=True)
    sizes = []
    for level in levels:
        capacity_kwh = run.size_kwh(1 - level)
        if math.isinf(capacity_kwh):
            sizes.append(_out_of_reach(simulation, level, run.missed[-1], seed))
            continue
        size = _sized(run, level, capacity_kwh)
        size.capacity_standard_error_kwh = round(run.size_error_kwh(1 - level), 4)
        size.service_level_standard_error = round(run.level_error(capacity_kwh), 7)
        size.simulated_service_level = round(max(level, 1 - run.missed[0]), 7)
        sizes.append(size)
    curve = _curve(run.capacities_kwh, 1 - run.missed)
    return _with_replay(simulation, sizes, curve, run)


def size_by_replay(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    """Exact on the record. It is one year only, so the range of years is taken from blocks."""
    pilot = run_pilot(simulation, 1 - np.array(levels), seed)
    capacities_kwh = grid_around(pilot)
    missed = simulation.missed_share(capacities_kwh)
    years = Run(replace(simulation, sampling="blocks"), capacities_kwh, seed).until_precise(
        _NO_TARGETS, progress
    )
    sizes = [
        _sized(years, level, size)
        if math.isfinite(size)
        else _out_of_reach(simulation, level, missed[-1], seed)
        for level, size in zip(levels, pilot.sizes_kwh, strict=True)
    ]
    sizing = _with_replay(simulation, sizes, _curve(capacities_kwh, 1 - missed), None)
    for size in sizing.sizes:
        size.simulated_service_level = size.replay_service_level
    return sizing


def size_as_published(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    """The paper's sizes, each with the level that a finite battery of that size really reaches."""
    battery, allowed = simulation.battery, 1 - np.array(levels)
    law, capacities_kwh = None, np.full(len(levels), np.inf)
    if _without_power_limit(simulation).has_surplus:
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        samples = published.sample_shortfall(simulation.period, round_trip, seed, lambda s: progress(s / 3))
        law = published.fit_law(samples)
        delivered_kwh = np.array([published.target_level_kwh(law, level) for level in levels])
        capacities_kwh = delivered_kwh / battery.discharge_efficiency
    curve_kwh = grid_around(run_pilot(simulation, allowed, seed))
    tested_kwh = np.union1d(curve_kwh, capacities_kwh[np.isfinite(capacities_kwh)])
    test = Run(simulation, tested_kwh, seed).until_precise(allowed, lambda s: progress((1 + 2 * s) / 3))
    sizes = [
        _tested(test, level, size)
        if math.isfinite(size)
        else _no_published_size(level, test, law is not None)
        for level, size in zip(levels, capacities_kwh, strict=True)
    ]
    reached = 1 - test.missed
    if law is not None:
        reached = published.service_level_of(law, tested_kwh * battery.discharge_efficiency)
    return _with_replay(simulation, sizes, _curve(tested_kwh, reached), test).model_copy(update={"fit": law})


def _tested(test: Run, level: float, capacity_kwh: float) -> Size:
    size = _sized(test, level, capacity_kwh)
    size.simulated_service_level = round(1 - np.interp(capacity_kwh, test.capacities_kwh, test.missed), 7)
    size.service_level_standard_error = round(test.level_error(capacity_kwh), 7)
    return size


def _no_published_size(level: float, test: Run, is_stable: bool) -> Size:
    reason = (
        "The fitted law has no upper bound, so it gives no size for a level of 1."
        if is_stable
        else "Too little PV: after losses it makes less than the load, so the shortfall grows for ever."
    )
    return Size(
        service_level=level,
        reason=reason,
        reason_code="unbounded" if is_stable else "too_little_pv",
        best_service_level=_round_down(1 - test.missed[-1]),
    )


def _sized(years: Run, level: float, capacity_kwh: float) -> Size:
    low, high = map(_round_up, years.yearly_range_kwh(1 - level))
    return Size(
        service_level=level,
        capacity_kwh=_round_up(capacity_kwh),
        capacity_low_kwh=low,
        capacity_high_kwh=high,
    )


def _round_up(capacity_kwh: float) -> float | None:
    """To the next Wh, so that rounding never takes a size below its level."""
    return math.ceil(capacity_kwh * 1000) / 1000 if math.isfinite(capacity_kwh) else None


def _round_down(level: float) -> float:
    return math.floor(level * 1e6) / 1e6


def _without_power_limit(simulation: Simulation) -> Simulation:
    return replace(simulation, battery=simulation.battery.model_copy(update={"power_kw": None}))


def _out_of_reach(simulation: Simulation, level: float, least_missed: float, seed: int) -> Size:
    best = _round_down(1 - least_missed)
    size = Size(service_level=level, best_service_level=best, reason_code="too_little_pv")
    size.reason = f"Too little PV: no battery reaches more than {best:.2%}. Add PV or lower the level."
    if simulation.battery.power_kw is not None:
        free = _without_power_limit(simulation)
        missed = free.missed_share(np.array([free.largest_useful_kwh]), 10 * batch_years(free), seed)
        if meets(missed, 1 - level)[0]:
            size.reason_code = "power_limit"
            size.reason = (
                f"The power limit of {simulation.battery.power_kw:g} kW holds any battery to {best:.2%}. "
                "Raise power_kw or lower the level."
            )
    return size


def _curve(capacities_kwh: Floats, levels: Floats) -> list[CurvePoint]:
    """Up to where it stops rising."""
    levels = np.maximum.accumulate(levels.round(7))
    stop = max(int(levels.argmax()) + 1, 2)
    capacities_kwh, first = np.unique(np.ceil(capacities_kwh[:stop] * 1000) / 1000, return_index=True)
    return [
        CurvePoint(capacity_kwh=c, service_level=s)
        for c, s in zip(capacities_kwh, levels[first], strict=True)
    ]


def _with_replay(
    simulation: Simulation, sizes: list[Size], curve: list[CurvePoint], run: Run | None
) -> Sizing:
    capacities_kwh = np.array([size.capacity_kwh or 0.0 for size in sizes])
    for size, missed in zip(
        sizes, replace(simulation, sampling="replay").missed_share(capacities_kwh), strict=True
    ):
        if size.capacity_kwh is not None:
            size.replay_service_level = round(1 - float(missed), 7)
    monte_carlo = None if run is None else run.summary()
    return Sizing(sizes=sizes, curve=curve, days_used=len(simulation.period.days), monte_carlo=monte_carlo)
