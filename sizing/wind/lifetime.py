"""How long a battery lasts, and what an income over that life is worth today."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.wind.schema import WindBattery


def lifetime_years(cycles_per_year: Floats | float, battery: WindBattery) -> Floats:
    """Cycle life over equivalent full cycles a year, capped by the calendar life."""
    return battery.cycle_life / np.maximum(cycles_per_year, battery.cycle_life / battery.calendar_life_years)


def annuity_factor(years: Floats, rate: float) -> Floats:
    """Today's worth of 1 paid at the end of each year. The closed form carries it to part years."""
    return -np.expm1(-years * np.log1p(rate)) / rate if rate > 1e-12 else years
