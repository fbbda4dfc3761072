"""The tariff as a request gives it."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from sizing.core.schema import Model, NonNegative, Number
from sizing.timeseries.seasons import Months
from sizing.timeseries.series import Series

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ClockTime = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$", examples=["06:00"])]
_MOST_WINDOWS = 100
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _number_or_series(value: Any, _: ValidatorFunctionWrapHandler) -> float | Series:
    """Chosen by the value's shape, so that an error speaks only of the form that was meant."""
    if isinstance(value, dict | Series):
        return Series.model_validate(value)
    return _NUMBER.validate_python(value)


Price = Annotated[Number | Series, WrapValidator(_number_or_series)]


class TimeWindow(Model):
    start: ClockTime = "00:00"
    """On the site's local clock."""
    end: ClockTime = "24:00"
    """Not included. A window that does not end after it starts runs past midnight."""
    weekdays: Annotated[list[Weekday], Field(min_length=1, max_length=7)] | None = None
    """Every day if absent. The hours after midnight belong to their own day."""
    months: Months | None = None
    """1 is January. Every month if absent."""


class PriceWindow(TimeWindow):
    per_kwh: Number


class Tariff(Model):
    import_per_kwh: Price = 0.30
    """A number or a series. It may be negative."""
    export_per_kwh: Price = 0.0
    """What the site is paid: a number or a series. It may be negative."""
    import_windows: list[PriceWindow] = Field(default=[], max_length=_MOST_WINDOWS)
    """Each overrides the import price while it lasts. Where two overlap, the later in the list wins."""
    export_windows: list[PriceWindow] = Field(default=[], max_length=_MOST_WINDOWS)
    standing_per_day: NonNegative = 0.0
    demand_per_kw_month: NonNegative = 0.0
    """Paid on each calendar month's highest mean import, pro rata for part of a month."""
    demand_interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """What the meter takes that mean over. The record's own step if absent or longer."""
    demand_windows: list[TimeWindow] = Field(default=[], max_length=_MOST_WINDOWS)
    """If any are given, only intervals that touch one count towards the month's peak."""
