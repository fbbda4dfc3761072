"""Questions, answers and what is set aside: no table of times and numbers is a dead end."""

import json

import numpy as np
import pytest

from tests.sizing.meters.files import codes, home, plain, read, refusal, table, totals, workbook, zipped
from tests.sizing.meters.table.test_portals import STAMP, long

LOAD, PV, IN, OUT = home().values()
METER = {"import": IN.sum(), "export": OUT.sum()}


def choice(question, ending):
    return next(each.value for each in question.choices if each.value.endswith(ending))


def test_a_file_with_no_energy_is_accepted_and_asked_about():
    text = long({"功率": (2000 * LOAD).round(), "电量": (900 + PV.cumsum() - PV).round(3)})
    dataset = read(text)
    power, counter, unit = dataset.questions
    assert codes(dataset) == {"no_energy_channel"}
    assert power.choices[0].average_day[0] == pytest.approx(2000 * LOAD[[0, 1, 48, 49]].mean(), rel=1e-3)
    answers = [choice(power, ":load"), choice(counter, ":pv:kWh:counter")]
    answered = read(text, columns=answers, unit=unit.choices[3].value)
    assert totals(answered) == {"load": LOAD.sum(), "pv": PV.sum()}
    assert not answered.questions


def test_every_choice_leads_to_a_dataset():
    text = long(
        {"Aa": LOAD, "Bb": PV, "Cc": (IN - OUT).round(3), "Dd": (50 + IN.cumsum()).round(3), "Ee": -OUT}
    )
    questions = read(text).questions
    ignored = [choice(each, ":ignore") for each in questions if each.field == "columns"]
    assert len(ignored) == 5
    for question in questions[:5]:
        for each in question.choices:
            spare = "#2:load" if question is not questions[0] else "#3:pv"
            assert read(text, columns=[*ignored, spare, each.value], unit="kWh").channels


@pytest.mark.parametrize("names", [("Roof (kWh)", "#2"), ("#2", "Roof (kWh)"), ("1/#2", "roof (kwh)")])
@pytest.mark.parametrize("earlier", ["export", "ignore"])
def test_a_later_answer_replaces_an_earlier_one(names, earlier):
    dataset = read(plain(PV, "Roof (kWh)"), columns=[f"{names[0]}:{earlier}", f"{names[1]}:pv"])
    assert totals(dataset) == {"pv": PV.sum()}


def test_an_answer_is_about_its_own_file_and_those_that_carry_it_on():
    lines = [plain(each, "Roof (kWh)").splitlines() for each in (OUT, PV)]
    days = ["\n".join([rows[0], *part]) for rows in lines for part in (rows[1:49], rows[49:])]
    error = refusal(zipped(**dict(zip("abcd", days, strict=True))))
    answers = [choice(error, ":export"), choice(*error.others, ":pv")]
    assert answers == ["1-2/Roof (kWh):export", "3-4/Roof (kWh):pv"]
    assert totals(read(*days, columns=answers)) == {"pv": PV.sum(), "export": OUT.sum()}


def test_options_pin_a_layout_for_another_home_and_refuse_another_layout():
    def export(flows, header="Gnarp"):
        rows = [f"{STAMP},Ab,{{0}}", f"{STAMP},Cd,{{1}}"]
        return table(f"Time,Art,{header}", "\n".join(rows), 1000 * flows["import"], 1000 * flows["export"])

    options = read(export(home()), columns=["Ab:import:Wh", "Cd:export:Wh"]).options
    other = home(seed=5)
    assert totals(read(export(other), **options)) == {name: other[name].sum() for name in METER}
    assert refusal(export(other, "Hylzo"), **options).code == "no_such_column"


def test_neither_questions_nor_options_hold_a_name_from_the_file():
    text = table("Time,Name,Qz", f"{STAMP},A Person,{{0}}\n{STAMP},B Person,{{1}}", LOAD, IN)
    dataset = read(text)
    assert len(dataset.questions) == 3
    assert "Person" not in dataset.summary("id").model_dump_json()


def test_a_bad_column_sheet_or_block_is_set_aside_and_named():
    prose = long({"Import (kWh)": IN, "Export (kWh)": ["None this time."] * 96})
    price = long({"import_kwh": IN, "price_per_kwh": [*LOAD[:-1], "ask"]})
    rows = [line.split(",") for line in plain(IN, "Import (kWh)").splitlines()]
    sheets = workbook(rows, [["Time", "Export (kWh)"], *([row[0], "1.2.3x"] for row in rows[1:])])
    block = plain(IN, "Import (kWh)") + "Time,Export (kWh)\n2024-13-45 00:00,1\n2024-13-45 00:30,1\n"
    for content, part in (
        (prose, "Column 3"),
        (price, "Column 3"),
        (sheets, "Sheet 2"),
        (block, "The block"),
    ):
        dataset = read(content)
        assert totals(dataset) == {"import": IN.sum()}
        assert [each.text[: len(part)] for each in dataset.warnings if each.code == "part_set_aside"] == [
            part
        ]


def test_several_homes_are_never_added_up_and_each_is_a_meter():
    text = table("site,time,load_kwh", f"Flat 1,{STAMP},{{0}}\nFlat 2,{STAMP},{{1}}", LOAD, 2 * LOAD)
    error = refusal(text)
    assert (error.field, [each.value for each in error.choices]) == ("meter", ["Flat 1", "Flat 2"])
    assert totals(read(text, meter="Flat 2")) == {"load": 2 * LOAD.sum()}


def test_a_counter_is_never_added_to_the_power_of_its_flow():
    text = long({"Gnarp (kWh)": (900 + PV.cumsum() - PV).round(3), "PV1 DC (kW)": 2.06 * PV})
    assert totals(read(text, columns=["#2:pv"]))["pv"] == PV.sum()
    assert totals(read(text, columns=["#2:pv", "#3:pv"]))["pv"] == 1.03 * PV.sum()


def test_blocks_that_nothing_tells_apart_are_asked_about():
    text = "".join(plain(each, "Usage (kWh)") for each in (IN, OUT, (IN - OUT).round(3)))
    error = refusal(text)
    answers = ["series 1:import", "series 2:export", "series 3:ignore"]
    assert {each.value for question in (error, *error.others) for each in question.choices} > set(answers)
    assert totals(read(text, columns=answers)) == METER


def test_registers_of_several_meters_join_where_the_caller_says_so():
    rows = [f"{meter},{STAMP},{{{at}}}" for at, meter in enumerate(("M1", "M2", "M3"))]
    text = table("Service point,Time,Quantity (kWh)", "\n".join(rows), IN, 0.5 * LOAD, OUT)
    dataset = read(text, columns=["M1:import", "M2:import", "M3:export"])
    assert totals(dataset) == METER | {"import": (IN + 0.5 * LOAD).sum()}


def test_device_rows_beside_the_mains_are_not_added_to_it():
    rows = [f"{STAMP},{name},{{{at}}}" for at, name in enumerate(("Total Usage", "Fridge"))]
    text = table("Time,Name,kWh", "\n".join(rows), LOAD, (0.1 * LOAD).round(3))
    assert totals(read(text, columns=["Total Usage:load", "Fridge:ignore"])) == {"load": LOAD.sum()}
    assert totals(read(text)) == {"import": LOAD.sum()}


def test_samples_of_power_under_a_header_of_energy_are_doubted():
    late = np.arange(96) * 7 % 20
    text = table("Time,Load (kWh)", "{s:%Y-%m-%d %H:%M}:{1:02},{0}", 2 * LOAD, late, step=5)
    dataset = read(text)
    assert "unit_doubtful" in codes(dataset)
    assert totals(read(text, columns=[choice(*dataset.questions, ":load:kW")])) == {"load": LOAD.sum() / 6}


def test_a_negative_entry_of_json_is_counted_in_entries_whatever_its_text():
    entries = [
        {"time": f"2025-01-01T0{at}:00", "load_kwh": kwh} for at, kwh in enumerate([1, 1, "line 4", 1])
    ]
    assert refusal(json.dumps(entries)).message.startswith('entry 3: "line 4"')
