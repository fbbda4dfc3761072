"""Size on generated errors: the mean of the best sizes of many draws (section 2.3 of the paper).

Draws are added until their number n satisfies, for both the power and the energy,

    n ≥ (3·s / (m·ε))²

where m and s are the mean and standard deviation of the draws' best sizes. That is equation 17, which as
printed is the condition to continue. It is tested only after a minimum of draws. The mean size is then run on
fresh draws. If it clearly misses the target there, both ratings are enlarged by one factor until they meet
it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.wind.firming.design import Performance, Size, amend, conclude, describe, saved_by
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.most_avoidable import NEARLY_ALL, ceiling_on_draws
from sizing.wind.firming.problem import Problem
from sizing.wind.firming.results import WindDesign, WindSizing
from sizing.wind.firming.schema import WindMonteCarlo
from sizing.wind.firming.search import best_sizes
from sizing.wind.generator import ErrorModel

_MOST_DRAWS_AT_ONCE, _MOST_STEPS_AT_ONCE = 16, 300_000
_SEARCH_SHARE = 0.9  # of the progress that is reported
# A miss is measured against the target or its complement, whichever is less. Chosen by judgement: a small
# miss counts only if it is beyond chance, and a large one always does.
_SMALL_MISS, _LARGE_MISS = 0.02, 0.1


class Stream(IntEnum):
    """Independent random numbers, so that no size is tested on draws that chose it."""

    SEARCH = 0
    FRESH = 1
    CALIBRATION = 2
    RESAMPLES = 3


class OpenEndedProgress:
    """Reports progress that never goes back. `beat` repeats it, which is where a cancelled job stops."""

    def __init__(self, progress: Progress):
        self._progress, self._share_done = progress, 0.0

    def advance(self, share_done: float) -> None:
        self._share_done = min(max(self._share_done, share_done), 1.0)
        self.beat()

    def beat(self) -> None:
        self._progress(self._share_done)


class ModelSizing(NamedTuple):
    sizing: WindSizing
    enlargement: float
    """What the mean of the draws' sizes was multiplied by to meet the target."""
    draws_out_of_reach: int


def batch_sizes(count: int, steps: int) -> list[int]:
    """Split draws into batches small enough for the memory, and for a cancelled job to stop soon."""
    most = int(np.clip(_MOST_STEPS_AT_ONCE // steps, 1, _MOST_DRAWS_AT_ONCE))
    return [min(most, count - done) for done in range(0, count, most)]


def draws_needed(sizes: Floats, epsilon: float) -> float:
    """Return the right side of equation 17, for whichever column of `sizes` needs more draws."""
    means = sizes.mean(axis=0)
    spread = np.divide(sizes.std(axis=0, ddof=1), means, out=np.zeros_like(means), where=means > 0)
    return float((3 * spread.max() / epsilon) ** 2)


def half_interval(samples: Floats) -> Floats:
    """Return half the width of the 95% confidence interval of each column's mean."""
    count = len(samples)
    return stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)


def misses(design: WindDesign, target: float) -> bool:
    """Whether the share avoided is short of the target by more than chance, and by enough to matter."""
    if design.avoided is None or design.avoided_high is None:
        return False
    gap, scale = target - design.avoided, min(target, 1 - target)
    return gap > _SMALL_MISS * scale and (design.avoided_high < target or gap > _LARGE_MISS * scale)


@dataclass(frozen=True)
class MonteCarlo:
    problem: Problem
    model: ErrorModel
    settings: WindMonteCarlo
    seed: int
    progress_reporter: OpenEndedProgress

    def size(self) -> ModelSizing:
        best_avoided = ceiling_on_draws(self.batches(Stream.CALIBRATION, self.settings.fresh_draws))
        target = self.problem.target if best_avoided is None else NEARLY_ALL * best_avoided
        sizes, unreached, converged = self._converge(target)
        design, enlargement = self._test(sizes, target, 1), 1.0
        if misses(design, target) and not self.problem.published:
            enlargement = self._enlargement(sizes.mean(axis=0), target)
            design = self._test(sizes, target, enlargement)
        self.progress_reporter.advance(1)
        sizing = conclude(self.problem, design, best_avoided, len(sizes), converged)
        return ModelSizing(sizing, enlargement, unreached)

    def batches(self, stream: Stream, count: int) -> Iterator[Draws]:
        random = np.random.default_rng([self.seed, stream])
        for size in batch_sizes(count, self.model.steps):
            yield Draws(self.model.draw(random, size), self.problem, self.progress_reporter.beat)

    def _converge(self, target: float) -> tuple[Floats, int, bool]:
        """Return each draw's power and energy, how many were out of reach, and whether they converged."""
        floor, cap = self.settings.floor, self.settings.cap
        sizes, reached = np.empty((0, 2)), np.empty(0, dtype=bool)
        for draws in self.batches(Stream.SEARCH, cap):
            optima, before = best_sizes(draws, target), len(sizes)
            sizes = np.vstack([sizes, np.column_stack([optima.power_kw, optima.energy_kwh])])
            reached = np.append(reached, optima.reached)
            needed = float(floor)
            for count in range(max(before + 1, floor), len(sizes) + 1):
                needed = draws_needed(sizes[:count], self.settings.epsilon)
                if count >= needed:
                    return sizes[:count], int((~reached[:count]).sum()), True
            self.progress_reporter.advance(
                _SEARCH_SHARE * len(sizes) / min(max(needed, 2 * floor, len(sizes)), cap)
            )
        return sizes, int((~reached).sum()), False

    def _pooled_avoided(self, power_kw: Floats, energy_kwh: Floats) -> Floats:
        saved, penalty = np.zeros(power_kw.size), 0.0
        for draws in self.batches(Stream.CALIBRATION, self.settings.fresh_draws):
            saved += draws.run(power_kw, energy_kwh).saved.sum(axis=0)
            penalty += draws.penalty.sum()
        return saved / penalty if penalty else np.ones(power_kw.size)

    def _within_limits(self, sizes: Floats) -> Floats:
        return np.minimum(sizes, [self.problem.most_power_kw, self.problem.most_energy_kwh])

    def _enlargement(self, mean_size: Floats, target: float) -> float:
        """Find the least factor on both ratings that meets the target over many draws, or comes nearest."""
        low, high = 1.0, 100.0
        for _ in range(2):
            factors = np.geomspace(low, high, 32)
            avoided = self._pooled_avoided(*self._within_limits(factors[:, None] * mean_size).T)
            first = int(np.argmax(avoided >= min(target, avoided.max()) - 1e-9))
            low, high = factors[max(first - 1, 0)], factors[first]
        return float(high)

    def _test(self, sizes: Floats, target: float, enlargement: float) -> WindDesign:
        spread = np.array([[-1], [0], [1]]) * half_interval(sizes)
        low, middle, high = self._within_limits(enlargement * np.maximum(sizes.mean(axis=0) + spread, 0))
        size = Size(*middle.tolist())
        performance = self._perform(size)
        design = amend(
            describe(self.problem, size, performance),
            power_low_kw=low[0],
            power_high_kw=high[0],
            energy_low_kwh=low[1],
            energy_high_kwh=high[1],
        )
        if (avoided := design.avoided) is None:
            return design
        # The standard error of a ratio of sums.
        margin = half_interval(performance.saved - avoided * performance.penalty) / performance.penalty.mean()
        return amend(
            design,
            avoided_low=avoided - margin,
            avoided_high=min(avoided + margin, 1),
            draws_meeting_target=(performance.shares() >= target).mean(),
        )

    def _perform(self, size: Size) -> Performance:
        """Run a size on each fresh draw from the starting charge, and on all of them end to end."""
        parts, long_run_saved, store_kwh, years = [], 0.0, None, 0.0
        for draws in self.batches(Stream.FRESH, self.settings.fresh_draws):
            parts.append([draws.penalty, *saved_by(size, draws)])
            onward = draws.end_to_end().run(*size.lane, start_kwh=store_kwh)
            long_run_saved, store_kwh = long_run_saved + onward.saved.item(), onward.closing_kwh
            years = draws.years
        penalty, saved, drawn_kwh = np.hstack(parts)
        return Performance(penalty, saved, drawn_kwh, years, long_run_saved)
