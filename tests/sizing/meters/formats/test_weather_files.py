"""EPW files of generated weather."""

import io

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.sizing.meters.files import codes, read, refusal, start_of


def epw(days=31, per_hour=1, longitude=151.2, zone=10, rows_zone=10, source="Generated", comment=""):
    step = pd.Timedelta(minutes=60 // per_hour)
    starts = pd.date_range("2001-01-01", periods=days * 24 * per_hour, freq=step)
    middles = (starts + step / 2 - pd.Timedelta(hours=rows_zone)).tz_localize("UTC")
    zenith = pvlib.solarposition.ephemeris(middles, -33.9, longitude)["apparent_zenith"]
    ghi = pvlib.clearsky.haurwitz(zenith)["ghi"].round().to_numpy()
    header = [f"LOCATION,Example,,AUS,{source},0,-33.9,{longitude},{zone},6", "DESIGN CONDITIONS,0"]
    header += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    header += ["COMMENTS 1,", f"COMMENTS 2,{comment}", f"DATA PERIODS,1,{per_hour},Data,Monday,1/1,12/31"]
    rows = (
        f"{1990 + at.month},{at.month},{at.day},{at.hour + 1},0,?,{15 + light / 100},5,50,1e5,0,0,0,{light},"
        f"{light / 2},{light / 4},0,0,0,0,90,{at.hour / 4}" + ",0" * 13
        for at, light in zip(starts, ghi, strict=True)
    )
    return "\n".join([*header, *rows, ""])


def test_agrees_with_pvlib():
    text = epw(days=70)
    theirs, dataset = pvlib.iotools.read_epw(io.StringIO(text), coerce_year=2001)[0], read(text)
    names = {"ghi_wm2": "ghi", "air_temperature_c": "temp_air", "dni_wm2": "dni", "dhi_wm2": "dhi"}
    for ours, column in (names | {"wind_speed_ms": "wind_speed"}).items():
        np.testing.assert_allclose(dataset.channels[ours], theirs[column])
    assert dataset.grid.stamp(0) == theirs.index[0]
    assert (dataset.format, dataset.typical_year, dataset.units["ghi_wm2"]) == ("epw", True, "W/m2")
    assert dataset.understood["files"][0]["latitude_deg"] == -33.9
    assert "sun_off_clock" not in codes(dataset)


def test_missing_marks_quarter_hours_and_a_leap_day():
    text = epw(days=2, per_hour=4).replace(",1,1,", ",2,28,").replace("1991,1,2,", "1991,2,29,")
    rows = [row.split(",") for row in text.splitlines()]
    rows[7], rows[8][6], rows[9][13] = ["DATA PERIODS", "1", "4"], "99.9", "9999"
    dataset = read("\n".join(map(",".join, rows)))
    assert (dataset.grid.interval_minutes, dataset.grid.count) == (15, 192)
    assert start_of(dataset) == "2000-02-28T00:00+10:00"
    assert np.flatnonzero(np.isnan(dataset.channels["air_temperature_c"])).tolist() == [0]
    assert np.flatnonzero(np.isnan(dataset.channels["ghi_wm2"])).tolist() == [1]


def noon_hour(dataset):
    return np.average(dataset.grid.local_minutes() % 1440 / 60 + 0.5, weights=dataset.channels["ghi_wm2"])


@pytest.mark.parametrize(("longitude", "zone"), [(8, 1), (151.2, 10), (-70, -4)])
def test_pvgis_rows_in_utc_are_moved_and_others_are_warned_of(longitude, zone):
    place = {"longitude": longitude, "zone": zone}
    right = noon_hour(read(epw(**place, rows_zone=zone)))
    for rows_zone in (0, zone):
        dataset = read(epw(**place, rows_zone=rows_zone, source="ECMWF/ERA"))
        assert noon_hour(dataset) == pytest.approx(right, abs=0.05)
    assert "sun_off_clock" in codes(read(epw(**place, rows_zone=0)))


def test_pvgis_offset_of_samples():
    sampled = read(epw(comment="Irradiance Time Offset (h):-0.8333"))
    assert noon_hour(read(epw())) - noon_hour(sampled) == pytest.approx(1 / 3, abs=0.01)


def test_refusals():
    text = epw(days=1)
    assert refusal(text.replace("-33.9", "south")).message.startswith("line 1:")
    assert refusal(text.replace("1991,1,1,3,", "1991,13,1,3,")).message.startswith("line 11:")
    assert refusal(text[:-60]).message.startswith("line 32:")
