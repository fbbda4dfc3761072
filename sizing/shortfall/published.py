"""The method of Betts and Kumarage (2018), figure 1: a distribution fitted to an unbounded shortfall.

The shortfall V is how far the battery is below full. With demand D, production P and round-trip efficiency B,

    V ← max(V + D − P, 0) where D ≥ P, and max(V + B·(D − P), 0) otherwise.

V is sampled at random steps of independent days. A mass-exponential distribution, with a probability P0 of no
shortfall and a mean m above that, is fitted to the sorted samples. It gives the energy T that a battery must
deliver for a service level ℓ:

    P(V > v) = (1 − P0)·exp(−v/m)        T = max(−m·ln((1 − ℓ)/(1 − P0)), 0)

The capacity is T over the discharge efficiency. V has no upper bound, so unserved energy is carried forward
as a debt where a real battery just runs empty. That and the fit are the sources of the method's error.

Three things differ from the printed text. Its γ is a rate in equation 2 but a mean in figure 1, and m is the
mean. With no shortfall at all P0 is 1, where line 11 has 0. Stability is tested after losses.
"""

import math

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.core.kernel_records import annotated_kernel
from sizing.shortfall.sampling import DayPairs, Period
from sizing.shortfall.schema import ShortfallLaw

# The paper's own settings, which make a run of about 10⁷ steps.
SAMPLES = 10_000
SAMPLING_RATE = 0.001
_CHUNK_STEPS = 500_000  # bounds the memory


@annotated_kernel
def _sample_chunk(
    load_kwh: Floats,
    pv_kwh: Floats,
    days: DayPairs,
    round_trip_efficiency: float,
    shortfall_kwh: float,
    sample_steps: Ints,
    samples_kwh: Floats,
) -> float:
    """Advance V from `shortfall_kwh`, write its value at each of `sample_steps` and return its last."""
    taken, day_steps = 0, days.lengths[0]
    for day in range(days.lengths.size):
        for step in range(day_steps):
            deficit = load_kwh[days.load_starts[day] + step] - pv_kwh[days.pv_starts[day] + step]
            shortfall_kwh = max(shortfall_kwh + max(deficit, round_trip_efficiency * deficit), 0.0)
            if taken < sample_steps.size and sample_steps[taken] == day * day_steps + step:
                samples_kwh[taken] = shortfall_kwh
                taken += 1
    return shortfall_kwh


def sample_shortfall(period: Period, round_trip_efficiency: float, seed: int, progress: Progress) -> Floats:
    """Sample V (lines 1 to 9). Geometric waits are the same as a draw against the rate at every step."""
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
            days,
            round_trip_efficiency=round_trip_efficiency,
            shortfall_kwh=shortfall_kwh,
            sample_steps=sample_steps[first:stop] - start,
            samples_kwh=samples[first:stop],
        )
        progress(stop / SAMPLES)
    return samples


def fit_law(samples_kwh: Floats) -> ShortfallLaw:
    """Fit P0 and m (lines 10 to 20). Bisect for the break above which the regression has no intercept."""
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
    """Regress sorted values on the unit exponential's quantiles. Returns gradient and intercept."""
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
