"""Split each past day's typical price into a usual price and the level, and measure the level's errors.

    typical price(t) ≈ L(t) · exp(β · covariates(t))

L is the level of `level.py`. The covariates are the season, the day off and the hydrology, and β is fitted.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np
import pandas as pd

from sizing.core.arrays import Floats
from sizing.procurement.level import LEAST_LEVEL, MOST_SURPRISE, SMOOTHING, next_level

# The prior standard deviation of each seasonal coefficient. Set on the same years as the level's half-life.
_USUAL_SEASON = 0.1
# The rest are chosen by judgement.
# A level needs a mean price of this share of the mean absolute price. Less would scale prices near zero.
_LEAST_MEAN_OVER_SIZE = 0.8
# The coefficients and the level depend on each other, and are fitted in turn this many times.
_ROUNDS = 4
# The first level is the mean over these days.
_FIRST_DAYS = 14
# Surprises come in spells, so this many days tell about as much as one independent day.
_DAYS_ALIKE = 10
# Longer plans have too few past spells to measure their error by.
_LONGEST_MEASURED_DAYS = 91
# A shorter half-life follows the market's mood sooner, but forgets its last crisis sooner too.
_ERROR_HALF_LIFE_DAYS = 365
# The level is taken to drift at least this much a day, since a calm history does not promise a calm future.
_LEAST_DAILY_DRIFT = 0.025


def has_level(typical_per_mwh: Floats) -> bool:
    """A factor cannot follow prices that are as often below zero as above."""
    return bool(typical_per_mwh.mean() > _LEAST_MEAN_OVER_SIZE * np.abs(typical_per_mwh).mean())


@dataclass(frozen=True)
class LevelModel:
    usual_coefficients: Floats
    """Of the logarithm of a day's typical price at a level of 1. The first covariate is the constant."""
    doubted_coefficients: Floats
    """The seasonal pattern left in the surprises. The history has too few years to forecast by it."""

    @classmethod
    def fit(cls, covariates: Floats, typical_per_mwh: Floats, seasons: slice) -> Self:
        """Surprises are regressed on how the covariates differ from their recent past.

        A regression on the prices themselves would take one crisis for a season that comes every year.
        Even so a few years can share a shape by chance, so the seasons are shrunk towards none.
        """
        changes = covariates - pd.DataFrame(covariates).ewm(alpha=SMOOTHING).mean().shift().bfill().to_numpy()
        changes[:, 0] = 1
        coefficients = np.zeros(covariates.shape[1])
        coefficients[0] = np.log(np.abs(typical_per_mwh).mean())
        doubt = np.zeros_like(coefficients)
        for _ in range(_ROUNDS):
            surprises = _surprises(covariates, typical_per_mwh, coefficients)
            doubt[seasons] = _DAYS_ALIKE * surprises.var() / _USUAL_SEASON**2
            normal = changes.T @ changes + np.diag(doubt)
            step = np.linalg.lstsq(normal, changes.T @ surprises - doubt * coefficients, rcond=1e-10)[0]
            coefficients[1:] += step[1:]
        coefficients[0] -= covariates[:, 1:].mean(axis=0) @ coefficients[1:]
        left = np.linalg.lstsq(
            covariates, _surprises(covariates, typical_per_mwh, coefficients), rcond=1e-10
        )[0]
        doubted = np.zeros_like(left)
        doubted[seasons] = left[seasons]
        return cls(coefficients, doubted)

    def levels(self, covariates: Floats, typical_per_mwh: Floats) -> Floats:
        """As known on the morning of each day, and of the day after the last.

        Past days' levels include the doubted seasons, or the duration curves would learn them after all.
        """
        levels = _follow(typical_per_mwh / np.exp(covariates @ self.usual_coefficients))
        return levels * np.exp(np.append(covariates @ self.doubted_coefficients, 0))


def _surprises(covariates: Floats, typical_per_mwh: Floats, usual_coefficients: Floats) -> Floats:
    price_over_usual = typical_per_mwh / np.exp(covariates @ usual_coefficients)
    return np.log(
        np.clip(price_over_usual / _follow(price_over_usual)[:-1], 1 / MOST_SURPRISE, MOST_SURPRISE)
    )


def _follow(price_over_usual: Floats) -> Floats:
    first = max(float(price_over_usual[:_FIRST_DAYS].mean()), LEAST_LEVEL)
    return np.array(list(accumulate(price_over_usual.tolist(), next_level, initial=first)))


def mean_price_errors(typical_per_mwh: Floats, horizon_days: int) -> Floats:
    """For plans of 1 to `horizon_days` days, the typical error in the logarithm of their mean price.

    It is the level's own past error, with recent years counting most. Past a quarter a history holds too few
    spells to measure, so it grows as a random walk's does.
    """
    relative = typical_per_mwh / np.abs(typical_per_mwh).mean()
    levels, so_far = _follow(relative), np.append(0, np.cumsum(relative))
    measured = []
    for days in range(1, min(_LONGEST_MEASURED_DAYS, relative.size // 4) + 1):
        means = np.maximum((so_far[days:] - so_far[:-days]) / days, LEAST_LEVEL)
        weights = 0.5 ** (np.arange(means.size)[::-1] / _ERROR_HALF_LIFE_DAYS)
        errors = np.log(np.clip(means / levels[: means.size], 1 / MOST_SURPRISE, MOST_SURPRISE))
        measured.append(np.average(errors**2, weights=weights))
    days_ahead = np.arange(1, horizon_days + 1)
    variances = np.interp(days_ahead, np.arange(1, len(measured) + 1), measured)
    daily = max((measured[-1] - min(measured)) * 3 / len(measured), _LEAST_DAILY_DRIFT**2)
    beyond = np.maximum(days_ahead - len(measured), 0)
    return np.sqrt(np.maximum(variances + daily * beyond / 3, _LEAST_DAILY_DRIFT**2 * days_ahead / 3))
