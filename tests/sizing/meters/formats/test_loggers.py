"""Inverters' and markets' ways with times, counters and formats."""

import gzip
import json
import tracemalloc
from datetime import date, timedelta

import numpy as np
import pytest

from tests.sizing.meters.files import START, home, plain, read, refusal, start_of, table, totals, zipped

LOAD, PV, IN, OUT = home().values()


@pytest.mark.parametrize("stamp", ["{s:%m/%d/%Y %I.%M %p}", "{s:%Y-%m-%d %H}:{1}", "{s:%Y-%m-%d %H}:{1}:59"])
def test_dotted_times_and_last_minutes(stamp):
    dataset = read(table("Time,Import (kWh)", stamp + ",{0}", IN, [29, 59] * 48))
    assert start_of(dataset) == "2024-05-13T00:00"
    np.testing.assert_array_equal(dataset.channels["import"], IN)


@pytest.mark.parametrize("stamp", ["{s:%H:%M}", "{e:%H:%M}", "{s:%I:%M %p}"])
def test_times_alone_need_their_first_day(stamp):
    text = table("Time,Import (kWh)", stamp + ",{0}", IN)
    assert refusal(text).field == "day"
    dataset = read(text, day=date(2025, 2, 3))
    assert start_of(dataset) == "2025-02-03T00:00"
    np.testing.assert_array_equal(dataset.channels["import"], IN)


def test_two_files_of_times_alone_are_not_laid_over_each_other():
    days = [table("Time,Import (kWh)", "{s:%H:%M},{0}", each) for each in (LOAD[:48], LOAD[48:])]
    assert refusal(*days, day=date(2025, 2, 3)).code == "files_disagree"


@pytest.mark.parametrize("unit", ["W", "Wh"])
def test_a_free_running_logger_keeps_its_energy(unit):
    spans = np.random.default_rng(0).integers(270, 350, 500)
    times = [START + timedelta(seconds=int(each)) for each in spans.cumsum() - spans]
    values = np.full(500, 600.0) * (spans / 3600 if unit == "Wh" else 1)
    load = read(table(f"Time,Load ({unit})", "{1},{0}", values, times)).channels["load"]
    np.testing.assert_allclose(load[:-2], 0.05, rtol=1e-6)


def test_a_daily_counter_that_dips_before_it_restarts():
    today = home(days=3)["pv"].reshape(3, 48).cumsum(axis=1).round(2)
    today[:, 40:] -= 0.01
    total = totals(read(plain(today.ravel().round(2), "PV today (kWh)")))["pv"]
    assert total == today.max(axis=1).sum()


def test_hours_with_no_break_spaces_from_a_mac():
    text = table("Date;Hours;Tromsø", "{s:%d-%m-%Y;%H}\xa0-\xa0{e:%H};{0}", range(3, 99, 2), step=60)
    assert read(text.encode("mac_roman")).channels["Tromsø"].tolist() == list(range(3, 99, 2))


def test_lines_of_a_script():
    text = table("", 'm[mi++]="{s:%d.%m.%y %H:%M:%S}|{0};230"', 2000 * PV).lstrip()
    assert totals(read(text, columns=["#2:pv:W"]))["pv"] == PV.sum()


def sdat_block(point, values, product="8716867000030"):
    rows = (
        f"<Observation><Position><Sequence>{at}</Sequence></Position><Volume>{each}</Volume></Observation>"
        for at, each in enumerate(values, 1)
    )
    return (
        "<MeteringData><Interval><StartDateTime>2024-05-12T22:00:00Z</StartDateTime></Interval><Resolution>"
        f"<Resolution>30</Resolution><Unit>MIN</Unit></Resolution><{point}MeteringPoint><VSENationalID>CH1"
        f"</VSENationalID></{point}MeteringPoint><Product><ID>{product}</ID><MeasureUnit>KWH</MeasureUnit>"
        f"</Product>{''.join(rows)}</MeteringData>"
    )


def test_sdat():
    blocks = (
        sdat_block("Consumption", IN) + sdat_block("Production", OUT) + sdat_block("Consumption", PV, "2")
    )
    text = f"<ValidatedMeteredData_14>{blocks}</ValidatedMeteredData_14>"
    dataset = read(text, timezone="Europe/Zurich")
    assert start_of(dataset) == "2024-05-13T00:00+02:00"
    assert totals(dataset) == {"import": IN.sum(), "export": OUT.sum()}
    for sound, bad in (("<Sequence>7<", "<Sequence>x<"), (">30<", ">0<"), ("2024-05", "0024-05")):
        assert refusal(text.replace(sound, bad)).code == "damaged_file"


@pytest.mark.parametrize("moving", ["Plus", "Minus"])
def test_a_fronius_meter_in_the_loads_path_gives_the_load(moving):
    def values(readings):
        return {"Unit": "Wh", "Values": {str(1800 * at): each for at, each in enumerate(readings)}}

    meter = {f"EnergyReal_WAC_{side}_Absolute": values([5e5] * 97) for side in ("Plus", "Minus")}
    meter[f"EnergyReal_WAC_{moving}_Absolute"] = values(5e5 + 1000 * np.r_[0, LOAD.cumsum()])
    meter["Meter_Location_Current"] = values([1] * 97)
    document = {"Body": {"Data": {"meter:1": {"Start": "2024-05-13T00:00:00+02:00", "Data": meter}}}}
    assert totals(read(json.dumps(document))) == {"load": LOAD.sum()}


def test_teslas_field_names_in_csv():
    header = (
        "timestamp,solar_energy_exported,grid_energy_imported,grid_energy_exported_from_solar,"
        "consumer_energy_imported_from_grid,consumer_energy_imported_from_solar"
    )
    columns = ((1000 * each).round() for each in (PV, IN, OUT, IN, LOAD - IN))
    text = table(header, "{s:%Y-%m-%dT%H:%M:%S}-07:00,{0},{1},{2},{3},{4}", *columns)
    assert totals(read(text)) == {name: each.sum() for name, each in home().items()}


def test_entsoe_areas_with_a_bar_and_no_quotes():
    row = "{s:%d/%m/%Y %H:%M:%S} - {e:%d/%m/%Y %H:%M:%S},BZN|AT,Without Sequence,{0}"
    dataset = read(table("MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)", row, 100 * LOAD, step=60))
    np.testing.assert_array_equal(dataset.channels["Day-ahead Price (EUR/MWh)"], 100 * LOAD)


def test_a_typical_year_from_pvgis():
    hours = (START.replace(year=2001, month=1, day=1) + timedelta(hours=at) for at in range(8760))
    rows = (f"{2005 + at.month}{at:%m%d:%H%M},{at.month},80,{500 * (at.hour == 11)},0,0,2" for at in hours)
    head = "Longitude (decimal degrees): 15.4\nmonth,year\n1,2006\ntime(UTC),T2m,RH,G(h),Gb(n),Gd(h),WS10m\n"
    dataset = read(head + "\n".join(rows) + "\n\nT2m: 2-m air temperature\n")
    assert (dataset.typical_year, dataset.grid.count, start_of(dataset)) == (
        True,
        8760,
        "2001-01-01T01:00+01:00",
    )
    assert dataset.channels["ghi_wm2"].sum() == 500 * 365
    assert dataset.channels["air_temperature_c"][[0, -1]].tolist() == [1, 12]


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped(a=text)], ids=["gzip", "zip"])
def test_an_archive_of_repeated_rows_is_refused_before_it_is_unpacked(pack):
    packed = pack(b"timestamp,load_kwh\n" + b"2024-01-01 00:00,0.5\n" * 2_000_000)
    tracemalloc.start()
    error = refusal(packed)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "remove repeated rows" in error.message
    assert peak_bytes < 10_000_000


def test_a_capital_word_that_starts_with_w_is_no_unit():
    assert totals(read(plain(home(60)["import"], "WERT BEZUG", step=60))) == {
        "import": home(60)["import"].sum()
    }
