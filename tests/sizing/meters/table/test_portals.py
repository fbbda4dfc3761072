"""Generated files in the manner of other utilities and inverter portals."""

from datetime import timedelta

import pytest

from tests.sizing.meters.files import START, codes, home, read, refusal, start_of, table, totals, workbook

HOME = home()
LOAD, PV, IMPORT, EXPORT = (HOME[name] for name in ("load", "pv", "import", "export"))
OWN_USE = (LOAD - IMPORT).round(3)
METER = {"import": IMPORT.sum(), "export": EXPORT.sum()}
WHOLE_SITE = METER | {"load": LOAD.sum(), "pv": PV.sum()}
STAMP = "{s:%Y-%m-%d %H:%M}"


def long(columns, before=("", "")):
    row = ",".join([before[1] + STAMP, *(f"{{{at}}}" for at in range(len(columns)))])
    return table(",".join([before[0] + "Time", *columns]), row, *columns.values())


def wide(*blocks):
    times = [START + timedelta(minutes=30 * at) for at in range(48)]
    rows = [["Date", *(form.format(s=s, n=n) for form, _ in blocks for n, s in enumerate(times, 1))]]
    for day in range(2):
        readings = (str(value) for _, values in blocks for value in values.reshape(2, 48)[day])
        rows.append([f"{START + timedelta(days=day):%Y-%m-%d}", *readings])
    return "".join(",".join(row) + "\n" for row in rows)


def labelled(header, **values_by_label):
    rows = "\n".join(f"{STAMP},{label},{{{at}}}" for at, label in enumerate(values_by_label))
    return table(f"Time,{header},kWh", rows, *values_by_label.values())


@pytest.mark.parametrize(
    ("taken", "sent"),
    [
        ("Active energy kWh (A)", "Returned energy kWh (A)"),
        ("Energy in (kWh)", "Energy out (kWh)"),
        ("kWh Del", "kWh Rec"),
        ("Received by customer (kWh)", "Delivered by customer (kWh)"),
        ("Afgenomen van net (kWh)", "Geleverd aan net (kWh)"),
        ("Netzverbrauch (kWh)", "Rücklieferung (kWh)"),
        ("Achat (kWh)", "Vente (kWh)"),
        ("1-1:1.9.0 (kWh)", "1-1:2.9.0 (kWh)"),
        ("Grid (kWh)", "Feed-in (kWh)"),
        ("External energy supply (kWh)", "Feed-in (kWh)"),
        ("Non-solar usage (kWh)", "Export (kWh)"),
    ],
)
def test_words_for_the_two_directions(taken, sent):
    assert totals(read(long({taken: IMPORT, sent: EXPORT}))) == METER


def test_obis_power_is_not_added_across_directions_or_to_reactive_power():
    columns = {"1-1:1.5.0 (kW)": 2 * IMPORT, "1-1:2.5.0 (kW)": 2 * EXPORT, "1-1:3.5.0": LOAD}
    assert totals(read(long(columns))) == METER


@pytest.mark.parametrize(("header", "scale"), [("Usage (kWh/h)", 2), ("Average Power (Watts)", 2000)])
def test_spellings_of_mean_power(header, scale):
    assert totals(read(long({header: scale * IMPORT}))) == {"import": IMPORT.sum()}


@pytest.mark.parametrize("pair", [("D", "R"), ("In", "Out"), ("AI", "AE"), ("CONS", "PROD")])
def test_codes_for_the_two_directions(pair):
    assert totals(read(labelled("Direction", **{pair[0]: IMPORT, pair[1]: EXPORT}))) == METER


def test_a_numbered_channel_that_follows_the_sun_is_not_added_to_import():
    file = labelled("Channel", **{"1": IMPORT, "2": EXPORT})
    assert totals(read(file)) == METER
    assert totals(read(file, columns=["2:export"])) == METER
    assert "2:export" in [
        choice.value for choice in refusal(labelled("Channel", **{"1": IMPORT, "2": PV})).choices
    ]


def test_paths_add_up_to_the_channels_at_their_ends():
    columns = {
        "PV to consumers (kWh)": OWN_USE,
        "PV to grid (kWh)": EXPORT / 2,
        "PV to battery (kWh)": EXPORT / 2,
        "Grid to consumers (kWh)": IMPORT / 4,
        "Grid to battery (kWh)": IMPORT / 4,
        "Battery to consumers (kWh)": IMPORT / 2,
        "Genset to consumers (kWh)": IMPORT / 4,
    }
    assert totals(read(long(columns))) == WHOLE_SITE | {name: kwh / 2 for name, kwh in METER.items()}


def test_shares_and_models_give_way_to_measured_totals():
    columns = {"Production (kWh)": PV, "To Home (kWh)": OWN_USE, "Theoretical Yield (kWh)": 2 * PV}
    columns |= {"Consumption (kWh)": LOAD, "From Solar (kWh)": OWN_USE}
    assert totals(read(long(columns))) == {"load": LOAD.sum(), "pv": PV.sum()}


@pytest.mark.parametrize("before", [("", ""), ("CUPS,", "ES00TEST,")])
def test_metered_consumption_beside_export_and_generation_is_import(before):
    columns = {"Consumption (kWh)": IMPORT, "Surplus (kWh)": EXPORT, "Generation (kWh)": PV}
    assert totals(read(long(columns, before))) == METER | {"pv": PV.sum(), "load": LOAD.sum()}


@pytest.mark.parametrize(
    "extra",
    [
        {"Demand (kW)": 3 * IMPORT},
        {"Usage (kWh)": IMPORT},
        {"Usage (kWh)": IMPORT - EXPORT},
        {"Generation (kWh)": [""] * PV.size},
    ],
)
def test_a_meters_extra_columns_are_not_load_or_pv(extra):
    assert totals(read(long({"Delivered (kWh)": IMPORT, "Received (kWh)": EXPORT} | extra))) == METER


def test_an_inverters_serial_number_does_not_make_it_a_meter():
    file = long({"Consumption (kWh)": LOAD, "Production (kWh)": PV}, ("Serial number,", "TEST1,"))
    assert totals(read(file)) == {"load": LOAD.sum(), "pv": PV.sum()}


def test_load_that_is_all_negative_beside_pv_is_a_sign_convention():
    assert totals(read(long({"Solar (kWh)": PV, "House (kWh)": -LOAD}))) == {
        "load": LOAD.sum(),
        "pv": PV.sum(),
    }


@pytest.mark.parametrize(
    "columns",
    [
        {"Usage (kWh)": IMPORT, "PV (kWh)": PV},
        {"Usage (kWh)": LOAD, "Export (kWh)": EXPORT},
        {"Import (kWh)": IMPORT, "Production (kWh)": PV},
    ],
)
def test_a_doubtful_side_of_the_meter_is_warned_of(columns):
    assert "direction_assumed" in codes(read(long(columns)))


def test_one_appliance_is_not_the_home():
    dataset = read(long({"Solar (kWh)": PV, "Heat pump consumption (kWh)": LOAD / 2}))
    assert totals(dataset) == {"pv": PV.sum()}
    assert "column_not_understood" in codes(dataset)


@pytest.mark.parametrize("other", ["Shed (kWh)", "Shed side"])
def test_answering_for_one_column_warns_of_the_others(other):
    dataset = read(long({"Roof side (kWh)": PV, other: LOAD}), columns=["Roof side (kWh):pv"])
    assert totals(dataset) == {"pv": PV.sum()}
    assert ["column 3" in each.message for each in dataset.warnings] == [True]


def test_columns_set_to_ignore_are_listed():
    dataset = read(
        long({"load_kwh": LOAD, "pv_kwh": PV, "spare": PV}), columns=["pv_kwh:ignore", "#4:ignore"]
    )
    assert totals(dataset) == {"load": LOAD.sum()}
    assert dataset.understood["files"][0]["ignored_columns"] == [3, 4]


@pytest.mark.parametrize(("header", "columns"), [("Revision date", []), ("Checked", ["Checked:ignore"])])
def test_a_stamp_for_bookkeeping_does_not_date_the_rows(header, columns):
    row = "{s:%Y-%m-%d},{e:%Y-%m-%d} 06:41:09,{s:%H:%M},{0}"
    dataset = read(table(f"Date,{header},Time,Usage (kWh)", row, LOAD), columns=columns)
    assert (start_of(dataset), totals(dataset)) == ("2024-05-13T00:00", {"import": LOAD.sum()})


@pytest.mark.parametrize(
    ("header", "stamp", "offset"),
    [
        ("Time", "'" + STAMP, ""),
        ("Time", STAMP + " DST", ""),
        ("Time", STAMP + " CEST+0200", "+02:00"),
        ("Time", STAMP + "+02:00[Europe/Rome]", "+02:00"),
        ("Time", "{s:%a %b %d %Y %H:%M:%S} GMT+0800 (Western Standard Time)", "+08:00"),
        ("Time,Time zone", STAMP + ",UTC", "+00:00"),
        ("Date,Time", "{s:%d/%m/%Y,%H.%M}", ""),
        ("Date,Time", "{s:%d/%m/%Y,%H.%M.%S}", ""),
    ],
)
def test_more_ways_to_write_a_stamp(header, stamp, offset):
    dataset = read(table(f"{header},Usage (kWh)", stamp + ",{0}", LOAD))
    assert start_of(dataset) == "2024-05-13T00:00" + offset
    assert dataset.channels["import"] == pytest.approx(LOAD)


@pytest.mark.parametrize("form", ["{} {{s:%H:%M}}", "{{s:%I:%M %p}} {} kWh", "{} {{n}}"])
def test_each_block_of_intervals_in_a_row_is_read(form):
    blocks = {"Cost": LOAD, "Import": IMPORT, "Export": EXPORT}
    assert totals(read(wide(*((form.format(word), values) for word, values in blocks.items())))) == METER


def test_an_unknown_block_is_asked_about_by_its_own_name():
    file = wide(("Usage {s:%H:%M}", IMPORT), ("Back {s:%H:%M}", PV))
    assert "Back:pv" in [choice.value for choice in refusal(file).choices]
    assert totals(read(file, columns=["Back:pv"])) == {"import": IMPORT.sum(), "pv": PV.sum()}


def test_blocks_with_nothing_to_tell_them_apart_are_refused():
    assert "more than once" in str(refusal(wide(("{s:%H:%M}", IMPORT), ("{s:%H:%M}", EXPORT))))


def test_eiep13a_adds_a_controlled_register_to_import():
    span = "{s:%d/%m/%Y %H:%M}:01,{e:%d/%m/%Y %H:%M:%S}"
    rows = "\n".join(
        f"DET,,0000000001TEST1,000,,77,{register},24,{span},RD,{{{at}}},"
        for at, register in enumerate(["X,UN", "X,CN", "I,EG"])
    )
    opening = "HDR,ICPCONS,1.1,TEST,TEST,CUST,20/05/2024,1,288,13/05/2024,14/05/2024"
    dataset = read(table(opening, rows, IMPORT * 0.75, IMPORT * 0.25, EXPORT))
    assert totals(dataset) == METER | {"controlled_load_kwh": IMPORT.sum() * 0.25}


def test_lines_saved_in_one_quoted_cell_each_are_split():
    file = table('"Time, local",Usage (kWh)', STAMP + ",{0}", LOAD)
    saved = "".join('"{}"\r\n'.format(line.replace('"', '""')) for line in file.splitlines())
    assert totals(read(saved)) == {"import": LOAD.sum()}


def test_direct_current_beside_pv_needs_no_warning():
    dataset = read(long({"DC array output (kWh)": 1.1 * PV, "AC output (kWh)": PV}))
    assert (totals(dataset), codes(dataset)) == ({"pv": PV.sum()}, set())


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_workbook_with_a_whole_line_in_each_cell_is_split(separator):
    lines = long({"load_kwh": LOAD}).replace(",", separator).splitlines()
    assert totals(read(workbook([[line] for line in lines]))) == {"load": LOAD.sum()}
