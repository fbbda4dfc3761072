"""The request and result of the `pv-forecast` job."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Day, Model, Output, Result, Seed
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.series import Series

MOST_QUANTILES = 99
MOST_WEATHER_VARIABLES = 40
DEFAULT_TRAINING_DAYS = 42
"""In `benchmarks/pv`, windows of three to eight weeks score about alike, and longer ones slightly worse."""
Level = Annotated[float, Field(ge=0.001, le=0.999, strict=True)]
VariableName = Annotated[str, Field(min_length=1, max_length=100)]
TrainingDays = Annotated[int, Field(ge=7, le=730)]


def _in_order(levels: list[float]) -> list[float]:
    return sorted(set(levels))


class ForecastSettings(Model):
    quantiles: Annotated[
        list[Level], Field(min_length=1, max_length=MOST_QUANTILES), AfterValidator(_in_order)
    ] = [step / 20 for step in range(1, 20)]
    """The levels to forecast. Hours times quantiles may be at most 3,000,000."""
    first_day: Day | None = None
    """The first day to forecast. By default the job takes the days after the output ends or, if there are
    none, every day that has a full window."""
    last_day: Day | None = None
    """The last day to forecast, which is included."""
    timezone: TimeZone | None = None
    """The site's clock, which days follow. By default the clock of `power_kw`."""
    pv_scale: float = Field(default=1, ge=1e-6, le=1e6, strict=True)
    """Multiplies PV power: the plant's peak in kW, if the series is per unit."""
    weather: Annotated[dict[VariableName, Series], Field(max_length=MOST_WEATHER_VARIABLES)] | None = None
    """For `pooled`: further forecast variables such as cloud cover, under any names and in any units. Turn
    running sums into differences first."""
    trees: int = Field(default=100, ge=1, le=1000)
    min_leaf_days: int | None = Field(default=None, ge=1, le=365)
    """The fewest distinct days in a leaf. By default 0.65 times the square root of the window's days.
    Under `pooled` it counts hours, and is 3 by default."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _days_in_order(self) -> Self:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise refusal(
                "",
                "days_out_of_order",
                "last_day is before first_day; swap them",
                text="The last day is before the first. Swap them.",
            )
        return self

    def check_weather(self, method: str) -> None:
        if self.weather and method != "pooled":
            raise refusal(
                "",
                "weather_needs_pooled",
                'only the pooled forest uses weather; add "method": "pooled", or leave it out',
                text="Only the pooled method uses further weather variables. Choose that method, or leave "
                "them out.",
            )


class PvForecastRequest(ForecastSettings):
    irradiance_forecast_wm2: Series
    """Forecasts for the past days and for those wanted, six-hourly or finer, over at most 3,660 days."""
    power_kw: Series
    """The plant's measured output, hourly or finer. A dataset's `pv` channel is converted from kWh."""
    training_days: TrainingDays = DEFAULT_TRAINING_DAYS
    """The length of the sliding window. `pooled` learns from all history, and uses this for the baseline."""
    method: Literal["published", "pooled"] = "published"
    """`published` has a forest for each hour of the day. `pooled` has one for all, and is more accurate."""

    @model_validator(mode="after")
    def _weather_is_used(self) -> Self:
        self.check_weather(self.method)
        return self


class QuantileCoverage(Output):
    quantile: float
    overall: float | None
    """The share of daylight hours whose output was at or below this quantile."""
    by_hour: list[float | None]
    """The same for each hour of the local clock, from 0 to 23. Null where it was never light."""


class PvForecastScores(Output):
    """Daylight means a forecast irradiance above 1% of the series' highest."""

    pinball: float
    """The pinball loss in kW, averaged over all quantiles and all hours. Lower is better."""
    coverage_deviation: float | None
    """The mean distance of `by_hour` coverage from its quantile, each hour weighted by its readings."""
    interval_width_kw: float | None
    """The mean distance from the lowest quantile to the highest, in daylight."""
    hours: int
    daylight_hours: int
    coverage: list[QuantileCoverage]


class QuantileOutput(Output):
    quantile: float
    power_kw: list[float | None]
    """Null in an hour that lacks weather or history."""


class PvForecastResult(Result):
    first_day: date
    last_day: date
    timestamps: list[str]
    """The start of each hour on the local clock. At most the last 62 days: the job's `/forecast` has all."""
    forecast: list[QuantileOutput]
    measured_kw: list[float | None]
    scores: PvForecastScores | None
    """The scores over the whole range. Null where no output is known."""
    climatology_scores: PvForecastScores | None
    """The scores of a baseline that ignores the weather: the quantiles of that hour in the same window."""
