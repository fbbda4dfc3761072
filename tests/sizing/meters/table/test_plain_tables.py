from datetime import datetime

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.site.solar import SolarModel, model_production
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.dataset import Dataset
from tests.sizing.meters.files import START, codes, home, plain, read, refusal, start_of, table, totals

LOAD, PV, _, _ = home().values()
ISO = "{s:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize("step", [1, 2, 3, 5, 7, 10, 15, 20, 30, 45, 60, 1440])
def test_any_step(step):
    values = np.random.default_rng(step).uniform(0, 1, 60)
    dataset = read(plain(values, step=step))
    assert dataset.grid.interval_minutes == step
    np.testing.assert_array_equal(dataset.channels["load"], values)


@pytest.mark.parametrize(
    "name",
    [
        "forecast_kw",
        "power_kw",
        "power_pu",
        "generation_mw",
        "demand_mw",
        "storage_gwh",
        "price_nzd_mwh",
        "pv_forecast_kw",
        "import_price",
        "export_per_kwh",
        "solar_irradiance_wm2",
        "gas_price",
        "wind_kw",
        "value",
        "Temperature (°C)",
        "=1+1",
    ],
)
def test_other_columns_are_channels_under_their_own_names(name):
    values = np.random.default_rng(1).normal(0, 100, 96)
    dataset = read(plain(values, name))
    assert list(dataset.channels) == [name.lstrip("=")]
    np.testing.assert_array_equal(dataset.channels[name.lstrip("=")], values)
    assert codes(dataset) == {"no_energy_channel"}


def test_other_columns_stay_beside_energy():
    dataset = read(table("timestamp,load_kwh,price_per_kwh,temperature_c", ISO + ",{0},-0.25,18", LOAD))
    assert totals(dataset) == {"load": LOAD.sum(), "price_per_kwh": -24, "temperature_c": 18 * 96}


def test_load_and_pv_at_different_steps():
    hourly = [value if at % 2 == 0 else "" for at, value in enumerate(LOAD)]
    dataset = read(table("timestamp,load_kwh,pv_kwh", ISO + ",{0},{1}", hourly, PV))
    np.testing.assert_allclose(dataset.channels["load"], np.repeat(LOAD[::2] / 2, 2))
    np.testing.assert_array_equal(dataset.channels["pv"], PV)
    assert "resampled" in codes(dataset)


def test_a_few_readings_among_blanks_do_not_make_a_longer_step():
    values = ["1", "1", "", "", "1", "", "1", "", "", "", "", "1"]
    assert np.isnan(read(plain(values)).channels["load"]).sum() == 7


@pytest.mark.parametrize("marks", ["s", "e"])
@pytest.mark.parametrize("steps", [(30, 15), (10, 30), (60, 5), (15, 10)])
def test_mean_power_where_the_step_changes(steps, marks):
    row = f"{{{marks}:%Y-%m-%d %H:%M}},{{0}}"
    first, second = (np.random.default_rng(step).integers(100, 3000, 1440 // step) for step in steps)
    text = table("time,Import (W)", row, first, step=steps[0]) + table(
        "", row, second, step=steps[1], start=datetime(2024, 5, 14)
    )
    dataset = read(text)
    by_day = dataset.channels["import"].reshape(2, -1).sum(axis=1)
    np.testing.assert_allclose(by_day, [first.mean() * 0.024, second.mean() * 0.024])
    assert start_of(dataset) == "2024-05-13T00:00"


def test_a_leap_day_and_partial_days():
    dataset = read(plain(LOAD, start=datetime(2024, 2, 28, 17, 30)))
    assert (start_of(dataset), dataset.grid.stamp(96)) == ("2024-02-28T17:30", datetime(2024, 3, 1, 17, 30))


@pytest.mark.parametrize("missing", ["", "NaN", "n/a", "-", "null", "#N/A", "unavailable"])
def test_a_missing_reading_is_never_zero(missing):
    lines = plain([1, missing, 2, 3, 1, 1]).splitlines()
    del lines[4]
    dataset = read("\n".join(lines))
    np.testing.assert_array_equal(dataset.channels["load"], [1, np.nan, 2, np.nan, 1, 1])
    assert dataset.understood["gaps"]["load"]["count"] == 2


@pytest.mark.parametrize("line", [2, 3, 40, 97])
@pytest.mark.parametrize("bad", ["-0.5", "about 3", "1.2.3", "inf", "1e99", "#DIV/0!", "0,5"])
def test_a_bad_reading_is_refused_by_its_line(bad, line):
    values = list(LOAD)
    values[line - 2] = bad
    error = refusal(plain(values))
    assert (error.field, error.message.partition(":")[0]) == ("file", f"line {line}")


@pytest.mark.parametrize("line", [2, 3, 40, 97])
@pytest.mark.parametrize(
    "bad", ["2024-02-30 10:00", "2024-05-13 10:61", "2024-05-1x 10:00", "2024-05-13 10:07"]
)
def test_a_bad_stamp_is_refused_by_its_line(bad, line):
    lines = plain(LOAD).splitlines()
    lines[line - 1] = f"{bad},0.5"
    assert refusal("\n".join(lines)).message.startswith(f"line {line}:")


@pytest.mark.parametrize("text", ["", "\n\n", "timestamp,load_kwh\n", "hello", plain(["", ""]), plain([1])])
def test_files_without_readings(text):
    assert refusal(text).field == "file"


def test_monthly_totals_are_refused():
    rows = "".join(f"2024-{month:02}-01,{300 + month % 3}\n" for month in range(1, 13))
    assert "monthly" in refusal("Date,Usage (kWh)\n" + rows).message


def test_a_day_given_twice_counts_once_in_its_later_version():
    dataset = read(plain(LOAD) + plain(2 * LOAD[:48]))
    np.testing.assert_array_equal(dataset.channels["load"], np.r_[2 * LOAD[:48], LOAD[48:]])
    assert "repeated_readings" in codes(dataset)


def test_a_twelve_hour_clock_without_am_and_pm_is_refused():
    assert "AM and PM" in refusal(table("time,load_kwh", "{s:%Y-%m-%d %I:%M},{0}", LOAD)).message


def test_the_warnings_of_an_unlikely_home():
    assert not codes(read(plain(LOAD)))
    assert codes(read(plain(1000 * LOAD))) == codes(read(plain(LOAD / 1000))) == {"unlike_a_home"}
    assert codes(read(plain(np.roll(PV, 20), "pv_kwh"))) == {"solar_at_night"}
    assert codes(read(plain(LOAD, step=60))) == {"hourly_data"}
    assert codes(read(plain(LOAD, step=1440))) == {"steps_too_long"}
    assert codes(read(table("time,pv_kwh", ISO + "Z,{0}", np.roll(PV, 20)))) == {"utc_clock"}


def test_daily_exposure_feeds_the_solar_model():
    header = "Product code,Station number,Year,Month,Day,Daily global solar exposure (MJ/m*m)"
    exposure = read(table(header, "IDC16,086338,{s:%Y,%m,%d},{0}", [9.5, "", 12, 8], step=1440))
    assert (exposure.grid.interval_minutes, start_of(exposure)) == (1440, "2024-05-13T00:00")
    assert list(exposure.channels) == ["Daily global solar exposure (MJ/m*m)", "exposure_mj_m2"]
    series = {"dataset_id": "sun", "channel": "exposure_mj_m2"}
    model = SolarModel(exposure_mj_m2=series, latitude_deg=-37.8, longitude_deg=145, peak_kw=5)
    day = Grid(int(START.timestamp()) // 86400 * 1440 - 600, 30, 48, Clock("Australia/Melbourne"))
    assert 5 < np.nansum(model_production(model, day, Context({"sun": exposure})).values) < 25


def test_exposure_whose_unit_is_in_the_preamble():
    header = (
        "ALLSKY_SFC_SW_DWN  All Sky Surface Shortwave Downward Irradiance (kW-hr/m^2/day)\n-END "
        "HEADER-\nYEAR,DOY,ALLSKY_SFC_SW_DWN"
    )
    dataset = read(table(header, "{s:%Y,%j},{0}", [4.5, -999, 5], step=1440))
    np.testing.assert_array_equal(dataset.channels["exposure_kwh_m2"], [4.5, np.nan, 5])


def test_what_was_understood_survives_storage():
    dataset = Dataset.from_bytes(read(plain(2 * LOAD, "load_kw")).to_bytes())
    [file] = dataset.understood["files"]
    [column] = file["columns"]
    assert column.pop("grounds") == ['The file calls it "load".']
    assert column == {"column": 2, "word": "load", "channel": "load", "unit": "kW", "readings": "mean power"}
    assert (file["stamps"], file["separator"], file["saved_as"]) == ("start", ",", "utf-8")


def test_power_that_may_be_a_plants_is_also_kept_as_it_stands():
    assert totals(read(plain(PV, "generation_kw"))) == {"pv": PV.sum() / 2, "generation_kw": PV.sum()}


@pytest.mark.parametrize(
    "unit", ["KWH", "Kwh", "KwH", "K Wh", "k_wh", "kW h", "kW·h", "kW/h", "kW-hr", "Kilowattstunden"]
)
def test_every_spelling_of_kwh(unit):
    assert totals(read(plain(LOAD, f"Load ({unit})"))) == {"load": LOAD.sum()}
