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


def outcome(text, names):
    """Fails if an energy channel holds anything but that flow of the home."""
    try:
        dataset = read(text)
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
