"""The sheets of an xlsx, xls or ods workbook, written out as text for the other readers."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from typing import NoReturn

from sizing.meters.limits import (
    MOST_UNPACKED_BYTES,
    MOST_WORKBOOK_BYTES,
    MOST_WORKBOOK_CELLS,
    check_limit,
    refuse_over,
)
from sizing.meters.refusals import damaged
from sizing.meters.unpack import sheet_text
from sizing.meters.unpack.archives import ZIP_MAGIC, refusing_damage, zipped_workbook_kind

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_REMEDY = "save the sheet as CSV"
_CELL_PLACE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)""")
_DECLARED_COUNT = re.compile(rb"""[cC]ount\s*=\s*["'](\d+)""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>")
_CHUNK_BYTES = 1 << 18
_MOST_SHEETS = 100
_MOST_MEMORY_BYTES = 1_000_000_000
_MOST_SECONDS = 60


def workbook_kind(content: bytes) -> str | None:
    if content.startswith(ZIP_MAGIC):
        with refusing_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return zipped_workbook_kind(archive)
    return "xls" if content.startswith(_XLS_MAGIC) else None


def sheets_as_text(content: bytes, kind: str) -> Iterator[bytes]:
    return _xlsx_sheets(content) if kind == "xlsx" else _sheets_read_apart(content, kind)


def _xlsx_sheets(content: bytes) -> Iterator[bytes]:
    with refusing_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(archive)
    try:
        yield from sheet_text.sheets_of(content, _MOST_SHEETS, MOST_WORKBOOK_CELLS)
    except sheet_text.TooLargeError:
        _refuse_size()
    except (GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the library is no Exception
        raise damaged("the workbook is damaged", remedy="save the sheet as CSV") from None


def _sheets_read_apart(content: bytes, kind: str) -> Iterator[bytes]:
    """These cannot be measured beforehand, and the library aborts its process if memory runs out."""
    check_limit(len(content), MOST_WORKBOOK_BYTES, "bytes in a workbook", _REMEDY)
    limits = (_MOST_SHEETS, MOST_WORKBOOK_CELLS, MOST_WORKBOOK_BYTES, _MOST_MEMORY_BYTES)
    command = [sys.executable, "-P", sheet_text.__file__, *map(str, limits)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        _refuse_size()
    if done.returncode == sheet_text.DAMAGED_STATUS:
        raise damaged(f"the {kind} workbook is damaged or has a password", remedy="save the sheet as CSV")
    if done.returncode == sheet_text.OVER_LIMIT_STATUS or done.returncode < 0:
        _refuse_size()
    done.check_returncode()
    stream = io.BytesIO(done.stdout)
    while length := stream.readline():
        yield stream.read(int(length))


def _refuse_size() -> NoReturn:
    refuse_over(MOST_WORKBOOK_CELLS, f"cells in a workbook, or {_MOST_SHEETS} sheets", _REMEDY)


def _check_size(archive: zipfile.ZipFile) -> None:
    """The library holds a sheet as a full rectangle with a copy of each text, so measure both first."""
    members = archive.infolist()
    check_limit(sum(each.file_size for each in members), MOST_WORKBOOK_BYTES, "bytes in a workbook", _REMEDY)
    cells = text_cells = longest_text = 0
    for member in members:
        last_row = last_column = open_text = 0
        for chunk in _whole_tags(archive, member):
            places = _CELL_PLACE.findall(chunk)
            last_row = max([last_row, *(int(row[:12]) for _, row in places)])
            last_column = max([last_column, *map(_column_number, {letters for letters, _ in places})])
            text_cells += chunk.count(b'"s"') + chunk.count(b"'s'")
            if "sharedstrings" in member.filename.lower():
                lengths = [len(text) for text in _SHARED_TEXT_END.split(chunk)]
                lengths[0] += open_text
                longest_text, open_text = max(longest_text, *lengths), lengths[-1]
            for count in _DECLARED_COUNT.findall(chunk):
                check_limit(int(count[:12]), MOST_WORKBOOK_CELLS, "cells in a workbook", _REMEDY)
        cells += last_row * last_column
        check_limit(cells, MOST_WORKBOOK_CELLS, "cells in a workbook", _REMEDY)
    check_limit(text_cells * longest_text // 4, MOST_UNPACKED_BYTES, "bytes unpacked", _REMEDY)


def _whole_tags(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    with archive.open(member) as stream:
        rest = b""
        while chunk := stream.read(_CHUNK_BYTES):
            whole, bracket, rest = (rest[-_CHUNK_BYTES:] + chunk).rpartition(b">")
            yield whole + bracket or chunk


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))
