"""The date and time formats that a cell may be written in.

Cells that differ only in their digits share a shape. One cell of each shape is parsed here, and the
digits of all the others are then picked from the same places.
"""

import functools
import re
from dataclasses import dataclass, field

from sizing.meters.parse.vocabulary import is_weekday, month_number


def _bytes(text: str) -> str:
    """Text is matched byte for byte, as Latin-1, so that places in it are places in the file."""
    return text.encode().decode("latin-1")


_NAME = r"(?P<name>[a-z\x80-\xff]{3,14})"
_WEEKDAY_BEFORE = re.compile(r"'?(?:([a-z\x80-\xff]+(?:-feira)?)\.?,? *)?")
_WEEKDAY_AFTER = re.compile(r",? ?\(?([a-z\x80-\xff]+)\.?\)?(?=$|,? +\d+[:\x80-\xff]|(?<=\))\d)")
_DATES = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})(?:\. |[-/. ])(?P<month>\d\d?)(?:\. |[-/. ])(?P<day>\d\d?)(?!\d)(?:\.(?!\d))?",
        r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<third>\d{4}|\d\d)(?!\d)\.?",
        r"(?P<first>\d\d?)(?P<mark> )(?P<second>\d\d?) (?P<third>\d{4})(?!\d)",
        rf"(?P<year>\d{{4}}){_bytes('年')} ?(?P<month>\d\d?){_bytes('月')} ?(?P<day>\d\d?){_bytes('日')}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=$|[ t:_-]|\d{4}(?:\d\d)?(?!\d))",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?:de )?{_NAME}"
        r"\.?[-/, ]*(?:de )?(?P<year>\d{4}|\d\d)(?!\d)",
        rf"{_NAME}\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{{4}}|\d\d)(?![\d:])",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)(?!\d)",
    )
)
_HALF = r" *(?P<half>[ap])\.? ?m\b\.?"
_CLOCK = re.compile(
    rf"(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<seconds>\d\d)(?:[.,]\d+)?)?(?:{_HALF}| ?uhr| ?h\b)?"
)
_DOTTED_CLOCK = re.compile(rf"(?P<hour>\d\d?)\.(?P<minute>\d\d)(?:\.(?P<seconds>\d\d))?{_HALF}")
_JAPANESE_CLOCK = re.compile(rf"(?P<hour>\d\d?){_bytes('時')}(?:(?P<minute>\d\d?){_bytes('分')})?")
_BARE_HOUR = re.compile(rf"(?P<hour>\d\d?)(?:{_HALF}| ?h\b| uhr)")
_HOUR_AFTER_DATE = re.compile(r"(?<=[ t])(?P<hour>\d\d)$")
_HOUR_RANGE = re.compile(r"(?P<start>\d\d?) *- *(?P<end>\d\d?)(?: ?h| uhr)?$")
_CLOCK_AFTER_DATE = re.compile(r"(?P<hour>\d\d?)\.?(?P<minute>\d\d)(?:\.?(?P<seconds>\d\d))?(?!\d)")
_BETWEEN = re.compile(r"(?:,? (?:at |um |klo |kl\.? |- )?|[,t:_/-])? *")
_OFFSET = re.compile(
    r" ?(?:utc|gmt)?(?P<sign>[+-])(?P<offset_hour>\d\d?)(?::?(?P<offset_minute>\d\d))?(?![\d:/.-])"
)
_ZONE = re.compile(r" ?\(?([a-z]{1,4})\)?(?![a-z])")
# A summer-time flag or a zone's name, which add nothing to the wall clock and its offset.
_SUMMER_FLAG, _ZONE_NAME = re.compile(r" dst\b"), re.compile(r" ?\[[a-z_/]+\]| \([a-z ]+\)")
_RANGE = re.compile(r" *(?:-|/|~|to|bis|tot|a|\xc3\xa0) *| +")
_ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_LONGEST_STAMP = 90
# Spaces and dashes of other kinds, each made plain in as many bytes as it had.
_PLAIN_MARKS = {
    _bytes(odd): plain.center(len(odd.encode()))
    for odd, plain in {
        "\xa0": " ",
        "\u202f": " ",
        "\u3000": " ",
        "\u2013": "-",
        "\uff5e": "~",
        "\u301c": "~",
    }.items()
}
_DIGITS_ALIKE = str.maketrans("123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", "000000000abcdefghijklmnopqrstuvwxyz")


@dataclass
class DateFormat:
    """One moment: where its digits stand, and what its letters say."""

    places: dict[str, tuple[int, int]] = field(default_factory=dict)
    fixed: dict[str, int] = field(default_factory=dict)

    @property
    def has_date(self) -> bool:
        return "day" in self.places or "first" in self.places

    @property
    def has_time(self) -> bool:
        return "hour" in self.places

    def add(self, match: re.Match[str]) -> int:
        for name, text in match.groupdict().items():
            if name == "name":
                self.fixed["month"] = _month(text) or 0
            elif name in ("half", "sign", "mark") and text:
                self.fixed[name] = {"a": 1, "p": 2, "+": 1, "-": -1, ".": 1}.get(text, 0) * (
                    name != "mark" or text == "."
                )
            elif text:
                self.places[name] = match.span(name)
        return match.end()


def _month(name: str) -> int | None:
    return month_number(_decoded(name))


def _decoded(text: str) -> str:
    return text.encode("latin-1").decode(errors="replace")


def date_formats_of(text: str, encoding: str = "utf-8") -> tuple[DateFormat, ...]:
    """One shape for a moment, two for a range, and none for any other text."""
    if len(text) > _LONGEST_STAMP:
        return ()
    return _shapes(text.encode(encoding, "replace").decode("latin-1").translate(_DIGITS_ALIKE))


@functools.lru_cache(maxsize=4096)
def _shapes(text: str) -> tuple[DateFormat, ...]:
    for odd, plain in _PLAIN_MARKS.items():
        text = text.replace(odd, plain)
    if hours := _hour_range(text):
        return hours
    start, at = _moment(text, 0)
    if not start.places:
        return ()
    if at == len(text):
        return (start,)
    link = _RANGE.match(text, at)
    if link and (start.has_time or link[0].strip()):
        end, at = _moment(text, link.end())
        if end.places and at == len(text):
            return start, end
    return ()


def _hour_range(text: str) -> tuple[DateFormat, ...]:
    """Such as `00 - 01`, alone or after a date."""
    start = DateFormat()
    at = _date(start, text, 0)
    hours = _HOUR_RANGE.match(text, _skip(_BETWEEN, text, at) if at else 0)
    if hours is None:
        return ()
    start.places["hour"] = hours.span("start")
    return start, DateFormat({"hour": hours.span("end")})


def _moment(text: str, start: int) -> tuple[DateFormat, int]:
    shape = DateFormat()
    at = _date(shape, text, start)
    after = _skip(_BETWEEN, text, at) if shape.has_date else at
    forms = [_CLOCK, _DOTTED_CLOCK, _BARE_HOUR, _JAPANESE_CLOCK] + [
        _CLOCK_AFTER_DATE,
        _HOUR_AFTER_DATE,
    ] * shape.has_date
    clock = next(filter(None, (form.match(text, after) for form in forms)), None)
    if clock is None or (shape.has_date and _date(DateFormat(), text, after) > after):
        return shape, at
    at = _zone(shape, text, shape.add(clock))
    if not shape.has_date:
        after = _skip(_BETWEEN, text, at)
        at = end if (end := _date(shape, text, after)) > after else at
    return shape, at


def _skip(pattern: re.Pattern[str], text: str, at: int) -> int:
    match = pattern.match(text, at)
    return match.end() if match else at


def _date(shape: DateFormat, text: str, start: int) -> int:
    for at in (start, _past_weekday(_WEEKDAY_BEFORE, text, start)):
        for match in filter(None, (form.match(text, at) for form in _DATES)):
            if "name" not in match.groupdict() or _month(match["name"]):
                return _past_weekday(_WEEKDAY_AFTER, text, shape.add(match))
    return start


def _past_weekday(pattern: re.Pattern[str], text: str, at: int) -> int:
    match = pattern.match(text, at)
    return match.end() if match and (not match[1] or is_weekday(_decoded(match[1]))) else at


def _zone(shape: DateFormat, text: str, at: int) -> int:
    offset = _OFFSET.match(text, at)
    # After a time alone, `-00:30` ends a range. After a date it takes all the cells to tell.
    if offset and (shape.has_date or offset["sign"] == "+"):
        at = shape.add(offset)
    zone = _ZONE.match(text, at)
    if zone and zone[1] in _ZONE_HOURS:
        if "sign" not in shape.fixed:
            shape.fixed["zone_minutes"] = round(60 * _ZONE_HOURS[zone[1]])
        offset = None if "sign" in shape.fixed else _OFFSET.match(text, zone.end())
        return shape.add(offset) if offset and shape.has_date and len(offset[0]) > 4 else zone.end()
    return _skip(_ZONE_NAME if "sign" in shape.fixed else _SUMMER_FLAG, text, at)
