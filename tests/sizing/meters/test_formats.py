"""NEM12, Green Button, modelled PV and workbooks."""

import json
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.sizing.meters.files import (
    START,
    codes,
    green_button,
    home,
    nem12,
    pvwatts,
    read,
    refusal,
    start_of,
    totals,
    workbook,
)

LOAD, PV, IN, OUT = home().values()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("step", [5, 15, 30])
def test_nem12_agrees_with_nemreader(step, tmp_path):
    from nemreader import NEMFile

    flows = home(step)
    path = tmp_path / "nem12.csv"
    path.write_text(nem12({"B1": flows["export"], "E1": flows["import"]}, step))
    theirs, dataset = NEMFile(str(path)).nem_data().readings["4100000001"], read(path.read_bytes())
    for suffix, name in (("E1", "import"), ("B1", "export")):
        assert dataset.channels[name].tolist() == [each.read_value for each in theirs[suffix]]
    assert start_of(dataset) == f"{theirs['E1'][0].t_start:%Y-%m-%dT%H:%M}+10:00"


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.partition("\n")[2].replace("900\n", ""),
        lambda text: text.replace(",A,,,20240601000000,", ",A").replace(",30,\n", ",30\n"),
        lambda text: text.replace(",A,,,20240601000000,", ""),
        lambda text: text.replace("\n", ",,,,,\r\n"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.lower(),
        lambda text: "My meter data\n\n" + text,
        lambda text: text + text,
    ],
)
def test_nem12_as_resaved(resave):
    dataset = read(resave(nem12({"E1": IN, "Q1": LOAD, "B1": OUT})))
    assert (dataset.format, totals(dataset)) == ("nem12", {"import": IN.sum(), "export": OUT.sum()})


def test_nem12_streams_add_up_and_may_start_on_different_days():
    later = nem12({"E2": LOAD[48:], "B1": OUT[48:]}, start=START + timedelta(days=1))
    dataset = read(nem12({"E1": 1000 * IN}, unit="Wh") + later)
    np.testing.assert_allclose(dataset.channels["import"], IN + np.r_[np.zeros(48), LOAD[48:]])
    np.testing.assert_array_equal(dataset.channels["export"], np.r_[np.full(48, np.nan), OUT[48:]])
    assert "register_incomplete" in codes(dataset)


def test_a_gap_in_one_register_is_a_gap_in_the_sum():
    rows = nem12({"E1": home(days=3)["load"], "E2": np.ones(144)}).splitlines()
    del rows[3]
    assert np.isnan(read("\n".join(rows)).channels["import"]).reshape(3, 48).mean(axis=1).tolist() == [
        0,
        1,
        0,
    ]


def test_nem12_whose_step_changes():
    fine = home(5, 1)["import"]
    dataset = read(nem12({"E1": IN}) + nem12({"E1": fine}, 5, start=START + timedelta(days=2)))
    np.testing.assert_allclose(dataset.channels["import"], np.r_[np.repeat(IN / 6, 6), fine])


def test_nem12_null_intervals_are_missing():
    text = nem12({"E1": LOAD}).replace(
        ",A,,,20240601000000,\n", ",V,,,20240601000000,\n400,1,4,N,,\n400,5,48,S14,,\n", 1
    )
    dataset = read(text)
    np.testing.assert_array_equal(dataset.channels["import"], np.r_[np.full(4, np.nan), LOAD[4:]])
    assert "estimated_readings" in codes(dataset)


def test_nem12_refusals():
    assert "96 values" in refusal(nem12({"E1": LOAD}, 15).replace("kWh,15", "kWh,30")).message
    assert "48 values" in refusal(nem12({"E1": LOAD}).replace("kWh,30", "kWh,15")).message
    assert "no readings" in refusal(nem12({})).message
    assert "NEM13" in refusal("100,NEM13,202406010000,A,B\n250,4100000001,11,1,11\n900").message
    assert refusal(nem12({"E1": -LOAD})).message.startswith("line 3:")


def test_green_button_multiplier_and_directions():
    dataset = read(green_button({19: [0, 250_000], 1: [1_500_000, 0], 4: [7, 7]}, power_of_ten=-3))
    assert {name: each.tolist() for name, each in dataset.channels.items()} == {
        "import": [1.5, 0],
        "export": [0, 0.25],
    }
    assert (dataset.format, start_of(dataset)) == ("green_button", "2024-05-13T00:00-07:00")
    assert b"Example" not in dataset.to_bytes()


def test_green_button_net_and_power():
    assert totals(read(green_button({4: [500, -200]}))) == {"import": 0.5, "export": 0.2}
    assert totals(read(green_button({1: [2000, 2000]}, step=900, uom=38))) == {"import": 1}


def test_green_button_clock_rules_agree_with_the_zone():
    grid = read(green_button({1: [5] * 9000}, first_second=1_704_096_000)).grid
    for index in (0, 1657, 1658, 7368, 7369, 7370, 8999):
        expected = datetime.fromtimestamp(1_704_096_000 + 3600 * index, ZoneInfo("America/Los_Angeles"))
        assert grid.stamp(index).isoformat() == expected.isoformat()


def test_green_button_gas_is_refused_alone_and_passed_over_in_company():
    gas = green_button({1: [5, 5]}, service=1, uom=169)
    assert "gas" in refusal(gas).message
    assert totals(read(gas, green_button({1: [300, 200]}))) == {"import": 0.5}


def test_green_button_in_utf16():
    assert totals(read(green_button({1: [300, 200]}).replace("UTF-8", "UTF-16").encode("utf-16"))) == {
        "import": 0.5
    }


def test_pvwatts_is_a_typical_year_of_ac_output():
    watts = np.tile(home(60, 1)["pv"] * 1000, 365)
    dataset = read(pvwatts(watts))
    assert (dataset.format, dataset.typical_year, totals(dataset)) == (
        "pvwatts",
        True,
        {"pv": watts.sum() / 1000},
    )


def test_pvgis_in_both_forms_is_on_the_sites_standard_time():
    hours = [(f"202001{1 + at // 24:02}:{at % 24:02}10", 100.0 * at) for at in range(48)]
    as_json = {
        "inputs": {"location": {"longitude": 151.2}},
        "outputs": {"hourly": [{"time": t, "P": p} for t, p in hours]},
    }
    rows = "".join(f"{stamp},{watts},5.5,0.0\n" for stamp, watts in hours)
    as_csv = (
        "Latitude (decimal degrees):\t-33.9\nLongitude (decimal degrees):\t151.2\n\ntime,P,G(i),"
        f"Int\n{rows}\nP: PV system power (W)\n"
    )
    for text in (json.dumps(as_json), as_csv):
        dataset = read(text)
        np.testing.assert_allclose(dataset.channels["pv"], np.arange(48) / 10)
        assert (dataset.format, dataset.typical_year, start_of(dataset)) == (
            "pvgis",
            True,
            "2020-01-01T10:00+10:00",
        )
    assert start_of(read(as_csv, timezone="Australia/Adelaide")) == "2020-01-01T09:30+09:30"
    assert "PV power" in refusal(as_csv.replace("time,P,", "time,H_sun,")).message


def test_workbooks():
    moments = [START + timedelta(minutes=30 * at) for at in range(96)]
    together = [["Time", "Import (kWh)"], *zip(moments, IN, strict=True)]
    apart = [["A title"], [], [None, "Date", "Time", "Export (kWh)"]]
    apart += [[None, at.date(), at.time(), value] for at, value in zip(moments, OUT, strict=True)]
    dataset = read(workbook([["Notes"], ["Thank you"]], together, apart))
    assert (totals(dataset), start_of(dataset)) == (
        {"import": IN.sum(), "export": OUT.sum()},
        "2024-05-13T00:00",
    )
    by_day = [["Date", "Unit", *(time(at // 2, at % 2 * 30) for at in range(48))], [START, "kWh", *IN[:48]]]
    np.testing.assert_array_equal(read(workbook(by_day)).channels["import"], IN[:48])


def test_nem12_may_correct_a_whole_month():
    first, second = (home(days=30, seed=seed)["load"] for seed in (1, 2))
    np.testing.assert_array_equal(
        read(nem12({"E1": first}) + nem12({"E1": second})).channels["import"], second
    )


@pytest.mark.parametrize("mark", ".,")
def test_nem12_has_no_thousands_marks(mark):
    text = nem12({"E1": np.full(48, 1.125)}).replace(",", ";").replace(".", mark)
    assert totals(read(text)) == {"import": 54}
