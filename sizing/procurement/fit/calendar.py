"""The market's days: how many trading periods each has, which are holidays, and its pricing years."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.procurement.fit.schema import HolidayCalendar, PeakTariff
from sizing.timeseries.clock import DAY_MINUTES, SATURDAY, SUNDAY, Clock, date_of, day_number, weekday_of
from sizing.timeseries.public_holidays import holiday_numbers


@dataclass(frozen=True)
class TradingCalendar:
    """Days are numbered from 1970."""

    clock: Clock
    interval_minutes: int
    phase_minutes: int
    """Trading periods start at this many minutes past a multiple of the interval."""
    holidays: Ints

    @property
    def usual_periods(self) -> int:
        return DAY_MINUTES // self.interval_minutes

    def period_at(self, local_minutes: Ints) -> Ints:
        """The number, counted from 1970, of the first period to start at or after each wall time."""
        return -((self.phase_minutes - self.clock.axis(local_minutes)) // self.interval_minutes)

    def periods(self, days: Ints) -> Ints:
        counts = self.period_at((days + 1) * DAY_MINUTES) - self.period_at(days * DAY_MINUTES)
        return np.maximum(counts, 1)  # a zone that crossed the date line skipped a day

    def weekdays(self, days: Ints) -> Ints:
        """0 is Monday. A holiday counts as a Sunday."""
        return np.where(np.isin(days, self.holidays), SUNDAY, weekday_of(days))

    def is_day_off(self, days: Ints) -> Bools:
        return self.weekdays(days) >= SATURDAY


def list_holidays(given: HolidayCalendar, first_day: int, last_day: int) -> Ints:
    if given.country is None and given.subdivision is not None:
        raise refusal(
            "holidays.country",
            "holiday_country_missing",
            "give the country that the subdivision belongs to",
            text="Choose the country that the region belongs to, so that its public holidays can be found.",
        )
    try:
        return holiday_numbers(first_day, last_day, **dict(given))
    except InputError:
        raise refusal(
            "holidays",
            "holidays_unknown",
            "there is no calendar for this country and subdivision; check the codes, or give dates",
            text="There is no calendar of public holidays for this country and region. Check their "
            "codes, or list the dates.",
        ) from None


@dataclass(frozen=True)
class PricingYear:
    first_day: int
    stop_day: int
    """The first day of the next."""

    @classmethod
    def holding(cls, day: int, tariff: PeakTariff) -> Self:
        def start(year: int) -> int:
            return day_number(date(year, tariff.year_start_month, tariff.year_start_day))

        year = date_of(day).year
        year -= day < start(year)
        return cls(start(year), start(year + 1))

    @classmethod
    def covering(cls, first_day: int, stop_day: int, tariff: PeakTariff) -> list[Self]:
        years = [cls.holding(first_day, tariff)]
        while years[-1].stop_day < stop_day:
            years.append(cls.holding(years[-1].stop_day, tariff))
        return years
