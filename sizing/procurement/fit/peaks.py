"""Fit the regional demand's daily peaks, after section 3.4 of Philpott and Pritchard.

    load(d, half, j) = pattern(d, half, j) + offset(d) + response(half, j) · spread(d, half) · w(d, half)

This is the jth-highest load in the morning or evening half of day d. The pattern depends on the date and the
weekday, and the offset moves slowly (`peak_offset.py`). The *weather* w is a standardised residual, regressed
on its values in the two half days before. The spread is the usual size of the highest load's residual in that
season, and the response says how far each rank moves with the highest.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.procurement.fit.calendar import TradingCalendar
from sizing.procurement.fit.history import History
from sizing.procurement.fit.peak_offset import RECENT_DAYS, OffsetModel, centred_offsets
from sizing.procurement.fit.regression import harmonics, lagged, least_squares, trailing_median
from sizing.timeseries.clock import DAY_MINUTES, GREGORIAN_YEAR_DAYS, SATURDAY

# Chosen by judgement: a floor on the fitted spread, as a share of its mean, keeps a quiet season's
# weather finite.
_LEAST_SPREAD_SHARE = 0.25
# Weights whose sizes sum to less than one cannot make a simulation blow up.
_MOST_MEMORY = 0.98


@dataclass(frozen=True)
class HalfDays:
    days: Ints
    loads_mw: Floats
    """[day, morning or evening, rank], highest first; NaN on a day with a gap."""

    @classmethod
    def of(cls, history: History, peak_count: int) -> Self:
        """From the first whole day of demand to the last."""
        assert history.demand_mw is not None
        calendar, whole = history.calendar, history.is_whole(history.demand_mw)
        rows = np.arange(whole.argmax(), whole.size - whole[::-1].argmax())
        midnights = history.days[rows] * DAY_MINUTES
        noons = calendar.period_at(midnights + DAY_MINUTES // 2) - calendar.period_at(midnights)
        edges = np.stack([history.bounds[rows], history.bounds[rows] + noons, history.bounds[rows + 1]], 1)
        places = edges[:, :2, None] + np.arange(calendar.usual_periods // 2 + 2)
        inside = places < edges[:, 1:, None]
        loads = history.demand_mw[np.minimum(places, history.demand_mw.size - 1)]
        lowest = np.where(inside, loads, np.inf).min(axis=2, keepdims=True)  # pads a short morning
        ranked = -np.sort(-np.where(inside, loads, lowest), axis=2)
        ranked[~whole[rows]] = np.nan
        return cls(history.days[rows], ranked[..., : min(peak_count, calendar.usual_periods // 2)])


@dataclass(frozen=True)
class PeakModel:
    calendar: TradingCalendar
    coefficients: Floats
    """[term, half day × rank]."""
    spread_coefficients: Floats
    """[seasonal term, half day]: the typical size of the highest load's residual."""
    least_spread_mw: float
    rank_response: Floats
    """[half day, rank]: how far each rank moves with the highest."""
    memory: Floats
    """[half day, lag]: the weights of the weather in the two half days before."""
    shocks: Floats
    """[half day, sample]: what those did not explain."""
    offset: OffsetModel

    @classmethod
    def fit(cls, halves: HalfDays, calendar: TradingCalendar, is_published: bool) -> Self:
        terms, loads = _terms(halves.days, calendar), halves.loads_mw.reshape(halves.days.size, -1)
        # Growth would otherwise be mistaken for season. Over a single year the two cannot be told apart.
        trend = (
            (halves.days - halves.days[-1])
            / GREGORIAN_YEAR_DAYS
            * (halves.days.size > 1.5 * GREGORIAN_YEAR_DAYS)
        )
        coefficients = least_squares(np.column_stack([terms, trend]), loads)[0][:-1]
        residuals = (loads - terms @ coefficients).reshape(halves.loads_mw.shape)
        daily = residuals[..., 0].mean(axis=1)
        residuals -= centred_offsets(daily)[:, None, None]
        top = residuals[..., :1]
        seasons = harmonics(halves.days, 2)
        spread_coefficients = least_squares(seasons, np.abs(top[..., 0]))[0]
        least_spread = max(_LEAST_SPREAD_SHARE * float(np.nanmean(np.abs(top))), 1e-9)
        weather = top[..., 0] / np.maximum(seasons @ spread_coefficients, least_spread)
        response = (np.nansum(residuals * top, axis=0) + 1e-18) / (np.nansum(top**2, axis=0) + 1e-18)
        memory, shocks = _fit_weather(weather)
        return cls(
            calendar=calendar,
            coefficients=coefficients,
            spread_coefficients=spread_coefficients,
            least_spread_mw=least_spread,
            rank_response=response,
            memory=memory,
            shocks=shocks,
            offset=OffsetModel.fit(daily, is_constant=is_published),
        )

    def expected_mw(self, days: Ints) -> Floats:
        """[day, half day, rank], before the offset."""
        loads = (_terms(days, self.calendar) @ self.coefficients).reshape(
            days.size, *self.rank_response.shape
        )
        return -np.sort(-loads, axis=2)

    def spread_mw(self, days: Ints) -> Floats:
        return np.maximum(harmonics(days, 2) @ self.spread_coefficients, self.least_spread_mw)

    def residuals_and_weather(self, halves: HalfDays) -> tuple[Floats, Floats]:
        """How far each day's peaks stood above the pattern, and its weather as [day, half day]."""
        residuals = halves.loads_mw[..., 0] - self.expected_mw(halves.days)[..., 0]
        daily = residuals.mean(axis=1)
        return daily, (residuals - trailing_median(daily, RECENT_DAYS)[:, None]) / self.spread_mw(halves.days)


def _terms(days: Ints, calendar: TradingCalendar) -> Floats:
    weekdays = calendar.weekdays(days)[:, None]
    weekend_seasons = (weekdays >= SATURDAY) * harmonics(days, 1)[:, 1:]
    return np.column_stack([harmonics(days, 3), weekdays == np.arange(1, 7), weekend_seasons])


def _fit_weather(weather: Floats) -> tuple[Floats, Floats]:
    sequence = weather.ravel()
    before = np.column_stack([lagged(sequence), lagged(sequence, 2)])
    fits = [least_squares(before[half::2], sequence[half::2]) for half in (0, 1)]
    memory, shocks = (np.array(part) for part in zip(*fits, strict=True))
    memory *= _MOST_MEMORY / np.maximum(np.abs(memory).sum(axis=1, keepdims=True), _MOST_MEMORY)
    shocks = shocks[:, ~np.isnan(shocks).any(axis=0)]
    return memory, shocks - shocks.mean(axis=1, keepdims=True)
