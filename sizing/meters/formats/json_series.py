"""Find the time series in any JSON document, wherever they are nested."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from sizing.meters.limits import MOST_COLUMNS, MOST_VALUES, MOST_XML_DEPTH, check_limit
from sizing.meters.parse.date_formats import date_formats_of

_TIME_KEY = re.compile(r"time|date|stamp|start|end|epoch|unix|(?:^|_)(?:ts?|x|at|from|to|dt)$", re.IGNORECASE)
_CLOCK_KEY = re.compile(r"hour|minute", re.IGNORECASE)
_LABEL_KEY = re.compile(
    r"(?:meter|channel|series|measurement|reading)?_?(?:type|name|label|title)", re.IGNORECASE
)
_UNIT_KEY = re.compile(r"units?(?:_?(?:type|of_?measure(?:ment)?))?|uom", re.IGNORECASE)
_UNIX_SECONDS = (3e8, 4e9)
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Place:
    """What the objects around a series say of it."""

    path: tuple[str, ...] = ()
    label: str = ""
    unit: str = ""
    units: dict[str, Any] = field(default_factory=dict)
    """By the name of the field."""
    start: datetime | None = None
    date: str = ""


@dataclass(frozen=True)
class JsonSeries:
    place: Place
    stamps: dict[str, list[str]]
    fields: dict[str, list[Any]]
    is_renamed: bool = False
    """Its fields bear the names of their channels."""


def find_series(node: Any, place: Place, depth: int = 0) -> Iterator[JsonSeries]:
    check_limit(depth, MOST_XML_DEPTH, "levels of JSON nesting", "upload the file as it was downloaded")
    if isinstance(node, dict):
        place = _within(node, place)
        columns = _parallel_lists(node) or _keyed_by_time(node, place) or _numbered_records(node)
        children = [
            (replace(place, path=(*place.path, key)), child) for key, child in node.items() if _nests(child)
        ]
    else:
        columns = _records(node) or _rows(node)
        children = [(place, child) for child in node if _nests(child)] if not columns else []
    if columns and (series := _with_stamps(columns, place)):
        yield series
    else:
        for inner, child in children:
            yield from find_series(child, inner, depth + 1)


def _nests(value: Any) -> bool:
    return isinstance(value, dict | list) and len(value) > 0


def _within(node: dict[str, Any], place: Place) -> Place:
    for key, value in node.items():
        if isinstance(value, dict) and key.lower().endswith("units"):
            place = replace(place, units=value)
        elif not isinstance(value, str) or len(value) > _LONGEST_TEXT:
            continue
        elif _UNIT_KEY.fullmatch(key):
            place = replace(place, unit=value)
        elif _LABEL_KEY.fullmatch(key) and place.path:  # the outermost name is the site's or its owner's
            place = replace(place, label=value)
        elif _LABEL_KEY.fullmatch(key) and any(isinstance(each, list) for each in node.values()):
            place = replace(place, label=value if "type" in key.lower() else place.label)
        elif key.lower() in ("date", "day") and _is_stamp(key, value):
            place = replace(place, date=value)
        elif key.lower() == "start" and re.fullmatch(
            r"(19|20)\d\d-\d\d-\d\dT[\d:]{5,8}(Z|[+-]\d\d:\d\d)?", value
        ):
            place = replace(place, start=_moment(value))
    return place


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def _is_stamp(key: str, value: Any) -> bool:
    if isinstance(value, str) and not value.isdecimal():
        return bool(date_formats_of(value))
    return bool(_TIME_KEY.search(key)) and _unix_seconds(value) is not None


def _unix_seconds(value: Any) -> float | None:
    number = float(value[:20]) if isinstance(value, str) and value.isdecimal() else value
    if isinstance(number, int | float):
        for scale in (1, 1000):
            if _UNIX_SECONDS[0] * scale < number < _UNIX_SECONDS[1] * scale:
                return number / scale
    return None


def _parallel_lists(node: dict[str, Any]) -> dict[str, list[Any]]:
    """As in {"time": [...], "power": [...]}."""
    lists = {
        key: value
        for key, value in node.items()
        if isinstance(value, list) and value and not _nests(value[0])
    }
    times = next((value for key, value in lists.items() if _is_stamp(key, value[0])), [])
    columns = {key: value for key, value in lists.items() if len(value) == len(times)}
    return columns if len(columns) > 1 and len(times) > 1 else {}


def _keyed_by_time(node: dict[str, Any], place: Place) -> dict[str, list[Any]]:
    """As in {"2025-01-31 23:00": 5}, or {"300": 5} for seconds after the start."""
    if not node or any(isinstance(value, list) for value in node.values()):
        return {}
    if all(_is_stamp("time", key) for key in node):
        entries = [
            {"time": key, **(value if isinstance(value, dict) else {"value": value})}
            for key, value in node.items()
        ]
        return _records(entries)
    if (
        place.start
        and all(key.isdecimal() and len(key) < 9 for key in node)
        and not any(map(_nests, node.values()))
    ):
        keys = sorted(node, key=int)
        stamps = [(place.start + timedelta(seconds=int(key))).isoformat() for key in keys]
        return {"time": stamps, "value": [node[key] for key in keys]}
    return {}


def _numbered_records(node: dict[str, Any]) -> dict[str, list[Any]]:
    """As in {"1": {"time": ..., "power": 5}, ...}."""
    return _records(list(node.values())) if len(node) > 1 and all(map(str.isdecimal, node)) else {}


def _rows(node: list[Any]) -> dict[str, list[Any]]:
    """As in [[1738364400, 5], ...]."""
    width = len(node[0]) if node and isinstance(node[0], list) else 0
    if not 1 < width <= MOST_COLUMNS or not all(isinstance(row, list) and len(row) == width for row in node):
        return {}
    names = ["time", *(["value"] if width == 2 else (f"column_{at}" for at in range(2, width + 1)))]
    return (
        {name: [row[at] for row in node] for at, name in enumerate(names)}
        if _is_stamp("time", node[0][0])
        else {}
    )


def _records(node: list[Any]) -> dict[str, list[Any]]:
    """As in [{"time": ..., "power": 5}, ...]. Records that hold series of their own are not one."""
    if not node or not all(isinstance(each, dict) for each in node):
        return {}
    first = _flat(node[0])
    if not any(_is_stamp(key, value) for key, value in first.items()) or any(
        map(_holds_stamps, node[0].values())
    ):
        return {}
    records = [_flat(each) for each in node]
    keys = dict.fromkeys(key for record in records for key in record)
    check_limit(len(keys), MOST_COLUMNS, "columns", "give one entry for each interval")
    check_limit(len(keys) * len(records), MOST_VALUES, "readings in all")
    return {key: [record.get(key) for record in records] for key in keys}


def _holds_stamps(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    items = (
        first.items()
        if isinstance(first, dict)
        else [("time", each) for each in first[:1]]
        if isinstance(first, list)
        else []
    )
    return any(_is_stamp(key, each) for key, each in items)


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """Nested fields under joined names, and [{"name": "pv", "unit": "W", "value": 5}] as `pv W`."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if not isinstance(value, dict | list):
            flat[prefix + key] = value
        elif isinstance(value, dict) and depth < 3:
            flat |= _flat(value, f"{prefix}{key} ", depth + 1)
        elif isinstance(value, list):
            for item in value:
                if isinstance(item, dict) and "value" in item:
                    said = (
                        each for name, each in item.items() if isinstance(each, str) and _is_heading(name)
                    )
                    flat[prefix + " ".join(said)] = item["value"]
    return flat


@functools.lru_cache(maxsize=256)
def _is_heading(key: str) -> bool:
    return bool(_UNIT_KEY.fullmatch(key) or (_LABEL_KEY.fullmatch(key) and key.lower() != "channeltype"))


def _with_stamps(columns: dict[str, list[Any]], place: Place) -> JsonSeries | None:
    stamps = {
        key: list(map(_stamp_text, cells)) for key, cells in columns.items() if _is_stamp(key, cells[0])
    }
    if not stamps:
        return None
    stamps |= {
        key: list(map(_stamp_text, cells)) for key, cells in columns.items() if _CLOCK_KEY.fullmatch(key)
    }
    fields = {key: cells for key, cells in columns.items() if key not in stamps}
    if place.date and not any(
        shape.has_date for each in stamps.values() for shape in date_formats_of(each[0])
    ):
        stamps = {"date": [place.date] * len(next(iter(stamps.values())))} | stamps
    return JsonSeries(place, stamps, fields)


def _stamp_text(value: Any) -> str:
    seconds = _unix_seconds(value)
    if seconds is None:
        return "" if value is None else str(value)[:_LONGEST_TEXT]
    return datetime.fromtimestamp(round(seconds), UTC).isoformat()
