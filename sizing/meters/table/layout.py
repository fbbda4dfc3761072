"""Find where a sheet's readings begin, and tell their header from the titles and preamble above it."""

from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Ints
from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.cells import Sheet
from sizing.meters.parse.date_formats import date_formats_of
from sizing.meters.parse.numbers import is_number
from sizing.meters.parse.vocabulary import fold
from sizing.meters.refusals import no_readings
from sizing.meters.table.stamps.day_intervals import find_slots
from sizing.meters.units import unit_in

MOST_PREAMBLE_ROWS = 300
_CONVINCING_ROWS = 5
CELLS_LOOKED_AT = 60
# New Zealand's retailers answer a request for data in the format EIEP13A, whose columns have no names.
_EIEP_OPENING = ["HDR", "ICPCONS"]
_EIEP_HEADERS = (
    "Record id,Request id,ICP,Response status,Clock flag,Meter serial,Flow direction,Register,"
    "Availability flag,Start,End,Read status,Energy (kWh),Reactive energy (kVArh)"
)


@dataclass
class Table:
    sheet: Sheet
    headers: list[str]
    """Empty strings where the file has no header."""
    preamble: list[list[str]]
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    columns: range | None = None
    """Its own, where another table stands beside it."""
    is_one_of_several: bool = False
    """Blocks of one header are told apart by the lines above each."""
    meter: str = ""
    """Where those lines give different meters."""


def has_date(cell: str) -> bool:
    return any(shape.has_date for shape in date_formats_of(cell))


def is_time_only(cell: str) -> bool:
    return bool(date_formats_of(cell)) and not has_date(cell)


def is_data_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell][:CELLS_LOOKED_AT]
    if any(has_date(cell) for cell in cells):
        return len(row) > 1 and (len(cells) < 12 or sum(map(is_time_only, cells)) < 12)
    numbers = sum(map(is_number, cells))
    numbers += bool(numbers) and is_time_only(cells[0])
    return numbers >= max(2, len(cells) / 2) and find_slots(row) is None


def first_data_row(sheet: Sheet, rows: Ints) -> tuple[int, list[list[str]]]:
    """The start of the first long run of dated rows with numbers, else of the longest run of dated rows."""
    seen: list[tuple[int, list[str]]] = []
    best, run, has_number = (False, 0, 0), 0, False
    for row in rows[:MOST_PREAMBLE_ROWS]:
        cells = sheet.row(row)
        if any(cells):
            run = run + 1 if is_data_row(cells) and (run or not _is_detail(cells)) else 0
            has_number = bool(run) and (has_number or any(map(is_number, cells[:CELLS_LOOKED_AT])))
            seen.append((int(row), cells))
            best = max(best, (has_number and run >= _CONVINCING_ROWS, run, len(seen) - run))
        if best[0]:
            break
    _, length, start = best
    if not length:
        raise no_readings("no row has a date and a number", "give rows such as 2025-01-31 23:30,0.42")
    # A row that is damaged must not make the rows above it pass for a preamble.
    above = range(start - 1, -1, -1)
    headers = (at for at in above if is_header(seen[at][1]))
    header = next(headers, next((at for at in above if _may_head(seen[at][1], seen[start][1])), None))
    if header is not None and any(
        _is_damaged_data(cells, seen[start][1]) for _, cells in seen[header + 1 : start]
    ):
        start = header + 1
    if start:  # nor must a header that is soon repeated
        identities = [identity(cells) for _, cells in seen[:start]]
        start = identities.index(identities[-1]) + 1 if is_header(seen[start - 1][1]) else start
    return seen[start][0], [cells for _, cells in seen[:start]]


def _is_detail(cells: list[str]) -> bool:
    """Such as `Reading start,1/3/24`."""
    if cells[:2] == _EIEP_OPENING:
        return True
    filled = [cell for cell in cells if cell]
    return (
        len(filled) == 2
        and not is_number(filled[0])
        and not date_formats_of(filled[0])
        and has_date(filled[1])
    )


def _is_damaged_data(cells: list[str], sound: list[str]) -> bool:
    return any(is_number(cell) and is_number(other) for cell, other in zip(cells, sound, strict=False))


def is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or any(map(has_date, filled[:CELLS_LOOKED_AT])):
        return False
    if find_slots(cells):
        return True
    return not any(map(is_number, filled)) and any(words.TIME.search(fold(cell)) for cell in filled)


def _may_head(cells: list[str], data: list[str]) -> bool:
    """In any language: it has text over every reading."""
    filled = [cell for cell in cells[:CELLS_LOOKED_AT] if cell]
    is_text = not any(is_number(cell) or date_formats_of(cell) for cell in filled)
    return is_text and len(filled) >= max(sum(map(bool, data[:CELLS_LOOKED_AT])), 2)


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [
        cell
        for cell in filled
        if cell[0] in "[(" or (len(cell) <= 5 and (unit_in(fold(cell)) or not cell.isalpha()))
    ]
    return len(units) >= len(filled) / 2 and not is_header(cells) if cells[0][:1] not in ("[", "(") else True


def split_header(above: list[list[str]], data: list[str]) -> tuple[list[str], list[list[str]]]:
    """The header, joined with a row of units or of group names, and the preamble."""
    if not above or (sum(map(bool, above[-1])) < 2 and len(above) == 1 and above[-1][0]):
        return [""] * len(data), above
    *preamble, headers = _with_header_last(above, data)
    if headers[:2] == _EIEP_OPENING:
        return _EIEP_HEADERS.split(","), []
    if preamble and _is_units_row(headers) and sum(map(bool, preamble[-1])) >= sum(map(bool, headers)):
        headers = _joined(preamble.pop(), headers)
    elif (
        preamble
        and len({unit for cell in preamble[-1] if len(cell) <= 5 and (unit := unit_in(fold(cell)))}) > 1
    ):
        headers = _joined(headers, [cell and f"({cell})" for cell in preamble.pop()])
    named = [cell.casefold() for cell in headers if cell]
    if (
        preamble
        and len(set(named)) < len(named)
        and sum(map(bool, preamble[-1])) > 1
        and not any(map(is_number, preamble[-1]))
        and not find_slots(headers)
    ):
        groups = preamble.pop() + [""] * len(headers)
        for at in range(1, len(headers)):
            groups[at] = groups[at] or groups[at - 1]
        headers = _joined(groups[: len(headers)], headers)
    return headers, [row[:CELLS_LOOKED_AT] for row in preamble]


def _with_header_last(above: list[list[str]], data: list[str]) -> list[list[str]]:
    """A remark in a cell of its own may stand between the header and the readings."""
    filled = [sum(map(bool, row)) for row in above]
    at = next((at for at in range(len(above) - 1, -1, -1) if filled[at] > 1), len(above) - 1)
    is_remarked = _may_head(above[at], data) and all(row[0] for row in above[at + 1 :])
    return [*above[:at], *above[at + 1 :], above[at]] if is_remarked else above


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A lower part that repeats the upper's unit adds nothing, so a plain column keeps its name."""
    width = max(len(upper), len(lower))
    pairs = zip(upper + [""] * (width - len(upper)), lower + [""] * (width - len(lower)), strict=True)
    return [
        top if top and fold(top).endswith(fold(below)) else f"{top} {below}".strip() for top, below in pairs
    ]


def identity(cells: list[str]) -> str:
    return "\n".join(cells).casefold().rstrip()
