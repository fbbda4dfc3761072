from datetime import timedelta

import numpy as np
import pytest

from tests.sizing.meters.files import START, codes, read, refusal, start_of, table, totals
from tests.sizing.meters.layouts import (
    BEHIND,
    DRAW,
    GERMAN,
    GRID,
    HOME,
    IN,
    ISO,
    LAYOUTS,
    LOAD,
    OUT,
    PV,
    SLOTS,
    commas,
    wide,
)


def assert_is_the_home(dataset, names):
    assert [name for name in dataset.channels if name != "controlled_load_kwh"] == list(names)
    assert start_of(dataset).startswith("2024-05-13T00:00")
    assert dataset.grid.interval_minutes == 30
    for name in names:
        np.testing.assert_allclose(dataset.channels[name], HOME[name], atol=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_long_tables(layout):
    names, text = LAYOUTS[layout]
    assert_is_the_home(read(text), names)


@pytest.mark.parametrize("slots", SLOTS)
def test_a_row_a_day(slots):
    rows = [("4102,Consumption,{:%d/%m/%Y}", IN), ("4102,Generation,{:%d/%m/%Y}", OUT)]
    assert_is_the_home(read(wide("NMI,CON/GEN,DATE", SLOTS[slots], rows)), GRID)


def test_a_row_a_day_that_says_nothing_of_itself_is_read_with_warnings():
    dataset = read(wide("Giorno", SLOTS["ranges"], [('"{:%d/%m/%Y}"', commas(IN))], ";"))
    assert_is_the_home(dataset, DRAW)
    assert codes(dataset) == {"direction_assumed", "unit_assumed"}


def test_a_daily_total_column_is_not_an_interval():
    text = wide("Date,Total (kWh)", SLOTS["starts"], [("{:%Y-%m-%d},99", IN)])
    assert_is_the_home(read(text), DRAW)


def test_the_stream_suffix_outranks_words_from_the_grids_side():
    rows = [("4102,{:%d %b %Y},77:B1,KWH,Import", OUT), ("4102,{:%d %b %Y},77:E1,KWH,Export", IN)]
    assert_is_the_home(read(wide("NMI,DATE,METER,UNIT,CONSUMPTION_TYPE", SLOTS["ranges"], rows)), GRID)


def test_gross_meter_codes():
    rows = [
        ("1,2076,GC,{:%d/%m/%Y}", LOAD * 0.5),
        ("1,2076,CL,{:%d/%m/%Y}", LOAD * 0.5),
        ("1,2076,GG,{:%d/%m/%Y}", PV),
    ]
    assert_is_the_home(read(wide("Customer,Postcode,Consumption Category,date", SLOTS["ends"], rows)), BEHIND)


def test_blocks_with_headers_of_their_own():
    blocks = [
        f"Data for period starting: {START + timedelta(days=day)} for 24 hours\n"
        + table(
            f"Period,Usage {word} (kilowatt-hours)",
            "{s} to {e},{0}",
            values[48 * day :][:48],
            start=START + timedelta(days=day),
        )
        for day in range(2)
        for word, values in (("Delivered", IN), ("Received", OUT))
    ]
    assert_is_the_home(read("\n".join(blocks)), GRID)


@pytest.mark.parametrize("line", range(1, 8))
def test_rows_above_an_early_repeat_of_the_header_are_kept(line):
    lines = table("Time,Usage (kWh)", ISO + ",{0}", IN).splitlines()
    assert_is_the_home(read("\n".join([*lines[:line], lines[0], *lines[line:]])), DRAW)


def test_daily_subtotals_and_a_footer_are_passed_over():
    lines = table("Date,Time,Usage (kWh)", "{s:%d/%m/%Y},{s:%H:%M},{0}", IN).splitlines()
    lines[49:49] = ["13/05/2024,Total,9.9", ",,", lines[0]]
    dataset = read("\n".join([*lines, "Grand total,,19.8", "Printed on 1 June,,", ""]))
    assert_is_the_home(dataset, DRAW)


def test_a_blank_beside_no_consumption_is_zero_and_any_other_blank_is_missing():
    text = table(
        "Time,Offtake (kWh),Status",
        ISO + ",{0},{1}",
        ["1", "", "", "2", "1"],
        ["Read", "No consumption", "Pending", "Read", "Read"],
    )
    np.testing.assert_array_equal(read(text).channels["import"], [1, 0, np.nan, 2, 1])


def test_no_name_address_or_number_is_kept():
    for layout in ("import and export with costs", "retailer with rate descriptions", "a name in the header"):
        dataset = read(LAYOUTS[layout][1])
        stored = dataset.to_bytes().partition(b"\n")[0].decode()
        assert not [
            each
            for each in ("PERSON", "123456789", "7001234567", "41020000001", "AT001", "Casa")
            if each in stored
        ]
    assert totals(read(table("time,account_number,load_kwh", ISO + ",1234567,{0}", LOAD))) == {
        "load": LOAD.sum()
    }


def test_gas_is_refused_by_name():
    assert "gas" in refusal(table("Time,Gas usage (m3)", ISO + ",{0}", IN)).message
    assert (
        "gas"
        in refusal(table("Type,Time,Usage,Units", "Natural gas usage," + ISO + ",{0},therms", IN)).message
    )
    assert (
        "gas"
        in refusal(table("Datum;Register;Volume;Eenheid", GERMAN + ";Afname;{0};m³", commas(IN))).message
    )


def test_a_note_among_the_rows_is_no_header():
    lines = table("Time,Usage (kWh)", ISO + ",{0}", IN).splitlines()
    assert_is_the_home(read("\n".join([*lines[:49], "Day,Tuesday", *lines[49:]])), DRAW)


def test_a_whole_day_among_intervals_is_spread_over_its_day():
    text = table("Start,End,Usage (kWh)", "{s},{e},{0}", IN) + "2024-05-15 00:00:00,2024-05-16 00:00:00,4.8\n"
    np.testing.assert_allclose(read(text).channels["import"], np.r_[IN, np.full(48, 0.1)])


def test_load_and_pv_settle_the_sign_of_a_net_column():
    text = table("Time,Home (kWh),Solar (kWh),Grid (kWh)", ISO + ",{0},{1},{2:.3f}", LOAD, PV, OUT - IN)
    assert_is_the_home(read(text), (*BEHIND, *GRID))
