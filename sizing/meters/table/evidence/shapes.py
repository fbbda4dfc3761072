"""What one column's readings show by themselves: when in the day they run, their sign and their size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.parse.dates import DAY_SECONDS
from sizing.meters.registers import Register, Times, usual_spacing
from sizing.meters.units import KWH
from sizing.timeseries.clock import Clock

NIGHT_HOURS = [22, 23, 0, 1, 2, 3]
_IS_NIGHT = np.isin(np.arange(24), NIGHT_HOURS)
_NOISE_SHARE = 0.02
# Chosen by judgement: a winter's standby use can reach this share of PV, and more is a flow of its own.
MOST_REVERSE_SHARE = 0.1
_DAYLIGHT_HOURS = (6, 9, 12, 15)
# Beyond any house connection, and more than a home with two cars and a heat pump averages.
_MOST_HOME_PEAK_KW, _MOST_HOME_MEAN_KW, _LEAST_HOME_MEAN_KW = 100, 15, 0.005


@dataclass(frozen=True, eq=False)
class Shape:
    starts: Ints
    """Of each interval that has a reading, in order, in seconds on the site's clock if that is known."""
    amounts: Floats
    """As the file gives them; for a counter, its rises."""
    kw: Floats
    """Mean power. Readings of no known unit count as kWh."""
    step_seconds: int
    is_in_utc: bool
    """So the site's night may fall in any hours."""

    @cached_property
    def hours(self) -> Ints:
        hours = self.starts // 3600
        return hours - hours // 24 * 24  # several times as fast as `%`

    @cached_property
    def _counts_by_hour(self) -> Ints:
        return np.bincount(self.hours, minlength=24)

    @cached_property
    def _kw_by_hour(self) -> Floats:
        return np.bincount(self.hours, np.abs(self.kw), 24) / np.maximum(self._counts_by_hour, 1)

    @property
    def average_day(self) -> list[float | None] | None:
        """The mean reading in each hour. None for daily readings."""
        if self.step_seconds >= DAY_SECONDS - 3600:
            return None
        sums, counts = np.bincount(self.hours, self.amounts, 24), self._counts_by_hour
        return [float(f"{sums[at] / counts[at]:.4g}") if counts[at] else None for at in range(24)]

    @property
    def is_idle(self) -> bool:
        return not self.kw.any()

    @cached_property
    def is_signed(self) -> bool:
        """It runs both ways, by more than an inverter's standby use."""
        highest, lowest = self.kw.max(initial=0), -self.kw.min(initial=0)
        return bool(min(highest, lowest) > _NOISE_SHARE * max(highest, lowest))

    @cached_property
    def reverse_share(self) -> float:
        """The energy that runs against its usual sign, as a share of that which runs with it."""
        back = -self.kw[self.kw < 0].sum()
        forward = self.kw.sum() + back
        return float(min(forward, back) * (self.kw > 0).any() / max(forward, back, 1e-12))

    @property
    def is_beyond_a_home(self) -> bool:
        size = np.abs(self.kw)
        return bool(size.max(initial=0) > _MOST_HOME_PEAK_KW and size.mean() > _MOST_HOME_MEAN_KW)

    @property
    def is_home_sized(self) -> bool:
        return not self.is_idle and _LEAST_HOME_MEAN_KW < np.abs(self.kw).mean() < _MOST_HOME_MEAN_KW

    @property
    def _shows_the_day(self) -> bool:
        return 0 < self.step_seconds <= 3600 and bool(self._counts_by_hour[10:16].any())

    @property
    def has_nights(self) -> bool:
        return bool(self._counts_by_hour[NIGHT_HOURS].any())

    @property
    def sleeps_at_night(self) -> bool:
        """It spans a night, and has no readings in any."""
        return not self.has_nights and bool(np.ptp(self.starts // DAY_SECONDS))

    @property
    def runs_at_night(self) -> bool:
        by_hour = self._kw_by_hour
        return self._shows_the_day and bool(by_hour[NIGHT_HOURS].mean() > by_hour.mean() / 10)

    @property
    def stops_at_night(self) -> bool:
        """Whether the nights have under 1% of midday, as PV, export and a daytime tariff do."""
        by_hour = self._kw_by_hour
        is_quiet = by_hour[NIGHT_HOURS].sum() < by_hour[10:16].sum() / 100
        return self._shows_the_day and self.has_nights and bool(is_quiet)

    @property
    def may_stop_at_night(self) -> bool:
        """Whether stamps in UTC show any eight quiet hours, which may be the night."""
        by_hour = self._kw_by_hour
        quietest = min(np.roll(by_hour, shift)[:8].sum() for shift in range(24 * self.is_in_utc or 1))
        return self.is_in_utc and bool(self._counts_by_hour.all() and quietest < by_hour.sum() / 100)

    @cached_property
    def follows_sun(self) -> bool:
        """Whether it has nothing at night, one hump around midday, and little at dawn and dusk."""
        if not self._shows_the_day or self.is_idle or self.is_signed:
            return False
        if self.has_nights and not self.stops_at_night:
            return False
        is_plain_to_see = self.has_nights and not self.is_in_utc
        return _likeness_to_daylight(self._kw_by_hour) > (0.8 if is_plain_to_see else 0.93) and self._fades()

    def _fades(self) -> bool:
        """Whether each day's first and last readings together are no more than about its mean."""
        size = np.abs(self.kw)
        running = size > size.max() / 1000
        size, days = size[running], self.starts[running] // DAY_SECONDS
        firsts = np.flatnonzero(np.diff(days, prepend=-1))
        lasts = np.r_[firsts[1:], size.size] - 1
        means = np.add.reduceat(size, firsts) / (lasts - firsts + 1)
        return bool((size[firsts] + size[lasts]).sum() < 1.1 * means.sum())

    @cached_property
    def night_sign(self) -> int:
        """1 if it is positive at night and negative only by day, as net import is; -1 for the reverse."""
        if not (self.is_signed and self.runs_at_night):
            return 0
        at_night = self.kw[_IS_NIGHT[self.hours]]
        sign = 1 if at_night.sum() > 0 else -1
        reversed_by_hour = np.bincount(self.hours, np.maximum(-sign * self.kw, 0), 24).astype(float)
        is_by_day = reversed_by_hour[NIGHT_HOURS].sum() < reversed_by_hour.sum() / 100
        return sign if is_by_day and _likeness_to_daylight(reversed_by_hour) > 0.8 else 0


def _likeness_to_daylight(by_hour: Floats) -> float:
    """The best correlation with half a sine wave, if the readings are centred near midday."""
    hours = np.arange(24) + 0.5
    centre = by_hour @ hours / by_hour.sum()
    if not (9.5 <= centre <= 15.5 and np.ptp(by_hour)):
        return 0.0
    humps = [np.cos(np.pi * np.clip((hours - centre) / length, -0.5, 0.5)) for length in _DAYLIGHT_HOURS]
    return float(np.asarray(np.corrcoef([by_hour, *humps]))[0, 1:].max())


def local_seconds(times: Times, timezone: str | None) -> Ints:
    """Return the stamps on the local clock, near enough to tell day from night."""
    if not timezone or times.offset_minutes is None:
        return times.seconds
    minute = times.seconds[:1] // 60
    return times.seconds + 60 * int((Clock(timezone).local(minute - times.offset_minutes[:1]) - minute)[0])


def shape_of(register: Register, timezone: str | None = None, is_counter: bool | None = None) -> Shape:
    times, unit = register.times, register.unit or KWH
    seconds, amounts = local_seconds(times, timezone), register.values
    is_in_utc = times.offset_minutes is not None and not times.offset_minutes.any()
    if not (seconds[1:] > seconds[:-1]).all():
        rows = np.flatnonzero(~np.isnan(amounts))
        seconds, firsts = np.unique(seconds[rows], return_index=True)
        amounts = amounts[rows[firsts]]
    elif (is_blank := np.isnan(amounts)).any():
        seconds, amounts = seconds[~is_blank], amounts[~is_blank]
    step = usual_spacing(seconds) if seconds.size else 0
    if register.is_counter if is_counter is None else is_counter:
        amounts = np.maximum(np.diff(amounts), 0)
        seconds, kw = seconds[:-1], amounts * unit.in_kilo * 3600 / np.diff(seconds)
    else:
        kw = amounts * (unit.in_kilo * (1 if unit.is_power or not step else 3600 / step))
        seconds = seconds - step if times.marks_end else seconds
    return Shape(seconds, amounts, kw, step, is_in_utc and not timezone)
