"""What the pooled forest knows of each hour. Nothing comes from later days, or from its day's output."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sizing.core.arrays import Floats, Ints
from sizing.pv.forecast.history import History
from sizing.pv.hours import DAY_HOURS
from sizing.timeseries.clock import GREGORIAN_YEAR_DAYS

# These settings, and the choice of inputs, were made on GEFCom2014's solar zone 1 up to June 2013.
# `benchmarks/pv/pooled.py` scores them on the twelve months after.
_ENVELOPE_DAYS = 14
_LIT_SHARE = 0.002  # of the day's highest envelope; an hour below it is forecast as 0
_SCALE_OFFSET = 0.05  # keeps dawn's small and noisy outputs from deciding the splits
_CLEARNESS_OFFSET = 0.01  # likewise for the clearness, which is irradiance over its envelope
_NEIGHBOUR_WEIGHTS = {-2: 1 / 9, -1: 2 / 9, 0: 3 / 9, 1: 2 / 9, 2: 1 / 9}
_SOLSTICE_DAY = -10  # 22 December, counted from New Year
# The first columns of the table.
SCALED_IRRADIANCE, HOUR_OF_DAY, SEASON = 0, 1, slice(2, 4)


@dataclass(frozen=True)
class PooledInputs:
    """A row for each lit hour with weather, in time order."""

    hours: Ints
    days: Ints
    """Each row's day, as an index into the calendar."""
    table: Floats
    scale_wm2: Floats
    scaled_output: Floats
    """Output over `scale_wm2`, which takes out most of the sun's path. NaN where it is not known."""

    @classmethod
    def of(cls, history: History) -> Self:
        calendar, irradiance = history.calendar, np.maximum(history.irradiance_wm2, 0)
        envelope = _envelope(irradiance)
        top = calendar.by_hour(np.maximum.reduceat(envelope, calendar.starts[:-1]))
        hours = np.flatnonzero((envelope > _LIT_SHARE * top) & ~np.isnan(irradiance))
        top = np.where(top > 0, top, np.nan)
        scale, clear_sky = envelope + _SCALE_OFFSET * top, envelope + _CLEARNESS_OFFSET * top
        clearness = irradiance / clear_sky
        days = calendar.by_hour(np.arange(calendar.numbers.size))[hours]
        around = _Neighbours(hours, calendar.starts[days], calendar.starts[days + 1] - 1)
        before, now, after = (around.at(clearness, step) for step in (-1, 0, 1))
        season = 2 * np.pi * (calendar.numbers[days] - _SOLSTICE_DAY) / GREGORIAN_YEAR_DAYS
        best_yield = _best_recent_yield(history, hours, scale)
        columns = [
            (irradiance / scale)[hours],
            hours % DAY_HOURS,
            np.cos(season),
            np.sin(season),
            irradiance[hours],
            (envelope / top)[hours],
            *(around.at(clearness, -2), before, now, after, around.at(clearness, 2)),
            around.mean(irradiance) / around.mean(clear_sky),  # the clearness over five hours
            np.abs(after - now) + np.abs(now - before),  # how changeable the sky is
            # The clearness of the whole day.
            np.bincount(days, now * envelope[hours])[days] / np.bincount(days, envelope[hours])[days],
            best_yield,
            best_yield * now,
        ]
        for values in history.weather:
            columns += [values[hours], around.mean(values)]
        return cls(hours, days, np.column_stack(columns), scale[hours], (history.power_kw / scale)[hours])


@dataclass(frozen=True)
class _Neighbours:
    """Hours beside the rows' own, within the same day: tomorrow's weather may not have been issued."""

    hours: Ints
    first: Ints
    last: Ints

    def at(self, values: Floats, step: int) -> Floats:
        beside = values[np.clip(self.hours + step, self.first, self.last)]
        return np.where(np.isnan(beside), values[self.hours], beside)

    def mean(self, values: Floats) -> Floats:
        return np.sum([share * self.at(values, step) for step, share in _NEIGHBOUR_WEIGHTS.items()], axis=0)


def _envelope(irradiance_wm2: Floats) -> Floats:
    """Estimate a clear sky: the highest forecast for this time of day, on this day and the recent ones."""
    padding = ((_ENVELOPE_DAYS - 1) * DAY_HOURS, -irradiance_wm2.size % DAY_HOURS)
    by_day = np.pad(np.nan_to_num(irradiance_wm2), padding).reshape(-1, DAY_HOURS)
    return sliding_window_view(by_day, _ENVELOPE_DAYS, axis=0).max(axis=2).ravel()[: irradiance_wm2.size]


def _best_recent_yield(history: History, hours: Ints, scale_wm2: Floats) -> Floats:
    """Return the best recent output at this hour over the scale. It shows tilt, shade, dirt and faults."""
    starts, sizes = history.windows(hours, _ENVELOPE_DAYS)
    places = starts[:, None] + np.minimum(np.arange(_ENVELOPE_DAYS), sizes[:, None] - 1)
    past = history.paired_hours[np.maximum(places, 0)]
    highest_wm2 = np.fmax(np.fmax.reduce(scale_wm2[past], axis=1), scale_wm2[hours])
    return np.where(sizes > 0, history.power_kw[past].max(axis=1) / highest_wm2, 0)
