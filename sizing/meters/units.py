"""Units of electrical energy and power, and how files spell them."""

import re
from typing import Literal, NamedTuple

UnitName = Literal["Wh", "kWh", "MWh", "W", "kW", "MW"]


class Unit(NamedTuple):
    name: str
    in_kilo: float
    """How many kWh, or kW, one of it is."""
    is_power: bool


UNITS = {
    (prefix + base).lower(): Unit(prefix + base, size, base == "W")
    for base in ("Wh", "W")
    for prefix, size in (("k", 1.0), ("", 1e-3), ("M", 1e3))
}
KWH = UNITS["kwh"]
_SPELLED_OUT = re.compile(r"\b(kilo|mega)? ?watt?s? ?(hours?|stunden?|heures?|uur|ora|ore)?\b")
# Not `eur kwh` or `w m2`, which are units of other things.
_SYMBOL = re.compile(r"(?<!per )\b([km]?wh?)\b(?! (?:m2|m 2|m m|kwp?)\b)")


def unit_in(words: str) -> Unit | None:
    """The unit that folded text names. Energy wins over power, as in `kWh per 15 min (max 9 kW)`."""
    found = [UNITS[symbol] for symbol in _SYMBOL.findall(words)]
    found += [UNITS[f"{prefix[:1]}w{'h' * bool(hour)}"] for prefix, hour in _SPELLED_OUT.findall(words)]
    return min(found, key=lambda unit: unit.is_power, default=None)
