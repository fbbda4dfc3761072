"""Missing readings: short gaps are filled, long ones stay missing, and none is ever taken as zero."""

from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import Field

from sizing.core.arrays import Floats, ranges, runs_of
from sizing.core.schema import Output
from sizing.timeseries.clock import Grid

MOST_GAPS_LISTED = 100

HARMLESS_SHARE = 0.1
"""The most of a record that may be missing or in doubt without a caution. Chosen by judgement."""


class Gap(Output):
    channel: str
    start: datetime = Field(json_schema_extra={"format": "iso-8601"})
    intervals: int
    treatment: Literal["filled", "left_out"]


def fill_short_gaps(values: Floats, grid: Grid, longest_minutes: int) -> Floats:
    """A copy with a straight line drawn across each short gap that has a reading on both sides."""
    missing = np.isnan(values)
    starts, stops = runs_of(missing)
    lengths = stops - starts
    short = (lengths * grid.interval_minutes <= longest_minutes) & (starts > 0) & (stops < values.size)
    filled = values.copy()
    if short.any():
        places = ranges(starts[short], lengths[short])
        filled[places] = np.interp(places, np.flatnonzero(~missing), values[~missing])
    return filled


def list_gaps(channel: str, measured: Floats, filled: Floats, grid: Grid) -> list[Gap]:
    """The longest gaps of one channel, in time order."""
    starts, stops = runs_of(np.isnan(measured))
    longest = np.sort(np.argsort(starts - stops, kind="stable")[:MOST_GAPS_LISTED])
    return [
        Gap(
            channel=channel,
            start=grid.stamp(start),
            intervals=stop - start,
            treatment="left_out" if np.isnan(filled[start]) else "filled",
        )
        for start, stop in zip(starts[longest].tolist(), stops[longest].tolist(), strict=True)
    ]
