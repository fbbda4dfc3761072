"""Choose the battery capacities to simulate.

A short pilot on fixed draws places them. It sees little of a rare tail, so if the main run finds an
answer between two capacities that lie far apart, it starts again with more of them there.
"""

import math
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.shortfall.search import JUMP_WIDTH, LEAST_CAPACITY_ERROR_KWH, Run, batch_years, meets
from sizing.shortfall.simulate import Simulation

# These were chosen by judgement. A finer grid lessens the error of interpolation and lengthens the run.
# `test_confidence.py` holds the resulting sizes to their stated errors.
_CURVE_POINTS = 44
_COARSE_POINTS, _SMALLEST_COARSE_SHARE = 63, 1e-5  # of the largest useful capacity
_ZOOM_POINTS = 16
_ZOOMS, _ZOOMS_FOR_REPLAY = 3, 5  # a replay's size is the pilot's own, so it needs more
_AROUND_EACH_SIZE = (0.92, 0.975, 1 - JUMP_WIDTH, 1, 1.03)
_TAIL_WEIGHT = 0.25
_MOST_RESTARTS = 3
# The widest brackets to interpolate across, as shares of their tops.
_WIDEST_FOR_SIZE, _WIDEST_FOR_RANGE, _WIDEST_ON_STAIRS = 0.15, 0.3, 0.01
_STAIRCASE_DAYS = 28
"""With fewer days than this, the share of time served rises in visible steps."""


@dataclass(frozen=True)
class Pilot:
    curve_kwh: Floats
    """Capacities from nothing to the largest useful, closest together where the curve bends."""
    sizes_kwh: Floats
    """The least capacity for each target on the pilot's draws; infinite if out of reach."""


def run_pilot(simulation: Simulation, allowed: Floats, seed: int) -> Pilot:
    """Bracket each size on a coarse grid, then subdivide the bracket a few times, on one batch of years."""

    def missed_at(capacities_kwh: Floats) -> Floats:
        return simulation.missed_share(capacities_kwh, batch_years(simulation), [seed, 0])

    top = simulation.largest_useful_kwh
    coarse = np.append(0, np.geomspace(top * _SMALLEST_COARSE_SHARE, top, _COARSE_POINTS))
    missed = missed_at(coarse)
    enough = np.array([meets(missed, each) for each in allowed])
    upper = enough.argmax(axis=1)
    low, high = coarse[np.maximum(upper - 1, 0)], coarse[upper]
    rows = np.arange(allowed.size)
    for _ in range(_ZOOMS_FOR_REPLAY if simulation.sampling == "replay" else _ZOOMS):
        trials = np.linspace(low, high, _ZOOM_POINTS + 1, axis=1)
        outcome = missed_at(trials[:, 1:].ravel()).reshape(allowed.size, -1)
        first = np.array([meets(row, each).argmax() for row, each in zip(outcome, allowed, strict=True)])
        low, high = trials[rows, first], trials[rows, first + 1]
    sizes_kwh = np.where(enough.any(axis=1), high, np.inf)
    return Pilot(_place_curve(coarse, missed, allowed, high.max()), sizes_kwh)


def _place_curve(coarse: Floats, missed: Floats, allowed: Floats, largest_size_kwh: float) -> Floats:
    """Space the curve's capacities so that its rise, its tail and its far end each get about a third.

    They are evenly spaced in the sum of three measures, each scaled to run from 0 to 1: the service level,
    the logarithm of the share unserved, and the logarithm of capacity.
    """
    floor = max(min(allowed.min(), 0.001) / 10, 1e-6)
    knee = coarse[meets(missed, (missed[0] + missed[-1]) / 2).argmax()] + coarse[1]
    measures = np.array([-missed, -np.log(missed + floor), np.log1p(coarse / knee)])
    measures -= measures[:, :1]
    along = np.maximum.accumulate((measures / np.maximum(measures[:, -1:], 1e-6)).sum(axis=0))
    # Bad years and rare spells need more than the pilot saw, so some points go just past its sizes.
    along += _TAIL_WEIGHT * np.log2(np.clip(coarse / max(largest_size_kwh, coarse[1]), 1, 2))
    return np.interp(np.linspace(0, along[-1], _CURVE_POINTS), along, coarse)


def grid_around(pilot: Pilot) -> Floats:
    near = np.outer(pilot.sizes_kwh[np.isfinite(pilot.sizes_kwh)], _AROUND_EACH_SIZE)
    return np.unique(np.append(pilot.curve_kwh, near))


def settled_run(
    simulation: Simulation,
    capacities_kwh: Floats,
    allowed: Floats,
    seed: int,
    progress: Progress,
    *,
    precise: bool = True,
) -> Run:
    """Run, restarting with more capacities until they lie close around each size and its yearly range.

    Without `precise` it stops at the least number of years, which is enough for the ranges.
    """
    done = 0.0

    def never_back(share_done: float) -> None:
        nonlocal done
        done = max(done, share_done)
        progress(done)

    targets = allowed if precise else np.empty(0)
    for _ in range(_MOST_RESTARTS):
        run = Run(simulation, capacities_kwh, seed)
        for _ in run.rounds(targets, never_back):
            if (more_kwh := _wanted_kwh(simulation, run, allowed, targets)).size:
                break
        else:
            return run
        capacities_kwh = np.union1d(capacities_kwh, more_kwh)
    return Run(simulation, capacities_kwh, seed).until_precise(targets, never_back)


def _wanted_kwh(simulation: Simulation, run: Run, allowed: Floats, targets: Floats) -> Floats:
    """Return capacities that would fill the wide brackets in which a size or the end of a range may fall."""
    on_stairs = simulation.metric == "time" and len(simulation.period.days) < _STAIRCASE_DAYS
    widest = _WIDEST_ON_STAIRS if on_stairs else _WIDEST_FOR_SIZE
    capacities_kwh, wanted = run.capacities_kwh, [np.empty(0)]
    for each in targets:
        if _in_wide_bracket(capacities_kwh, run.size_kwh(each), widest):
            wanted += [_filling(capacities_kwh, upper, widest) for upper in run.places_near(each, 3)[1:]]
    for each in allowed if run.is_first_round else ():
        for end_kwh in run.yearly_range_kwh(each) if math.isfinite(run.size_kwh(each)) else ():
            if _in_wide_bracket(capacities_kwh, end_kwh, _WIDEST_FOR_RANGE):
                upper = int(np.searchsorted(capacities_kwh, end_kwh))
                wanted.append(_filling(capacities_kwh, upper, _WIDEST_FOR_RANGE))
    return np.concatenate(wanted)


def _in_wide_bracket(capacities_kwh: Floats, capacity_kwh: float, widest: float) -> bool:
    if not 0 < capacity_kwh < math.inf:
        return False
    upper = min(int(np.searchsorted(capacities_kwh, capacity_kwh)), capacities_kwh.size - 1)
    low, high = capacities_kwh[upper - 1 : upper + 1]
    return bool(high - low > max(widest * high, LEAST_CAPACITY_ERROR_KWH))


def _filling(capacities_kwh: Floats, upper: int, widest: float) -> Floats:
    """Return points inside the bracket below `upper`, about a quarter of `widest` apart."""
    low, high = capacities_kwh[upper - 1 : upper + 1]
    parts = min(math.ceil(4 * (1 - low / high) / widest), _ZOOM_POINTS)
    return np.linspace(low, high, parts + 1)[1:-1]
