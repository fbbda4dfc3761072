"""A wind farm's battery: its two controllers, its life, and what an income over that life is worth.

The `filter` of Michiorri and others (2018) acts only on errors beyond the band, so after a long error it
stays full or empty. `restoring` aims to inject output + (charge − half) / restore_hours, clipped to the band.
It thus uses the room within the band, which is free, to return to half full. The filter is its limit as
restore_hours grows.
"""

import math

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.compiled import subroutine
from sizing.wind.schema import Controller, WindBattery


def restore_hours(controller: Controller, asked_hours: float, step_hours: float) -> float:
    """Return the controller's time constant. It is never under one step, which would overshoot."""
    return math.inf if controller == "filter" else float(max(asked_hours, step_hours))


@subroutine
def wanted_discharge_kw(net_kw: float, restoring_kw: float, low_kw: float, high_kw: float) -> float:
    """Return the discharge nearest `restoring_kw` that keeps the injection in bounds. Negative charges."""
    return min(max(net_kw + restoring_kw, low_kw), high_kw) - net_kw


def lifetime_years(cycles_per_year: Floats | float, battery: WindBattery) -> Floats:
    """Return the cycle life over the equivalent full cycles a year, capped by the calendar life.

    The paper's equation 4 is upside down and lacks the capacity, so it is not used.
    """
    return battery.cycle_life / np.maximum(cycles_per_year, battery.cycle_life / battery.calendar_life_years)


def annuity_factor(years: Floats, rate: float) -> Floats:
    """Return the present value of 1 paid at the end of each year. The closed form allows part years."""
    return -np.expm1(-years * np.log1p(rate)) / rate if rate > 1e-12 else years
