"""How long a battery lasts."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.schema import WindBattery

YEAR_HOURS = 8760


def lifetime_years(cycles_per_year: Floats | float, battery: WindBattery) -> Floats:
    """Cycle life over equivalent full cycles a year, capped by the calendar life."""
    return battery.cycle_life / np.maximum(cycles_per_year, battery.cycle_life / battery.calendar_life_years)
