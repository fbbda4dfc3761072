"""The entries of a Green Button (ESPI) feed, gathered as the XML streams past, and the feed's clock."""

import calendar
from array import array
from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Ints
from sizing.meters.formats.xml_stream import LONGEST_TEXT, XmlReader
from sizing.meters.limits import MOST_ROWS, MOST_TEXT_ROWS, check_limit
from sizing.meters.refusals import damaged
from sizing.timeseries.clock import date_of, day_number

_RESOURCES = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters")
_MOST_FIELDS = 100
# The standard's codes for edited, estimated, interpolated, questionable and projected; and Duke's word.
_NOT_MEASURED = frozenset(("7", "8", "9", "10", "12", "ESTIMATED"))


@dataclass
class Entry:
    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)
    fields: dict[str, str] = field(default_factory=dict)
    readings: "array[float]" = field(default_factory=lambda: array("d"))
    """Start, duration, value, line and whether it is estimated, for each reading in turn.

    NaN stands for a start, a value or a quality that is not given, and 0 for a duration.
    """

    def link(self, relation: str) -> str:
        return self.links.get(relation, [""])[0]


def whole_number(fields: dict[str, str], name: str, most: int) -> int:
    try:
        number = float(fields.get(name, "0"))
    except ValueError:
        number = float("nan")
    if not abs(number) <= most:
        raise damaged(f"{name} is not a number in range")
    return int(number)


def is_estimate(quality: str) -> bool:
    return quality.upper() in _NOT_MEASURED


class _Gatherer(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._entry, self._readings = Entry(), 0
        self._reading: dict[str, str] | None = None

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        if name == "IntervalReading":
            self._reading = {}
        elif name == "entry":
            self._entry = Entry()
        elif name == "link" and len(self._entry.links) < _MOST_FIELDS:
            links = self._entry.links.setdefault(attributes.get("rel", "")[:20], [])
            links += [attributes.get("href", "")[:LONGEST_TEXT].rstrip("/")] * (len(links) < _MOST_FIELDS)
        elif name in _RESOURCES and name != self._entry.kind:
            self._begin(name)
        elif name in ("IntervalBlock", "interval") and self._entry.readings and self._reading is None:
            self._begin("IntervalBlock")  # one entry may hold many blocks, each with its own start

    def _begin(self, kind: str) -> None:
        self._entry = Entry(kind, self._entry.links)
        self.entries.append(self._entry)
        check_limit(len(self.entries), MOST_TEXT_ROWS, "XML entries")

    def closed(self, name: str, text: str) -> None:
        if self._reading is None:
            if text and self._entry.kind and len(self._entry.fields) < _MOST_FIELDS:
                self._entry.fields.setdefault(name, text)
        elif name == "IntervalReading":
            self._add_reading(self._reading)
            self._reading = None
        elif name in ("start", "duration", "value"):
            self._reading[name] = text
        elif text and name in ("quality", "readingQuality") and self._reading.get("estimated") != "1":
            self._reading["estimated"] = "1" if is_estimate(text) else "0"

    def _add_reading(self, reading: dict[str, str]) -> None:
        try:
            self._entry.readings.extend(
                (
                    float(reading.get("start", "nan")),
                    float(reading.get("duration") or 0),
                    float(reading.get("value") or "nan"),
                    self.line,
                    float(reading.get("estimated", "nan")),
                )
            )
        except ValueError:
            raise damaged("a reading's start or value is not a number", self.line) from None
        self._readings += 1
        check_limit(self._readings, MOST_ROWS, "rows")


def read_entries(content: bytes) -> list[Entry]:
    gatherer = _Gatherer()
    gatherer.read(content)
    return gatherer.entries


def offset_minutes(seconds: Ints, clock: dict[str, str]) -> Ints:
    standard, saving = whole_number(clock, "tzOffset", 14 * 3600), whole_number(clock, "dstOffset", 2 * 3600)
    offsets = np.full(seconds.size, standard // 60)
    first, last = (date_of(each // 86400).year for each in (seconds.min(), seconds.max()))
    changes = [
        (moment - standard - saving * is_end, saving * (not is_end))
        for year in range(first - 1, last + 1)
        for is_end, name in enumerate(("dstStartRule", "dstEndRule"))
        if (moment := _rule_second(clock.get(name, ""), year)) is not None
    ]
    if len(changes) != 2 * (last - first + 2):
        return offsets
    moments, savings = np.array(sorted(changes)).T
    return offsets + savings[np.searchsorted(moments, seconds, side="right") - 1] // 60


def _rule_second(rule: str, year: int) -> int | None:
    """The wall time of a change, from bits for month, operator, day, weekday, hour and second."""
    try:
        bits = int(rule, 16)
    except ValueError:
        return None
    month, operator, day, weekday, hour = (
        bits >> 28,
        bits >> 25 & 7,
        bits >> 20 & 31,
        bits >> 17 & 7,
        bits >> 12 & 31,
    )
    if not 1 <= month <= 12:
        return None
    dates = [each for each in calendar.Calendar().itermonthdates(year, month) if each.month == month]
    if operator:
        dates = [each for each in dates if each.isoweekday() == weekday]
    # 0 and 1: on or after the day; 2 to 6: the first to the fifth such weekday; 7: the last.
    dates = (
        [each for each in dates if each.day >= day] if operator < 2 else dates[operator - 2 :] or dates[-1:]
    )
    return day_number(dates[0]) * 86400 + hour * 3600 + (bits & 0xFFF) if dates else None
