"""The request of the `wind-firming` job.

Prices, the discount rate and the cycle life are those of the paper's table 3, and the band and target are
from its text. The numbers of draws and resamples, and `restore_hours`, were chosen by judgement.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, Seed, Share
from sizing.timeseries.clock import DAY_MINUTES, TimeZone
from sizing.timeseries.series import Series
from sizing.wind.schema import (
    Alpha,
    Amount,
    Bias,
    Controller,
    Rating,
    RestoreHours,
    Sigma,
    WindBattery,
    WindCosts,
)

MOST_DRAWS = 10_000
MOST_SWEEP_VALUES = 25


class GeneratedWindErrors(Model):
    """Gaussian errors. An error is output less forecast, as a share of rated power."""

    sigma: Sigma
    """Their standard deviation."""
    alpha: Alpha
    """In hours: errors `h` hours apart correlate as `exp(−h / 2α)`. 0 is white noise."""
    hours: int = Field(default=8760, ge=24, le=1_000_000)
    """The length of one draw, which must come to between 24 and 1,100,000 steps."""
    bias: Bias = 0
    """Their mean. Positive if the farm makes more than was forecast."""
    interval_minutes: int = Field(default=60, ge=1, le=DAY_MINUTES)


class MeasuredWindErrors(Model):
    """A record of forecast and output, used at the output's step. Blank intervals are skipped."""

    forecast_kw: Series | None = None
    """Give this or `forecast_speed_ms`."""
    forecast_speed_ms: Series | None = None
    """The wind speed that was forecast a day ahead. A forecast of power is learnt from it and the output."""
    actual_kw: Series
    timezone: TimeZone | None = None
    """The clock of stamps that have no offset."""
    resamples: int = Field(default=60, ge=0, le=1000)
    """Records redrawn from this one's weeks, for the confidence intervals. Under 20 gives none."""
    compare_model: bool = True
    """Also size on the Gaussian model fitted to the record."""

    @model_validator(mode="after")
    def _one_forecast(self) -> Self:
        if (self.forecast_kw is None) == (self.forecast_speed_ms is None):
            raise refusal(
                "",
                "not_one_forecast",
                "give exactly one of forecast_kw and forecast_speed_ms",
                text="Give exactly one forecast: of power, or of wind speed.",
            )
        return self


def _source(errors: Any) -> str:
    is_record = isinstance(errors, dict) and errors.keys() & {"forecast_kw", "forecast_speed_ms", "actual_kw"}
    return "measured" if is_record or isinstance(errors, MeasuredWindErrors) else "generated"


class WindPenalties(Model):
    """Prices of over- and under-production. Give the pair that goes with `penalty_measure`."""

    over_per_kwh: Amount | None = None
    """The price of each kWh above the band. 0.09 if absent."""
    under_per_kwh: Amount | None = None
    over_per_event: Amount | None = None
    """The price of each interval above the band. If absent, 0.09 a kWh of one interval at rated power."""
    under_per_event: Amount | None = None


class WindMonteCarlo(Model):
    epsilon: float = Field(default=0.05, ge=0.001, le=1, strict=True)
    """Draws stop once three standard errors of each rating are within this share of it."""
    min_draws: int | None = Field(default=None, ge=2, le=MOST_DRAWS)
    """The fewest draws to size: 30 if absent, or `max_draws` if that is less."""
    max_draws: int | None = Field(default=None, ge=2, le=MOST_DRAWS)
    """The most draws to size: 500 if absent, or `min_draws` if that is more."""
    fresh_draws: int = Field(default=100, ge=10, le=MOST_DRAWS)
    """Further draws, unseen by the search, on which the answer is tested."""

    @model_validator(mode="after")
    def _floor_under_cap(self) -> Self:
        if self.floor > self.cap:
            raise refusal(
                "",
                "draw_limits_crossed",
                "min_draws is above max_draws; lower it",
                text="The least number of random trials is above the greatest. Lower it.",
            )
        return self

    @property
    def floor(self) -> int:
        return self.min_draws or min(30, self.max_draws or MOST_DRAWS)

    @property
    def cap(self) -> int:
        return self.max_draws or max(500, self.min_draws or 0)


class WindSweep(Model):
    """Every pair of these is sized too. The defaults are the paper's 10 by 10."""

    sigmas: list[Sigma] = Field(
        default=[step / 20 for step in range(1, 11)], min_length=1, max_length=MOST_SWEEP_VALUES
    )
    alphas: list[Alpha] = Field(
        default=[float(hours) for hours in range(1, 11)], min_length=1, max_length=MOST_SWEEP_VALUES
    )


class WindFirmingRequest(Model):
    rated_kw: Rating
    errors: Annotated[
        Annotated[GeneratedWindErrors, Tag("generated")] | Annotated[MeasuredWindErrors, Tag("measured")],
        Discriminator(_source),
    ]
    band: Share = 0.15
    """Errors within this share of rated power, either way, are free."""
    penalty_measure: Literal["energy", "events"] = "energy"
    """`energy`: the kWh beyond the band. `events`: the number of intervals beyond it."""
    penalties: WindPenalties = WindPenalties()
    avoided_target: float = Field(default=0.7, ge=0.001, le=1, strict=True)
    """The share of the penalties that the battery must avoid."""
    objective: Literal["roi", "capital"] = "roi"
    """Of the sizes that meet the target, choose the best return or the least capital."""
    costs: WindCosts = WindCosts()
    discount_rate: Share = 0.1
    """The yearly rate at which savings are discounted."""
    battery: WindBattery = WindBattery()
    """The job chooses the size, so `power_kw` and `capacity_kwh` are the most that it may choose. Without
    them, power is unlimited and capacity is at most a week of rated output."""
    controller: Controller = "filter"
    """`filter`, the paper's, acts only on errors beyond the band. `restoring` also uses the room within the
    band to return to half full."""
    restore_hours: RestoreHours = 4
    """`restoring` aims to make up its distance from half full at a rate that would take this long."""
    monte_carlo: WindMonteCarlo = WindMonteCarlo()
    sweep: WindSweep | None = None
    """Give `{}` for the paper's sweep. It needs generated errors."""
    method: Literal["discounted", "published"] = "discounted"
    """`published` makes `roi`, and the search for it, follow the paper's equations 1 to 3, and never
    enlarges the mean of the draws' sizes."""
    seed: Seed = 0
