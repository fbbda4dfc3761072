"""Write a workbook's sheets as CSV.

Run as a program, it reads a workbook on standard input within a limit of memory, and writes each sheet after
a line with its length. So that it starts quickly, it imports nothing of this package.
"""

import csv
import io
import sys
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

OVER_LIMIT_STATUS, DAMAGED_STATUS = 3, 4


class TooLargeError(Exception):
    """The workbook has too many sheets or cells."""


def sheets_of(content: bytes, most_sheets: int, most_cells: int) -> Iterator[bytes]:
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if len(names) > most_sheets:
            raise TooLargeError
        for sheet in map(book.get_sheet_by_name, names):
            rows, columns = sheet.end or (-1, -1)
            most_cells -= (rows + 1) * (columns + 1)
            if most_cells < 0:
                raise TooLargeError
            yield _as_csv(sheet)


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


def _convert(most_sheets: int, most_cells: int, most_text_bytes: int, most_memory_bytes: int) -> int:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform == "linux":  # others do not enforce it
        resource.setrlimit(resource.RLIMIT_DATA, (most_memory_bytes, most_memory_bytes))
    try:
        for text in sheets_of(sys.stdin.buffer.read(), most_sheets, most_cells):
            most_text_bytes -= len(text)
            if most_text_bytes < 0:
                return OVER_LIMIT_STATUS
            sys.stdout.buffer.write(b"%d\n%b" % (len(text), text))
    except (TooLargeError, MemoryError):
        return OVER_LIMIT_STATUS
    except BaseException:  # a panic in the library is no Exception
        return DAMAGED_STATUS
    return 0


if __name__ == "__main__":
    sys.exit(_convert(*map(int, sys.argv[1:])))
