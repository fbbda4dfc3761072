"""Complete a short record to a year. `year.py` gives the method."""

import numpy as np

from sizing.site.record import SiteRecord
from sizing.timeseries.clock import NEARLY_A_YEAR_DAYS, calendar_place


def is_short(record: SiteRecord) -> bool:
    """Say whether the record lacks more than a week of the calendar, by being short or by its gaps."""
    days = record.days
    measured = np.add.reduceat((~np.isnan(record.load_kwh)).astype(np.int64), days.starts)
    by_date = np.bincount(calendar_place(days.numbers), measured * record.grid.interval_hours / 24)
    return bool(np.minimum(by_date, 1).sum() < NEARLY_A_YEAR_DAYS - 0.5)
