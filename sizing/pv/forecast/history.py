"""A plant's hourly weather forecasts and output, and the days for which they allow a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from sizing.core.arrays import Bools, Floats, Ints
from sizing.core.context import Context
from sizing.core.errors import within
from sizing.core.messages import caution, note, refusal
from sizing.core.schema import Notice
from sizing.pv.hours import (
    DAY_HOURS,
    Calendar,
    calendar_over,
    dated_trace,
    hourly_weather,
    midnight_warnings,
    power_trace,
)
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.series import Series, Trace, gather_warnings

_LEAST_HISTORY_DAYS = 7  # the shortest window that the paper studies
# The rest were chosen by judgement.
_LEAST_READINGS = 5  # at one time of day, for that hour to be forecast
_SPARE_DAYS = 31  # how much further back a window may reach, to make up for missing readings
DAYLIGHT_SHARE = 0.01  # of the highest irradiance; a darker hour counts as night
_STANDBY_SHARE = 0.05  # of the peak; negative output down to this is the inverter's own use
_WEATHER, _POWER = "irradiance_forecast_wm2", "power_kw"


@dataclass(frozen=True)
class History:
    calendar: Calendar
    irradiance_wm2: Floats
    power_kw: Floats
    warnings: list[Notice]
    weather: tuple[Floats, ...] = ()
    """Further forecast variables. Where one is missing, so is `irradiance_wm2`."""

    @cached_property
    def is_daylight(self) -> Bools:
        return self.irradiance_wm2 > DAYLIGHT_SHARE * max(np.nanmax(self.irradiance_wm2), 0)

    @cached_property
    def _is_paired(self) -> Bools:
        return ~np.isnan(self.irradiance_wm2 + self.power_kw)

    @cached_property
    def paired_hours(self) -> Ints:
        """Hours with both weather and output: by time of day, then by date.

        Time of day is counted in real time, so a clock change does not move the sun within a window.
        """
        hours = np.flatnonzero(self._is_paired)
        return hours[np.argsort(hours % DAY_HOURS, kind="stable")]

    def windows(self, hours: Ints, training_days: int) -> tuple[Ints, Ints]:
        """Return where each hour's training readings start in `paired_hours`, and how many there are.

        They all precede the first hour of its day: this is what keeps a day's own output from its forecast.
        """
        calendar, paired = self.calendar, self.paired_hours
        keys, own = paired % DAY_HOURS * calendar.grid.count + paired, hours % DAY_HOURS * calendar.grid.count
        day_start = calendar.by_hour(calendar.starts[:-1])[hours]
        stop = np.searchsorted(keys, own + day_start)
        oldest = np.searchsorted(
            keys, own + np.maximum(day_start - (training_days + _SPARE_DAYS) * DAY_HOURS, 0)
        )
        start = np.maximum(oldest, stop - training_days)
        return start, stop - start

    @cached_property
    def is_trained(self) -> Bools:
        """Hours with enough recent readings for a forest."""
        _, readings = self.windows(np.arange(self.calendar.grid.count), _LEAST_HISTORY_DAYS)
        return readings >= _LEAST_READINGS

    def days_of_history(self, training_days: int) -> Ints:
        """For each day, count the days with readings that a window of this length can reach."""
        so_far = np.append(0, np.cumsum(self.calendar.any_by_day(self._is_paired)))
        days = np.arange(so_far.size - 1)
        return so_far[days] - so_far[np.maximum(days - training_days - _SPARE_DAYS, 0)]

    @cached_property
    def can_forecast(self) -> Bools:
        """The hours that can be forecast. A dark one needs no readings: many inverters report none then."""
        has_history = self.calendar.by_hour(self.days_of_history(_LEAST_HISTORY_DAYS)) >= _LEAST_HISTORY_DAYS
        return has_history & ~np.isnan(self.irradiance_wm2) & (self.is_trained | ~self.is_daylight)

    def days_with_forecast(self) -> Bools:
        return _at_least_one(self.calendar.any_by_day(self.can_forecast))

    def whole_days(self) -> Bools:
        """Mark the days with a forecast for every hour."""
        return _at_least_one(~self.calendar.any_by_day(~self.can_forecast))

    def preferred_days(self, usable: Bools, training_days: int) -> Bools:
        """Mark the days after the output ends, or failing that all from the first with a full window."""
        days = np.arange(usable.size)
        measured = self.calendar.any_by_day(self._is_paired)
        awaited = self.is_daylight & (np.arange(self._is_paired.size) > self.paired_hours.max(initial=-1))
        is_ahead = self.calendar.any_by_day(awaited) | (days > days[measured].max(initial=-1))
        is_settled = np.logical_or.accumulate(self.days_of_history(training_days) >= training_days)
        return next((usable & wish for wish in (is_ahead, is_settled) if (usable & wish).any()), usable)

    def window_warnings(self, days: Ints, training_days: int) -> list[Notice]:
        warnings = []
        history = self.days_of_history(training_days)[days]
        if history.min() < training_days:
            warnings.append(
                note(
                    "short_history",
                    "{short_days} of {days:count day} {verb} less history than the {training_days} days "
                    "asked for; the least is {least_days:count day}.",
                    fields=["power_kw", "training_days"],
                    short_days=(history < training_days).sum(),
                    days=days.size,
                    least_days=history.min(),
                    verb="has" if (history < training_days).sum() == 1 else "have",
                    training_days=training_days,
                )
            )
        measured = np.flatnonzero(self.calendar.any_by_day(self._is_paired))
        age_days = int((days - measured[np.searchsorted(measured, days) - 1]).max())
        if age_days > _LEAST_HISTORY_DAYS:
            warnings.append(
                caution(
                    "stale_history",
                    "For some days the newest output to learn from is {age_days} days old.",
                    fields=[_POWER],
                    unless=age_days <= _SPARE_DAYS,
                    age_days=age_days,
                )
            )
        return warnings


def _at_least_one(days: Bools) -> Bools:
    if not days.any():
        raise refusal(
            _POWER,
            "no_day_to_forecast",
            "no day can be forecast; give {least_days} days of output and irradiance forecast, then "
            "irradiance for the whole of the day wanted",
            text="No day can be forecast. Give {least_days} days of measured output with the sunshine that "
            "was forecast for them, then the sunshine forecast for the whole of the day wanted.",
            least_days=_LEAST_HISTORY_DAYS,
        )
    return days


def read_history(
    irradiance: Series,
    power: Series,
    timezone: str | None,
    pv_scale: float,
    context: Context,
    further_weather: Mapping[str, Series] | None = None,
) -> History:
    weather = dated_trace(irradiance, context, _WEATHER, timezone)
    output = power_trace(power, context, _POWER, timezone)
    calendar = calendar_over(weather.grid, _WEATHER, output.grid, _POWER)
    irradiance_wm2 = hourly_weather(weather, calendar.grid, _WEATHER)
    power_kw = hourly_output(output, calendar) * pv_scale
    if np.isnan(irradiance_wm2 + power_kw).all():
        raise refusal(
            _WEATHER,
            "no_past_forecasts",
            "it shares no whole hour with power_kw; give past forecasts as well, to learn from",
            text="The forecasts of sunshine share no whole hour with the measured output. Give past "
            "forecasts as well, to learn from.",
        )
    history = History(
        calendar, irradiance_wm2, power_kw, gather_warnings({_WEATHER: weather, _POWER: output})
    )
    for name, series in sorted((further_weather or {}).items()):
        history = _with_variable(history, f"weather.{name}", series, timezone, context)
    history.warnings.extend(midnight_warnings(calendar, history.is_daylight))
    all_kwh = np.nansum(power_kw[~np.isnan(irradiance_wm2)])
    dark_kwh = all_kwh - np.nansum(power_kw[history.is_daylight])
    if dark_kwh > 0.1 * all_kwh:
        history.warnings.append(
            caution(
                "output_in_the_dark",
                "{dark_share:.0%} of the output is in hours forecast as dark. Check both clocks.",
                fields=["timezone", _POWER, _WEATHER],
                dark_share=dark_kwh / all_kwh,
            )
        )
    return history


def _with_variable(
    history: History, field: str, series: Series, timezone: str | None, context: Context
) -> History:
    with within(field):  # resolved under no name, since the user's own must not be read as a unit
        trace = dated_trace(series, context, "", timezone)
    check_same_anchoring(history.calendar.grid, trace.grid, field, _POWER)
    values = hourly_weather(trace, history.calendar.grid, field)
    if np.isnan(values + history.irradiance_wm2 + history.power_kw).all():
        raise refusal(
            field,
            "weather_never_overlaps",
            "it shares no whole hour with the other series; give its past forecasts too, or drop it",
            text="One weather variable shares no whole hour with the other series. Give its past forecasts "
            "too, or drop it.",
        )
    warnings = history.warnings + [each for each in trace.warnings if each not in history.warnings]
    if lacking := int((np.isnan(values) & history.is_daylight).sum()):
        warnings.append(
            note(
                "weather_gaps",
                "",
                message="{field} lacks {hours:count daylight hour, which is/daylight hours, which are} "
                "neither learnt from nor forecast.",
                text="One weather variable is missing for {hours:count daylight hour}. Such hours are "
                "neither learnt from nor forecast.",
                fields=["weather"],
                hours=lacking,
                field=field,
            )
        )
    irradiance_wm2 = np.where(np.isnan(values), np.nan, history.irradiance_wm2)
    return History(history.calendar, irradiance_wm2, history.power_kw, warnings, (*history.weather, values))


def hourly_output(output: Trace, calendar: Calendar) -> Floats:
    """Average the output over hours. An inverter's small draw on standby counts as no output."""
    power_kw = onto(output, calendar.grid)
    least, most = np.nanmin(output.values), np.nanmax(output.values)
    if -least > _STANDBY_SHARE * max(most, 0):
        raise refusal(
            _POWER,
            "output_negative",
            "it falls to {least_kw:g} against a peak of {peak_kw:g}, too far for standby use; give the "
            "plant's own output, positive, with null for a missing reading",
            text="The output falls to {least_kw:g} kW against a peak of {peak_kw:g} kW, too far for standby "
            "use. Give the plant's own output as positive numbers, and leave missing readings blank.",
            least_kw=least,
            peak_kw=most,
        )
    return np.maximum(power_kw, 0)


def choose_days(
    calendar: Calendar, usable: Bools, preferred: Bools, first_day: date | None, last_day: date | None
) -> tuple[Ints, list[Notice]]:
    """Return the usable days in the range asked for, as indices into the calendar. Refuses if none is."""
    dates = calendar.numbers.astype("datetime64[D]")
    first = np.datetime64(first_day) if first_day else dates[preferred][0]
    last = np.datetime64(last_day) if last_day else dates[usable][-1]
    if first_day is None and first > last:
        first = dates[usable][0]
    days = np.flatnonzero(usable & (first <= dates) & (dates <= last))
    earliest, latest = dates[usable][[0, -1]]
    if not days.size:
        raise refusal(
            "first_day" if first_day else "last_day",
            "no_day_in_range",
            "no day in the range has all the data and history it needs; the data allow days from "
            "{first_usable_day} to {last_usable_day}",
            text="No day in the range has all the data and history it needs. Choose days from "
            "{first_usable_day} to {last_usable_day}.",
            first_usable_day=earliest,
            last_usable_day=latest,
        )
    asked = int((last - first).astype(int)) + 1
    if days.size == asked:
        return days, []
    return days, [
        note(
            "days_left_out",
            "{left_out} of {days} days {verb} left out for lack of data or history; the data allow days from "
            "{first_usable_day} to {last_usable_day}.",
            fields=["first_day", "last_day"],
            left_out=asked - days.size,
            days=asked,
            verb="is" if asked - days.size == 1 else "are",
            first_usable_day=earliest,
            last_usable_day=latest,
        )
    ]
