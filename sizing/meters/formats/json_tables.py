"""Write the series of a JSON document as one table, for the reader of tables to make sense of."""

import csv
import io
import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from sizing.core.errors import InputError
from sizing.core.messages import note, refusal
from sizing.core.templates import Entry
from sizing.meters.formats.json_series import JsonSeries, Place, find_series
from sizing.meters.formats.portal_fields import in_plain_words
from sizing.meters.limits import MOST_JSON_BYTES, MOST_REGISTERS, MOST_VALUES, check_limit
from sizing.meters.refusals import NotMeterDataError, no_readings
from sizing.meters.registers import Source
from sizing.meters.stated_units import stated_unit

_MOST_OBJECTS = 1_000_000
_SAYS_NOTHING = re.compile(
    r"values?|val|[vy]|data|series|items|results?|points|entries|records|body|response", re.I
)
_LONGEST_CELL = 200
Row = tuple[tuple[str, ...], int]
"""A row's stamps, and how often they have come before: twice for the hour that repeats in autumn."""


@dataclass
class _Column:
    header: str
    cells: dict[Row, Any] = field(default_factory=dict)


def parse_json(content: bytes) -> Any:
    check_limit(len(content), MOST_JSON_BYTES, "bytes of JSON", "download it as CSV")
    check_limit(
        content.count(b"{") + content.count(b"["), _MOST_OBJECTS, "JSON objects", "download it as CSV"
    )
    try:
        try:
            return json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [
                json.loads(line) for line in content.splitlines() if line.strip()
            ]  # an object on each line
    except (ValueError, RecursionError):
        raise no_readings("the JSON is damaged or cut short") from None


def json_as_table(document: Any, source: Source) -> bytes:
    found = [each for each in find_series(document, Place()) if each.fields]
    found = _main_series([in_plain_words(_with_units(each), document) for each in found], source)
    found = _told_apart(found)
    columns: list[_Column] = []
    rows: dict[Row, None] = {}
    for series in found:
        own_rows = _rows_of(series)
        rows |= dict.fromkeys(own_rows)
        for name, cells in series.fields.items():
            _column_for(_header(name, series.place), own_rows, columns).cells.update(
                zip(own_rows, cells, strict=True)
            )
        check_limit(len(rows) * len(columns), MOST_VALUES, "readings in all")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(_cell, found[0].stamps), *(_cell(each.header) for each in columns)])
    writer.writerows([*map(_cell, row[0]), *(_cell(each.cells.get(row)) for each in columns)] for row in rows)
    return text.getvalue().encode(errors="replace")


def by_entry(error: InputError) -> InputError:
    """The table's lines are not the document's."""
    if "line" not in error.params:
        return error
    line = Entry(error.params.pop("line") - 1)
    error.message, error.text = error.worded_with(error.params | {"line": line})
    error.params["entry"] = int(line)
    return error


def _with_units(series: JsonSeries) -> JsonSeries:
    """Move units that each entry repeats, such as `consumptionUnit`, to the place."""
    fields, units = dict(series.fields), dict(series.place.units)
    for name, cells in series.fields.items():
        owner = re.sub(r"[_ ]?[uU]nit$", "", name)
        texts = {each for each in cells if isinstance(each, str)}
        if owner != name and owner in fields and len(texts) == 1:
            units[owner] = texts.pop()
            del fields[name]
    return replace(series, place=replace(series.place, units=units), fields=fields)


def _main_series(found: list[JsonSeries], source: Source) -> list[JsonSeries]:
    """The longest, and those at its times. Others are totals or summaries."""
    found = [each for each in found if each.fields]
    if not found:
        raise refusal(
            "file",
            "no_readings",
            'the JSON holds no time series; give a list like [{{"time": "2025-01-31T23:30", "pv_kwh": 0}}]',
            text="The JSON file holds no readings with times. Download the readings again, as CSV if you "
            "can.",
            kind=NotMeterDataError,
        )
    sizes = Counter[tuple[str, ...]]()
    for series in found:
        sizes[series.place.path] += _length(series)
    path = sizes.most_common(1)[0][0]
    main = [each for each in found if each.place.path == path]
    stamps = {row[0] for each in main for row in _rows_of(each)}

    def belongs(series: JsonSeries) -> bool:
        if series.stamps.keys() != main[0].stamps.keys():
            return False
        is_long = 4 * sizes[series.place.path] > len(stamps)
        return series.place.path == path or is_long

    kept = list(filter(belongs, found))
    if left_out := sum(_length(each) > 1 for each in found) - sum(_length(each) > 1 for each in kept):
        source.account.warn(
            note(
                "series_left_out",
                "{series} of the JSON's series {are} at other times than its longest, and {were} left out.",
                series=left_out,
                are="is" if left_out == 1 else "are",
                were="was" if left_out == 1 else "were",
            )
        )
    return kept


def _told_apart(found: list[JsonSeries]) -> list[JsonSeries]:
    """Series in different places whose fields have the same names are labelled by their place."""
    paths = defaultdict(set)
    for series in found:
        for name in series.fields:
            paths[_header(name, series.place)].add(series.place.path)
    told = []
    for series in found:
        place, others = (
            series.place,
            {path for name in series.fields for path in paths[_header(name, series.place)]},
        )
        own = [key for key in place.path if any(key not in path for path in others)]
        label = " ".join([*own, place.label]).strip()
        told.append(series if series.is_renamed else replace(series, place=replace(place, label=label)))
    return told


def _length(series: JsonSeries) -> int:
    return len(next(iter(series.stamps.values())))


def _rows_of(series: JsonSeries) -> list[Row]:
    seen = Counter[tuple[str, ...]]()
    rows = []
    for stamps in zip(*series.stamps.values(), strict=True):
        rows.append((stamps, seen[stamps]))
        seen[stamps] += 1
    return rows


def _header(name: str, place: Place) -> str:
    is_bare = bool(_SAYS_NOTHING.fullmatch(name))
    names = [each for each in place.path if not _SAYS_NOTHING.fullmatch(each)]
    header = place.label or (names[-1] if names else name) if is_bare else f"{place.label} {name}".strip()
    is_reading = is_bare or re.search(
        r"quantity|amount|energy|power|price|consum|produc", name, re.IGNORECASE
    )
    unit = place.units.get(name) or (place.unit if is_reading else "")
    return f"{header} ({unit})" if isinstance(unit, str) and unit and not stated_unit(header) else header


def _column_for(header: str, rows: list[Row], columns: list[_Column]) -> _Column:
    """A series continues one of its name, as the next day's does, unless it is at the same times."""
    for column in columns:
        if column.header == header and 2 * sum(row in column.cells for row in rows) <= len(rows):
            return column
    columns.append(_Column(header))
    check_limit(len(columns), MOST_REGISTERS, "registers", "upload one site at a time")
    return columns[-1]


def _cell(value: Any) -> str:
    if value is None or isinstance(value, dict | list):
        return ""
    return " ".join(value[:_LONGEST_CELL].split()) if isinstance(value, str) else repr(value)
