import math
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from sizing.core.errors import InputError
from sizing.meters import read_dataset
from sizing.site.solar_schema import SolarModel
from tests.sizing.homes import codes, record_of, series
from tests.sizing.meters.formats.test_weather_files import epw


def production(
    exposure, start="2023-01-01T00:00-05:00", hours=8760, step=60, exposure_start="1999-01-01", **model
):
    model = {"latitude_deg": 36.1, "longitude_deg": -79.95, "peak_kw": 1, **model}
    model.setdefault("exposure_kwh_m2", series(exposure, 1440, exposure_start + "T00:00"))
    return record_of({"load_kwh": series(np.ones(hours * 60 // step), step, start), "solar": model})


def pvlib_hourly_kwh(weather, tilt, azimuth, latitude=36.1, longitude=-79.95):
    """pvlib's own chain on the measured hourly beam, diffuse light, temperature and wind."""
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt,
        surface_azimuth=azimuth,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 1},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )
    place = pvlib.location.Location(latitude, longitude)
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, place, temperature_model="faiman")
    chain.run_model(weather[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].shift(-30, freq="min"))
    return pd.Series(chain.results.ac).fillna(0).to_numpy()


@pytest.mark.parametrize(
    ("tilt", "azimuth", "yearly_error"), [(0, 180, 0.03), (30, 180, 0.04), (30, 90, 0.04)]
)
def test_daily_exposure_comes_close_to_pvlib_on_hourly_weather(tilt, azimuth, yearly_error):
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    weather, _ = pvlib.iotools.read_tmy3(path, coerce_year=2023)
    hourly = pvlib_hourly_kwh(weather, tilt, azimuth)
    exposure = weather["ghi"].to_numpy().reshape(365, 24).sum(axis=1) / 1000
    modelled = production(exposure, tilt_deg=tilt, azimuth_deg=azimuth).pv_kwh
    daily, daily_modelled = (each.reshape(365, 24).sum(axis=1) for each in (hourly, modelled))
    print(modelled.sum() / hourly.sum() - 1, np.abs(daily_modelled - daily).mean() / daily.mean())
    assert modelled.sum() == pytest.approx(hourly.sum(), rel=yearly_error)
    assert np.abs(daily_modelled - daily).mean() < 0.08 * daily.mean()
    assert np.corrcoef(modelled, hourly)[0, 1] > 0.95


@pytest.mark.parametrize("step", [5, 30, 60])
def test_the_published_day_is_the_papers_formula_at_any_step(step):
    sydney = {
        "latitude_deg": -33.5,
        "longitude_deg": 150,
        "tilt_deg": 33.5,
        "peak_kw": 5,
        "method": "published",
    }
    exposure = {"exposure_mj_m2": series([10], 1440, "2015-06-21T00:00"), "exposure_kwh_m2": None}
    pv = production([], "2023-06-21T00:00+10:00", 24, step, **sydney, **exposure).pv_kwh
    elevation = math.radians(90 - 33.5 - 23.45)
    assert pv.sum() == pytest.approx(
        10 * math.sin(elevation + math.radians(33.5)) / math.sin(elevation) * 5 * 0.15, 1e-3
    )
    assert np.average((np.arange(pv.size) + 0.5) * step / 60, weights=pv) == pytest.approx(12.03, abs=0.03)


def test_panels_face_the_equator_by_default():
    south = {"latitude_deg": -36.1, "tilt_deg": 40}
    facing, away = (production([3] * 365, **south, azimuth_deg=way).pv_kwh.sum() for way in (None, 180))
    assert facing > 1.4 * away


def test_a_leap_day_borrows_the_day_before_and_a_missing_day_is_left_out():
    exposure = np.full(365, 3.0)
    exposure[[58, 60]] = 1, np.nan
    record = production(exposure, "2024-02-27T00:00-05:00", 24 * 5)
    days = record.pv_kwh.reshape(5, 24)[:, 2:22].sum(axis=1)
    assert days[2] == pytest.approx(days[1], rel=0.02)
    assert days[0] > 2 * days[1]
    assert np.isnan(days[4])
    assert "modelled_pv" in codes(record)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"exposure": [18] * 365}, "unit"),
        ({"exposure": 5 + 3 * np.cos(np.arange(365) / 58.1)}, "south is negative"),
        ({"exposure": [3] * 365, "start": "2023-01-01T00:00"}, "timezone"),
        ({"exposure": [3], "exposure_start": "1999-07-01", "hours": 48}, "in common"),
    ],
)
def test_a_doubtful_solar_model_is_refused(arguments, words):
    with pytest.raises(InputError, match=words) as refusal:
        production(**arguments)
    assert refusal.value.field.startswith("site.solar")


@pytest.mark.parametrize(
    ("offset", "longitude", "is_off"),
    [
        ("-05:00", 80, True),
        ("+10:00", -151, True),
        ("+08:00", 76, False),
        ("+14:00", -157, False),
        ("Z", 151, False),
    ],
)
def test_a_longitude_that_does_not_suit_the_clock_is_warned_of(offset, longitude, is_off):
    record = production([3] * 5, "2023-01-02T00:00" + offset, hours=48, longitude_deg=longitude)
    assert ("sun_off_clock" in codes(record)) == is_off


@pytest.mark.parametrize("method", ["pvlib", "published"])
@pytest.mark.parametrize(("offset", "longitude"), [("+12:00", 180), ("+12:00", -180), ("+14:00", -157)])
def test_a_days_sun_falls_on_its_own_date_beside_the_date_line(offset, longitude, method):
    place = {"latitude_deg": -17, "longitude_deg": longitude, "method": method}
    record = production([0, 0, 6, 0, 0], "2023-01-02T00:00" + offset, hours=72, **place)
    assert (record.pv_kwh.reshape(3, 24).sum(axis=1) > 1e-6).tolist() == [False, True, False]


@pytest.mark.parametrize("method", ["pvlib", "published"])
@pytest.mark.parametrize("latitude", [-90, -78, 78, 90])
def test_a_level_panel_near_a_pole_makes_about_what_falls_on_it(latitude, method):
    exposure = 6 if latitude < 0 else 0
    record = production(
        [exposure] * 5, "2023-01-02T00:00-05:00", 48, latitude_deg=latitude, tilt_deg=0, method=method
    )
    assert 0.5 * 2 * exposure <= record.pv_kwh.sum() <= 2 * exposure + 1e-6


def typical_year(name):
    return pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / name, coerce_year=2023)[0]


def test_the_seasons_temperature_mends_a_northern_winter():
    weather = typical_year("703165TY.csv")
    real = pvlib_hourly_kwh(weather, 30, 180, 55.317, -160.517)
    exposure = weather["ghi"].to_numpy().reshape(365, 24).sum(axis=1) / 1000
    place = {
        "latitude_deg": 55.317,
        "longitude_deg": -160.517,
        "tilt_deg": 30,
        "start": "2023-01-01T00:00-09:00",
    }
    winter = weather.index.month.isin([12, 1, 2])
    seasonal, fixed = (
        production(exposure, **place, **air).pv_kwh[winter].sum() / real[winter].sum()
        for air in ({}, {"air_temperature_c": 20})
    )
    print(seasonal, fixed)
    assert fixed < 0.86
    assert seasonal == pytest.approx(1, abs=0.09)


def test_the_choice_of_temperature_survives_being_stored():
    given = {"exposure_kwh_m2": series([1], 1440), "latitude_deg": 0, "longitude_deg": 0, "peak_kw": 1}
    for air, is_seasonal in (({}, True), ({"air_temperature_c": 20}, False)):
        stored = SolarModel(**given, **air).model_dump_json()
        assert SolarModel.model_validate_json(stored).seasonal_temperature == is_seasonal


@pytest.mark.parametrize("weather_year", ["2023", "2011"])
@pytest.mark.parametrize("azimuth", [180, 90])
def test_hourly_weather_matches_pvlib_hour_by_hour(weather_year, azimuth):
    weather, start = typical_year("723170TYA.CSV"), f"{weather_year}-01-01T00:00-05:00"
    real = pvlib_hourly_kwh(weather, 30, azimuth)
    hourly = {"ghi_wm2": series(weather["ghi"], start=start), "exposure_kwh_m2": None}
    hourly["air_temperature_c"] = series(weather["temp_air"], start=start)
    modelled = production([], tilt_deg=30, azimuth_deg=azimuth, **hourly).pv_kwh
    print(modelled.sum() / real.sum() - 1, np.abs(modelled - real).sum() / real.sum())
    assert modelled.sum() == pytest.approx(real.sum(), rel=0.04)
    assert np.abs(modelled - real).sum() < 0.07 * real.sum()


def test_an_epw_file_serves_a_load_of_another_year_on_daylight_saving():
    channels = {name: {"dataset_id": "epw", "channel": name} for name in ("ghi_wm2", "air_temperature_c")}
    solar = channels | {"latitude_deg": -33.9, "longitude_deg": 151.2, "peak_kw": 1, "tilt_deg": 0}
    site = {"load_kwh": series(np.ones(240), start="2024-01-05T00:00"), "timezone": "Australia/Sydney"}
    record = record_of(site | {"solar": solar}, {"epw": read_dataset(epw().encode())})
    days = record.pv_kwh.reshape(10, 24)
    assert 6 < days.sum(axis=1).min() <= days.sum(axis=1).max() < 8
    assert np.average(np.arange(24) + 0.5, weights=days.sum(axis=0)) == pytest.approx(13.03, abs=0.1)


@pytest.mark.parametrize(
    ("values", "step", "start", "words"),
    [
        ([0] * 9 + [300] * 6 + [0] * 9, 60, "2023-01-01T00:00+05:00", "sun is down"),
        ([9999] * 24, 60, "2023-01-01T00:00-05:00", "W/m²"),
        ([100], 1440, "2023-01-01T00:00", "an hour or less"),
    ],
)
def test_doubtful_irradiance_is_refused(values, step, start, words):
    with pytest.raises(InputError, match=words) as refusal:
        production([], hours=72, exposure_kwh_m2=None, ghi_wm2=series(values * 5, step, start))
    assert refusal.value.field == "site.solar.ghi_wm2"


def test_the_published_method_says_what_it_ignores():
    assert "ignored_by_published" in codes(production([3] * 5, hours=48, method="published", azimuth_deg=90))
    assert "ignored_by_published" not in codes(production([3] * 5, hours=48, method="published"))
