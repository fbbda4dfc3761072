"""The paper's recipe in NumPy: a matrix root for the errors, and every size of a grid on each draw."""

import numpy as np

from sizing.core.arrays import Floats

_SIZES_AT_ONCE = 20_000  # small enough to stay in the cache


def matrix_root(alpha: float, hours: int) -> Floats:
    """Cholesky's, the quickest root there is. The symmetric one gives the same law, much more slowly."""
    times = np.arange(hours, dtype=float)
    return np.linalg.cholesky(np.exp(-np.abs(times[:, None] - times) / (2 * alpha)))


def draw(root: Floats, sigma: float, random: np.random.Generator) -> Floats:
    errors = root @ random.standard_normal(len(root))
    return np.clip(errors * sigma / errors.std(), -1, 1)


def one_percent_steps(low: float, high: float) -> Floats:
    return np.exp(np.arange(np.log(low), np.log(high), np.log(1.01)))


def least_capital(
    errors_kw: Floats, band_kw: float, by_events: bool, target: float, powers_kw: Floats, energies_kwh: Floats
) -> float:
    """For a lossless battery at 100 a kW and 900 a kWh."""
    excess_kw = (errors_kw - np.clip(errors_kw, -band_kw, band_kw))[np.abs(errors_kw) > band_kw]
    power_kw, energy_kwh = (axis.ravel() for axis in np.meshgrid(powers_kw, energies_kwh))
    pieces = np.array_split(np.arange(power_kw.size), -(-power_kw.size // _SIZES_AT_ONCE))
    saved = np.concatenate([_saved(excess_kw, by_events, power_kw[at], energy_kwh[at]) for at in pieces])
    penalty = excess_kw.size if by_events else np.abs(excess_kw).sum()
    return float((100 * power_kw + 900 * energy_kwh)[saved >= target * penalty].min())


def _saved(excess_kw: Floats, by_events: bool, power_kw: Floats, energy_kwh: Floats) -> Floats:
    store_kwh, saved = energy_kwh / 2, np.zeros(power_kw.size)
    for excess in excess_kw.tolist():
        moved = np.minimum(power_kw, abs(excess))
        if excess > 0:
            store_kwh += np.minimum(moved, energy_kwh - store_kwh, out=moved)
        else:
            store_kwh -= np.minimum(moved, store_kwh, out=moved)
        saved += moved >= abs(excess) if by_events else moved
    return saved
