from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sizing.timeseries.clock import EPOCH, Clock
from sizing.timeseries.clock_changes import infer_clock, place_by_offsets, place_in_zone, place_on_clock

ZONES = [
    "Europe/Berlin",
    "Europe/London",
    "America/Los_Angeles",
    "Australia/Sydney",
    "Pacific/Auckland",
    "Asia/Tokyo",
]


def minute_of(*moment):
    return (datetime(*moment) - EPOCH) // timedelta(minutes=1)


def year_in(zone, step):
    """UTC minutes, and the wall clock at each as the standard library has it."""
    axis = minute_of(2023, 1, 1) + step * np.arange(365 * 1440 // step)
    moments = (
        datetime.fromtimestamp(60 * minute, UTC).astimezone(ZoneInfo(zone)) for minute in axis.tolist()
    )
    return axis, axis + [moment.utcoffset() // timedelta(minutes=1) for moment in moments]


@pytest.mark.parametrize("step", [30, 60])
@pytest.mark.parametrize("zone", ZONES)
def test_wall_times_return_to_an_even_axis(zone, step):
    axis, local = year_in(zone, step)
    placed, skipped = place_in_zone(local, zone)
    np.testing.assert_array_equal(placed, axis)
    assert not skipped.any()

    placed, clock = place_by_offsets(local, local - axis)
    np.testing.assert_array_equal(clock.local(placed), local)

    clock = infer_clock([(local, step)])
    placed, _ = place_on_clock(local, clock)
    assert set(np.diff(placed)) == {step}
    np.testing.assert_array_equal(clock.local(placed), local)


def test_times_that_the_clock_skips_are_flagged():
    local = minute_of(2023, 3, 26) + 60 * np.arange(5)
    assert place_in_zone(local, "Europe/Berlin")[1].tolist() == [False, False, True, False, False]


@pytest.mark.parametrize("absent", [(2023, 3, 22, 2), (2023, 6, 25, 2), (2023, 3, 26, 14)])
def test_an_hour_absent_when_no_clock_changes_is_a_gap(absent):
    local = minute_of(*absent) + 60 * np.array([-2, -1, 1, 2])
    assert infer_clock([(local, 60)]) == Clock()


def test_an_hour_that_another_record_has_is_a_gap():
    whole = minute_of(2023, 3, 26) + 60 * np.arange(6)
    assert infer_clock([(np.delete(whole, 2), 60)]).shifts
    assert infer_clock([(np.delete(whole, 2), 60), (whole, 60)]) == Clock()


def test_a_whole_night_given_twice_is_no_clock_change():
    assert infer_clock([(np.tile(minute_of(2023, 10, 29) + 60 * np.arange(6), 2), 60)]) == Clock()
