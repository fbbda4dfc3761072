"""Turn each missing day's borrowed load into that of its own season.

A battery saves less over light and heavy days than over as many average ones, so a year of expected days
would flatter it. The missing days therefore take turns above and below the expected level, as far as that
level is in doubt, and with more and less of their load in daylight.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.site.completion.calendar import Borrowing
from sizing.site.completion.load_season import LoadSeason
from sizing.timeseries.clock import DAY_MINUTES, month_of

# The quartiles' middles of a standard normal, stretched to a variance of 1.
_TURNS = np.array([-1.36, 0.38, 1.36, -0.38])
_TURN_DAYS = 3
"""Each turn above or below the expected level lasts this long."""
# In the logarithm: how far a season moves load between noon and midnight.
_DAYLIGHT_SWING = 0.3
# The borrowed load's own peaks grow as this power of the factor.
_PEAK_GROWTH = 0.2


def resized_load(load_kwh: Floats, usual_kwh: Floats, factor: Floats) -> Floats:
    """Scale a load by this factor. A fall is taken from all of it. A rise is mostly added evenly, since a
    season makes no appliance larger."""
    scale = np.minimum(factor, factor**_PEAK_GROWTH)
    resized_kwh: Floats = load_kwh * scale + usual_kwh * (factor - scale)
    return resized_kwh


def borrow_load(borrowing: Borrowing, load_kwh: Floats, season: LoadSeason) -> Floats:
    """The lender's load at the borrower's level, with each month's total held to what is expected."""
    year, day, source = borrowing.year, borrowing.day, borrowing.source_interval
    hour = (year.grid.local_minutes() + year.grid.interval_minutes / 2) % DAY_MINUTES / 60
    recorded = ~np.isnan(load_kwh)
    level_kwh = season.level[day] * load_kwh[recorded].sum() / season.level[day][recorded].sum()
    usual_kwh = level_kwh * season.cooling_by_hour(day, hour)
    turn = day // _TURN_DAYS
    daylight = _DAYLIGHT_SWING * (-1) ** (turn // _TURNS.size) * np.cos(2 * np.pi * (hour - 12) / 24)
    departure = np.exp(season.day_spread[day] * _TURNS[turn % _TURNS.size] + daylight)
    factor = usual_kwh * departure / np.maximum(usual_kwh[source], 1e-300)
    borrowed_kwh = resized_load(load_kwh[source], usual_kwh[source], factor) * borrowing.modelled
    month = month_of(year.days.numbers)[day]
    due_kwh = np.bincount(month, level_kwh * borrowing.modelled)
    scale = due_kwh / np.maximum(np.bincount(month, borrowed_kwh), 1e-12)
    return np.where(borrowing.modelled, borrowed_kwh * scale[month], load_kwh)
