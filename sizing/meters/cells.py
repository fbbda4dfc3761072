"""Delimited text as rows and columns of cells, which stay where they are in the file's bytes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sizing.arrays import Bools, Floats, Ints
from sizing.meters import scan
from sizing.meters.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, check_limit

_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])', re.IGNORECASE)
_QUOTED = re.compile(rb'"[^"\n]*"')
_LONGEST_CELL_BYTES = 1000
_SAMPLE_CELLS = 24


@dataclass(frozen=True, eq=False)
class Cells:
    """Some cells of a file, usually a column."""

    content: bytes
    starts: scan.Offsets
    stops: scan.Offsets
    lines: Ints

    def __len__(self) -> int:
        return self.starts.size

    @property
    def bytes(self) -> scan.Bytes:
        return np.frombuffer(self.content, np.uint8)

    @cached_property
    def filled(self) -> Bools:
        return self.stops > self.starts

    def take(self, rows: Ints | Bools | slice) -> "Cells":
        return Cells(self.content, self.starts[rows], self.stops[rows], self.lines[rows])

    def text(self, row: int, encoding: str = "utf-8") -> str:
        start = int(self.starts[row])
        return self.content[start : min(self.stops[row], start + _LONGEST_CELL_BYTES)].decode(
            encoding, "replace"
        )

    def texts(self) -> list[str]:
        return [self.text(row) for row in range(len(self))]

    def sample(self, count: int = _SAMPLE_CELLS) -> "Cells":
        """Cells that are not blank, from all over."""
        rows = np.flatnonzero(self.filled)
        return self.take(
            rows if rows.size <= count else rows[np.linspace(0, rows.size - 1, count).astype(int)]
        )

    def codes(self, by_shape: bool = False) -> tuple[Ints, Ints]:
        """For each cell the number of its text, and for each number the first cell that has it."""
        digests = np.empty(len(self), np.uint64)
        scan.digest(self.bytes, self.starts, self.stops, by_shape, digests)
        codes = pd.factorize(digests, size_hint=64)[0].astype(np.int64, copy=False)
        return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))

    def numbers(self, decimal: str) -> tuple[Floats, scan.Bytes]:
        values, kinds = np.empty(len(self)), np.empty(len(self), np.uint8)
        scan.numbers(self.bytes, self.starts, self.stops, ord(decimal), values, kinds)
        return values, kinds


def rows_by_code(codes: Ints) -> Iterator[Ints]:
    """The rows that have each code, for codes that count up from zero."""
    order = np.argsort(codes, kind="stable")
    yield from np.split(order, np.cumsum(np.bincount(codes))[:-1])


class Sheet:
    def __init__(self, content: bytes, separator: str | None = None) -> None:
        self.content, self.separator = content, separator or _find_separator(content)
        text, no_room = np.frombuffer(content, np.uint8), np.empty(0, np.int32)
        cells, rows = scan.split(text, ord(self.separator), no_room, no_room, no_room)
        check_limit(rows - 1, MOST_ROWS, "rows")
        check_limit(cells, MOST_CELLS, "cells")
        self._ends, self._firsts = np.full(cells + 1, -1, np.int32), np.zeros(rows + 1, np.int32)
        self.lines = np.ones(rows + 1, np.int32)
        scan.split(text, ord(self.separator), self._ends, self._firsts, self.lines)
        self.widths = np.diff(self._firsts)
        self.row_count = rows
        check_limit(int(self.widths.max()), MOST_COLUMNS, "columns", "give one row for each day or interval")

    def column(self, index: int, rows: Ints) -> Cells:
        """Blank where a row is too short to have it."""
        return self.block(np.array([index]), rows)

    def block(self, columns: Ints, rows: Ints) -> Cells:
        """These columns of these rows, a row at a time."""
        absent = (columns >= self.widths[rows, None]).ravel()
        cells = (self._firsts[rows, None] + columns.astype(np.int32)).ravel()
        cells[absent] = 0
        starts, stops = self._ends[cells] + 1, self._ends[1:][cells]
        stops[absent] = 0
        scan.trim(np.frombuffer(self.content, np.uint8), starts, stops)
        return Cells(self.content, starts, stops, np.repeat(self.lines[rows], columns.size))

    def row(self, row: int, most: int = MOST_COLUMNS) -> list[str]:
        first = self._firsts[row]
        ends = self._ends[first : first + min(most, self.widths[row]) + 1].tolist()
        cells = (
            self.content[a + 1 : min(b, a + _LONGEST_CELL_BYTES)]
            for a, b in zip(ends, ends[1:], strict=False)
        )  # noqa: RUF007
        return [cell.lstrip(b'= "\t\0').rstrip(b' "\t\r\n\0').decode(errors="replace") for cell in cells]

    def has_text(self, rows: Ints) -> Bools:
        """False for rows that are nothing but separators and a line end."""
        first, last = self._ends[self._firsts[rows]], self._ends[self._firsts[rows + 1]]
        has_return = np.frombuffer(self.content, np.uint8)[np.maximum(last - 1, 0)] == ord("\r")
        return last - first - has_return > self.widths[rows]


def _find_separator(content: bytes) -> str:
    """A comma may be a decimal mark, so any other separator that most rows have comes first."""
    if declared := _SEPARATOR_LINE.match(content):
        return declared[1].decode()
    lines = [line for line in _QUOTED.sub(b"", content[:200_000]).splitlines()[:400] if line.strip()]
    numeric = [line for line in lines if re.search(rb"\d", line)]
    lines = numeric[len(numeric) // 2 :] or lines
    counts = {mark: sum(mark.encode() in line.rstrip(b" ") for line in lines) for mark in ";\t|,"}
    return next(
        (mark for mark, count in counts.items() if count > len(lines) / 2),
        max(counts, key=counts.__getitem__),
    )
