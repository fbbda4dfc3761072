"""The request of the `wind-backtest` job.

Defaults are those of the tender and the case study in the paper's section 3. `restore_hours` was chosen by
judgement, and the size search's prices are those of the paper's table 3.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Seed, Share
from sizing.timeseries.clock import DAY_MINUTES, TimeZone
from sizing.timeseries.series import Series
from sizing.wind.schema import (
    FASTEST_WIND_MS,
    Alpha,
    Amount,
    Bias,
    Controller,
    CycleLife,
    Rating,
    RestoreHours,
    Sigma,
    WindBattery,
    WindCosts,
)

PAPER_RATED_KW, PAPER_POWER_KW, PAPER_CAPACITY_KWH = 9000.0, 5000.0, 36000.0

Height = Annotated[float, Field(ge=1, le=1000, strict=True)]
Speed = Annotated[float, Field(ge=0, le=FASTEST_WIND_MS, strict=True)]
Seconds = Annotated[float, Field(ge=1, le=86400, strict=True)]
Minutes = Annotated[int, Field(ge=1, le=DAY_MINUTES)]


class TurbineCurvePoint(Model):
    speed_ms: Speed
    power_kw: NonNegative
    """The output of one turbine."""


class WindSpeeds(Model):
    """Output made from wind speed, by the power law and a power curve."""

    speed_ms: Series
    height_m: Height = 72
    second_speed_ms: Series | None = None
    """Speeds at another height, from which the shear exponent is fitted."""
    second_height_m: Height = 49.5
    shear_exponent: Annotated[float, Field(ge=-1, le=1, strict=True)] | None = None
    """Give this or `second_speed_ms`. Neither is needed if the speed was measured at the hub."""
    hub_height_m: Height = 95
    power_curve: list[TurbineCurvePoint] = Field(min_length=2, max_length=1000)
    """In order of speed. Power is 0 below the first point, and a straight line between points. Air
    density is not corrected for."""
    cut_out_ms: Speed | None = None
    """Power holds its last value up to here, and is 0 above. If absent, 25 or the curve's end if later."""
    turbines: int = Field(default=5, ge=1, le=100_000)
    loss_share: float = Field(default=0, ge=0, lt=1, strict=True)
    """The share of the output that is lost to wakes, cables and downtime."""

    @model_validator(mode="after")
    def _one_exponent_and_a_sound_curve(self) -> Self:
        if self.second_speed_ms is not None and self.shear_exponent is not None:
            raise refusal(
                "",
                "shear_given_twice",
                "give shear_exponent or second_speed_ms, not both",
                text="Give either a wind shear exponent or speeds at a second height, not both.",
            )
        if (
            self.second_speed_ms is None
            and self.shear_exponent is None
            and self.height_m != self.hub_height_m
        ):
            raise refusal(
                "",
                "shear_missing",
                "to reach the hub give shear_exponent, or second_speed_ms to fit it",
                text="The wind was not measured at hub height. Enter a wind shear exponent, or give speeds "
                "at a second height.",
            )
        if self.second_speed_ms is not None and abs(self.height_m - self.second_height_m) < 1:
            raise refusal(
                "",
                "heights_too_close",
                "height_m and second_height_m must differ by a metre or more to fit an exponent",
                text="The two measuring heights must differ by a metre or more to show the wind shear. "
                "Check both heights.",
            )
        if any(low.speed_ms >= high.speed_ms for low, high in pairwise(self.power_curve)):
            raise refusal(
                "",
                "power_curve_unsorted",
                "the speeds of power_curve must rise; sort it and remove repeats",
                text="The speeds in the turbine's power curve must rise. Sort it and remove repeats.",
            )
        if max(point.power_kw for point in self.power_curve) < 0.001:
            raise refusal(
                "",
                "power_curve_zero",
                "power_curve is zero throughout; give one turbine's power in kW",
                text="The power curve is zero throughout. Enter one turbine's power in kW.",
            )
        return self


class GeneratedWindForecast(Model):
    """A forecast made from the output and Gaussian errors, for a site that has none yet."""

    sigma: Sigma = 0.17
    alpha: Alpha = 4.7
    """The errors' persistence in hours: those `h` hours apart correlate as `exp(−h / 2α)`."""
    bias: Bias = 0
    """The mean of output less forecast. Like `sigma`, a share of rated power."""


class WindPlantBattery(WindBattery):
    cycle_life: CycleLife = 4500
    """Equivalent full cycles until it is worn out. The default is what the paper's table 2 implies."""


class WindRampLimits(Model):
    """Times to pass between zero and rated power. The plant has the slowest to follow a new plan, and may
    never move faster than the fastest."""

    fastest_rise_seconds: Seconds = 30
    slowest_rise_seconds: Seconds = 300
    fastest_fall_seconds: Seconds = 60
    slowest_fall_seconds: Seconds = 600

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for way in ("rise", "fall"):
            if getattr(self, f"fastest_{way}_seconds") > getattr(self, f"slowest_{way}_seconds"):
                raise refusal(
                    "",
                    "ramp_limits_crossed",
                    "fastest_{way}_seconds is above slowest_{way}_seconds; raise the second",
                    text="The fastest {way} allowed takes longer than the slowest. Allow more time for the "
                    "slowest.",
                    way=way,
                )
        return self


class WindReserve(Model):
    share: Share = 0.1
    """The reserve as a share of rated power, but no more than is left up to it. 0 turns the rule off."""
    minutes: Minutes = 15
    """How long the battery must be able to give it."""
    penalty_hours: float = Field(default=6, ge=0, le=8760, strict=True)
    """Each failure costs the revenue of this long at rated power."""
    checked: Literal["on_call", "always"] = "on_call"
    """`on_call`: a failure is a call in `reserve_calls` that cannot be met. `always`: any spell short."""
    exempt_hours_after_call: float = Field(default=12, ge=0, le=8760, strict=True)


class WindGridCode(Model):
    plan_minutes: Minutes = 30
    """The plan is the forecast's mean over each such period of the local clock."""
    bands: list[Share] = Field(default=[0.25, 0.2, 0.15], min_length=1, max_length=10)
    """The tolerance either side of the plan in each year of operation. The last goes on for ever."""
    averaging_minutes: Minutes = 1
    """Output is judged on means over this long."""
    ramps: WindRampLimits = WindRampLimits()
    reserve: WindReserve = WindReserve()
    penalty_interval_minutes: Minutes = 10
    """Each such interval that breaks the band or a ramp limit is one penalty."""
    penalised_tariff_share: Share = 0.5
    """The share of the tariff that is still paid in a penalised interval."""
    exempt_below_share: Share = 0.2
    """No penalty falls while the turbines make less than this share of rated power."""
    max_events: int = Field(default=100, ge=0, le=10**9)
    """The plant is disconnected for any day whose preceding `window_days` hold more penalties than this."""
    window_days: int = Field(default=30, ge=1, le=3660)


class WindSizeSearch(Model):
    costs: WindCosts = WindCosts()
    discount_rate: Share = 0.1
    """The yearly rate at which gains are discounted."""


class WindBacktestRequest(Model):
    rated_kw: Rating | None = None
    """If absent: the turbines' peak power under `wind`, and otherwise 9,000."""
    actual_kw: Series | None = None
    """The turbines' measured output. Give this or `wind`."""
    wind: WindSpeeds | None = None
    forecast_kw: Series | None = None
    """The day-ahead forecast. Give this, `forecast_speed_ms` or `generated_forecast`."""
    forecast_speed_ms: Series | None = None
    """The wind speed that was forecast a day ahead. A forecast of power is learnt from it and the output."""
    generated_forecast: GeneratedWindForecast | None = None
    timezone: TimeZone | None = None
    """The local clock. Stamps with no offset are read in it; those with one are converted to it."""
    battery: WindPlantBattery = WindPlantBattery()
    """Without `capacity_kwh` it has the paper's 36,000 kWh, and 5,000 kW unless `power_kw` is given."""
    controller: Controller = "filter"
    """`filter`, the paper's, acts only on errors beyond the band. `restoring` also uses the room within the
    band to return to half full."""
    restore_hours: RestoreHours = 4
    """`restoring` aims to make up its distance from half full at a rate that would take this long."""
    curtail: bool = False
    """The turbines spill what would still pass the top of the band, with or without the battery."""
    size_search: WindSizeSearch | None = None
    """Give `{}` to also find the cheapest battery that keeps the farm connected, and the most profitable."""
    grid_code: WindGridCode = WindGridCode()
    tariff_per_kwh: Amount = 0.09
    first_operating_year: int = Field(default=1, ge=1, le=200)
    """The year of operation that begins with the record, which decides the band."""
    hold_reserve: bool = True
    """The battery keeps back the power and energy of the reserve."""
    firm_when_exempt: bool = True
    """The battery also corrects errors that would not be penalised, as in the paper."""
    reserve_calls: Series | None = None
    """The share of each interval, 0 to 1, in which the operator called for the reserve."""
    grid_outages: Series | None = None
    """Above 0 where the grid was down. Those intervals are left out."""
    reduced_error: Share = 0.06
    """The mean absolute error of the `reduced_error` and `white_noise` forecasts, over rated power."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        if (self.actual_kw is None) == (self.wind is None):
            raise refusal(
                "",
                "not_one_output",
                "give exactly one of actual_kw and wind",
                text="Give either the farm's measured output or its wind speeds, but not both.",
            )
        if (
            sum(
                each is not None
                for each in (self.forecast_kw, self.forecast_speed_ms, self.generated_forecast)
            )
            != 1
        ):
            raise refusal(
                "",
                "not_one_forecast",
                "give exactly one of forecast_kw, forecast_speed_ms and generated_forecast ({{}} for the "
                "paper's errors)",
                text="Give exactly one forecast: of power, of wind speed, or one to be generated.",
            )
        return self
