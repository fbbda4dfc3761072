"""Generate a year of household load from its total.

    load(t) ∝ shape(hour) · season(day) · exp(σ_day·z_day + σ_step·z_t)

The shape is a base of 1 that never switches off, with bell curves for the morning, the daytime and the
evening. The season rises towards midwinter, midsummer or both. The z are correlated standard normal noise,
which gives the unevenness of a single home. The year is then scaled to the given totals.

The constants were chosen by judgement, and not fitted to the homes on which `benchmarks/sites/estimates.py`
measures the error.
"""

from datetime import date

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.messages import caution
from sizing.site.estimate_schema import SiteEstimate
from sizing.site.noise import persistent_noise
from sizing.timeseries.clock import (
    CALENDAR_DAYS,
    DAY_MINUTES,
    SATURDAY,
    Clock,
    Grid,
    calendar_place,
    day_number,
    month_of,
    weekday_of,
)
from sizing.timeseries.series import Trace

STEP_MINUTES = 30
_MORNING, _EVENING = (7.5, 1.3, 0.8), (19.0, 2.4, 1.8)
"""Each peak's hour, its width in hours, and its height above the base."""
_DAYTIME_HOUR, _DAYTIME_WIDTH = 13.0, 3.2
_DAYTIME_HEIGHT = {"away_by_day": 0.25, "typical": 0.8, "home_by_day": 1.3, "night_heavy": 0.8}
# A water heater runs in the hours after the off-peak rate begins.
_OFF_PEAK_HOUR, _OFF_PEAK_WIDTH = 0.5, 1.3
_SEASONAL_RISE = {"winter": (0.5, 0.0), "summer": (0.0, 0.5), "both": (0.25, 0.25), "none": (0.0, 0.0)}
"""The share that is added at the depth of winter and at the height of summer."""
_COLDEST_NORTHERN_DAY = 15
_DAILY_SPREAD, _STEP_SPREAD = 0.2, 0.5
"""σ_day and σ_step."""
ESTIMATED_SITE = caution(
    "estimated_site",
    "This site is estimated from a few numbers, not measured. A real home's self-sufficiency can differ by "
    "several points, and its peaks and worst spells by more. Check with meter data before buying.",
    fields=["dataset_id"],
)


def estimate_load(estimate: SiteEstimate, timezone: str | None) -> Trace:
    clock = Clock(timezone)
    new_years = np.array([day_number(date(estimate.year + ahead, 1, 1)) for ahead in (0, 1)])
    start, end = clock.axis(new_years * DAY_MINUTES).tolist()
    grid = Grid(start, STEP_MINUTES, (end - start) // STEP_MINUTES, clock)
    days, minutes = np.divmod(grid.local_minutes(), DAY_MINUTES)
    is_weekend = weekday_of(days) >= SATURDAY
    daytime = np.where(is_weekend, _DAYTIME_HEIGHT["home_by_day"], _DAYTIME_HEIGHT[estimate.load_pattern])
    hour = (minutes + STEP_MINUTES / 2) / 60
    shape = 1 + _bump(hour, *_MORNING) + _bump(hour, *_EVENING)
    shape += _bump(hour, _DAYTIME_HOUR, _DAYTIME_WIDTH, 1) * daytime
    if estimate.load_pattern == "night_heavy":
        heater = _bump(hour, _OFF_PEAK_HOUR, _OFF_PEAK_WIDTH, 1)
        shape += heater * shape.sum() / heater.sum() * estimate.off_peak_share / (1 - estimate.off_peak_share)
    winter = np.cos(2 * np.pi * (calendar_place(days) - _COLDEST_NORTHERN_DAY) / CALENDAR_DAYS)
    winter *= 1 if estimate.latitude_deg >= 0 else -1
    heating, cooling = _SEASONAL_RISE[estimate.peak_season or "none"]
    season = 1 + heating * ((1 + winter) / 2) ** 2 + cooling * ((1 - winter) / 2) ** 2
    random = np.random.default_rng([estimate.seed, 0])
    by_day = _DAILY_SPREAD * persistent_noise(random, 368, 0.4)[days - days.min()]
    load = shape * season * np.exp(by_day + _STEP_SPREAD * persistent_noise(random, grid.count, 0.6))
    if estimate.monthly_load_kwh is not None:
        month, load = month_of(days) - 1, load / season
        return Trace(
            grid, load * (estimate.monthly_load_kwh / np.bincount(month, load))[month], is_energy=True
        )
    return Trace(grid, load * (estimate.yearly_load_kwh or 0) / load.sum(), is_energy=True)


def _bump(hour: Floats, centre: float, width: float, height: float) -> Floats:
    apart = (hour - centre + 12) % 24 - 12
    return height * np.exp(-0.5 * (apart / width) ** 2)
