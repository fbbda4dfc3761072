"""A dataset: named channels on one grid, with NaN wherever nothing was measured."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import Field

from sizing.core.arrays import Floats
from sizing.core.records import pack, unpack
from sizing.core.schema import Notice, Output, Sentence
from sizing.timeseries.clock import Clock, Grid
from sizing.timeseries.stored_warnings import stored_warning

FORMAT_VERSION = 2
ENERGY_CHANNELS = ("load", "pv", "import", "export")
NO_ENERGY_CHANNEL = "no_energy_channel"
"""The code of a warning that is for whoever uploads, and that results do not repeat."""
_LEAST_SHARE_COVERED = 0.98
"""Load and PV must cover this share of the time that import and export do, to be preferred to them. Chosen by
judgement."""
_IN_WORDS = {
    "load": "electricity use",
    "consumption": "electricity use",
    "pv": "solar output",
    "generation": "generation",
    "import": "grid import",
    "export": "grid export",
    "net": "net grid import",
    "net_export": "net grid export",
    "battery": "a battery's flow",
    "actual": "actual output",
    "forecast": "forecast output",
}


def in_words(name: str) -> str:
    """What a channel or a series holds, for a sentence that may name no field."""
    return _IN_WORDS.get(name.removesuffix("_kwh").removesuffix("_kw"), "one series")


def meter_covers_more(channels: dict[str, Floats]) -> bool:
    """Say whether import and export cover so much more time than load and PV that a site should use them."""
    if not channels.keys() >= set(ENERGY_CHANNELS):
        return False
    behind, at_meter = (
        np.count_nonzero(~np.isnan(channels[one] + channels[other]))
        for one, other in (("load", "pv"), ("import", "export"))
    )
    return bool(behind < _LEAST_SHARE_COVERED * at_meter)


class QuestionChoice(Output):
    value: str
    label: str
    average_day: list[float | None] | None = None
    """The column's mean reading in each of the day's 24 hours, in the file's own numbers."""


class Question(Sentence):
    """A question about the upload, in the form of an entry in a 422's `errors`."""

    field: str
    """The upload's option that settles it."""
    message: str
    choices: list[QuestionChoice]


class ChannelSummary(Output):
    total_kwh: float | None
    """The sum of what was measured, before any gap is filled. Null if the channel is not energy."""
    missing_intervals: int
    minimum: float | None
    maximum: float | None
    unit: str | None
    """As the file stated it, or kWh for an energy channel. Null if it is not known."""


class DatasetSummary(Output):
    id: str
    format: str
    interval_minutes: int
    start: datetime = Field(json_schema_extra={"format": "iso-8601"})
    """The start of the first interval on the file's own clock, with the offset if that is known."""
    end: datetime = Field(json_schema_extra={"format": "iso-8601"})
    timezone: str | None
    typical_year: bool
    """The data stand for any year, and pair with other series by day of year."""
    channels: dict[str, ChannelSummary]
    understood: dict[str, Any]
    """How the file was read."""
    warnings: list[Notice]
    questions: list[Question] = []
    """What the caller may still want to settle. To do so, upload the file again with a choice from each."""
    options: dict[str, Any] = {}
    """The upload's options that give these energy channels from this file, or from another of its layout."""
    label: str | None = None
    created_at: datetime | None = None
    expires_at: datetime | None = None
    """When the service deletes it. Null for a sample."""


@dataclass(frozen=True)
class Dataset:
    grid: Grid
    channels: dict[str, Floats]
    """Energy channels are in kWh for each interval; others are as the file gave them."""
    format: str = "table"
    typical_year: bool = False
    understood: dict[str, Any] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    """For each channel whose unit is known, its name in `CHANNEL_UNITS`. Format 1 kept none."""
    questions: list[Question] = field(default_factory=list, compare=False)
    options: dict[str, Any] = field(default_factory=dict, compare=False)
    """This and `questions` are for whoever uploads, so they are kept in the summary and not with the
    readings."""

    @property
    def market_timezone(self) -> str | None:
        """The zone that its files name for stamps that carry no offset, as a market's price files do."""
        zones = {file.get("timezone") for file in self.understood.get("files", [])}
        return zones.pop() if len(zones) == 1 and not self.grid.clock.anchored else None

    def summary(self, dataset_id: str) -> DatasetSummary:
        return DatasetSummary(
            id=dataset_id,
            format=self.format,
            interval_minutes=self.grid.interval_minutes,
            start=self.grid.stamp(0),
            end=self.grid.stamp(self.grid.count),
            timezone=self.grid.clock.timezone,
            typical_year=self.typical_year,
            channels={
                name: _summarise(name, values, self.units.get(name)) for name, values in self.channels.items()
            },
            understood=self.understood,
            warnings=self.warnings,
            questions=self.questions,
            options=self.options,
        )

    def to_bytes(self) -> bytes:
        fields = {
            "grid": asdict(self.grid),
            "format": self.format,
            "typical_year": self.typical_year,
            "understood": self.understood,
            "warnings": [warning.model_dump() for warning in self.warnings],
            "units": self.units,
        }
        return pack(FORMAT_VERSION, fields, self.channels)

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Dataset":
        _, fields, channels = unpack(blob, FORMAT_VERSION)
        grid, clock = fields["grid"], fields["grid"]["clock"]
        shifts = tuple((at, jump) for at, jump in clock["shifts"])
        return cls(
            Grid(**grid | {"clock": Clock(**clock | {"shifts": shifts})}),
            channels,
            format=fields["format"],
            typical_year=fields["typical_year"],
            understood=fields["understood"],
            warnings=[stored_warning(warning) for warning in fields["warnings"]],
            units=fields.get("units", {}),
        )


def _summarise(name: str, values: Floats, unit: str | None) -> ChannelSummary:
    measured = values[~np.isnan(values)]
    return ChannelSummary(
        total_kwh=round(float(measured.sum()), 6) if name in ENERGY_CHANNELS else None,
        missing_intervals=values.size - measured.size,
        minimum=measured.min() if measured.size else None,
        maximum=measured.max() if measured.size else None,
        unit="kWh" if name in ENERGY_CHANNELS else unit,
    )
