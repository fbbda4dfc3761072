import gzip
import io
import tracemalloc
import zipfile

import pytest

from sizing.core.errors import LimitError
from sizing.meters.parse import cells
from sizing.meters.unpack import archives
from tests.sizing.meters.files import home, plain, refusal, workbook, zipped

TEXT = plain(home()["load"])


def assert_over_limit(content, words):
    error = refusal(content)
    assert isinstance(error, LimitError)
    assert words in error.message


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_unpacked_size_is_refused_without_being_held(pack, monkeypatch):
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 20_000_000)
    packed = pack(bytes(25_000_000))
    tracemalloc.start()
    assert_over_limit(packed, "bytes unpacked")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 6_000_000


def test_rows(monkeypatch):
    monkeypatch.setattr(cells, "MOST_ROWS", 50)
    assert_over_limit(TEXT, "50 rows")


def test_columns_files_nesting_and_span():
    assert_over_limit("," * 5000, "columns")
    assert_over_limit(zipped(**{str(number): "" for number in range(2001)}), "files")
    assert_over_limit(zipped(a=zipped(a=zipped(a=zipped(a=TEXT)))), "archives")
    assert_over_limit("<a>" * 100, "XML nesting")
    assert_over_limit(plain([1, 2, 1, 2], step=1) + "2124-01-01 00:00,1\n", "mistyped date")


def test_a_workbook_with_one_far_cell():
    with zipfile.ZipFile(io.BytesIO(workbook([[1, 2]]))) as book:
        members = {name: book.read(name).replace(b'r="B1"', b'r="XFD1000000"') for name in book.namelist()}
    assert_over_limit(zipped(**members), "cells in a workbook")


def test_xml_entities_are_not_expanded():
    assert "DOCTYPE" in refusal('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>').message


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"%PDF-1.7", "PDF"), (b"\xd0\xcf\x11\xe0", "xls"), (zipped(a=TEXT)[:200], "damaged")],
)
def test_other_kinds_of_file_are_named(content, words):
    assert words in refusal(content).message
