"""ENTSO-E's price document (IEC 62325-451-3): periods of numbered points, in UTC."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.meters.formats.prices import price_registers, utc_minute
from sizing.meters.formats.xml_stream import XmlReader
from sizing.meters.limits import MOST_ROWS, MOST_TEXT_ROWS, check_limit
from sizing.meters.refusals import damaged, no_readings
from sizing.meters.registers import Register, Source
from sizing.meters.stated_units import stated_unit

_ROOT = re.compile(rb"<(?:\w+:)?\w+_MarketDocument\b")
_AREA, _CONTRACT = "in_Domain.mRID", "contract_MarketAgreement.type"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_CURRENCY, _ENERGY = "currency_Unit.name", "price_Measure_Unit.name"
_KEPT = (_AREA, _CONTRACT, _SEQUENCE, _CURRENCY, _ENERGY, "curveType", "start", "end", "resolution")
_INTRADAY = "A07"
# In this type of curve a point is left out where it would repeat the one before.
_BLOCKS = "A03"


@dataclass
class _Period:
    fields: dict[str, str]
    line: int
    points: dict[int, float] = field(default_factory=dict)

    @property
    def step_minutes(self) -> int:
        match = re.fullmatch(r"PT([1-9]\d?)([MH])", self.fields.get("resolution", ""))
        if not match:
            raise damaged("the period's resolution is not like PT15M", self.line, "download day-ahead prices")
        return int(match[1]) * (60 if match[2] == "H" else 1)

    def spans(self) -> tuple[Ints, Ints, Floats]:
        positions = sorted(self.points)
        start, end = (utc_minute(self.fields.get(name)) for name in ("start", "end"))
        if positions[0] < 1 or start + positions[-1] * self.step_minutes > end:
            raise damaged("a point lies outside its period", self.line)
        starts = start + (np.array(positions) - 1) * self.step_minutes
        is_held = self.fields.get("curveType") == _BLOCKS
        ends = np.r_[starts[1:], end] if is_held else starts + self.step_minutes
        return starts, ends, np.array([self.points[position] for position in positions])


class _Gatherer(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.periods: list[_Period] = []
        self._series: dict[str, str] = {}
        self._period: _Period | None = None
        self._point: dict[str, str] = {}
        self._points = 0

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        if name == "TimeSeries":
            self._series = {}
        elif name == "Period":
            self._period = _Period(dict(self._series), self.line)
            self.periods.append(self._period)
            check_limit(len(self.periods), MOST_TEXT_ROWS, "XML entries")

    def closed(self, name: str, text: str) -> None:
        if name in _KEPT:
            (self._period.fields if self._period else self._series)[name] = text
        elif name in ("position", "price.amount"):
            self._point[name] = text
        elif name == "Point":
            if self._period and "price.amount" in self._point:
                self._add_point(self._period)
            self._point = {}
        elif name == "Period":
            self._period = None

    def _add_point(self, period: _Period) -> None:
        try:
            period.points[int(self._point["position"])] = float(self._point["price.amount"])
        except (KeyError, ValueError):
            raise damaged("a point's position or price is not a number", self.line) from None
        self._points += 1
        check_limit(self._points, MOST_ROWS, "rows")


def is_entsoe_xml(content: bytes) -> bool:
    return bool(_ROOT.search(content[:2000]))


def read_entsoe_xml(content: bytes, source: Source) -> list[Register]:
    source.facts.update(format="entsoe", stamps="position")
    gatherer = _Gatherer()
    gatherer.read(content)
    periods = [period for period in gatherer.periods if period.points]
    if not periods:
        raise no_readings("the ENTSO-E document holds no prices", "download document type A44")
    by_channel = defaultdict(list)
    for period, name in zip(periods, _channel_names(periods), strict=True):
        unit = f"price ({period.fields.get(_CURRENCY, '')}/{period.fields.get(_ENERGY, 'MWh')})"
        by_channel[name, stated_unit(unit)].append(period.spans())
    return price_registers(by_channel)


def _channel_names(periods: list[_Period]) -> list[str]:
    """`price` is the main day-ahead auction. Where a day also has a finer one, the hourly is the main."""
    has_areas = len({period.fields.get(_AREA) for period in periods}) > 1
    keys = []
    for period in periods:
        fields = period.fields
        name = (
            "price"
            + f" {fields.get(_AREA, '')}" * has_areas
            + " intraday" * (fields.get(_CONTRACT) == _INTRADAY)
        )
        name += f" sequence {fields.get(_SEQUENCE)}" * (fields.get(_SEQUENCE, "1") != "1")
        keys.append((name, fields.get("start")))
    longest: dict[tuple[str, str | None], int] = defaultdict(int)
    for key, period in zip(keys, periods, strict=True):
        longest[key] = max(longest[key], period.step_minutes)
    return [
        key[0] + f" {period.step_minutes} min" * (period.step_minutes < longest[key])
        for key, period in zip(keys, periods, strict=True)
    ]
