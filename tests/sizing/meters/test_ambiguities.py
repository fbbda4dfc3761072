"""An ambiguity names the option that settles it, and each choice it offers does."""

import io
from datetime import datetime

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.meters import ReadOptions
from tests.sizing.meters.files import codes, home, nem12, plain, read, refusal, start_of, table, totals

LOAD, PV, IN, OUT = home().values()
ISO = "{s:%Y-%m-%d %H:%M}"
ONE_DAY = table("time,load_kwh", "{s:%d/%m/%Y %H:%M},{0}", LOAD[:48], start=datetime(2024, 4, 3))
TWO_METERS = table("NMI,time,Usage (kWh)", f"A1,{ISO},{{0}}\nB2,{ISO},{{1}}", IN, LOAD)
UNKNOWN_LABELS = table("time,Kind,kWh", f"{ISO},Gnarp,{{0}}\n{ISO},Frudo,{{1}}", IN, PV)
AMBIGUOUS = {
    "day or month": ("date_order", [ONE_DAY]),
    "energy or power": ("unit", [plain(LOAD, "load")]),
    "a size that fits no unit": ("unit", [table("NMI,time,Usage", "A1," + ISO + ",{0}", 100 * LOAD)]),
    "two meters": ("meter", [TWO_METERS]),
    "two NMIs": ("meter", [nem12({"E1": IN}, nmi="A1") + nem12({"B1": OUT}, nmi="B2")]),
    "thousands or a fraction": (
        "decimal",
        [table("time\tload_kwh", ISO + "\t1,{0}", 100 + np.arange(96) * 37 % 90)],
    ),
    "rising from zero": ("readings", [plain(np.arange(20) / 10, "Import (kWh)")]),
    "two columns for one flow": (
        "columns",
        [table("time,Import (kWh),Grid purchases (kWh)", ISO + ",{0},{1}", IN, LOAD)],
    ),
    "PV or export under an unknown word": (
        "columns",
        [table("Zeit,Bezug (kWh),Lieferung (kWh)", ISO + ",{0},{1}", IN, PV)],
    ),
    "an unknown header": ("columns", [plain(LOAD, "Gnarp (kWh)")]),
    "a signed column under an unknown header": ("columns", [plain(np.round(OUT - IN, 3), "Gnarp (kWh)")]),
    "a vague word over sunlight": ("columns", [plain(OUT, "Consumption (kWh)")]),
    "net with export positive": ("columns", [plain(np.round(OUT - IN, 3), "Grid (kWh)")]),
    "two files with one header": (
        "columns",
        [plain(home(days=5)[name], "Consumption (kWh)") for name in ("import", "export")],
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_each_choice_settles_it(case):
    field, files = AMBIGUOUS[case]
    error = refusal(*files)
    assert error.field == field
    assert field in error.message
    assert len(error.choices) >= 2
    for value, _ in error.choices:
        assert read(*files, **{field: [value] if field == "columns" else value}).channels


def test_the_options_give_the_right_values():
    assert start_of(read(ONE_DAY, date_order="dmy")) == "2024-04-03T00:00"
    assert start_of(read(ONE_DAY, date_order="mdy")) == "2024-03-04T00:00"
    assert totals(read(plain(LOAD, "load"), unit="kw")) == {"load": LOAD.sum() / 2}
    assert totals(read(TWO_METERS, meter="b2")) == {"import": LOAD.sum()}
    assert start_of(read(plain(LOAD), stamps="end")) == "2024-05-12T23:30"
    assert totals(read(*AMBIGUOUS["net with export positive"][1], columns=["#2:net_export"])) == {
        "import": IN.sum(),
        "export": OUT.sum(),
    }
    assert totals(read(*AMBIGUOUS["two columns for one flow"][1], columns=["#3:import"])) == {
        "import": LOAD.sum()
    }
    assert totals(read(*AMBIGUOUS["two columns for one flow"][1], columns=["#2:import", "#3:import"])) == {
        "import": (IN + LOAD).sum()
    }


def test_unknown_labels_are_asked_about_together():
    error = refusal(UNKNOWN_LABELS)
    assert [each.choices[0].value for each in (error, *error.others)] == ["Frudo:export", "Gnarp:import"]
    assert refusal(UNKNOWN_LABELS, columns=["Gnarp:import"]).choices[1].value == "Frudo:pv"
    dataset = read(UNKNOWN_LABELS, columns=["Gnarp:import", "frudo:pv"])
    assert totals(dataset) == {"import": IN.sum(), "pv": PV.sum()}


def test_everything_open_is_asked_at_once():
    row = "A1,{s:%d/%m/%Y %H:%M},{0}\nB2,{s:%d/%m/%Y %H:%M},{1}"
    text = table("NMI,time,Usage", row, 100 * LOAD[:48], 100 * IN[:48], start=datetime(2024, 4, 3))
    for upload in (text, io.BytesIO(text.encode())):
        error = refusal(upload)
        assert {each.field for each in (error, *error.others)} == {"date_order", "unit", "meter"}
    assert totals(read(text, date_order="mdy", unit="Wh", meter="B2")) == {"import": IN[:48].sum() / 10}


def test_each_choice_about_a_column_shows_its_average_day():
    error = refusal(table("Time,Gnarp (kWh),Frudo (kWh)", ISO + ",{0},{1}", IN, PV))
    for question, values in zip((error, *error.others), (IN, PV), strict=True):
        for choice in question.choices:
            np.testing.assert_allclose(choice.average_day, values.reshape(2, 24, 2).mean((0, 2)), rtol=1e-3)


def test_an_hour_with_no_readings_is_null_in_the_average_day():
    average_day = refusal(plain(LOAD[:24], "load")).choices[0].average_day
    assert [each is None for each in average_day] == [False] * 12 + [True] * 12


def test_a_table_with_no_header_is_read_by_column_numbers():
    text = table("", ISO + ",{0},{1}", LOAD, 2 * PV)
    assert list(read(text).channels) == ["column_2", "column_3"]
    assert totals(read(text, columns=["#2:load:kWh", "#3:pv:kW"])) == {"load": LOAD.sum(), "pv": PV.sum()}


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y-%m-%d", "%d.%m.%y"])
def test_days_that_follow_one_another_settle_the_order(form):
    text = table("time,load_kwh", f"{{s:{form} %H:%M}},{{0}}", LOAD, start=datetime(2024, 4, 3))
    assert start_of(read(text)) == "2024-04-03T00:00"


def test_another_file_settles_the_order():
    later = table("time,load_kwh", "{s:%d/%m/%Y %H:%M},{0}", LOAD, start=datetime(2024, 4, 13))
    assert start_of(read(ONE_DAY, later)) == "2024-04-03T00:00"


def test_files_of_a_day_each_settle_the_order_together():
    days = [
        table("time,load_kwh", "{s:%m/%d/%Y %H:%M},{0}", LOAD[:48], start=datetime(2024, 4, day))
        for day in (3, 4, 5)
    ]
    assert start_of(read(*days)) == "2024-04-03T00:00"
    assert refusal(days[0], days[2]).field == "date_order"


def test_options_that_do_not_fit_the_file():
    assert refusal(plain(LOAD), columns=["lood:load"]).field == "columns"
    assert [choice.value for choice in refusal(TWO_METERS, meter="C3").choices] == ["A1", "B2"]
    assert (
        refusal(table("time,load_kwh", "{s:%d/%m/%Y %H:%M},{0}", LOAD), date_order="mdy").field
        == "date_order"
    )
    assert "option_unused" in codes(read(plain(LOAD), unit="W"))
    with pytest.raises(ValidationError, match="NAME:CHANNEL"):
        ReadOptions(columns=["load"])


def test_energy_that_may_be_misplaced_is_warned_of():
    assert codes(read(table("Time,Import (kWh),Pool (kWh)", ISO + ",{0},0.1", IN))) == {
        "column_not_understood"
    }
    assert codes(read(plain(OUT, "Import (kWh)"))) == {"use_like_solar"}


def test_a_stray_point_among_decimal_commas_is_no_thousand():
    assert refusal(table("time;load_kwh", ISO + ";{0}", ["0,987", "1.234", "0,5"])).field == "decimal"
    assert totals(read(table("time;load_wh", ISO + ";{0}", ["987,5", "1.234", "0,5"]))) == {"load": 2.222}
