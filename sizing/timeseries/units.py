"""The units that a channel can carry, the unit that a request's field names, and conversion between them."""

import re
from typing import Literal, NamedTuple

from sizing.core.arrays import Floats

Kind = Literal[
    "energy",
    "stored energy",
    "power",
    "a price of energy",
    "solar exposure",
    "irradiance",
    "speed",
    "temperature",
    "reactive power",
    "reactive energy",
    "voltage",
    "frequency",
]


class ChannelUnit(NamedTuple):
    name: str
    kind: Kind
    size: float = 1.0
    """One of it in kWh, kW, whole money per kWh, kWh/m2, kW/m2, m/s or degrees Celsius."""
    zero: float = 0.0
    """What it reads at 0 °C."""

    @property
    def adds_up(self) -> bool:
        """Whether it is an amount for each interval, such as energy, rather than a level, such as power."""
        return self.kind in _RATE_OF


_PREFIXES = {"": 1e-3, "k": 1.0, "M": 1e3, "G": 1e6}
_RATE_OF: dict[Kind, Kind] = {"energy": "power", "solar exposure": "irradiance"}
CURRENCIES = (
    *("EUR", "GBP", "USD", "AUD", "NZD", "CAD", "CHF", "DKK", "NOK", "SEK"),
    *("PLN", "CZK", "HUF", "RON", "BGN", "JPY", "INR", "BRL", "ZAR", "$"),
)
_MONEY = {"per ": 1.0, "p/": 0.01, "c/": 0.01, "øre/": 0.01} | {f"{each}/": 1.0 for each in CURRENCIES}
CHANNEL_UNITS = {
    unit.name: unit
    for unit in (
        *(ChannelUnit(f"{prefix}Wh", "energy", size) for prefix, size in _PREFIXES.items()),
        *(ChannelUnit(f"{prefix}W", "power", size) for prefix, size in _PREFIXES.items()),
        *(
            ChannelUnit(f"{money}{prefix}Wh", "a price of energy", worth / size)
            for money, worth in _MONEY.items()
            for prefix, size in _PREFIXES.items()
        ),
        ChannelUnit("W/m2", "irradiance", 1e-3),
        ChannelUnit("kW/m2", "irradiance"),
        ChannelUnit("Wh/m2", "solar exposure", 1e-3),
        ChannelUnit("kWh/m2", "solar exposure"),
        ChannelUnit("J/m2", "solar exposure", 1 / 3.6e6),
        ChannelUnit("kJ/m2", "solar exposure", 1 / 3600),
        ChannelUnit("MJ/m2", "solar exposure", 1 / 3.6),
        ChannelUnit("J/cm2", "solar exposure", 1 / 360),
        ChannelUnit("m/s", "speed"),
        ChannelUnit("km/h", "speed", 1 / 3.6),
        ChannelUnit("mph", "speed", 0.44704),
        ChannelUnit("knots", "speed", 1852 / 3600),
        ChannelUnit("°C", "temperature"),
        ChannelUnit("°F", "temperature", 5 / 9, 32),
        ChannelUnit("K", "temperature", 1, 273.15),
        ChannelUnit("kvar", "reactive power"),
        ChannelUnit("Mvar", "reactive power", 1e3),
        ChannelUnit("kvarh", "reactive energy"),
        ChannelUnit("Mvarh", "reactive energy", 1e3),
        ChannelUnit("V", "voltage"),
        ChannelUnit("Hz", "frequency"),
    )
}
# An ending comes before any shorter one that it holds.
_FIELD_ENDINGS = {
    "per_kwh": "per kWh",
    "per_mwh": "per MWh",
    "kwh_m2": "kWh/m2",
    "mj_m2": "MJ/m2",
    "wm2": "W/m2",
    "kwh": "kWh",
    "mwh": "MWh",
    "gwh": "GWh",
    "kw": "kW",
    "mw": "MW",
    "ms": "m/s",
    "c": "°C",
}


def unit_of_field(path: str) -> ChannelUnit | None:
    """The unit that ends the last name in the path to have one, as in `import_per_kwh.spot`."""
    for name in reversed(re.findall(r"\w+", path)):
        for ending, unit_name in _FIELD_ENDINGS.items():
            if f"_{name}".endswith(f"_{ending}"):
                unit = CHANNEL_UNITS[unit_name]
                is_stored = unit.kind == "energy" and name.startswith("storage_")
                return unit._replace(kind="stored energy") if is_stored else unit
    return None


def conversion_factor(stated: ChannelUnit, wanted: ChannelUnit, interval_hours: float) -> float | None:
    """Give the factor from one unit to the other, or None if they measure different things."""
    ratio = stated.size / wanted.size
    if stated.kind == wanted.kind or (stated.kind, wanted.kind) == ("energy", "stored energy"):
        return ratio
    if _RATE_OF.get(stated.kind) == wanted.kind:
        return ratio / interval_hours
    if _RATE_OF.get(wanted.kind) == stated.kind:
        return ratio * interval_hours
    return None


def converted(values: Floats, stated: ChannelUnit, wanted: ChannelUnit, factor: float) -> Floats:
    return (values - stated.zero) * factor + wanted.zero
