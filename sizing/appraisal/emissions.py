"""The grid's CO₂ intensity in each interval of a record."""

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context
from sizing.core.messages import note, refusal
from sizing.core.schema import Notice
from sizing.site import SiteRecord
from sizing.timeseries.align import check_same_anchoring, onto
from sizing.timeseries.clock import DAY_MINUTES, Grid, month_of
from sizing.timeseries.series import Series, resolve_series

_FIELD = "co2_kg_per_kwh"
# Lignite, the dirtiest fuel in wide use, emits about 1.2.
MOST_KG_PER_KWH = 3


def intensity_on(record: SiteRecord, given: float | Series, context: Context) -> tuple[Floats, list[Notice]]:
    """Where a series lacks an interval, its mean for that month and hour stands in, or for that hour."""
    grid = record.grid
    if not isinstance(given, Series):
        return np.full(grid.count, float(given)), []
    trace = resolve_series(given, context, _FIELD, grid.clock.timezone)
    if not (np.nanmin(trace.values) >= 0 and np.nanmax(trace.values) <= MOST_KG_PER_KWH):
        raise refusal(
            _FIELD,
            "intensity_out_of_range",
            "its values run from {lowest:g} to {highest:g}; give kg from 0 to 3, or for grams a scale of "
            "0.001",
            text="The CO₂ intensities run from {lowest:g} to {highest:g}. They must be in kilograms for each "
            "kWh.",
            lowest=np.nanmin(trace.values),
            highest=np.nanmax(trace.values),
        )
    if not trace.typical_year:
        check_same_anchoring(grid, trace.grid, _FIELD, "the site")
    intensity, known = onto(trace, grid), ~np.isnan(trace.values)
    if not (lacking := np.isnan(intensity)).any():
        return intensity, []
    places, wanted = _month_and_hour(trace.grid)[known], _month_and_hour(grid)
    for kinds in (12 * 24, 24, 1):
        counts = np.bincount(places % kinds, minlength=kinds)
        means = np.bincount(places % kinds, trace.values[known], kinds) / np.where(counts, counts, np.nan)
        intensity = np.where(np.isnan(intensity), means[wanted % kinds], intensity)
    borrowed = note(
        "intensity_borrowed",
        "The CO₂ intensities do not cover {share:.0%} of the record, which took their mean for the same hour "
        "and, where they have it, the same month.",
        fields=[_FIELD],
        share=lacking.mean(),
    )
    return intensity, [borrowed]


def _month_and_hour(grid: Grid) -> Ints:
    minutes = grid.local_minutes()
    return (month_of(minutes // DAY_MINUTES) - 1) * 24 + minutes % DAY_MINUTES // 60
