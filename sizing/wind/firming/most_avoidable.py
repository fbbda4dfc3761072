"""The largest share of penalties that any battery within the limits can avoid.

If the errors are one-sided, by bias or by losses, a huge store can still meet a high target on one series
by spending its starting charge, and would fail ever after. So on a series long enough to show that, a
target is within reach only if the largest store also meets it in the long run.
"""

from collections.abc import Iterator

import numpy as np

from sizing.core.arrays import Floats
from sizing.timeseries.clock import YEAR_HOURS
from sizing.wind.firming.design import share
from sizing.wind.firming.draws import Draws

NEARLY_ALL = 0.99
"""If the target is out of reach, the aim is this share of the best. Chosen by judgement: the very best takes
a battery that never fills."""
LONG_SERIES_HOURS = 8 * 7 * 24
"""Chosen by judgement: in a shorter series, errors that look one-sided may be so by chance."""
# If one batch of draws beats the target by this much, the rest need not be tried.
_CLEAR_MARGIN = 0.1


def top_power_kw(draws: Draws) -> Floats:
    """Return the most power that each draw could use or may have."""
    peaks_kw = [np.abs(row).max() if row.size else draws.problem.rated_kw for row in draws.excess_kw]
    # Restoring may take the injection from one edge of the band to the other.
    crossing_kw = 2 * draws.problem.band_kw * draws.problem.restores
    return np.minimum(np.array(peaks_kw) * (1 + 1e-11) + crossing_kw, draws.problem.most_power_kw)


def reach_ladder(top_kw: Floats, thorough: bool = False) -> Floats:
    """Return the powers among which to look for the most that the largest store can save."""
    return top_kw[:, None] * np.geomspace(0.01, 1, 512 if thorough else 64)


def _judges_long_run(draws: Draws) -> bool:
    return round(draws.years * YEAR_HOURS) >= LONG_SERIES_HOURS and not draws.problem.published


def ceiling_on_record(record: Draws) -> float | None:
    """Return the largest share that can be avoided, or None if that meets the target."""
    largest_kwh, ladder_kw = (
        np.array([record.problem.most_energy_kwh]),
        reach_ladder(top_power_kw(record), True),
    )
    for power_kw in (ladder_kw[:, -1:], ladder_kw):
        saved = record.run(power_kw, largest_kwh).saved
        if _judges_long_run(record):
            saved = np.minimum(saved, record.run_repeated(power_kw, largest_kwh).saved)
        most = share(saved.max(), record.penalty.item())
        if most is None or most >= record.problem.target:
            return None
    return max(most or 0.0, 0.0)


def ceiling_on_draws(batches: Iterator[Draws]) -> float | None:
    """As `ceiling_on_record`, over many draws. Their long run is the draws end to end."""
    saved, onward_saved, penalty, store_kwh = np.zeros(1), np.zeros(1), 0.0, None
    for draws in batches:
        problem = draws.problem
        top_kw = min(problem.most_power_kw, problem.rated_kw + problem.battery.auxiliary_kw)
        sizes = reach_ladder(np.array([top_kw])), np.array([problem.most_energy_kwh])
        onward = draws.end_to_end().run(*sizes, start_kwh=store_kwh)
        saved, penalty = saved + draws.run(*sizes).saved.sum(axis=0), penalty + draws.penalty.sum()
        onward_saved, store_kwh = onward_saved + onward.saved[0], onward.closing_kwh
        most = share((np.minimum(saved, onward_saved) if _judges_long_run(draws) else saved).max(), penalty)
        if most is not None and most >= problem.target + _CLEAR_MARGIN:
            break
    return None if most is None or most >= problem.target else max(most, 0.0)
