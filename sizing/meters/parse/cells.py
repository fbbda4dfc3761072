"""Delimited text as rows and columns of cells, which stay where they are in the file's bytes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from sizing.core.arrays import Bools, Floats, Ints
from sizing.meters.limits import MOST_CELLS, MOST_COLUMNS, MOST_ROWS, check_limit
from sizing.meters.parse import byte_kernels
from sizing.meters.registers import Lines

_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])', re.IGNORECASE)
_DIGIT = re.compile(rb"\d")
_QUOTED = re.compile(rb'"[^"\n]*"')
_LONGEST_CELL_BYTES, _CHUNK_BYTES = 1000, 1 << 18
_SAMPLE_CELLS, _SAMPLE_LINES = 24, 400


@dataclass(frozen=True, eq=False)
class Cells:
    """Some cells of a file, usually a column."""

    content: bytes
    starts: byte_kernels.Offsets
    stops: byte_kernels.Offsets
    lines: Lines

    def __len__(self) -> int:
        return self.starts.size

    @property
    def bytes(self) -> byte_kernels.Bytes:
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
        stops = np.minimum(self.stops, self.starts + _LONGEST_CELL_BYTES)
        spans = zip(self.starts.tolist(), stops.tolist(), strict=True)
        return [self.content[start:stop].decode(errors="replace") for start, stop in spans]

    def sample(self, count: int = _SAMPLE_CELLS) -> "Cells":
        """Cells that are not blank, from all over."""
        rows = np.flatnonzero(self.filled)
        return self.take(
            rows if rows.size <= count else rows[np.arange(count) * (rows.size - 1) // (count - 1)]
        )

    def codes(self, by_shape: bool = False) -> tuple[Ints, Ints]:
        """For each cell the number of its text, and for each number the first cell that has it."""
        digests = np.empty(len(self), np.uint64)
        byte_kernels.digest(self.bytes, self.starts, self.stops, by_shape, digests)
        codes = pd.factorize(digests, size_hint=64)[0].astype(np.int64, copy=False)
        return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))

    def numbers(self, decimal: str) -> tuple[Floats, byte_kernels.Bytes]:
        values, kinds = np.empty(len(self)), np.empty(len(self), np.uint8)
        byte_kernels.numbers(self.bytes, self.starts, self.stops, ord(decimal), values, kinds)
        return values, kinds

    def any_numbers(self) -> Floats:
        """With either decimal mark, for columns that have no thousands marks. NaN for any other text."""
        by_point = self.numbers(".")[0]
        is_odd = np.isnan(by_point)
        return np.where(is_odd, self.numbers(",")[0], by_point) if is_odd.any() else by_point


def rows_by_code(codes: Ints) -> Iterator[Ints]:
    """The rows that have each code, for codes that count up from zero."""
    order = np.argsort(codes, kind="stable")
    yield from np.split(order, np.cumsum(np.bincount(codes))[:-1])


class Sheet:
    def __init__(self, content: bytes, separator: str | None = None) -> None:
        self.content, self.separator = content, separator or _find_separator(content)
        text = np.frombuffer(content, np.uint8)
        separators, feeds, returns = (_count(text, mark) for mark in (self.separator, "\n", "\r"))
        check_limit(max(feeds, returns), MOST_ROWS, "rows")
        check_limit(separators + max(feeds, returns), MOST_CELLS, "cells")
        most_rows = feeds + returns + 1
        ends, firsts, lines = (
            np.empty(size + 1, np.int32) for size in (separators + most_rows, most_rows, most_rows)
        )
        ends[0], firsts[0], lines[0] = -1, 0, 1
        cells, rows = byte_kernels.split(text, ord(self.separator), ends, firsts, lines)
        self._ends, self._firsts, self.lines = ends[: cells + 1], firsts[: rows + 1], lines[: rows + 1]
        self.widths = np.diff(self._firsts)
        self.row_count = rows
        check_limit(int(self.widths.max()), MOST_COLUMNS, "columns", "give one row for each day or interval")

    def column(self, index: int, rows: Ints) -> Cells:
        """Blank where a row is too short to have it."""
        return self.block(np.array([index]), rows)

    def block(self, columns: Ints, rows: Ints) -> Cells:
        """These columns of these rows, a row at a time."""
        absent = (columns >= self.widths.take(rows)[:, None]).ravel()
        cells = (self._firsts.take(rows)[:, None] + columns).ravel()
        starts, stops = self._ends.take(cells, mode="clip") + 1, self._ends[1:].take(cells, mode="clip")
        if absent.any():
            starts[absent] = stops[absent] = 0
        byte_kernels.trim(np.frombuffer(self.content, np.uint8), starts, stops)
        lines = self.lines.take(rows)
        return Cells(
            self.content, starts, stops, lines if columns.size == 1 else np.repeat(lines, columns.size)
        )

    def row(self, row: int, most: int = MOST_COLUMNS) -> list[str]:
        first = self._firsts[row]
        ends = self._ends[first : first + min(most, self.widths[row]) + 1].tolist()
        cells = (self.content[a + 1 : min(b, a + _LONGEST_CELL_BYTES)] for a, b in pairwise(ends))
        return [cell.lstrip(b'= "\t\0').rstrip(b' "\t\r\n\0').decode(errors="replace") for cell in cells]

    def has_text(self, rows: Ints) -> Bools:
        """False for rows that are nothing but separators and a line end."""
        first, last = self._ends[self._firsts[rows]], self._ends[self._firsts[rows + 1]]
        has_return = np.frombuffer(self.content, np.uint8)[np.maximum(last - 1, 0)] == ord("\r")
        return last - first - has_return > self.widths[rows]


def _count(text: byte_kernels.Bytes, mark: str) -> int:
    chunks = (text[at : at + _CHUNK_BYTES] for at in range(0, text.size, _CHUNK_BYTES))
    return sum(int(np.count_nonzero(chunk == ord(mark))) for chunk in chunks)


def _find_separator(content: bytes) -> str:
    """A comma may be a decimal mark, so any other separator that most rows have comes first."""
    if declared := _SEPARATOR_LINE.match(content):
        return declared[1].decode()
    head = b"\n".join(content[:100_000].splitlines()[:_SAMPLE_LINES])
    lines = list(filter(bytes.strip, _QUOTED.sub(b"0", head).splitlines()))
    numeric = list(filter(_DIGIT.search, lines))
    lines = numeric[len(numeric) // 2 :] or lines
    counts = {chr(mark): len([line for line in lines if mark in line]) for mark in b";\t|,"}
    if sum(line.count(b"|") < line.count(b",") for line in lines) > len(lines) / 2:
        counts["|"] = 0  # more commas than its cells could have as decimal marks, as around "BZN|AT"
    return next(
        (mark for mark, count in counts.items() if count > len(lines) / 2),
        max(counts, key=counts.__getitem__),
    )
