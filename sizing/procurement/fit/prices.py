"""Fit duration curves by quantile regression, after section 3.3.1 of Philpott and Pritchard.

Each day's adjusted prices are sorted and compressed by a cube root. For each rank in the day and each of K
price states k, the compressed price is regressed on the day's covariates at the quantile (k + ½) / K.

`published` crosses storage, its inverse, inflow and the day off with five seasonal terms. `tracking` takes
each once, beside the seasons, and fits each day's prices over that morning's level (see `level.py`).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.procurement.fit.history import History
from sizing.procurement.fit.hydro import Weeks
from sizing.procurement.fit.level_model import LevelModel, has_level
from sizing.procurement.fit.quantiles import QuantileRegression
from sizing.procurement.fit.regression import harmonics
from sizing.procurement.level import typical_price
from sizing.procurement.market import compress_price, resample_curves, telling_rank
from sizing.timeseries.clock import month_of

_LEAST_DAYS_A_MONTH = 10  # Chosen by judgement: fewer in any month would leave its season to a few days.
_RANKS_AT_ONCE = 8  # keeps the solver's arrays in the processor's cache


@dataclass(frozen=True)
class Conditions:
    """What prices are explained by. The arrays broadcast together."""

    days: Ints
    is_day_off: Floats
    hydro: Floats | None
    """[…, storage at the week's start or the week's inflow]."""


@dataclass(frozen=True)
class PriceDays:
    """The whole days of a history."""

    conditions: Conditions
    net_per_mwh: Floats
    """[day, rank], ascending. A day that changes the clock is read at the usual number of ranks."""
    adjusted_per_mwh: Floats
    """Likewise, with the expected peak charge."""
    clock_change_days: int
    price_scale: float
    levels: Floats
    """On the morning of each day, and of the day after the last. All 1 unless the level is tracked."""

    @classmethod
    def of(cls, history: History, adjusted_per_mwh: Floats, first_day: int, scale: float) -> Self:
        rows, hydro = usable_days(history, adjusted_per_mwh, first_day)
        usual, lengths = history.calendar.usual_periods, np.diff(history.bounds)[rows]
        net, adjusted = np.empty((2, rows.size, usual))
        for length in np.unique(lengths):
            periods = history.bounds[rows[lengths == length], None] + np.arange(length)
            for curves, prices in ((net, history.net_price_per_mwh), (adjusted, adjusted_per_mwh)):
                curves[lengths == length] = resample_curves(np.sort(prices[periods], axis=1), usual)
        days = history.days[rows]
        conditions = Conditions(days, history.calendar.is_day_off(days).astype(np.float64), hydro)
        return cls(
            conditions=conditions,
            net_per_mwh=net,
            adjusted_per_mwh=adjusted,
            clock_change_days=int((lengths != usual).sum()),
            price_scale=scale,
            levels=np.ones(rows.size + 1),
        )

    @cached_property
    def compressed(self) -> Floats:
        """Adjusted prices at a level of 1.

        The curves are multiplied by today's level. The peak charge does not move with prices, so it is
        divided by that level and not by its own day's.
        """
        charge = self.adjusted_per_mwh - self.net_per_mwh
        relative = self.net_per_mwh / self.levels[:-1, None] + charge / self.levels[-1]
        return compress_price(np.sort(relative, axis=1), self.price_scale)

    @property
    def typical_per_mwh(self) -> Floats:
        """Without the peak charge, which says nothing of the market's level."""
        return typical_price(self.net_per_mwh)


def usable_days(history: History, values: Floats, first_day: int) -> tuple[Ints, Floats | None]:
    """Rows of the history that have every value and their week's hydrology, and that hydrology."""
    rows = np.flatnonzero(history.is_whole(values) & (history.days >= first_day))
    if history.hydro is None:
        return rows, None
    weeks = Weeks.of(history.hydro)
    index = weeks.index_of(history.days[rows])
    hydro = np.column_stack([weeks.storage_gwh, weeks.inflow_gwh])[np.maximum(index, 0)]
    known = (index >= 0) & ~np.isnan(hydro).any(axis=1)
    return rows[known], hydro[known]


@dataclass(frozen=True)
class Design:
    """From conditions to covariates."""

    is_published: bool
    seasonal_order: int
    hydro_range: Floats | None
    """[low or high, storage or inflow]. The fit says nothing beyond it, so covariates stop there."""
    level: LevelModel | None = None

    @classmethod
    def of(cls, observed: PriceDays, is_published: bool) -> Self:
        conditions, hydro_range = observed.conditions, None
        if conditions.hydro is not None:
            hydro_range = np.array([conditions.hydro.min(axis=0), conditions.hydro.max(axis=0)])
            hydro_range[:, 0] = np.maximum(hydro_range[:, 0], 0.01 * hydro_range[1, 0] + 1e-9)  # for 1/S
        design = cls(is_published, 2 * covers_seasons(conditions.days), hydro_range)
        if is_published or not has_level(observed.typical_per_mwh):
            return design
        seasons = slice(1, 1 + 2 * design.seasonal_order)
        level = LevelModel.fit(design.covariates(conditions), observed.typical_per_mwh, seasons)
        return replace(design, level=level)

    def covariates(self, conditions: Conditions) -> Floats:
        seasons, drivers = harmonics(conditions.days, self.seasonal_order), [conditions.is_day_off]
        if conditions.hydro is not None and self.hydro_range is not None:
            storage, inflow = np.moveaxis(np.clip(conditions.hydro, *self.hydro_range), -1, 0)
            unit = self.hydro_range[1, 0]
            drivers += [storage / unit, unit / storage, inflow / unit]
        if self.is_published:
            # The paper's model has no constant, and without hydrology it would have nothing else.
            factors = drivers if len(drivers) > 1 else [*drivers, np.ones(1)]
            columns = [factor * season for factor in factors for season in np.moveaxis(seasons, -1, 0)]
        else:
            columns = [*np.moveaxis(seasons, -1, 0), *drivers]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def with_levels(self, observed: PriceDays) -> PriceDays:
        if self.level is None:
            return observed
        levels = self.level.levels(self.observed_covariates(observed), observed.typical_per_mwh)
        return replace(observed, levels=levels)

    def observed_covariates(self, observed: PriceDays) -> Floats:
        return self.covariates(observed.conditions)


def covers_seasons(days: Ints) -> bool:
    return bool((np.bincount(month_of(days), minlength=13)[1:] >= _LEAST_DAYS_A_MONTH).all())


@dataclass(frozen=True)
class PriceModel:
    design: Design
    curve_coefficients: Floats
    """[covariate, price state, rank]."""
    boundary_coefficients: Floats
    """[covariate, boundary between states], at the rank that classes a day."""

    @classmethod
    def fit(cls, design: Design, observed: PriceDays, states: int, progress: Progress) -> Self:
        covariates, ranks = design.observed_covariates(observed), observed.compressed.shape[1]
        regression = QuantileRegression(covariates)
        curves = np.empty((covariates.shape[1], states, ranks))
        boundaries = np.empty((covariates.shape[1], states - 1))
        telling = observed.compressed[:, [telling_rank(ranks)]]
        for state, quantile in enumerate(state_quantiles(states)):
            for first in range(0, ranks, _RANKS_AT_ONCE):
                some = slice(first, first + _RANKS_AT_ONCE)
                curves[:, state, some] = regression.fit(observed.compressed[:, some], quantile)
                progress((state + first / ranks) / states)
            if state:
                boundaries[:, state - 1] = regression.fit(telling, state / states)[:, 0]
        return cls(design, curves, boundaries)

    def classify(self, observed: PriceDays) -> Ints:
        """Counting the boundaries below a price is the same as sorting them first."""
        boundaries = self.design.observed_covariates(observed) @ self.boundary_coefficients
        return (boundaries < observed.compressed[:, [telling_rank(observed.compressed.shape[1])]]).sum(axis=1)

    def share_below(self, observed: PriceDays) -> Floats:
        curves = np.tensordot(self.design.observed_covariates(observed), self.curve_coefficients, 1)
        return (observed.compressed[:, None] < np.sort(np.sort(curves, axis=1), axis=2)).mean(axis=(0, 2))


def state_quantiles(states: int) -> Floats:
    return (np.arange(states) + 0.5) / states
