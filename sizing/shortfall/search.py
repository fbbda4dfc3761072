"""Estimate by Monte Carlo the capacity at which the share unserved falls to a target.

A run simulates a grid of capacities through batches of years. With n batches, whose shares unserved have
variance s² and lag-one autocorrelation r, the standard error of the service level is that of batch means:

    e = √(s²/n · (1 + r)/(1 − r))

The size is interpolated between the two capacities that bracket the target, and its error is how far it moves
when the target moves by e. The run stops when, for every target, both errors are within their limits and the
target is three standard errors from the best level in reach.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.compiled import kernel
from sizing.core.context import Progress
from sizing.shortfall.schema import MonteCarlo, Sampling
from sizing.shortfall.simulate import Batteries, Simulation

# The limits on error and length were chosen by judgement, and trade precision for time.
# `benchmarks/shortfall_accuracy.py` measures the error in the level that they leave.
CAPACITY_ERROR_TARGET = 0.01
"""The standard error allowed in a size, as a share of it."""
LEAST_CAPACITY_ERROR_KWH = 0.005
_MOST_LEVEL_ERROR = 0.0004
_LEVEL_ERROR_SCALE, _LEVEL_ERROR_SCALE_FOR_BLOCKS = 0.00125, 0.0025
MOST_STEPS = 300_000_000
"""A run stops here, or after `_LEAST_YEARS` if that is later."""
_BATCH_STEPS = 200_000
_LEAST_BATCHES = 20  # to estimate a variance from
_LEAST_YEARS, _MOST_YEARS_KEPT = 200, 2000  # for the 5th and 95th percentiles of single years
_MOST_CORRELATION = 0.98  # keeps the error finite: it is widened at most tenfold

JUMP_WIDTH = 0.001
"""By time, the service level jumps with capacity. A bracket this narrow, over its top, encloses one jump."""
# Shares are sums of float32 terms, and 1 − 0.9 is not quite 0.1.
_SLACK, _LEAST_SLACK = 1e-6, 1e-9


def level_error_target(allowed: float, sampling: Sampling) -> float:
    """Return the standard error allowed in a level. Like a binomial error, it goes as the root of `allowed`.

    Blocks may err twice as much: at high levels the record's own few dull spells limit them far more.
    """
    scale = _LEVEL_ERROR_SCALE_FOR_BLOCKS if sampling == "blocks" else _LEVEL_ERROR_SCALE
    return min(scale * float(np.sqrt(max(allowed, 1e-6))), _MOST_LEVEL_ERROR)


def meets(missed: Floats, allowed: float) -> Bools:
    return missed <= allowed * (1 + _SLACK) + _LEAST_SLACK


@kernel("f8[::1](f8[::1], f8[:, ::1], f8)")
def capacity_for(capacities_kwh: Floats, missed: Floats, allowed: float) -> Floats:
    """For each row of `missed`, find the least capacity that misses only `allowed`. Infinite if none does.

    The share missed falls about exponentially, so its logarithm is what is interpolated.
    """
    sizes_kwh = np.empty(missed.shape[0])
    offset = allowed / 4 + 1e-12  # keeps the logarithm finite where nothing is missed
    for row in range(missed.shape[0]):
        sizes_kwh[row] = math.inf
        for upper in range(capacities_kwh.size):
            if missed[row, upper] <= allowed * (1 + _SLACK) + _LEAST_SLACK:
                lower = max(upper - 1, 0)
                above, below = math.log(missed[row, lower] + offset), math.log(missed[row, upper] + offset)
                share = (above - math.log(allowed + offset)) / max(above - below, 1e-12)
                low, high = capacities_kwh[lower], capacities_kwh[upper]
                # A bracket this narrow was put around a jump in the curve, which only its top clears.
                is_jump = high - low <= 2 * JUMP_WIDTH * high
                sizes_kwh[row] = high if is_jump else low + min(max(share, 0.0), 1.0) * (high - low)
                break
    return sizes_kwh


def batch_years(simulation: Simulation) -> int:
    return 1 if simulation.sampling == "replay" else -(-_BATCH_STEPS // simulation.period.year_steps)


class Run:
    """The running totals of a Monte Carlo run. Their size does not depend on its length."""

    def __init__(self, simulation: Simulation, capacities_kwh: Floats, seed: int) -> None:
        self.capacities_kwh = capacities_kwh
        self._sampling = simulation.sampling
        self._years_per_batch = batch_years(simulation)
        self._year_steps = simulation.period.year_steps
        self._batteries = Batteries(simulation, capacities_kwh, [seed, 1])
        self._active = np.arange(capacities_kwh.size)
        self._batches = 0
        self._counts, self._sum, self._sum_of_squares = np.zeros((3, capacities_kwh.size))
        self._latest, self._sum_of_squared_moves = np.zeros((2, capacities_kwh.size))
        self._level_errors = np.zeros(capacities_kwh.size)
        self._least_batches = max(_LEAST_BATCHES, -(-_LEAST_YEARS // self._years_per_batch))
        self._first_years: list[Floats] = []
        self._sizes_kwh: dict[float, float] = {}
        self.converged = False

    @property
    def years(self) -> int:
        return self._batches * self._years_per_batch

    @property
    def missed(self) -> Floats:
        return self._sum / self._counts

    @property
    def is_first_round(self) -> bool:
        return self._batches <= self._least_batches

    def until_precise(self, allowed: Floats, progress: Progress) -> "Run":
        for _ in self.rounds(allowed, progress):
            pass
        return self

    def rounds(self, allowed: Floats, progress: Progress) -> Iterator[None]:
        """Add rounds of batches until each target's error is small, or the cap on steps is reached.

        Batches after the first round simulate only the capacities still in question.
        """
        for excess in self._rounds(lambda: [self._error_over_target(each) for each in allowed], progress):
            yield
            if not self.converged:
                self._narrow_to(allowed[excess > 1], allowed[excess <= 1])

    def until_levels_precise(self, progress: Progress) -> "Run":
        """Run until the level of every capacity is precise. This tests sizes that were chosen another way."""

        def errors_over_targets() -> list[float]:
            targets = [level_error_target(max(missed, 1e-4), self._sampling) for missed in self.missed]
            return list(self._level_errors / targets)

        for _ in self._rounds(errors_over_targets, progress):
            pass
        return self

    def _rounds(self, errors_over_targets: Callable[[], list[float]], progress: Progress) -> Iterator[Floats]:
        """After each round, yield every error over its limit. The run has converged once none is above 1."""
        wanted = self._least_batches
        most = max(MOST_STEPS // (self._years_per_batch * self._year_steps), wanted)
        done = 0.0
        while True:
            while self._batches < min(wanted, most):
                self._add_batch()
                done = max(done, 0.9 * self._batches / min(1.5 * wanted, most))
                progress(done)
            self._level_errors = self._errors_by_batch_means()
            excess = np.array(errors_over_targets())
            self.converged = bool((excess <= 1).all())
            yield excess
            if self.converged or self._batches >= most:
                return
            # Errors fall as the root of the length. Aim just past the nearest limit, and at most fourfold.
            wanted = int(self._batches * min(1.05 * excess[excess > 1].min() ** 2, 4)) + _LEAST_BATCHES // 4

    def _add_batch(self) -> None:
        by_year, mean = self._batteries.run_with_mean(self._years_per_batch)
        if self.years < _MOST_YEARS_KEPT and self._active.size == self.capacities_kwh.size:
            self._first_years.append(by_year[:_MOST_YEARS_KEPT])
        self._sum[self._active] += mean
        self._sum_of_squares[self._active] += mean**2
        if self._batches:
            self._sum_of_squared_moves[self._active] += (mean - self._latest[self._active]) ** 2
        self._latest[self._active] = mean
        self._counts[self._active] += 1
        self._batches += 1
        self._sizes_kwh.clear()

    def _errors_by_batch_means(self) -> Floats:
        """Return e for each capacity. A battery that holds years of energy correlates the batches.

        r comes from the squared differences of successive batches, and counts only beyond three of its own
        standard errors.
        """
        variance = np.maximum(self._sum_of_squares / self._counts - self.missed**2, 0)
        correlation = 1 - self._sum_of_squared_moves / np.maximum(2 * self._counts * variance, 1e-300)
        beyond_chance = (correlation > 3 / np.sqrt(self._counts)) & (variance > 1e-14)
        correlation = np.where(beyond_chance, np.minimum(correlation, _MOST_CORRELATION), 0)
        errors: Floats = np.sqrt(variance / (self._counts - 1) * (1 + correlation) / (1 - correlation))
        return errors

    def _narrow_to(self, unsettled: Floats, settled: Floats) -> None:
        """Keep the capacities that bracket each unsettled size, however five standard errors might move it.

        A settled size that shares one of them keeps all of its own, or it would be read off runs of
        different lengths.
        """
        wanted = np.zeros(self.capacities_kwh.size, bool)
        for each in unsettled:
            wanted[self.places_near(each, 5)] = True
        others = [self.places_near(each, 1) for each in settled]
        while shared := [places for places in others if wanted[places].any() and not wanted[places].all()]:
            wanted[shared[0]] = True
        if wanted[self._active].any():
            self._batteries.keep(wanted[self._active])
            self._active = self._active[wanted[self._active]]

    def places_near(self, allowed: float, standard_errors: float) -> range:
        """Return the indices of the capacities that bracket a size, give or take so many standard errors."""
        margin = standard_errors * self.level_error(self.size_kwh(allowed))
        bounds = self.size_kwh(allowed + margin), self.size_kwh(max(allowed - margin, 0))
        first, last = np.searchsorted(self.capacities_kwh, bounds)
        return range(max(first - 1, 0), min(last + 1, self.capacities_kwh.size))

    def size_kwh(self, allowed: float) -> float:
        if allowed not in self._sizes_kwh:
            self._sizes_kwh[allowed] = float(capacity_for(self.capacities_kwh, self.missed[None], allowed)[0])
        return self._sizes_kwh[allowed]

    def level_error(self, capacity_kwh: float) -> float:
        """The standard error of the service level at a capacity, by batch means."""
        return float(np.interp(capacity_kwh, self.capacities_kwh, self._level_errors))

    def size_error_kwh(self, allowed: float) -> float:
        """How far the size moves when the target moves by its standard error."""
        size = self.size_kwh(allowed)
        error = self.level_error(size)
        smaller, larger = self.size_kwh(allowed + error), self.size_kwh(max(allowed - error, 0))
        return (larger - smaller) / 2 if np.isfinite(larger) else size - smaller

    def _error_over_target(self, allowed: float) -> float:
        size = self.size_kwh(allowed)
        error = self.level_error(size)
        # Whether the level is in reach at all must be beyond chance too. One miss settles a level of 1.
        doubt = 3 * error / max(abs(allowed - self.missed[-1]), 1e-7) if allowed and size else 0.0
        if not np.isfinite(size):  # only the best level is reported, so its error is what counts
            return max(doubt, error / level_error_target(self.missed[-1], self._sampling))
        size_target_kwh = max(CAPACITY_ERROR_TARGET * size, LEAST_CAPACITY_ERROR_KWH)
        return max(
            doubt,
            error / level_error_target(allowed, self._sampling),
            self.size_error_kwh(allowed) / size_target_kwh,
        )

    def yearly_range_kwh(self, allowed: float) -> tuple[float, float]:
        """The 5th and 95th percentiles of what single years need."""
        needs = capacity_for(self.capacities_kwh, np.concatenate(self._first_years), allowed)
        low, high = np.quantile(needs, [0.05, 0.95], method="inverted_cdf")
        return float(low), float(high)

    def summary(self) -> MonteCarlo:
        steps = self.years * self._year_steps
        return MonteCarlo(simulated_years=self.years, simulated_steps=steps, converged=self.converged)
