"""The two ways to run a wind farm's battery.

The paper's `filter` acts only on errors beyond the band, so after a long error it stays full or empty.
`restoring` aims to inject output + (charge − half) / restore_hours, clipped to the band: it spends the free
tolerance on getting back to half full. The filter is its limit as restore_hours grows.
"""

import math

from sizing.core.compiled import subroutine
from sizing.wind.schema import Controller


def restore_hours(controller: Controller, asked_hours: float, step_hours: float) -> float:
    """Never under one step, which would overshoot."""
    return math.inf if controller == "filter" else max(asked_hours, step_hours)


@subroutine
def wanted_discharge_kw(net_kw: float, restoring_kw: float, low_kw: float, high_kw: float) -> float:
    """As near `restoring_kw` as keeps the injection within the bounds. Negative is charging."""
    return min(max(net_kw + restoring_kw, low_kw), high_kw) - net_kw
