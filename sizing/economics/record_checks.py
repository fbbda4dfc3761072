"""Whether a record can carry a verdict over years, and warnings where it does so only weakly."""

from collections.abc import Iterator

import numpy as np

from sizing.battery.model import BatteryModel
from sizing.core.errors import InputError
from sizing.core.schema import Notice
from sizing.simulation.home import Home
from sizing.site.months import YEAR_DAYS

# A week of gaps cannot hide a season.
NEARLY_A_YEAR_DAYS = YEAR_DAYS - 7
_SHORTEST_DAY = 23 / 24  # one that changes the clock


def measured_days(home: Home) -> float:
    """The time that was recorded, without gaps or modelled days."""
    record = home.record
    recorded = home.measured if record.modelled is None else home.measured & ~record.modelled
    return float(np.count_nonzero(recorded) * record.grid.interval_hours / 24)


def recorded_days(home: Home) -> float:
    """As `measured_days`, with no month of the year counted twice."""
    months = home.months
    return float(months.days @ months.once_weights) if home.record.modelled is None else measured_days(home)


def require_a_day(home: Home) -> None:
    if (days := measured_days(home)) < _SHORTEST_DAY:
        message = f"it has only {days_text(days)} of readings; give a whole day at least, and better a year"
        raise InputError("site", message)


def days_text(days: float) -> str:
    return f"{days:.0f} days" if days >= 1.5 else f"{days * 24:.3g} hours"


def record_warnings(home: Home, existing: BatteryModel) -> Iterator[Notice]:
    days = recorded_days(home)
    if round(days) < YEAR_DAYS and home.record.modelled is None:
        message = f"The record covers {days_text(days)} of the year, scaled up to {YEAR_DAYS}."
        if days < NEARLY_A_YEAR_DAYS:
            message += " Savings differ by season, so the verdict may be far off. Give a whole year."
        yield Notice(code="scaled_to_a_year", message=message)
    if existing.capacity_kwh and home.record.basis == "import_and_export":
        message = (
            "The existing battery is run on top of the record's import and export. If it was already running "
            "when they were metered, that counts it twice: leave existing_battery out."
        )
        yield Notice(code="existing_battery_on_net_record", message=message)
