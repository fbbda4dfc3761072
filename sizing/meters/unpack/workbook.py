"""The sheets of an xlsx workbook, written out as text for the other readers."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from sizing.core.errors import InputError
from sizing.meters.limits import MOST_UNPACKED_BYTES, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, check_limit
from sizing.meters.unpack.archives import refusing_damage

_REMEDY = "save the sheet as CSV"
_CELL_PLACE = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)""")
_DECLARED_COUNT = re.compile(rb"""[cC]ount\s*=\s*["'](\d+)""")
_SHARED_TEXT_END = re.compile(rb"</(?:\w+:)?si>")
_CHUNK_BYTES = 1 << 18
_MOST_SHEETS = 100


def sheets_as_text(content: bytes) -> Iterator[bytes]:
    with refusing_damage(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(archive)
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            check_limit(len(names), _MOST_SHEETS, "sheets", _REMEDY)
            for name in names:
                yield _as_csv(book.get_sheet_by_name(name))
    except (InputError, GeneratorExit, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the library is no Exception
        raise InputError("file", f"the workbook is damaged; {_REMEDY}") from None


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


def _as_csv(sheet: CalamineSheet) -> bytes:
    text = io.StringIO()
    if sheet.start is not None:
        csv.writer(text, lineterminator="\n").writerows(map(_as_text, row) for row in sheet.iter_rows())
    return text.getvalue().encode()


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):  # a spreadsheet's fractions of a day fall just short of the second
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
