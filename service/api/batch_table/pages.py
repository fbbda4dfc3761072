"""Write one page of a batch's table, as JSON or CSV.

It is written whole before any of it is sent, on disk if it is large, so a fault gives an error and never a
table that looks complete but is not.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from service.api.batch_table.schema import BatchResults, BatchRow
from service.api.batch_table.table import BatchTable
from service.api.tables import as_text
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from workers.jobs import Status

_MOST_PAGE_BYTES = 100_000_000
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")
_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)
# Such as 00123, a meter number of 13 digits, 12E3, 3-4, 10:30, 5%, (7), Mar-1 or TRUE.
_NUMBER_DATE_OR_TRUTH = re.compile(
    rf"(?=.*\d)(?:[\d\s.,:/%$£€()+-]|{_MONTH}|e|[ap]m)+|true|false", re.IGNORECASE
)


def name_as_text(name: str) -> str:
    """A spreadsheet would run a formula, and would rewrite what it takes for a number or a date."""
    if _NUMBER_DATE_OR_TRUTH.fullmatch(name.strip()) and not _PLAIN_NUMBER.fullmatch(name):
        return f"'{name}"
    return as_text(name)


def write_json(
    file: IO[bytes], table: BatchTable, indexes: list[int], status: Status, next_offset: int | None
) -> None:
    file.write(b'{"rows":[')
    _write(file, ("," * (at > 0) + row.model_dump_json() for at, row in enumerate(table.rows(indexes))))
    totals = table.totals()
    rest = BatchResults(
        status=status,
        counts=table.counts(),
        totals=totals,
        warnings=list(table.warnings(totals)),
        next_offset=next_offset,
        rows=[],
    )
    file.write(b"]," + rest.model_dump_json(exclude={"rows"}).encode()[1:])


def write_csv(file: IO[bytes], rows: Iterable[BatchRow], fields: list[str]) -> None:
    _write(file, _csv_lines(rows, fields))


def _csv_lines(rows: Iterable[BatchRow], fields: list[str]) -> Iterator[str]:
    yield _csv_line(["name", "job_id", "status", "error", "cautions", *map(as_text, fields)])
    for row in rows:
        error = row.error.message if row.error else ""
        yield csv_row(row.name, row.job_id, row.status, error, row.cautions, row.values.values())


def csv_row(
    name: str, job_id: str | None, status: str, error: str, cautions: list[str], values: Iterable[Any]
) -> str:
    opening = [name_as_text(name), job_id or "", status, as_text(error), " ".join(cautions)]
    return _csv_line([*opening, *map(_cell, values)])


def _csv_line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return as_text(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _write(file: IO[bytes], pieces: Iterable[str]) -> None:
    for piece in pieces:
        file.write(piece.encode())
        if file.tell() > _MOST_PAGE_BYTES:
            raise refusal(
                "limit",
                "page_too_large",
                "the page would be over {limit:,} bytes; ask for fewer rows, or for smaller fields",
                text="That is too much to send at once. Ask for fewer rows.",
                kind=LimitError,
                limit=_MOST_PAGE_BYTES,
            )
