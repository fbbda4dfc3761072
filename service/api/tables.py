"""Columns on a grid, sent as JSON or CSV a piece at a time."""

import csv
import io
import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import pydantic_core
from fastapi.responses import StreamingResponse

from sizing.core.arrays import Floats
from sizing.core.schema import Output
from sizing.timeseries.clock import Grid

TableFormat = Literal["json", "csv"]
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}
_ROWS_AT_ONCE = 5000


class Table(Output):
    interval_minutes: int
    timestamps: list[str]
    """The start of each interval on the local clock, with the offset if that is known."""
    channels: dict[str, list[float | None]]
    """Null marks a missing reading."""


def table_response(grid: Grid, columns: Mapping[str, Floats], table_format: TableFormat) -> StreamingResponse:
    if table_format == "csv":
        return StreamingResponse(_csv(grid, columns), media_type="text/csv")
    return StreamingResponse(_json(grid, columns), media_type="application/json")


def _pieces(grid: Grid) -> Iterator[tuple[slice, Grid]]:
    for first in range(0, grid.count, _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, grid.count)
        yield slice(first, stop), grid.cut(first, stop)


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r") else cell


def _csv(grid: Grid, columns: Mapping[str, Floats]) -> Iterator[str]:
    header = io.StringIO()
    csv.writer(header).writerow(["timestamp", *map(as_text, columns)])
    yield header.getvalue()
    for rows, piece in _pieces(grid):
        cells = [_items(values[rows].tolist()).replace("null", "").split(",") for values in columns.values()]
        yield "".join(",".join(row) + "\r\n" for row in zip(piece.stamp_texts(), *cells, strict=True))


def _items(values: list[Any]) -> str:
    return pydantic_core.to_json(values, inf_nan_mode="null")[1:-1].decode()


def _json(grid: Grid, columns: Mapping[str, Floats]) -> Iterator[str]:
    yield f'{{"interval_minutes":{grid.interval_minutes},"timestamps":['
    for rows, piece in _pieces(grid):
        yield "," * (rows.start > 0) + _items(piece.stamp_texts())
    yield '],"channels":{'
    for index, (name, values) in enumerate(columns.items()):
        yield "," * (index > 0) + f"{json.dumps(name)}:["
        for rows, _ in _pieces(grid):
            yield "," * (rows.start > 0) + _items(values[rows].tolist())
        yield "]"
    yield "}}"
