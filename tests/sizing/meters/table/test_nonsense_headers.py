"""With the words of its header made nonsense, a table is read right or asked about, and never misread."""

import random
import re

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters.parse.date_formats import date_formats_of
from sizing.timeseries.dataset import ENERGY_CHANNELS
from tests.sizing.meters.files import codes, read, start_of
from tests.sizing.meters.layouts import GRID, HOME, IN, LAYOUTS, OUT, SLOTS, wide

UNITS = re.compile(r"[km]?wh?|kvarh|v|eur", re.IGNORECASE)
DAY_ROWS = [("4102,Consumption,{:%d/%m/%Y}", IN), ("4102,Generation,{:%d/%m/%Y}", OUT)]
TABLES = LAYOUTS | {
    f"a row a day, {name}": (GRID, wide("NMI,CON/GEN,DATE", slots, DAY_ROWS)) for name, slots in SLOTS.items()
}


def with_nonsense(text, rng, keeps_units):
    """Every line above the readings, the same word always becoming the same nonsense."""
    lines, made = text.split("\n"), {}
    first = next(at for at, line in enumerate(lines) if len(re.findall(r"\d", line)) > 4 and is_data(line))

    def nonsense(word):
        if (keeps_units and UNITS.fullmatch(word[0])) or word[0] in ("AM", "PM"):
            return word[0]
        syllables = (rng.choice("bfgjqxz") + rng.choice("aeiou") + rng.choice("fjqxz") for _ in range(2))
        return made.setdefault(word[0].lower(), "".join(syllables).title())

    return "\n".join([re.sub(r"[^\W\d_]+", nonsense, line) for line in lines[:first]] + lines[first:])


def is_data(line):
    cells = [cell.strip('"') for cell in re.split("[,;]", line)]
    return (
        line[0] == '"'
        or any(each.has_date for cell in cells for each in date_formats_of(cell))
        or (not re.search(r"[^\W\d]", line))
    )


def outcome(text, names, **answers):
    """Fails if an energy channel holds anything but that flow of the home."""
    try:
        dataset = read(text, **answers)
    except InputError as error:
        return "asked" if error.choices else f"refused: {error}"
    energy = [name for name in dataset.channels if name in ENERGY_CHANNELS]
    if not energy:
        assert "no_energy_channel" in codes(dataset)
        return "asked"
    assert start_of(dataset).startswith("2024-05-13T00:00")
    for name in energy:
        np.testing.assert_allclose(dataset.channels[name], HOME[name], atol=1e-9, err_msg=name)
    assert energy == list(names)
    return "right"


@pytest.mark.parametrize("keeps_units", [True, False])
@pytest.mark.parametrize("layout", TABLES)
def test_no_layout_is_misread(layout, keeps_units):
    names, text = TABLES[layout]
    garbled = with_nonsense(text, random.Random(f"{layout} {keeps_units}"), keeps_units)
    assert garbled != text
    assert outcome(garbled, names) in ("right", "asked")


def test_most_layouts_with_two_flows_and_a_unit_need_no_question():
    rng = random.Random(0)
    outcomes = [
        outcome(with_nonsense(text, rng, True), names) for names, text in TABLES.values() if len(names) > 1
    ]
    assert outcomes.count("right") >= 0.7 * len(outcomes)


def truthful_choice(question, names):
    """As someone who knows the home would choose, from the average day that is shown."""
    shown = np.array(question.choices[0].average_day)
    flows = {name: HOME[name] for name in names} | {"net": IN - OUT, "net_export": OUT - IN}
    for name, values in flows.items():
        day = values.reshape(2, 24, 2).mean(axis=(0, 2))
        if np.allclose(shown / np.abs(shown).max(), day / np.abs(day).max(), atol=1e-3):
            return next(value for value, _ in question.choices if value.endswith(f":{name}"))
    return question.choices[-1].value


PARTS = ("tariff columns", "tariff columns left blank", "a controlled load", "a total beside its tariffs")


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name not in PARTS])
def test_one_round_of_true_answers_gives_the_home(layout):
    names, text = LAYOUTS[layout]
    garbled = with_nonsense(text, random.Random(layout), keeps_units=True)
    try:
        dataset = read(garbled)
    except InputError as error:
        questions = [error, *error.others]
    else:
        assert "no_energy_channel" in codes(dataset) or outcome(garbled, names) == "right"
        return
    columns = [truthful_choice(each, names) for each in questions if each.field == "columns"]
    unit = "kWh" if any(each.field == "unit" for each in questions) else None
    assert outcome(garbled, names, columns=columns, unit=unit) == "right"
