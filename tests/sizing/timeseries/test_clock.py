from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sizing.timeseries.clock import Clock, Grid


@pytest.mark.parametrize(
    "zone", ["America/Los_Angeles", "Pacific/Auckland", "Australia/Lord_Howe", "Asia/Kathmandu"]
)
def test_a_year_of_stamps_agrees_with_zoneinfo_and_maps_back(zone):
    grid = Grid(int(datetime(2024, 1, 1, tzinfo=UTC).timestamp()) // 60, 30, 366 * 48, Clock(zone))
    axis = grid.axis_minutes()
    expected = [datetime.fromtimestamp(60 * minute, ZoneInfo(zone)).isoformat() for minute in axis.tolist()]
    assert grid.stamp_texts() == expected
    earlier, later = grid.clock.axis_options(grid.local_minutes())
    assert np.all((earlier == axis) | (later == axis))
