"""The four solar seasons: about 91 days each, centred on a solstice or an equinox."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sizing.core.arrays import Ints
from sizing.timeseries.clock import CALENDAR_DAYS, calendar_place

Hemisphere = Literal["north", "south"]
Season = Literal["summer", "autumn", "winter", "spring"]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1, max_length=12)]

# The 22nd of December, March, June and September, as places in the calendar.
_CENTRES = np.array([356, 81, 173, 265])
CENTRE_MONTHS = ("December", "March", "June", "September")
SEASON_NAMES: dict[Hemisphere, tuple[Season, ...]] = {
    "south": ("summer", "autumn", "winter", "spring"),
    "north": ("winter", "spring", "summer", "autumn"),
}


def season_of(day_numbers: Ints) -> Ints:
    """Give each day's season, as the nearest centre counted from December's."""
    apart = np.abs(calendar_place(day_numbers)[:, None] - _CENTRES)
    nearest: Ints = np.minimum(apart, CALENDAR_DAYS - apart).argmin(axis=1)
    return nearest
