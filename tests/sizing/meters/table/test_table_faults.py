"""Stamps, blanks, totals, blocks and phases as real exports write them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from sizing.meters.parse import vocabulary
from tests.sizing.meters.files import START, codes, home, read, refusal, start_of, table, totals, workbook
from tests.sizing.meters.table.test_portals import STAMP, long

HOME = home()
LOAD, PV, IN, OUT = HOME.values()
END = "{e:%Y-%m-%d %H:%M}"
HOURLY = home(60)["load"]


def assert_is(dataset, **channels):
    assert start_of(dataset).startswith("2024-05-13T00:00")
    assert list(dataset.channels) == [name.rstrip("_") for name in channels]
    for values, expected in zip(dataset.channels.values(), channels.values(), strict=True):
        np.testing.assert_allclose(values, expected, atol=1e-9)


def blank_zeros(values):
    return [value or "" for value in values]


@pytest.mark.parametrize(
    ("time", "taken", "sent"),
    [
        ("Tidpunkt", "Uttag", "Inmatning"),
        ("Datum", "Förbrukning", "Såld el"),
        ("Fra", "Forbruk", "Produksjon"),
        ("Fra dato", "Købt el", "Leveret til nettet"),
        ("Dagsetning", "Notkun", "Útflutningur"),
        ("Alkuaika", "Ostettu sähkö", "Verkkoon syötetty"),
        ("Czas", "Energia pobrana", "Energia oddana"),
        ("Čas", "Odběr", "Dodávka"),
        ("Data", "Consumo registado", "Injeção na rede"),
        ("日時", "買電電力量", "売電電力量"),
    ],
)
def test_languages(time, taken, sent):
    dataset = read(table(f"{time};{taken} (kWh);{sent} (kWh)", STAMP + ";{0};{1}", IN, OUT))
    assert_is(dataset, import_=IN, export=OUT)
    assert not codes(dataset), "the words alone should have been enough"


def test_every_language_file_uses_only_known_kinds_of_word():
    english = next(each for each in vocabulary.LANGUAGES if "monday" in each["weekdays"])
    assert len(vocabulary.LANGUAGES) == 15
    for language in vocabulary.LANGUAGES:
        assert [len(language.get("months", range(12))), len(language["weekdays"])] == [12, 7]
        for section in ("roles", "words", "date_parts"):
            assert language[section].keys() <= english[section].keys()


@pytest.mark.parametrize(
    ("unit", "scale"), [("kWatts", 2), ("KWatt", 2), ("k Watts", 2), ("kWhs", 1), ("kWatt hours", 1)]
)
def test_kilowatts_spelt_half_out(unit, scale):
    assert_is(read(long({f"Load ({unit})": scale * LOAD})), load=LOAD)


@pytest.mark.parametrize("plan", ["Fixed Price 12", "Gas & Power Saver", "Solar Saver", "Battery Boost"])
def test_the_name_of_a_tariff_says_nothing_of_the_readings(plan):
    assert_is(read(long({"Usage (kWh)": IN}, ("Tariff name,", f"{plan},"))), import_=IN)


def test_a_remark_on_every_row_under_any_header_erases_nothing():
    dataset = read(long({"fwd_kWh": IN, "rev_kWh": OUT}, ("Rate,", "Fixed Price 12,")))
    assert_is(dataset, import_=IN, export=OUT, fwd_kWh=IN, rev_kWh=OUT)
    assert refusal(long({"Usage (kWh)": IN}, ("Rate,", "Solar Saver,"))).field == "columns"


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Date;Hours", "{s:%d-%m-%Y;%H}\xa0-\xa0{e:%H}"),
        ("Date;Gnarp", "{s:%d.%m.%Y;%H}-{e:%H}"),
        ("Time", "{s:%Y-%m-%d %H} \u2013 {e:%H}"),
        ("Time", "{s:%Y-%m-%dT%H}"),
        ("Time", "{s:%d %m %Y %H:%M}"),
        ("Time", "{s:%A %d %m %Y %H:%M}"),
        ("Time", "tiistai {s:%d.%m.%Y} klo {s:%H.%M}"),
        ("Time", "segunda-feira, {s:%d} de maio de {s:%Y %H:%M}"),
        ("Time", "{s:%d} maja {s:%Y %H:%M}"),
        ("Time", "{s:%d.%m.%Y %a %H:%M}"),
        ("Time", "{s:%m/%d/%Y %I:%M}\u202f{s:%p}"),
        ("日時", "{s:%Y}年{s:%m}月{s:%d}日(月) {s:%H}時{s:%M}分"),
    ],
)
def test_spellings_of_hours_and_dates(header, stamp):
    assert_is(read(table(f"{header};Usage (kWh)", stamp + ";{0}", HOURLY, step=60)), import_=HOURLY)


@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("day", [datetime(2023, 11, 4), datetime(2023, 3, 11)])
def test_texas_starts_an_interval_on_the_old_clock(day, step):
    jump = timedelta(hours=-1 if day.month == 11 else 1)
    change, length, rows = day + timedelta(hours=26), timedelta(minutes=step), []
    values = home(step, days=3)["load"]
    for at, value in enumerate(values):
        start, end = (day + each * length for each in (at, at + 1))
        start, end = start + jump * (start > change), end + jump * (end > change)
        rows.append(f"{start:%m/%d/%Y,%H:%M},{end:%H:%M},{value}")
    text = "\n".join(["USAGE_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH", *rows])
    for zone in ["America/Chicago"] + [None] * (step < 60):
        np.testing.assert_array_equal(read(text, timezone=zone).channels["import"], values)


def test_a_repeated_hour_that_is_flagged_and_counted_in_quarters():
    hours = [1, 2, 2, *range(3, 25)]
    slots = [
        (hour, quarter, "Y" if at == 2 else "N") for at, hour in enumerate(hours) for quarter in (1, 2, 3, 4)
    ]
    rows = [f"2023-11-05,{hour},{quarter},{flag},{at % 7}" for at, (hour, quarter, flag) in enumerate(slots)]
    text = "\n".join(["Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Price", *rows])
    np.testing.assert_array_equal(
        read(text, timezone="America/Chicago").channels["Price"], np.arange(100) % 7
    )


@pytest.mark.parametrize("has_counter", [True, False])
def test_a_row_that_only_opens_the_record_makes_the_stamps_ends(has_counter):
    columns = {"Usage (kWh)": ["", *LOAD]}
    if has_counter:
        columns["Counter 1.8.0 (kWh)"] = (500 + np.r_[0, LOAD.cumsum()]).round(3)
    assert_is(read(long(columns, ("Meter,", "A1,"))), import_=LOAD)


@pytest.mark.parametrize(
    ("marks", "first_hour", "hours"), [("e", 0, 8), ("e", 7, 9), ("s", 7, 9), ("e", 7, 17)]
)
@pytest.mark.parametrize("count", [96, 90])
def test_stamps_where_the_step_changes(marks, first_hour, hours, count):
    row, start = f"{{{marks}:%Y-%m-%d %H:%M}},{{0}}", START + timedelta(hours=first_hour)
    coarse, fine = 0.8 + HOURLY[:hours] / 10, 0.2 + home(15)["load"][:count] / 10
    text = table("Time,Import (kWh)", row, coarse, step=60, start=start)
    dataset = read(text + table("", row, fine, step=15, start=start + timedelta(hours=hours)))
    assert dataset.grid.stamp(0) == start
    np.testing.assert_allclose(dataset.channels["import"], np.r_[np.repeat(coarse / 4, 4), fine])


@pytest.mark.parametrize("header", ["Reading", "Gnarp", "Value no."])
def test_a_column_that_numbers_the_intervals_is_no_energy(header):
    numbers = np.arange(96) % 48 + 1
    for time, stamp in (("Date", "{s:%Y-%m-%d}"), ("Time", STAMP)):
        text = table(f"NMI,{time},{header},Amount", f"A1,{stamp},{{0}},{{1}}", numbers, IN)
        np.testing.assert_array_equal(read(text).channels["import"], IN)


def test_blanks_that_mean_zero():
    meter = read(long({"Import (kWh)": blank_zeros(IN), "Export (kWh)": blank_zeros(OUT)}))
    assert_is(meter, import_=IN, export=OUT)
    assert_is(read(long({"PV (kWh)": blank_zeros(PV)})), pv=PV)
    paths = {"PV to grid": OUT, "PV to home": (PV - OUT).round(3), "Grid to home": IN, "Solar yield": PV}
    columns = {f"{name} (kWh)": blank_zeros(values) for name, values in paths.items()}
    assert_is(read(long(columns)), **HOME)
    counter = (500 + IN.cumsum() - IN).round(3)
    assert_is(read(long({"Import (kWh)": blank_zeros(IN), "Import counter (kWh)": counter})), import_=IN)


def test_blanks_that_are_a_failure_stay_missing():
    failed = [*blank_zeros(PV[:24]), *[""] * 24, *blank_zeros(PV[48:])]
    assert (
        np.isnan(read(long({"PV (kWh)": failed})).channels["pv"]).tolist()
        == [False] * 24 + [True] * 12 + [False] * 60  # but not after dark
    )
    writes_zeros = [*OUT[:2], "", *OUT[3:]]
    assert np.isnan(read(long({"Import (kWh)": IN, "Export (kWh)": writes_zeros})).channels["export"][2])


def test_a_blank_column_is_no_channel():
    assert_is(read(long({"Load (kWh)": [""] * 96, "Import (kWh)": IN})), import_=IN)


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("header", ["Usage (kWh)", "Gnarp (kWh)"])
def test_hourly_totals_beside_the_intervals(header, row):
    hourly = ["-"] * 96
    hourly[row::2] = IN.reshape(-1, 2).sum(axis=1).round(3)
    dataset = read(table(f"Time,{header},Usage (kWh)", STAMP + ",{0},{1}", hourly, IN))
    assert_is(dataset, import_=IN)
    assert not codes(dataset)


def test_each_column_takes_the_unit_beside_it():
    text = table("Time,Import,Unit,Export,Unit", STAMP + ",{0},kWh,{1},W", IN, 2000 * OUT)
    assert_is(read(text), import_=IN, export=OUT)


def test_rows_of_totals_among_the_intervals():
    text = table("Start,End,Usage (kWh)", f"{STAMP},{END},{{0}}", IN)
    more = ["2024-05-13 00:00,2024-05-14 00:00,12.5", "2024-01-01 00:00,2024-04-01 00:00,900"]
    assert_is(read(text + "\n".join(more)), import_=IN)


def test_daily_totals_below_beside_or_in_another_sheet():
    text, daily = long({"Usage (kWh)": IN}), ["Day,Total usage (kWh)", "2024-05-13,12.1", "2024-05-14,12.3"]
    assert_is(read(text + "\n".join(daily)), import_=IN)
    lines = text.splitlines()
    assert_is(read("\n".join(f"{a},{b}" for a, b in zip(lines, daily + [","] * 94, strict=True))), import_=IN)
    assert_is(read(workbook(*([line.split(",") for line in each] for each in (lines, daily)))), import_=IN)


def test_two_tables_side_by_side_each_keep_their_own_times():
    text = table(
        "Time,Import (kWh),Time,Export (kWh)",
        f"{STAMP},{{0}},{{1}},{{2}}",
        IN,
        *[[f"{START + timedelta(minutes=30 * at):%Y-%m-%d %H:%M}" for at in range(95, -1, -1)], OUT[::-1]],
    )
    assert_is(read(text), import_=IN, export=OUT)


def block(values, code="1.9.0", meter="AT0090000000000000000000000000001"):
    above = (
        f"Zählpunkt;Kennzahl;Exportiere ab;Exportiere bis\n{meter};1-1:{code} P.01;13.05.2024;15.05.2024\n"
    )
    return above + table("Datum;Uhrzeit;Verbrauch (kWh)", "{s:%d.%m.%Y;%H:%M};{0}", values)


def test_each_block_is_read_by_its_own_preamble():
    assert_is(read(block(IN) + block(OUT, "2.9.0")), import_=IN, export=OUT)
    assert_is(read(block(IN) + block(["-"] * 96)), import_=IN)
    titled = [f"{title}\n{long({'kWh': values})}" for title, values in (("Bezug", IN), ("Einspeisung", OUT))]
    assert_is(read("".join(titled)), import_=IN, export=OUT)


def test_a_repeated_preamble_may_start_with_a_date():
    text = "Von;Kennzahl\n13.05.2024 00:00;1-1:{}.9.0\n" + table("Zeit;kWh", "{s:%d.%m.%Y %H:%M};{0}", IN)
    second = table("Zeit;kWh", "{s:%d.%m.%Y %H:%M};{0}", OUT)
    above = text[: text.index("Zeit")]
    assert_is(read(text.format(1) + above.format(2) + second), import_=IN, export=OUT)


def test_blocks_of_two_meters_are_asked_about():
    text = block(IN) + block(LOAD, meter="AT0090000000000000000000000000002")
    error = refusal(text)
    assert error.field == "meter"
    assert_is(read(text, meter=error.choices[1].value), import_=LOAD)


def test_a_remark_between_the_header_and_the_readings():
    header, _, rows = long({"Import (kWh)": IN}).partition("\n")
    assert_is(read(f"{header}\nMeter: 77,\n{rows}"), import_=IN)


@pytest.mark.parametrize("form", ["{} L{} (kWh)", "{} phase {} (kWh)"])
@pytest.mark.parametrize("has_total", [False, True])
def test_phases_are_netted_unless_the_caller_says_to_add(form, has_total):
    """The panels feed one phase, and the load is spread over three."""
    nets = [LOAD / 4 - PV, LOAD / 4, LOAD / 2]
    flows = {
        word: [np.maximum(sign * each, 0) for each in nets] for word, sign in (("Import", 1), ("Export", -1))
    }
    columns = {form.format(word, n): each for word in flows for n, each in enumerate(flows[word], 1)}
    text = long(columns | {f"{word} (kWh)": sum(flows[word]) for word in flows if has_total})
    assert_is(read(text), import_=IN, export=OUT)
    assert (codes(read(text)), codes(read(text, phases="net"))) == ({"phases_netted"}, set())
    assert_is(read(text, phases="add"), import_=sum(flows["Import"]), export=sum(flows["Export"]))


def test_signed_phases_are_added_before_they_are_split_and_tariffs_are_not_netted():
    legs = {"Grid L1 (kWh)": LOAD / 2 - PV, "Grid L2 (kWh)": LOAD / 2}
    assert_is(read(long(legs)), import_=IN, export=OUT)
    tariffs = {
        f"{word} T{n} (kWh)": each / 2 for word, each in (("Import", LOAD), ("Export", OUT)) for n in (1, 2)
    }
    assert totals(read(long(tariffs))) == {"import": LOAD.sum(), "export": OUT.sum()}
    assert "option_unused" in codes(read(long(tariffs), phases="net"))


def transposed(header, rows):
    stamps = [f"{START + timedelta(minutes=30 * at):%Y-%m-%dT%H:%M:%S}.000Z" for at in range(96)]
    return "\n".join(",".join([labels, *map(str, cells)]) for labels, cells in [(header, stamps), *rows])


def test_home_assistants_energy_download():
    rows = [
        ("sensor.feed_in_1,grid_consumption,kWh", IN / 4),
        ("sensor.feed_in_2,grid_consumption,kWh", IN * 0.75),
        ("sensor.cost,grid_consumption_cost,EUR", IN / 3),
        ("sensor.out,grid_return,kWh", OUT),
        ("sensor.paid,grid_return_compensation,EUR", OUT / 9),
        ("sensor.roof,solar_production,Wh", 1000 * PV),
        ("sensor.gas,gas_consumption,m³", LOAD),
        ("sensor.oven,device_consumption,kWh", LOAD / 5),
        (",calculated_consumed_solar,kWh", PV - OUT),
        (",calculated_total_consumption,kWh", LOAD),
    ]
    for above in ("", "sep=,\nEnergy,,\n"):
        assert_is(read(above + transposed("entity_id,type,unit", rows), timezone="UTC"), **HOME)


def test_any_table_with_its_times_across_the_top():
    assert_is(
        read(transposed("Series,Unit", [("Import,kWh", IN), ("Export,kWh", OUT)])), import_=IN, export=OUT
    )


@pytest.mark.parametrize("marks", ["s", "e"])
def test_stated_lengths_that_change_settle_the_stamps_of_mean_power(marks):
    start, watts = START + timedelta(hours=7), np.arange(300, 324)
    row = f"{{{marks}:%Y-%m-%d %H:%M}};{{0}};"
    text = table("Horodate;Soutirage (W);Pas", row + "PT60M", watts[:3], step=60, start=start)
    dataset = read(text + table("", row + "PT30M", watts[3:], start=start + timedelta(hours=3)))
    assert dataset.grid.stamp(0) == start
    np.testing.assert_allclose(dataset.channels["import"], np.r_[np.repeat(watts[:3], 2), watts[3:]] / 2000)


@pytest.mark.parametrize("header", ["Usage per day (kWh)", "Gnarp (kWh)"])
def test_a_days_total_on_each_of_its_rows(header):
    daily = np.repeat(IN.reshape(2, -1).sum(axis=1), 48).round(3)
    assert_is(read(long({header: daily, "Usage (kWh)": IN})), import_=IN)


def test_a_stray_zero_does_not_leave_the_nights_missing():
    values = blank_zeros(PV)
    values[3] = values[12] = 0
    assert_is(read(long({"PV (kWh)": values})), pv=PV)


def test_a_models_numbered_rows_are_a_typical_year():
    kw = np.tile(home(60, days=1)["pv"], 365)
    rows = "\n".join(f"{number},{value}" for number, value in enumerate(kw, 1))
    dataset = read(f"Time stamp,System power generated (kW)\n{rows}")
    assert (dataset.typical_year, start_of(dataset)[4:]) == (True, "-01-01T00:00")
    np.testing.assert_array_equal(dataset.channels["pv"], kw)
    assert refusal("Time stamp,PV (kW)\n" + rows[:900].rpartition("\n")[0]).field == "file"
