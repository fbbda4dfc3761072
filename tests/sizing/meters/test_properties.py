"""A known series written in random dialects reads back the same; a damaged file is read or refused."""

import gzip
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.numbers import read_numbers
from tests.sizing.meters.files import green_button, home, nem12, plain, pvwatts, read, workbook, zipped
from tests.sizing.meters.layouts import IN, LAYOUTS, OUT, SLOTS, wide
from tests.sizing.meters.test_counters import TOTALS, history

WORDS = [
    ("Date", "Time", "End time", "Import", "Export", "Total"),
    ("Datum", "Uhrzeit", "Zeit bis", "Netzbezug", "Überschusseinspeisung", "Summe"),
    ("Date", "Heure", "Heure de fin", "Énergie soutirée", "Injection", "Total"),
    ("Datum", "Tijd", "Eindtijd", "Afname", "Teruglevering", "Totaal"),
    ("Fecha", "Hora", "Hora final", "Energía importada", "Energía vertida", "Suma"),
    ("Data", "Ora", "Ora fine", "Prelievo", "Immissione", "Totale"),
]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%Y/%m/%d",
    "%b %d %Y",
    "%Y%m%d",
]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S%p", "%Hh%M"]


def dialect(seed):
    """The file, and the start, step and flows that it holds."""
    rng = random.Random(seed)
    step, start = rng.choice([5, 10, 15, 30, 60]), datetime(2019, 1, 1) + timedelta(days=rng.randrange(2000))
    flows = home(step, rng.randint(2, 4), seed)
    date, time, end_time, *names, total = rng.choice(WORDS)
    separator, decimal = rng.choice([",.", ";,", ";.", "\t.", "\t,", ",,", "|."])
    unit, scale = rng.choice(
        [("kWh", 1), ("Wh", 1000), ("MWh", 0.001), ("kW", 60 / step), ("W", 60_000 / step)]
    )
    is_apart, marks_end, is_long, is_grouped = (rng.random() < 0.5 for _ in range(4))
    stamp = [rng.choice(DATES), rng.choice(TIMES)]
    header = [date, end_time if marks_end else time]
    if not is_apart:
        stamp, header = [" ".join(stamp)], [" ".join(header)]
    header += ["Register", f"Volume [{unit}]"] if is_long else [f"{name} ({unit})" for name in names]

    def number(kwh):
        text = f"{kwh * scale:{',' * is_grouped}.6f}"
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    rows = []
    for at, pair in enumerate(zip(flows["import"], flows["export"], strict=True)):
        when = [(start + timedelta(minutes=step * (at + marks_end))).strftime(form) for form in stamp]
        rows += (
            [[*when, name, number(kwh)] for name, kwh in zip(names, pair, strict=True)]
            if is_long
            else [[*when, *map(number, pair)]]
        )
    rows = rows[:: rng.choice([1, -1])]
    for extra in rng.sample([header, [], [""] * len(header)], rng.randint(0, 3)):
        rows.insert(rng.randrange(1, len(rows)), extra)
    rows = [header, *rows, *[[total, *[""] * (len(header) - 2), "12"]] * rng.randint(0, 1)]
    order = rng.sample(range(len(header) + 1), len(header) + 1)
    rows = [
        [[*row, "Remark" if row is header else "ok" * any(row)][at] for at in order] if row else []
        for row in rows
    ]
    preamble = rng.choice(
        [[], [["Report"], []], [["Customer", "A Person"], ["From", "01/02/2019"], ["Rows", "12"]]]
    )
    case, quote_all = rng.choice([str, str.upper, str.lower]), rng.random() < 0.2
    lines = [
        separator.join(f'"{cell}"' if quote_all or separator in cell else cell for cell in row)
        for row in preamble + rows
    ]
    content = case(rng.choice(["\n", "\r\n", "\r"]).join(lines)).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    )
    return rng.choice([bytes, bytes, gzip.compress, lambda each: zipped(a=each)])(content), start, step, flows


@pytest.mark.parametrize("seed", range(80))
def test_any_dialect_reads_back_the_same(seed):
    content, start, step, flows = dialect(seed)
    dataset = read(content)
    assert (dataset.grid.stamp(0), dataset.grid.interval_minutes, list(dataset.channels)) == (
        start,
        step,
        ["import", "export"],
    )
    for name, values in dataset.channels.items():
        np.testing.assert_allclose(values, flows[name], atol=1e-6)


def test_numbers_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-30, 11, 3000)
    texts = [
        form.format(value) for value in values.tolist() for form in ("{!r}", "{:.3f}", "{:.8E}", "{:.25f}")
    ]
    cells = Sheet("\n".join(texts).encode(), ",").column(0, np.arange(len(texts)))
    assert read_numbers(cells, ".", "x").tolist() == [float(text) for text in texts]


def sound_files():
    texts = [text for _, text in LAYOUTS.values()]
    texts += [
        wide("NMI,CON/GEN,DATE", slots, [("4102,Consumption,{:%d/%m/%Y}", IN)]) for slots in SLOTS.values()
    ]
    texts += [nem12({"E1": IN, "B1": OUT}), green_button({1: range(9), 19: range(9)}), pvwatts([5] * 60)] * 4
    texts += [history(grid_import=70 + TOTALS), plain(70 + TOTALS, "Import (kWh)")] * 3
    texts += [
        '{"inputs":{"location":{"longitude":8}},"outputs":{"hourly":[{"time":"20200101:0010","P":1},{"time":"20200101:0110","P":2}]}}'
    ]
    sheet = workbook([["Time", "load_kwh"], [datetime(2024, 1, 1, 1), 1], [datetime(2024, 1, 1, 2), 2]])
    return [*map(str.encode, texts), sheet, zipped(a=texts[0]), gzip.compress(texts[0].encode())]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(min(len(content), rng.choice([150, 400, 10**6])) + 1)
        junk = rng.choice(
            [
                b"",
                b",",
                b";",
                b"\n",
                b'"',
                b"-",
                b":",
                b"0",
                b"9" * 30,
                b"1e308",
                b"\0",
                b" ",
                rng.randbytes(3),
            ]
        )
        lines = content.split(b"\n")
        content = rng.choice(
            [
                content[:at],
                content[at:],
                content[:at] + junk + content[at:],
                content[:at] + junk + content[at + rng.choice([1, 2, 40]) :],
                content.replace(content[at : at + rng.randint(1, 3)] or b"0", junk),
                b"\n".join(lines[:1] + rng.choices(lines, k=rng.choice([1, 2, 3, 20]))),
            ]
        )
    return content


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_is_read_or_refused(seed):
    rng, files, outcomes = random.Random(seed), sound_files(), set()
    for _ in range(100):
        options = rng.choice(
            [{}, {}, {"timezone": "Europe/Paris"}, {"unit": "W", "stamps": "end"}, {"readings": "counter"}]
        )
        try:
            dataset = read(
                *(damaged(each, rng) for each in rng.sample(files, rng.choice([1, 1, 1, 2]))), **options
            )
        except InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        summary = dataset.summary("id")
        assert summary.model_dump_json()
        assert all(
            (each.minimum or 0) >= 0 for each in summary.channels.values() if each.total_kwh is not None
        )
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "text",
    [
        plain([f"{each:.3f}" for each in IN], "import_kwh"),
        nem12({"E1": IN}),
        LAYOUTS["Dutch"][1],
        LAYOUTS["read type in kW"][1],
    ],
)
def test_a_file_cut_short_gives_only_true_readings(text):
    reads = 0
    for length in range(len(text) // 2, len(text), len(text) // 61):
        try:
            values = read(text[:length]).channels["import"]
        except InputError:
            continue
        reads += 1
        measured = ~np.isnan(values)
        np.testing.assert_allclose(values[measured], IN[: values.size][measured], atol=1e-9)
    assert reads
