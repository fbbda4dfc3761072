"""Swiss SDAT-CH metered data (ebIX E66): blocks of numbered readings, each of a point and a direction."""

from datetime import datetime

import numpy as np

from sizing.core.schema import FIRST_YEAR, LARGEST_NUMBER, LAST_YEAR
from sizing.meters.formats.xml_stream import XmlReader
from sizing.meters.limits import MOST_FILES, MOST_ROWS, check_limit
from sizing.meters.refusals import damaged, which_meter
from sizing.meters.registers import Register, Source, Times
from sizing.meters.units import UNITS

_ROLES = {"ConsumptionMeteringPoint": "import", "ProductionMeteringPoint": "export"}
# An energy community's shares of a point's energy come as further products beside its total.
_ACTIVE_ENERGY = "8716867000030"
_BAD_BLOCK = "the block that ends here has a bad start, step or reading"


def is_sdat(content: bytes) -> bool:
    return b"ValidatedMeteredData" in content[:2000]


def read_sdat(content: bytes, source: Source) -> list[Register]:
    source.facts.update(format="sdat", stamps="start and length")
    reader, asked = _Blocks(), source.options.meter
    reader.read(content)
    if asked and asked not in (meters := [each.meter for each in reader.registers]):
        raise which_meter(meters, asked)
    return [each for each in reader.registers if asked in (None, each.meter)]


class _Blocks(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.registers: list[Register] = []
        self._fields: dict[str, str] = {}
        self._rows: list[tuple[str, str, int]] = []

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        if name == "MeteringData":
            self._fields, self._rows = {}, []

    def closed(self, name: str, text: str) -> None:
        if name == "Observation":
            self._rows.append(
                (self._fields.pop("Sequence", ""), self._fields.pop("Volume", "nan"), self.line)
            )
            check_limit(len(self._rows), MOST_ROWS // 8, "readings in one block")
        elif name == "MeteringData":
            self._add_block()
        elif name in _ROLES:
            self._fields["role"] = _ROLES[name]
        elif text and len(self._fields) < 100:
            self._fields[name] = text

    def _add_block(self) -> None:
        fields = self._fields
        unit = UNITS.get(fields.get("MeasureUnit", "").lower())
        if not (
            unit and self._rows and "role" in fields and fields.get("ID", _ACTIVE_ENERGY) == _ACTIVE_ENERGY
        ):
            return
        try:
            start, minutes = datetime.fromisoformat(fields["StartDateTime"]), int(fields["Resolution"])
            places, values, lines = np.array(self._rows, float).T
        except (KeyError, ValueError):
            raise damaged(_BAD_BLOCK, self.line) from None
        is_timed = start.tzinfo and FIRST_YEAR <= start.year < LAST_YEAR and fields.get("Unit") == "MIN"
        if (
            not (is_timed and 0 < minutes <= 60 and (abs(places) < MOST_ROWS).all())
            or (abs(values) > LARGEST_NUMBER).any()
        ):
            raise damaged(_BAD_BLOCK, self.line)
        seconds = int(start.timestamp()) + 60 * minutes * (places.astype(np.int64) - 1)
        times = Times(seconds, lines.astype(np.int64), np.zeros_like(seconds), np.full(seconds.size, minutes))
        meter = fields.get("VSENationalID", "")
        self.registers.append(Register(fields["role"], times, values, unit, {}, meter=meter, is_chosen=True))
        check_limit(len(self.registers), MOST_FILES, "blocks of readings")
