"""Figure 1 of Betts and Kumarage (2018): a mass-exponential law fitted to an unbounded shortfall.

    V ← max(V + D − P, 0) where D ≥ P, and max(V + B·(D − P), 0) otherwise

V is sampled at random, and P(V > v) = (1 − P0)·exp(−v / mean) is fitted to the sorted samples.
"""

import math

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.compiled import kernel
from sizing.core.context import Progress
from sizing.shortfall.sampling import Period
from sizing.shortfall.schema import ShortfallLaw

SAMPLES = 10_000
SAMPLING_RATE = 0.001
_CHUNK_STEPS = 500_000


@kernel("f8(f8[::1], f8[::1], i8[::1], i8[::1], i8, f8, f8, i8[::1], f8[::1])")
def _sample_chunk(
    load_kwh: Floats,
    pv_kwh: Floats,
    load_starts: Ints,
    pv_starts: Ints,
    day_steps: int,
    round_trip_efficiency: float,
    shortfall_kwh: float,
    sample_steps: Ints,
    samples_kwh: Floats,
) -> float:
    taken = 0
    for day in range(load_starts.size):
        for step in range(day_steps):
            deficit = load_kwh[load_starts[day] + step] - pv_kwh[pv_starts[day] + step]
            shortfall_kwh = max(shortfall_kwh + max(deficit, round_trip_efficiency * deficit), 0.0)
            if taken < sample_steps.size and sample_steps[taken] == day * day_steps + step:
                samples_kwh[taken] = shortfall_kwh
                taken += 1
    return shortfall_kwh


def sample_shortfall(period: Period, round_trip_efficiency: float, seed: int, progress: Progress) -> Floats:
    """Lines 1 to 9. Geometric waits between samples are the same as a draw against k at every step."""
    random = np.random.default_rng([seed, 2])
    sample_steps = np.cumsum(random.geometric(SAMPLING_RATE, SAMPLES)) - 1
    samples = np.empty(SAMPLES)
    years = -(-_CHUNK_STEPS // period.year_steps)
    shortfall_kwh = 0.0
    for start in range(0, int(sample_steps[-1]) + 1, years * period.year_steps):
        first, stop = np.searchsorted(sample_steps, [start, start + years * period.year_steps])
        days = period.pairs(period.draw("independent_days", years, random).ravel())
        shortfall_kwh = _sample_chunk(
            period.record.load_kwh,
            period.record.pv_kwh,
            days.load_starts,
            days.pv_starts,
            period.day_steps,
            round_trip_efficiency,
            shortfall_kwh,
            sample_steps[first:stop] - start,
            samples[first:stop],
        )
        progress(stop / SAMPLES)
    return samples


def fit_law(samples_kwh: Floats) -> ShortfallLaw:
    """Lines 10 to 20: bisect for the break above which the regression passes through the origin."""
    ordered = np.sort(samples_kwh)
    if ordered[-1] == 0:
        return ShortfallLaw(p0=1, mean_kwh=0)
    low, high = 0, ordered.size - 1
    middle = (low + high) // 2
    while middle not in (low, high):
        if _regress(ordered[low:])[1] < 0 and _regress(ordered[middle:])[1] < 0:
            low = middle
        else:
            high = middle
        middle = (low + high) // 2
    return ShortfallLaw(p0=middle / ordered.size, mean_kwh=_regress(ordered[middle:])[0])


def _regress(upper_kwh: Floats) -> tuple[float, float]:
    """Gradient and intercept of sorted values on the fractiles of the unit exponential law."""
    fractiles = -np.log1p(-(np.arange(upper_kwh.size) + 0.5) / upper_kwh.size)
    centred = fractiles - fractiles.mean()
    gradient = float((centred * upper_kwh).sum() / (centred**2).sum())
    return max(gradient, 0.0), float(upper_kwh.mean() - gradient * fractiles.mean())


def target_level_kwh(law: ShortfallLaw, service_level: float) -> float:
    if 1 - service_level >= 1 - law.p0:
        return 0.0
    return math.inf if service_level == 1 else -law.mean_kwh * math.log((1 - service_level) / (1 - law.p0))


def service_level_of(law: ShortfallLaw, target_kwh: Floats) -> Floats:
    level: Floats = 1 - (1 - law.p0) * np.exp(-target_kwh / max(law.mean_kwh, 1e-12))
    return level
