"""How much an upload may hold. Each limit is above real use: five years at one minute fit."""

from typing import NoReturn

from sizing.core.errors import LimitError
from sizing.core.messages import refusal

MOST_UNPACKED_BYTES = 400_000_000
MOST_WORKBOOK_BYTES = 150_000_000
MOST_JSON_BYTES = 50_000_000
MOST_FILES = 2000
MOST_ARCHIVE_DEPTH = 3
MOST_XML_DEPTH = 40
MOST_ROWS = 8_000_000
MOST_COLUMNS = 3000
MOST_CELLS = 60_000_000
MOST_WORKBOOK_CELLS = 6_000_000
MOST_TEXT_ROWS = 100_000
# A row of its own time and reading packs to two bytes at the least. Rows that pack smaller only repeat.
ROWS_NOT_COUNTED, MOST_ROWS_PER_PACKED_BYTE, MOST_CELLS_PER_PACKED_ROW = 500_000, 0.5, 30
MOST_REGISTERS = 200
MOST_VALUES = 24_000_000


def refuse_over(limit: int, what: str, remedy: str = "upload a shorter period") -> NoReturn:
    raise refusal(
        "file",
        "upload_too_large",
        "the upload is over the limit of {limit:,} {what}; {remedy}",
        kind=LimitError,
        limit=limit,
        what=what,
        remedy=remedy,
    )


def check_limit(count: int, limit: int, what: str, remedy: str = "upload a shorter period") -> None:
    if count > limit:
        refuse_over(limit, what, remedy)
