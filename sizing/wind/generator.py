"""Forecast errors with a given spread and autocorrelation (Michiorri et al. 2018, equations 13 to 16).

The paper multiplies white noise by the root of the matrix `exp(−|i − j| / 2α)`. That matrix is the
covariance of a stationary AR(1) process with `ρ = exp(−1 / 2α)`, so one pass gives the same distribution:

    x₀ = z₀        xₜ = ρ·xₜ₋₁ + √(1 − ρ²)·zₜ

Here i, j and t count steps, z is standard normal noise, and α is the errors' persistence in steps. Each
series is then scaled to the standard deviation σ.
"""

import math
from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel


@kernel("void(f8[:, ::1], f8)")
def correlate(noise: Floats, rho: float) -> None:
    """Turn each row of white noise into AR(1) of unit variance, in place."""
    fresh = math.sqrt(1 - rho * rho)
    for row in range(noise.shape[0]):
        level = noise[row, 0]
        for step in range(1, noise.shape[1]):
            level = rho * level + fresh * noise[row, step]
            noise[row, step] = level


@dataclass(frozen=True)
class ErrorModel:
    """Output less forecast, as a share of rated power."""

    sigma: float
    alpha_hours: float
    steps: int
    step_hours: float = 1.0
    bias: float = 0.0

    @property
    def rho(self) -> float:
        """The correlation between one step and the next."""
        return math.exp(-self.step_hours / (2 * self.alpha_hours)) if self.alpha_hours else 0.0

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Draw a series in each row, scaled to `sigma`, shifted by `bias` and clipped to ±1."""
        errors = random.standard_normal((count, self.steps))
        correlate(errors, self.rho)
        errors *= self.sigma / errors.std(axis=1, keepdims=True)
        errors += self.bias
        return np.clip(errors, -1, 1, out=errors)
