"""Every layout is damaged in five ways, and read by someone who knows the home and answers one round."""

import csv
import io
import random
import re
from collections import defaultdict
from contextlib import suppress
from itertools import product

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters.options import parse_rule
from sizing.timeseries.dataset import ENERGY_CHANNELS
from tests.sizing.meters.files import START, read
from tests.sizing.meters.layouts import HOME, IN, NIGHT, OUT
from tests.sizing.meters.table.test_nonsense_headers import TABLES, with_nonsense

UNITS = {1: "kWh", 1000: "Wh", 0.001: "MWh", 2: "kW", 2000: "W", 0.002: "MW"}
IMPORT_PARTS = (IN * NIGHT, IN * ~NIGHT, 0.75 * IN, 0.25 * IN)
DROPPED = (np.arange(96) >= 37) & (np.arange(96) < 59)
CLOCK = re.compile(r"(?<![\d:+])(\d\d:\d\d)(?::00)?(?![\d:])")


class Rows:
    """A layout's lines above the readings, and the cells of each row of readings."""

    def __init__(self, text):
        lines = text.strip("\n").split("\n")
        first = len(lines) % 96 if len(lines) > 96 else len(lines) - 4  # a row for each interval, or day
        self.above, self.separator = lines[:first], ";" if ";" in lines[-1] else ","
        self.cells = list(csv.reader(lines[first:], delimiter=self.separator))

    def text(self):
        body = io.StringIO()
        csv.writer(body, delimiter=self.separator, lineterminator="\n").writerows(self.cells)
        return "\n".join([*self.above, body.getvalue()])

    def column_like(self, flow):
        for at in range(len(self.cells[0]) if len(self.cells) == flow.size else 0):
            with suppress(ValueError):
                values = np.array([float(row[at].replace(",", ".")) for row in self.cells])
                if np.ptp(values) and abs(np.corrcoef(values, flow)[0, 1]) > 0.9999:
                    return at
        return None


def nonsense_headers(text, rng):
    return with_nonsense(text, rng, keeps_units=rng.random() < 0.5)


def junk_column(text, rng):
    rows = Rows(text)
    header, cell = rng.choice(
        [
            ("PV insulation (KΩ)", lambda: rng.randrange(1000, 9000)),
            ("Export note (kWh)", lambda: "Nothing was read in this period."),
            ("Tariff information", lambda: rng.choice(["{band: a}", "{band: b}", "{band: c}"])),
            ("Qz", lambda: rng.randrange(228, 240)),
        ]
    )
    rows.above[-1] += rows.separator + header
    rows.cells = [[*row, cell()] for row in rows.cells]
    return rows.text()


def flipped_sign(text, rng):
    rows = Rows(text)
    columns = [at for flow in (IN - OUT, *HOME.values()) if (at := rows.column_like(flow)) is not None]
    if not columns:
        return None
    at = rng.choice(columns)
    for row in rows.cells:
        row[at] = row[at][1:] if row[at].startswith("-") else "-" + row[at]
    return rows.text()


def dropped_nights(text, rng):
    """The night between the two days."""
    rows = Rows(text)
    if (each := len(rows.cells) // 96) == 0 or not all(row[0] for row in rows.cells):
        return None
    rows.cells = [row for at, row in enumerate(rows.cells) if not DROPPED[at // each]]
    return rows.text()


def jittered_times(text, rng):
    rows = Rows(text)
    if len(re.findall(r"(?<![\d:+])\d\d:\d\d", " ".join(rows.cells[0]))) != 1:
        return None
    late = [rng.randrange(59) for _ in range(96)]
    for at, row in enumerate(rows.cells):
        row[:] = [CLOCK.sub(rf"\1:{late[at * 96 // len(rows.cells)]:02}", cell) for cell in row]
    return rows.text()


def hourly_means(flow, is_logged):
    hours = (np.arange(96) % 48 // 2)[is_logged]
    return np.bincount(hours, flow[is_logged]) / np.bincount(hours)


def unit_if_same(average_day, flow, is_logged):
    """The unit in which the column shows this flow, in the hours that it has; None if it shows another."""
    shown = np.array(average_day, float)
    for shift, (scale, unit) in product((0, 1), UNITS.items()):  # a counter is shown by its own hours
        day = scale * hourly_means(np.roll(flow, shift), is_logged)[~np.isnan(shown)]
        if np.abs(shown[~np.isnan(shown)] - day).sum() <= 0.12 * np.abs(day).sum():
            return unit
    return None


def true_answers(questions, names, is_logged):
    """Each flow is taken from the first column that shows it, and from its parts only if none does."""
    wholes = [(name, sign * HOME[name]) for name in names for sign in (1, -1)]
    wholes += [("net", IN - OUT), ("net_export", OUT - IN)] * ("export" in names)
    parts = [("import", sign * part) for part in IMPORT_PARTS for sign in (1, -1)]
    asked, chosen, unit = [each for each in questions if each.field == "columns"], {}, "kWh"
    hours_given = defaultdict(set)
    for flows in (wholes, parts):
        for at, question in enumerate(asked):
            for choice, (name, flow) in product(question.choices, flows):
                rule = parse_rule(choice.value)
                hours = {hour for hour, mean in enumerate(choice.average_day) if mean is not None}
                if at in chosen or rule.target != name or hours & hours_given[name]:
                    continue
                own = unit_if_same(choice.average_day, flow, is_logged)
                if own and (not rule.unit or rule.unit.name == own):
                    chosen[at], unit = (
                        choice.value,
                        unit if rule.is_counter or not any(choice.average_day) else own,
                    )
                    hours_given[name] |= hours if flows is wholes else set()
    columns = [
        chosen.get(at) or next(a.value for a in question.choices if a.value.endswith((":ignore", ":keep")))
        for at, question in enumerate(asked)
    ]
    known = {"unit": unit, "readings": "interval", "date_order": "dmy"}
    return {"columns": columns} | {
        each.field: known[each.field] for each in questions if each.field != "columns"
    }


def answered(text, names, is_logged):
    try:
        dataset = read(text)
    except InputError as error:
        if not error.choices:
            raise
        return read(text, **true_answers([error, *error.others], names, is_logged))
    return read(text, **true_answers(dataset.questions, names, is_logged)) if dataset.questions else dataset


@pytest.mark.parametrize(
    "damage", [nonsense_headers, junk_column, flipped_sign, dropped_nights, jittered_times]
)
def test_every_damaged_layout_ends_right(damage):
    tried = 0
    for layout, (names, text) in TABLES.items():
        if (damaged := damage(text, random.Random(f"{layout} {damage.__name__}"))) is None:
            continue
        try:
            assert_is_the_home(damaged, names, damage is dropped_nights)
        except (AssertionError, InputError) as error:
            error.add_note(f"In the layout: {layout}")
            raise
        tried += 1
    assert tried >= 25


def assert_is_the_home(text, names, lacks_a_night):
    is_logged = ~(DROPPED & lacks_a_night)
    dataset = answered(text, names, is_logged)
    assert dataset.grid.stamp(0).replace(tzinfo=None) == START
    assert set(names) <= dataset.channels.keys()
    again = read(text, **dataset.options)
    assert [name for name in again.channels if name in ENERGY_CHANNELS] == [
        name for name in dataset.channels if name in ENERGY_CHANNELS
    ]
    for name in dataset.channels.keys() & set(ENERGY_CHANNELS):
        values, truth = dataset.channels[name], HOME[name].copy()
        if name in ("load", "import"):
            truth[~is_logged] = np.nan
        np.testing.assert_allclose(values, truth, atol=1e-9, err_msg=name)
        np.testing.assert_array_equal(again.channels[name], values)
