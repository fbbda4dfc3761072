"""One register's values at an even step, before they join the others on a grid."""

from dataclasses import dataclass

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import InputError
from sizing.core.messages import refusal
from sizing.meters.limits import check_limit
from sizing.timeseries.clock import DAY_MINUTES
from sizing.timeseries.series import MOST_INTERVALS

_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, DAY_MINUTES])
_LONGEST_STEP_MINUTES = 7 * DAY_MINUTES
_SPAN_REMEDY = "upload a shorter period, or look for a mistyped date"


@dataclass(frozen=True)
class EvenSeries:
    start_minute: int
    step_minutes: int
    values: Floats
    """kWh for each interval if it is energy."""
    longest_minutes: int
    """The longest interval that the readings came in."""

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.step_minutes * self.values.size


def check_span(count: int) -> None:
    check_limit(count, MOST_INTERVALS, "intervals from first to last", _SPAN_REMEDY)


def check_step(minutes: float) -> None:
    if minutes > _LONGEST_STEP_MINUTES:
        raise refusal(
            "file",
            "readings_too_far_apart",
            "the readings are more than a week apart; download interval data, not monthly totals",
        )


def nearest_usual_step(minutes: float) -> int:
    return int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / minutes)).argmin()])


def daily_beside_intervals() -> InputError:
    return refusal(
        "file",
        "daily_beside_intervals",
        "daily and interval readings cannot share a dataset; upload the daily table by itself",
        text="Daily totals cannot go with readings at shorter steps. Upload the daily table by itself.",
    )
