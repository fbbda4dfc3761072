"""NEM12, Green Button, modelled PV and workbooks."""

import json
import re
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
    hours = [(f"202001{1 + at // 24:02}:{at % 24:02}30", 100.0 * at) for at in range(48)]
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
    for each in (text, text.replace(",", ".", 5)):
        assert totals(read(each)) == {"import": 54}


@pytest.mark.parametrize(
    ("nmi", "offset"),
    [
        *((nmi, "+10:00") for nmi in ("8000999999", "8022000000", "4100000001")),
        *((nmi, "+08:00") for nmi in ("8001000000", "8015000000", "8021999999", "WAAA000001")),
    ],
)
def test_nem12_of_western_australia_has_its_own_clock(nmi, offset):
    assert start_of(read(nem12({"E1": IN}, nmi=nmi))) == f"2024-05-13T00:00{offset}"


@pytest.mark.parametrize("step", [30, 15])
def test_nem12_latest_update_wins_wherever_it_stands(step):
    old, new = home(days=5, seed=1)["load"], home(step, days=5, seed=2)["load"]
    first, corrected = nem12({"E1": old}), nem12({"E1": new}, step).replace("20240601000000", "202407010000")
    for files in ([first, corrected], [corrected, first], [corrected + first], [first + corrected]):
        dataset = read(*files)
        np.testing.assert_array_equal(dataset.channels["import"], new)
        assert "repeated_readings" in codes(dataset)


def test_nem12_update_of_one_day_leaves_the_others():
    corrected = nem12({"E1": np.ones(48)}).replace("20240601000000", "20240701000000")
    np.testing.assert_array_equal(
        read(corrected + nem12({"E1": LOAD})).channels["import"], np.r_[np.ones(48), LOAD[48:]]
    )


def test_export_that_begins_partway_is_dated():
    flows = home(days=40)
    late = np.r_[np.zeros(20 * 48), flows["export"][20 * 48 :]]
    unmetered = nem12({"B1": flows["export"][3 * 48 :]}, start=START + timedelta(days=3))
    for text, date in (
        (nem12({"E1": flows["import"], "B1": late}), "2024-06-02"),
        (nem12({"E1": flows["import"]}) + unmetered, "2024-05-16"),
    ):
        (message,) = (each.message for each in read(text).warnings if each.code == "export_begins_late")
        assert f"first_day to {date}" in message
    dull_week = np.r_[np.zeros(7 * 48), flows["export"][7 * 48 :]]
    for export in (flows["export"], dull_week, 0 * late):
        assert "export_begins_late" not in codes(read(nem12({"E1": flows["import"], "B1": export})))


def espi_block(values, start, step, extra="", has_periods=True):
    period = "<timePeriod><duration>{}</duration><start>{}</start></timePeriod>" * has_periods
    readings = "".join(
        f"<IntervalReading>{extra}{period.format(step, start + at * step)}"
        f"<value>{value}</value></IntervalReading>"
        for at, value in enumerate(values)
    )
    interval = f"<interval><duration>{len(values) * step}</duration><start>{start}</start></interval>"
    return f"<IntervalBlock>{interval}{readings}</IntervalBlock>"


def with_blocks(*blocks, kind=""):
    feed = green_button({1: [1]}).replace("<uom>", f"{kind}<uom>")
    return re.sub("<IntervalBlock>.*</IntervalBlock>", "".join(blocks), feed, flags=re.DOTALL)


MIDNIGHT = 1_715_583_600


@pytest.mark.parametrize("kind", ["", "<intervalLength>900</intervalLength>"])
def test_green_button_readings_need_no_time_period(kind):
    blocks = (espi_block([100, 200], MIDNIGHT + at, 900, has_periods=False) for at in (0, 2700))
    dataset = read(with_blocks(*blocks, kind=kind))
    np.testing.assert_allclose(dataset.channels["import"], [0.1, 0.2, np.nan, 0.1, 0.2])
    assert (dataset.grid.interval_minutes, start_of(dataset)) == (15, "2024-05-13T00:00-07:00")


def test_green_button_with_no_times_at_all_is_refused():
    block = re.sub("<interval>.*</interval>", "", espi_block([1, 2], 0, 900, has_periods=False))
    assert "start" in refusal(with_blocks(block)).message


@pytest.mark.parametrize(("quality", "is_warned"), [(0, False), (8, True), (9, True), (19, False)])
def test_green_button_estimates(quality, is_warned):
    marked = espi_block(
        [5] * 4, MIDNIGHT, 900, f"<ReadingQuality><quality>{quality}</quality></ReadingQuality>"
    )
    by_default = with_blocks(
        espi_block([5] * 4, MIDNIGHT, 900), kind=f"<defaultQuality>{quality}</defaultQuality>"
    )
    for feed in (with_blocks(marked), by_default):
        assert ("estimated_readings" in codes(read(feed))) == is_warned


@pytest.mark.parametrize("order", [1, -1])
def test_green_button_flow_at_two_steps_counts_once(order):
    quarters = np.random.default_rng(0).integers(1, 500, 4 * 96)
    hours = quarters.reshape(-1, 4).sum(axis=1)
    fine = quarters[: 3 * 96 + 2]  # it stops within an hour
    expected = np.r_[quarters[: 3 * 96], np.repeat(hours[72:] / 4, 4)] / 1000
    days = espi_block(hours.reshape(-1, 24).sum(axis=1), MIDNIGHT, 86400)
    one_type = with_blocks(
        *[espi_block(fine, MIDNIGHT, 900), espi_block(hours, MIDNIGHT, 3600), days][::order]
    )
    feeds = [
        green_button({1: fine}, step=900),
        re.sub(r"(Reading|Type)/1", r"\1/2", green_button({1: hours})),
    ]
    first, second = feeds[::order]
    two_types = (
        first.removesuffix("</feed>") + second[second.index("</entry>\n", second.index("<tzOffset")) + 9 :]
    )
    for feed in (one_type, two_types):
        np.testing.assert_allclose(read(feed).channels["import"], expected)


def duke(values, start, service="ELECTRIC", unit="<unitOfMeasure>kWH</unitOfMeasure>", quality="ACTUAL"):
    readings = "".join(
        f"<IntervalReading><timePeriod><start>{start + 1800 * at}</start></timePeriod>"
        f"<readingQuality>{quality}</readingQuality><value>{value}</value></IntervalReading>"
        for at, value in enumerate(values)
    )
    return (
        f"<entry><content><IntervalBlock><interval><servicePointId>77001</servicePointId><serviceType>{service}"
        f"</serviceType>{unit}<secondsPerInterval>1800</secondsPerInterval><start>{start}</start></interval>"
        f"{readings}</IntervalBlock></content></entry>"
    )


def test_dukes_xml():
    utc_midnight = MIDNIGHT - 7 * 3600
    on_wall, in_utc = read(duke(LOAD, utc_midnight)), read(duke(LOAD, utc_midnight + 4 * 3600))
    for dataset in (on_wall, in_utc):
        np.testing.assert_allclose(dataset.channels["import"], LOAD)
        assert b"77001" not in dataset.to_bytes()
    assert (start_of(on_wall), codes(on_wall)) == ("2024-05-13T00:00", {"clock_assumed"})
    assert (start_of(in_utc), codes(in_utc)) == ("2024-05-13T04:00+00:00", {"utc_clock"})
    assert "estimated_readings" in codes(read(duke(LOAD, utc_midnight, quality="ESTIMATED")))
    assert "gas" in refusal(duke(LOAD, utc_midnight, "GAS", "<unitOfMeasure>CCF</unitOfMeasure>")).message
    assert refusal(duke(LOAD, utc_midnight, unit="")).field == "unit"
    assert totals(read(duke(LOAD, utc_midnight, unit=""), unit="Wh")) == {"import": LOAD.sum() / 1000}


@pytest.mark.parametrize("minute", [0, 10, 30, 45])
def test_pvgis_samples_become_means_of_their_hours(minute):
    def watts(hours):
        return 1000 * np.clip(np.sin((hours % 24 - 6) * np.pi / 12), 0, None) ** 2

    samples = watts(np.arange(48) + minute / 60)
    rows = "".join(
        f"202001{1 + at // 24:02}:{at % 24:02}{minute:02},{each}\n" for at, each in enumerate(samples)
    )
    pv_kwh = read(f"Longitude (decimal degrees): 0\ntime,P\n{rows}").channels["pv"]
    true_kwh = watts((np.arange(48 * 60) + 0.5) / 60).reshape(48, 60).mean(axis=1) / 1000
    np.testing.assert_allclose(pv_kwh, true_kwh, atol=0.015)
    assert pv_kwh.sum() == pytest.approx(samples.sum() / 1000)
    assert np.average(np.arange(24) + 0.5, weights=pv_kwh[:24]) == pytest.approx(12, abs=0.01)


def test_nem12_second_stream_is_also_the_controlled_load_unless_it_follows_the_first():
    dataset = read(nem12({"E1": IN, "E2": LOAD}))
    np.testing.assert_allclose(dataset.channels["import"], IN + LOAD)
    np.testing.assert_array_equal(dataset.channels["controlled_load_kwh"], LOAD)
    replaced = nem12({"E1": IN}) + nem12({"E2": LOAD}, start=START + timedelta(days=2))
    assert list(read(replaced).channels) == ["import"]
