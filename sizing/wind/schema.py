"""What the requests and results of both wind jobs share."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sizing.battery.schema import Battery
from sizing.core.field_names import NamePair, WithCommonNames, released_name
from sizing.core.messages import refusal
from sizing.core.schema import LARGEST_NUMBER, Model, NonNegative, Output

LARGEST_ALPHA_HOURS = 1000


def _not_vanishing(value: float) -> float:
    if 0 < value < 1 / LARGEST_NUMBER:
        raise refusal(
            "",
            "number_too_small",
            "too small to compute with; give 0, or at least {least:g}",
            text="That number is too small to compute with. Enter 0, or a larger number.",
            least=1 / LARGEST_NUMBER,
        )
    return value


Amount = Annotated[NonNegative, AfterValidator(_not_vanishing)]
Rating = Annotated[float, Field(ge=0.001, le=LARGEST_NUMBER, strict=True)]
Sigma = Annotated[float, Field(ge=0.0001, le=1, strict=True)]
Alpha = Annotated[float, Field(ge=0, le=LARGEST_ALPHA_HOURS, strict=True)]
Bias = Annotated[float, Field(ge=-1, le=1, strict=True)]
CycleLife = Annotated[float, Field(ge=1, le=1e9, strict=True)]
CalendarLife = Annotated[float, Field(ge=0.1, le=200, strict=True)]
Controller = Literal["filter", "restoring"]
RestoreHours = Annotated[float, Field(ge=0.1, le=1000, strict=True)]
FASTEST_WIND_MS = 120


class WindBattery(Battery, WithCommonNames):
    name_pairs = (NamePair("years", "calendar_life_years"),)

    capacity_kwh: Amount | None = None
    """Usable capacity."""
    auxiliary_kw: Amount = 0
    """A steady load, such as cooling, that comes out of the plant's output whenever there is a battery."""
    cycle_life: CycleLife = 5000
    """Equivalent full cycles until it is worn out. The default is that of the paper's table 3."""
    calendar_life_years: CalendarLife = released_name("years", default=20)
    years: CalendarLife | None = None
    """Its life if cycling does not end it sooner. 20 if absent."""


class WindCosts(Model):
    """The battery's price for each kW and each usable kWh. The defaults are those of the paper's table 3."""

    per_kw: Amount = 100
    per_kwh: Amount = 900

    @model_validator(mode="after")
    def _not_free(self) -> Self:
        if not (self.per_kw or self.per_kwh):
            raise refusal(
                "",
                "battery_is_free",
                "a free battery has no best size; give per_kw or per_kwh above 0",
                text="A free battery has no best size. Enter a price above 0 for each kW or for each kWh.",
            )
        return self


class WindSeriesStatistics(Output):
    min_kw: float
    mean_kw: float
    max_kw: float
    std_kw: float
    alpha: float | None
    """In hours: values `h` hours apart correlate as `exp(−h / 2α)`. Null if constant or too few."""


class WindStatistics(Output):
    """The paper's table 1, over the intervals that have both output and a forecast."""

    output: WindSeriesStatistics
    forecast: WindSeriesStatistics
    error: WindSeriesStatistics
    """Output less forecast."""


class WindCoverage(Output):
    start: datetime = Field(json_schema_extra={"format": "iso-8601"})
    end: datetime = Field(json_schema_extra={"format": "iso-8601"})
    interval_minutes: int
    used_intervals: int
    skipped_intervals: int
    """The intervals with a blank forecast or output. The battery rests through them."""
