"""Finding the capacity at which the share missed falls to a target.

A short pilot on fixed draws says where to put the capacities. The main run then simulates them all
in batches until the spread between batches shows that the error is small.
"""

from dataclasses import dataclass

import numpy as np

from sizing.arrays import Bools, Floats
from sizing.context import Progress
from sizing.shortfall.schema import MonteCarlo
from sizing.shortfall.simulate import Batteries, Simulation

CAPACITY_ERROR_TARGET = 0.01
MOST_STEPS = 300_000_000
_BATCH_STEPS = 200_000
_LEAST_BATCHES, _LEAST_YEARS, _MOST_YEARS_KEPT = 20, 200, 2000
_CURVE_POINTS = 44
_ZOOM_POINTS = 16
_JUMP_WIDTH = 0.001
# Shares are sums of float32 terms, and 1 − 0.9 is not quite 0.1.
_SLACK = 1e-6


def level_error_target(allowed: float) -> float:
    """0.0004 at 90% and below, then falling as a binomial error does: 0.00004 at 99.9%."""
    return float(0.00125 * np.sqrt(np.clip(allowed, 1e-6, 0.1)))


def meets(missed: Floats, allowed: float) -> Bools:
    return missed <= allowed * (1 + _SLACK) + 1e-9


def capacity_for(capacities_kwh: Floats, missed: Floats, allowed: float) -> Floats:
    """For each row of `missed`, the capacity that misses `allowed`; infinite if none does.

    The share missed falls about exponentially, so its logarithm is what is interpolated.
    """
    missed = np.atleast_2d(missed)
    enough = meets(missed, allowed)
    upper = enough.argmax(axis=1)
    lower = np.maximum(upper - 1, 0)
    rows = np.arange(len(missed))
    offset = allowed / 4 + 1e-12  # keeps the logarithm finite where nothing is missed
    above, below = np.log(missed[rows, lower] + offset), np.log(missed[rows, upper] + offset)
    target = np.log(allowed + offset)
    share = np.clip((above - target) / np.maximum(above - below, 1e-12), 0, 1)
    low, high = capacities_kwh[lower], capacities_kwh[upper]
    # A bracket this narrow was put around a jump in the curve, which only its top clears.
    share[high - low <= 2 * _JUMP_WIDTH * high] = 1
    return np.where(enough.any(axis=1), low + share * (high - low), np.inf)


def batch_years(simulation: Simulation) -> int:
    return 1 if simulation.sampling == "replay" else -(-_BATCH_STEPS // simulation.period.year_steps)


@dataclass(frozen=True)
class Pilot:
    curve_kwh: Floats
    """Capacities from nothing to the largest useful, closest together where the curve bends."""
    sizes_kwh: Floats
    """The least capacity for each target on the pilot's draws; infinite if out of reach."""


def run_pilot(simulation: Simulation, allowed: Floats, seed: int) -> Pilot:
    def missed_at(capacities_kwh: Floats) -> Floats:
        return simulation.missed_share(capacities_kwh, batch_years(simulation), [seed, 0])

    top = simulation.largest_useful_kwh
    coarse = np.append(0, np.geomspace(top * 1e-5, top, 63))
    missed = missed_at(coarse)
    enough = np.array([meets(missed, each) for each in allowed])
    upper = enough.argmax(axis=1)
    low, high = coarse[np.maximum(upper - 1, 0)], coarse[upper]
    rows = np.arange(allowed.size)
    for _ in range(5 if simulation.sampling == "replay" else 3):
        trials = np.linspace(low, high, _ZOOM_POINTS + 1, axis=1)
        outcome = missed_at(trials[:, 1:].ravel()).reshape(allowed.size, -1)
        first = np.array([meets(row, each).argmax() for row, each in zip(outcome, allowed, strict=True)])
        low, high = trials[rows, first], trials[rows, first + 1]
    return Pilot(_place_curve(coarse, missed, allowed), np.where(enough.any(axis=1), high, np.inf))


def _place_curve(coarse: Floats, missed: Floats, allowed: Floats) -> Floats:
    """Even steps along a blend of the level, its logarithm and the logarithm of capacity."""
    floor = max(min(allowed.min(), 0.001) / 10, 1e-6)
    knee = coarse[meets(missed, (missed[0] + missed[-1]) / 2).argmax()] + coarse[1]
    measures = np.array([-missed, -np.log(missed + floor), np.log1p(coarse / knee)])
    measures -= measures[:, :1]
    along = np.maximum.accumulate((measures / np.maximum(measures[:, -1:], 1e-6)).sum(axis=0))
    return np.interp(np.linspace(0, along[-1], _CURVE_POINTS), along, coarse)


def grid_around(pilot: Pilot) -> Floats:
    near = np.outer(pilot.sizes_kwh[np.isfinite(pilot.sizes_kwh)], [0.92, 0.975, 1 - _JUMP_WIDTH, 1, 1.03])
    return np.unique(np.append(pilot.curve_kwh, near))


class Run:
    """The running totals of a Monte Carlo run. Their size does not depend on its length."""

    def __init__(self, simulation: Simulation, capacities_kwh: Floats, seed: int) -> None:
        self.capacities_kwh = capacities_kwh
        self._years_per_batch = batch_years(simulation)
        self._year_steps = simulation.period.year_steps
        self._batteries = Batteries(simulation, capacities_kwh, [seed, 1])
        self._active = np.arange(capacities_kwh.size)
        self._batches = 0
        self._counts, self._sum, self._sum_of_squares = np.zeros((3, capacities_kwh.size))
        self._first_years: list[Floats] = []
        self.converged = False

    @property
    def years(self) -> int:
        return self._batches * self._years_per_batch

    @property
    def missed(self) -> Floats:
        return self._sum / self._counts

    def until_precise(self, allowed: Floats, progress: Progress, narrow: bool = False) -> "Run":
        """Add batches until each target's error is small, or the cap on steps is reached.

        With `narrow`, batches after the first round simulate only the capacities still in question.
        """
        wanted = max(_LEAST_BATCHES, -(-_LEAST_YEARS // self._years_per_batch))
        most = max(MOST_STEPS // (self._years_per_batch * self._year_steps), wanted)
        done = 0.0
        while True:
            while self._batches < min(wanted, most):
                self._add_batch()
                done = max(done, 0.9 * self._batches / min(1.5 * wanted, most))
                progress(done)
            excess = np.array([self._error_over_target(each) for each in allowed])
            self.converged = bool((excess <= 1).all())
            if self.converged or self._batches >= most:
                return self
            wanted = int(self._batches * min(1.05 * excess[excess > 1].min() ** 2, 4)) + _LEAST_BATCHES // 4
            if narrow:
                self._narrow_to(allowed[excess > 1])

    def _add_batch(self) -> None:
        by_year = self._batteries.run(self._years_per_batch)
        if self.years < _MOST_YEARS_KEPT and self._active.size == self.capacities_kwh.size:
            self._first_years.append(by_year[:_MOST_YEARS_KEPT])
        mean = by_year.mean(axis=0)
        self._sum[self._active] += mean
        self._sum_of_squares[self._active] += mean**2
        self._counts[self._active] += 1
        self._batches += 1

    def _narrow_to(self, allowed: Floats) -> None:
        """Keep the capacities that bracket each size, however five standard errors might move it."""
        wanted = np.zeros(self.capacities_kwh.size, bool)
        for each in allowed:
            margin = 5 * self.level_error(self.size_kwh(each))
            bounds = self.size_kwh(each + margin), self.size_kwh(max(each - margin, 0))
            first, last = np.searchsorted(self.capacities_kwh, bounds)
            wanted[max(first - 1, 0) : last + 1] = True
        if wanted[self._active].any():
            self._batteries.keep(wanted[self._active])
            self._active = self._active[wanted[self._active]]

    def size_kwh(self, allowed: float) -> float:
        return float(capacity_for(self.capacities_kwh, self.missed, allowed)[0])

    def level_error(self, capacity_kwh: float) -> float:
        """The standard error of the service level at a capacity, by batch means."""
        variance = np.maximum(self._sum_of_squares / self._counts - self.missed**2, 0) / (self._counts - 1)
        return float(np.interp(capacity_kwh, self.capacities_kwh, np.sqrt(variance)))

    def size_error_kwh(self, allowed: float) -> float:
        """How far the size moves when the target moves by its standard error."""
        size = self.size_kwh(allowed)
        error = self.level_error(size)
        smaller, larger = self.size_kwh(allowed + error), self.size_kwh(max(allowed - error, 0))
        return (larger - smaller) / 2 if np.isfinite(larger) else size - smaller

    def _error_over_target(self, allowed: float) -> float:
        size = self.size_kwh(allowed)
        level_excess = self.level_error(size) / level_error_target(allowed)
        if not np.isfinite(size):  # only the best level is reported, so its error is what counts
            return self.level_error(size) / level_error_target(self.missed[-1])
        return max(level_excess, self.size_error_kwh(allowed) / max(CAPACITY_ERROR_TARGET * size, 0.005))

    def yearly_range_kwh(self, allowed: float) -> tuple[float, float]:
        """The 5th and 95th percentiles of what single years need."""
        needs = capacity_for(self.capacities_kwh, np.concatenate(self._first_years), allowed)
        low, high = np.quantile(needs, [0.05, 0.95], method="inverted_cdf")
        return float(low), float(high)

    def summary(self) -> MonteCarlo:
        steps = self.years * self._year_steps
        return MonteCarlo(simulated_years=self.years, simulated_steps=steps, converged=self.converged)
