"""Fit weekly inflow and release, and from them the chances of the reservoir's moves.

These are sections 3.1 and 3.2 of Philpott and Pritchard. With I the inflow, R the release and S the storage
at the start of week t,

    log I(t) = α · log I(t − 1) + two annual harmonics + error
    R(t) = β1·S + β2·S² + β3·S³ + β4·I(t) + one annual harmonic + error
    S(t + 1) = S(t) + I(t) − R(t)

Each past year is a scenario of inflow, scaled so that it fades from the latest week's. A week's transition
matrix averages over every scenario and a spread of release errors.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.procurement.fit.history import HydroRecord
from sizing.procurement.fit.regression import (
    correlation,
    harmonics,
    lagged,
    last_known,
    least_squares,
)
from sizing.procurement.fit.schema import InflowFit, ReleaseFit
from sizing.procurement.market import WEEK_DAYS
from sizing.timeseries.clock import GREGORIAN_YEAR_DAYS

# Chosen by judgement: more quantiles of the release's error smooth the matrices, and take longer.
_RELEASE_ERRORS = 25
# Chosen by judgement, as a share of the median: a lower floor lets one dry week dominate the logarithms.
_LEAST_INFLOW_SHARE = 0.05


@dataclass(frozen=True)
class Weeks:
    """Counted back from the last day whose inflow is known."""

    first_days: Ints
    storage_gwh: Floats
    """At the start of each week."""
    inflow_gwh: Floats

    @classmethod
    def of(cls, record: HydroRecord) -> Self:
        stop = last_known(record.inflow_gwh) + 1
        starts = np.arange(stop % WEEK_DAYS, stop, WEEK_DAYS)
        inflow = record.inflow_gwh[stop % WEEK_DAYS : stop].reshape(-1, WEEK_DAYS).sum(axis=1)
        return cls(record.first_day + starts, record.storage_gwh[starts], inflow)

    @property
    def release_gwh(self) -> Floats:
        """What the water balance leaves unexplained."""
        return self.storage_gwh + self.inflow_gwh - np.append(self.storage_gwh, np.nan)[1:]

    def index_of(self, days: Ints) -> Ints:
        """Days after the last week count as in it. Days before the first give a negative index."""
        return np.minimum((days - self.first_days[0]) // WEEK_DAYS, self.first_days.size - 1)


@dataclass(frozen=True)
class InflowModel:
    alpha: float
    seasonal: Floats
    floor_gwh: float
    """Net inflows can be zero or negative, and have no logarithm."""
    residuals: Floats

    @classmethod
    def fit(cls, weeks: Weeks) -> Self:
        floor_gwh = _LEAST_INFLOW_SHARE * float(np.nanmedian(weeks.inflow_gwh))
        logs = np.log(np.maximum(weeks.inflow_gwh, floor_gwh))
        design = np.column_stack([lagged(logs), harmonics(weeks.first_days, 2)])
        coefficients, residuals = least_squares(design, logs)
        return cls(float(coefficients[0]), coefficients[1:], floor_gwh, residuals)

    def scenarios(self, record: HydroRecord, count: int) -> Floats:
        """[past year, week]: equation 3 for the weeks after the record, from its last week's inflow."""
        daily = record.inflow_gwh[: last_known(record.inflow_gwh) + 1]
        sums = np.convolve(daily, np.ones(WEEK_DAYS), "valid")  # of the week that starts on each day
        years = int(sums.size // GREGORIAN_YEAR_DAYS)
        offsets = WEEK_DAYS * np.arange(count + 1) - GREGORIAN_YEAR_DAYS * np.arange(1, years + 1)[:, None]
        # A past year's sequence that reaches the present goes on from the same season of the first year.
        offsets = np.where(
            offsets > -1,
            (offsets + 1) % (years * GREGORIAN_YEAR_DAYS) - years * GREGORIAN_YEAR_DAYS - 1,
            offsets,
        )
        starts = np.clip(sums.size - 1 + np.round(offsets).astype(np.int64), 0, None)
        logs = np.log(np.maximum(sums, self.floor_gwh))
        seasons = harmonics(record.first_day + np.arange(sums.size), 2)
        logs = np.where(np.isnan(logs), seasons @ least_squares(seasons, logs)[0], logs)
        fading = np.clip(self.alpha, -1, 1) ** np.arange(1, count + 1)
        return np.exp(logs[starts[:, 1:]] + fading * (logs[-1] - logs[starts[:, :1]]))

    def summary(self, weeks: Weeks, scenarios: int) -> InflowFit:
        return InflowFit(
            alpha=self.alpha,
            seasonal=self.seasonal.tolist(),
            residual_std=np.nanstd(self.residuals),
            weeks=int((~np.isnan(self.residuals)).sum()),
            scenarios=scenarios,
            latest_week_gwh=weeks.inflow_gwh[last_known(weeks.inflow_gwh)],
        )


@dataclass(frozen=True)
class ReleaseModel:
    """Equation 4, with energy in units of the largest storage so that the cubic is well conditioned."""

    unit_gwh: float
    coefficients: Floats
    residuals: Floats

    @classmethod
    def fit(cls, weeks: Weeks) -> Self:
        unit = float(np.nanmax(weeks.storage_gwh))
        design = _release_terms(weeks.storage_gwh / unit, weeks.inflow_gwh / unit, weeks.first_days)
        return cls(unit, *least_squares(design, weeks.release_gwh))

    def transitions(self, levels_gwh: Floats, scenarios_gwh: Floats, today: int) -> Floats:
        """[week, from, to] over every inflow scenario and a spread of release errors."""
        errors = np.nanquantile(self.residuals, (np.arange(_RELEASE_ERRORS) + 0.5) / _RELEASE_ERRORS)
        matrices = []
        for week, inflows in enumerate(scenarios_gwh.T):
            storage, inflow = np.meshgrid(levels_gwh, inflows, indexing="ij")
            days = np.full(storage.shape, today + WEEK_DAYS * week)
            release = (
                _release_terms(storage / self.unit_gwh, inflow / self.unit_gwh, days) @ self.coefficients
            )
            reached = (storage + inflow)[..., None] - np.maximum(release[..., None] + errors, 0)
            matrices.append(_share_out(reached.reshape(levels_gwh.size, -1), levels_gwh))
        return np.array(matrices)

    def summary(self, weeks: Weeks) -> ReleaseFit:
        variance = np.nanvar(weeks.release_gwh)
        return ReleaseFit(
            beta=(self.coefficients[:4] / self.unit_gwh ** np.array([1, 2, 3, 1])).tolist(),
            seasonal=self.coefficients[4:].tolist(),
            residual_std_gwh=np.nanstd(self.residuals),
            residual_autocorrelation=correlation(self.residuals, lagged(self.residuals)) or 0,
            r_squared=1 - np.nanvar(self.residuals) / variance if variance else None,
        )


def _release_terms(storage: Floats, inflow: Floats, days: Ints) -> Floats:
    return np.concatenate([np.stack([storage, storage**2, storage**3, inflow], -1), harmonics(days, 1)], -1)


def _share_out(reached: Floats, levels: Floats) -> Floats:
    """Each outcome is split between the levels on either side, so a slow drift is not rounded away."""
    places = np.interp(reached, levels, np.arange(levels.size))
    return np.maximum(1 - np.abs(places[..., None] - np.arange(levels.size)), 0).mean(axis=1)


def storage_levels(record: HydroRecord, count: int) -> Floats:
    """Evenly spaced over nearly all that has been seen, and shifted so that one is the latest reading."""
    latest = record.storage_gwh[last_known(record.storage_gwh)]
    low, high = np.nanquantile(record.storage_gwh, [0.005, 0.995])
    levels = np.linspace(min(low, latest), max(high, latest), count)
    return np.maximum(levels + latest - levels[np.abs(levels - latest).argmin()], 0)
