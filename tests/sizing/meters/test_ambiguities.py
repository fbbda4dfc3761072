"""An ambiguity names the option that settles it, and each choice it offers does."""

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
UNKNOWN_LABELS = table("time,Kind,kWh", f"{ISO},Pobór,{{0}}\n{ISO},Oddanie,{{1}}", IN, OUT)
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
    "export under an unknown word": (
        "columns",
        [table("Zeit,Bezug (kWh),Lieferung (kWh)", ISO + ",{0},{1}", IN, OUT)],
    ),
    "an unknown header": ("columns", [plain(LOAD, "Zużycie (kWh)")]),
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
        if not (value.endswith(":ignore") and len(files) == 1):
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


def test_unknown_labels_are_asked_about_one_by_one():
    assert refusal(UNKNOWN_LABELS).choices[0].value == "Pobór:import"
    assert refusal(UNKNOWN_LABELS, columns=["Pobór:import"]).choices[1].value == "Oddanie:export"
    dataset = read(UNKNOWN_LABELS, columns=["Pobór:import", "oddanie:export"])
    assert totals(dataset) == {"import": IN.sum(), "export": OUT.sum()}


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
    assert codes(read(plain(OUT, "Consumption (kWh)"))) == {"use_like_solar"}
