"""Find the sizes and the curve for one period, by simulation or by the paper's fit."""

import math
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.shortfall import published
from sizing.shortfall.capacity_grid import grid_around, run_pilot, settled_run
from sizing.shortfall.out_of_reach import efficiencies_only, out_of_reach, round_down
from sizing.shortfall.schema import CurvePoint, Size, Sizing
from sizing.shortfall.search import Run
from sizing.shortfall.simulate import Simulation


def size_by_simulation(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    allowed = 1 - np.array(levels)
    pilot = run_pilot(simulation, allowed, seed)
    run = settled_run(simulation, grid_around(pilot), allowed, seed, progress)
    sizes = [_simulated(simulation, run, level, seed) for level in levels]
    curve = _curve(run.capacities_kwh, 1 - run.missed)
    return _with_replay(simulation, sizes, curve, run)


def _simulated(simulation: Simulation, run: Run, level: float, seed: int) -> Size:
    capacity_kwh = run.size_kwh(1 - level)
    if math.isinf(capacity_kwh):
        size = out_of_reach(simulation, level, run.missed[-1], seed)
    else:
        size = _sized(run, level, capacity_kwh)
        # At a jump in the curve, or with no battery, the size reaches more than was asked.
        passed = run.missed[run.capacities_kwh <= (size.capacity_kwh or 0)].min()
        size.simulated_service_level = round(max(level, 1 - passed), 7)
        days_allowed = (1 - level) * run.years * simulation.period.year_days
        if days_allowed < 1 and size.capacity_low_kwh != size.capacity_kwh:
            return size  # the worst spell drawn sets this size, so batch means cannot give its error
        size.capacity_standard_error_kwh = round(run.size_error_kwh(1 - level), 4)
    size.service_level_standard_error = round(run.level_error(capacity_kwh), 7)
    return size


def size_by_replay(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    """Size on the record itself. That is only one year, so the range over years is taken from blocks."""
    allowed = 1 - np.array(levels)
    pilot = run_pilot(simulation, allowed, seed)
    capacities_kwh = grid_around(pilot)
    missed = simulation.missed_share(capacities_kwh)
    blocks = replace(simulation, sampling="blocks")
    years = settled_run(blocks, capacities_kwh, allowed, seed, progress, precise=False)
    sizes = [
        _sized(years, level, size)
        if math.isfinite(size)
        else out_of_reach(simulation, level, missed[-1], seed)
        for level, size in zip(levels, pilot.sizes_kwh, strict=True)
    ]
    sizing = _with_replay(simulation, sizes, _curve(capacities_kwh, 1 - missed), None)
    for size in sizing.sizes:
        size.simulated_service_level = size.replay_service_level
    return sizing


def size_as_published(simulation: Simulation, levels: list[float], seed: int, progress: Progress) -> Sizing:
    """Size by the paper's fit, then simulate a real battery of each size to find the level it reaches."""
    battery, allowed = simulation.battery, 1 - np.array(levels)
    law, capacities_kwh = None, np.full(len(levels), np.inf)
    if replace(simulation, battery=efficiencies_only(battery)).has_surplus:
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        samples = published.sample_shortfall(simulation.period, round_trip, seed, lambda s: progress(s / 3))
        law = published.fit_law(samples)
        delivered_kwh = np.array([published.target_level_kwh(law, level) for level in levels])
        capacities_kwh = delivered_kwh / battery.discharge_efficiency
    curve_kwh = grid_around(run_pilot(simulation, allowed, seed))
    years = settled_run(simulation, curve_kwh, allowed, seed, lambda s: progress((1 + s) / 3), precise=False)
    # The largest capacity stands in where there is no size, to find the best level.
    tested_kwh = np.unique(np.where(np.isfinite(capacities_kwh), capacities_kwh, curve_kwh[-1]))
    test = Run(simulation, curve_kwh if law is None else tested_kwh, seed)
    test.until_levels_precise(lambda s: progress((2 + s) / 3))
    sizes = [
        _tested(years, test, level, size)
        if math.isfinite(size)
        else _no_published_size(level, test, law is not None)
        for level, size in zip(levels, capacities_kwh, strict=True)
    ]
    reached = 1 - test.missed
    if law is not None:
        curve_kwh = np.union1d(curve_kwh, tested_kwh)
        reached = published.service_level_of(law, curve_kwh * battery.discharge_efficiency)
    return _with_replay(simulation, sizes, _curve(curve_kwh, reached), test).model_copy(update={"fit": law})


def _tested(years: Run, test: Run, level: float, capacity_kwh: float) -> Size:
    size = _sized(years, level, capacity_kwh)
    size.simulated_service_level = round(1 - np.interp(capacity_kwh, test.capacities_kwh, test.missed), 7)
    size.service_level_standard_error = round(test.level_error(capacity_kwh), 7)
    return size


def _no_published_size(level: float, test: Run, is_stable: bool) -> Size:
    reason = (
        "The fitted law has no upper bound, so it gives no size for a level of 1."
        if is_stable
        else "Too little is generated: after losses it is under the load, so the shortfall grows for ever."
    )
    return Size(
        service_level=level,
        reason=reason,
        reason_code="unbounded" if is_stable else "too_little_pv",
        best_service_level=round_down(1 - test.missed[-1]),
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
    """Round up to the next Wh, so that rounding never takes a size below its level."""
    return math.ceil(capacity_kwh * 1000) / 1000 if math.isfinite(capacity_kwh) else None


def _curve(capacities_kwh: Floats, levels: Floats) -> list[CurvePoint]:
    """List the service level by capacity, up to where it stops rising."""
    levels = np.maximum.accumulate(levels.round(7))
    stop = max(int(levels.argmax()) + 1, 2)
    # Of capacities that round up to the same Wh, the last is nearest to it.
    by_wh = dict(zip(np.ceil(capacities_kwh[:stop] * 1000), levels[:stop], strict=True))
    return [CurvePoint(capacity_kwh=wh / 1000, service_level=level) for wh, level in by_wh.items()]


def _with_replay(
    simulation: Simulation, sizes: list[Size], curve: list[CurvePoint], run: Run | None
) -> Sizing:
    """Complete a sizing with the level that each size reaches on the record."""
    capacities_kwh = np.array([size.capacity_kwh or 0.0 for size in sizes])
    for size, missed in zip(
        sizes, replace(simulation, sampling="replay").missed_share(capacities_kwh), strict=True
    ):
        if size.capacity_kwh is not None:
            size.replay_service_level = round(1 - float(missed), 7)
    monte_carlo = None if run is None else run.summary()
    return Sizing(sizes=sizes, curve=curve, days_used=len(simulation.period.days), monte_carlo=monte_carlo)
