"""Know a meter's number by its form. It says where a file comes from, and is never stored."""

import re

from sizing.meters.parse import vocabulary as words
from sizing.meters.parse.vocabulary import fold
from sizing.meters.units import unit_in

# Eight digits or more, but not a date, a decimal number or a part of a name such as `site_12345678_temp`.
_NUMBER = re.compile(
    r"(?:(?<![\w.,])|(?<=meter_))(?!(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?\b)"
    r"[A-Za-z]{0,6}\d{8,}[A-Za-z\d]*(?!\w|[.,]\d)"
)
_ANY_LONG_NUMBER = re.compile(r"[^\W_]*\d{8}[^\W_]*")
# Inverters' serial numbers are shorter than the grid's numbers for its connection points.
_LEAST_SITE_ID_DIGITS = 13


def meter_number_in(text: str) -> str:
    match = _NUMBER.search(text)
    return match[0] if match else ""


def is_site_id(number: str) -> bool:
    return sum(map(str.isdigit, number)) >= _LEAST_SITE_ID_DIGITS


def words_beside_number(header: str) -> str:
    """Folded. What comes before a number is the site's name, unless nothing after it names the readings."""
    *before, last = _ANY_LONG_NUMBER.split(header)
    after = fold(last)
    if not before or words.role_in(after)[0] or words.ANY_READING.search(after):
        return after
    unit, lead = unit_in(after), fold(" ".join(before))
    lead = words.METER_ID.sub("", words.SITE_ID.sub("", lead))  # the column is of that meter, not of numbers
    if words.START.match(after):  # the first date of the readings
        after = unit.name.lower() if unit else ""
    return f"{lead} {after}".strip()
