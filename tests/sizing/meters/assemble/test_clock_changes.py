"""Every way of stamping a 23- or 25-hour day gives back the same readings in the same order."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.sizing.meters.files import plain, read, refusal

NIGHTS = [
    ("Europe/Madrid", datetime(2024, 3, 30), 71),
    ("Europe/Madrid", datetime(2024, 10, 26), 73),
    ("America/New_York", datetime(2024, 11, 2), 73),
    ("Pacific/Auckland", datetime(2024, 9, 28), 71),
    ("Europe/Dublin", datetime(2024, 10, 26), 73),
]
each_night = pytest.mark.parametrize(("zone", "first_day", "hours"), NIGHTS)


def record(zone, first_day, hours, step):
    start = first_day.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    edges = [
        (start + timedelta(minutes=step * at)).astimezone(ZoneInfo(zone))
        for at in range(hours * 60 // step + 1)
    ]
    return edges, np.random.default_rng(0).integers(1, 999, len(edges) - 1) / 1000


@each_night
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("give_zone", [False, True])
@pytest.mark.parametrize("style", ["start", "end", "end on the old clock", "both", "offset", "newest first"])
def test_stamps(zone, first_day, hours, step, give_zone, style):
    edges, values = record(zone, first_day, hours, step)
    form = "%Y-%m-%d %H:%M"
    header, stamp = {
        "end": ("End", lambda _, end: f"{end:{form}}"),
        "end on the old clock": ("End", lambda start, _: f"{start + timedelta(minutes=step):{form}}"),
        "both": ("Start,End", lambda start, end: f"{start:{form}},{end:{form}}"),
        "offset": ("Time", lambda start, _: start.isoformat()),
    }.get(style, ("Time", lambda start, _: f"{start:{form}}"))
    rows = [f"{stamp(*edges[at : at + 2])},{value}" for at, value in enumerate(values)]
    text = "\n".join([f"{header},load_kwh", *(rows[::-1] if style == "newest first" else rows)])
    dataset = read(text, timezone=zone if give_zone else None)
    np.testing.assert_array_equal(dataset.channels["load"], values)
    assert dataset.grid.stamp(0).replace(tzinfo=None) == first_day
    assert dataset.grid.stamp(values.size).replace(tzinfo=None) == first_day + timedelta(days=3)


@each_night
@pytest.mark.parametrize("give_zone", [False, True])
@pytest.mark.parametrize("layout", ["hour ordinals", "hours up to 25:00", "trading periods"])
def test_counted_intervals(zone, first_day, hours, give_zone, layout):
    edges, values = record(zone, first_day, hours, 30 if layout == "trading periods" else 60)
    days = {}
    for start, value in zip(edges, values, strict=False):
        days.setdefault(f"{start:%Y-%m-%d}", []).append(value)
    if layout == "trading periods":
        rows = ["Date,Unit," + ",".join(f"TP{period}" for period in range(1, 51))]
        rows += [
            f"{day},kWh," + ",".join(map(str, each + [""] * (50 - len(each)))) for day, each in days.items()
        ]
    else:
        form = "{}" if layout == "hour ordinals" else "{:02}:00"
        rows = ["Fecha,Hora,Consumo_kWh"]
        rows += [
            f"{day},{form.format(hour)},{value}"
            for day, each in days.items()
            for hour, value in enumerate(each, 1)
        ]
    dataset = read("\n".join(rows), timezone=zone if give_zone else None)
    np.testing.assert_array_equal(dataset.channels["import"], values)
    assert dataset.grid.stamp(values.size).replace(tzinfo=None) == first_day + timedelta(days=3)


@each_night
def test_48_rows_on_every_day(zone, first_day, hours):
    values = np.random.default_rng(0).integers(1, 999, 144) / 1000
    np.testing.assert_array_equal(read(plain(values, start=first_day)).channels["load"], values)
    load = read(plain(values, start=first_day), timezone=zone).channels["load"]
    assert (load.size, np.isnan(load).sum()) == (2 * hours, 2 * (hours == 73))
    assert np.nansum(load) == pytest.approx(values.sum())


@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
def test_the_long_day_given_twice_counts_once(zone):
    edges, values = record(*NIGHTS[1], 30)
    rows = [f"{start:%Y-%m-%d %H:%M},{value}" for start, value in zip(edges, values, strict=False)]
    dataset = read("\n".join(["time,load_kwh", *rows, *rows[48:98]]), timezone=zone)
    np.testing.assert_array_equal(dataset.channels["load"], values)


def test_a_25th_hour_on_an_ordinary_day_is_refused():
    rows = [
        f"2024-06-{day},{hour},0.{hour % 7}" for day in (11, 12, 13) for hour in range(1, 25 + (day == 12))
    ]
    assert refusal("\n".join(["Date,Hour,load_kwh", *rows])).message.startswith("line 50:")


def test_offsets_are_converted_to_the_zone_asked_for():
    dataset = read("time,load_kwh\n2024-07-01T00:00Z,1\n2024-07-01T00:30Z,2", timezone="Asia/Kolkata")
    assert dataset.grid.stamp(0).isoformat() == "2024-07-01T05:30:00+05:30"
