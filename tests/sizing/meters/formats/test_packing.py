"""Workbooks other than xlsx, code pages, and readings seconds apart."""

import struct
from datetime import timedelta

import numpy as np
import pytest

from sizing.core.errors import LimitError
from sizing.meters.unpack.encodings import as_utf8
from tests.sizing.meters.files import START, home, read, refusal, start_of, table, zipped

IN = home()["import"]
ROWS = [["Time", "Import (kWh)"]]
ROWS += [
    [f"{START + timedelta(minutes=30 * at):%Y-%m-%d %H:%M}", value] for at, value in enumerate(IN.tolist())
]


def xls(rows, extra_cell=None):
    """One BIFF8 sheet in a compound file of a header, one table of sectors, one directory and the stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))
        return record(0x203, place + struct.pack("<d", value))

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, start, size):
        name = name.encode("utf-16-le") + b"\0\0"
        return struct.pack("<64sHBBiii36xiQ", name, len(name), kind, 1, -1, -1, child, start, size)

    cells = [cell(at, column, value) for at, row in enumerate(rows) for column, value in enumerate(row)]
    cells += [cell(*extra_cell)] if extra_cell else []
    book = opening(5) + record(0x85, struct.pack("<IHBB1s", 37, 0, 1, 0, b"a")) + record(0x0A)
    stream = book + opening(0x10) + b"".join(cells) + record(0x0A)
    sectors = max(8, -(-len(stream) // 512))
    chain = [-3, -2, *range(3, sectors + 2), -2]
    header = struct.pack(
        "<8s16xHHHHH6xIIIIIiIiI",
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
        62,
        3,
        0xFFFE,
        9,
        6,
        0,
        1,
        1,
        0,
        4096,
        -2,
        0,
        -2,
        0,
    )
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 512 * sectors)
    return b"".join(
        [
            (header + struct.pack("<i", 0)).ljust(512, b"\xff"),
            struct.pack(f"<{len(chain)}i", *chain).ljust(512, b"\xff"),
            directory.ljust(512, b"\0"),
            stream.ljust(512 * sectors, b"\0"),
        ]
    )


def ods(rows, extra=""):
    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value[0].isdigit():
            stamp = value.replace(" ", "T")
            return f'<table:table-cell office:value-type="date" office:date-value="{stamp}:00"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="a">{body}{extra}</table:table>'
    content = f"<office:document-content>{sheet}</office:document-content>"
    members = {"META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **members)


def web_page(rows):
    body = "".join(f"<TR><td>{one}<td align=right><b>&nbsp;{other}</b></TR>\n" for one, other in rows)
    return f'<!DOCTYPE html><html><body><table><tr><th colspan="2">Usage &amp; more</th></tr>{body}</table>'


def excel_xml(rows):
    body = "".join(
        f'<Row><Cell ss:Index="2"><Data>{one}</Data></Cell><Cell/><Cell><Data>{other}</Data></Cell></Row>'
        for one, other in rows
    )
    return f'<?xml version="1.0"?><Workbook><Worksheet><Table>{body}</Table></Worksheet></Workbook>'


@pytest.mark.parametrize("save", [xls, ods, web_page, excel_xml, lambda rows: zipped(a=xls(rows))])
def test_workbooks(save):
    dataset = read(save(ROWS))
    np.testing.assert_array_equal(dataset.channels["import"], IN)
    assert start_of(dataset) == "2024-05-13T00:00"


def test_a_small_workbook_that_would_fill_memory_is_refused():
    filled = (
        '<table:table-cell table:number-columns-repeated="9000" office:value-type="float" office:value="1"/>'
    )
    repeated = f'<table:table-row table:number-rows-repeated="10000">{filled}</table:table-row>'
    for content in (xls(ROWS, (65000, 255, 1.0)), ods(ROWS, repeated)):
        assert isinstance(refusal(content), LimitError)


def test_a_damaged_workbook_is_named():
    assert "xls workbook is damaged" in refusal(xls(ROWS)[:700]).message
    assert "empty" in refusal("<html><table></table></html>").message


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "日時,買電量(kWh),売電量(kWh)"),
        ("cp932", "年月日,時刻,発電電力量[kWh],消費電力量[kWh]"),
        ("cp1250", "Data;Zużycie;Wartość"),
        ("cp1250", "Datum;Spotřeba"),
        ("cp1250", "Čas;Odběr;Dodávka"),
        ("cp1252", "Zählerstand;Größe (m³);Überschuß"),
        ("cp1252", "Målepunkt;Mængde;Tromsø;Forbrug i døgn;Beløb"),
        ("cp1252", "Période;Énergie injectée;Relève;“cœur”"),
        ("cp1252", "Año;Energía;¿Estimación?;Lunedì;Produção"),
        ("utf-8", "日時,Zużycie,Größe"),
    ],
)
def test_code_pages(encoding, header):
    text = f"{header}\n2024-05-13 00:00;1\n"
    assert as_utf8(text.encode(encoding)) == (text.encode(), encoding)


def by_second(header, values, gap_seconds):
    jitter = np.random.default_rng(0).uniform(0, 0.3 * gap_seconds, len(values))
    moments = (START + timedelta(seconds=at * gap_seconds + late) for at, late in enumerate(jitter))
    rows = (
        f"{at.isoformat(timespec='milliseconds')},{value}" for at, value in zip(moments, values, strict=True)
    )
    return "\n".join([f"timestamp,{header}", *rows])


@pytest.mark.parametrize("gap_seconds", [0.5, 1, 5, 10, 30])
def test_readings_seconds_apart_become_minutes(gap_seconds):
    kw = np.repeat([1.0, 3.0, 2.0], int(600 / gap_seconds))
    kwh = (kw * gap_seconds / 3600).round(10)
    minute_kw = np.repeat([1.0, 3.0, 2.0], 10)
    inner = np.r_[1:9, 11:19, 21:29]
    for header, values, name, expected in (
        ("load_w", 1000 * kw, "load", minute_kw / 60),
        ("load_kwh", kwh, "load", minute_kw / 60),
        ("wind_speed_ms", kw, "wind_speed_ms", minute_kw),
        ("forecast_kwh", kwh, "forecast_kwh", minute_kw / 60),
    ):
        dataset = read(by_second(header, values, gap_seconds))
        assert (dataset.grid.interval_minutes, start_of(dataset)) == (1, "2024-05-13T00:00")
        np.testing.assert_allclose(dataset.channels[name][inner], expected[inner], rtol=0.2)
        assert dataset.channels[name][inner].sum() == pytest.approx(expected[inner].sum(), rel=0.02)


def test_kept_energy_is_shared_out_over_a_finer_step_and_power_is_repeated():
    hourly = table("timestamp,forecast_kwh,forecast_kw", "{s:%Y-%m-%d %H:%M},{0},{0}", [4, 8], step=60)
    dataset = read(hourly, table("timestamp,price", "{s:%Y-%m-%d %H:%M},{0}", [1, 2, 3, 4]))
    assert dataset.channels["forecast_kwh"].tolist() == [2, 2, 4, 4]
    assert dataset.channels["forecast_kw"].tolist() == [4, 4, 8, 8]
