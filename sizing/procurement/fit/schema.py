"""The request and result of the `market-fit` job."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Day, Model, NonNegative, Output, Result, Seed, Share
from sizing.procurement.schema import MOST_DAYS, MOST_STATES, MarketState
from sizing.timeseries.clock import TimeZone
from sizing.timeseries.series import Series


class HydroHistory(Model):
    """Daily or weekly, summed over the lakes, for at least 100 weeks."""

    storage_gwh: Series
    inflow_gwh: Series
    """The energy that flowed in during each interval."""


class HolidayCalendar(Model):
    """Days other than Saturdays and Sundays that are not business days, past and future."""

    country: Annotated[str, Field(pattern=r"^[A-Z]{2}$")] | None = None
    """An ISO 3166 code such as NZ, for its public holidays."""
    subdivision: Annotated[str, Field(pattern=r"^[A-Z0-9]{1,5}$")] | None = None
    """A region of the country, such as AUK."""
    dates: list[Day] = Field(default=[], max_length=5000)


class PeakTariff(Model):
    """A charge on energy taken in the region's highest-demand periods of each pricing year."""

    charge_per_mwh: NonNegative = 0
    count: int = Field(default=100, ge=1, le=1000)
    """How many trading periods of the year count as peaks."""
    year_start_month: int = Field(default=9, ge=1, le=12)
    year_start_day: int = Field(default=1, ge=1, le=31)
    simulated_years: int = Field(default=10_000, ge=100, le=100_000)

    @model_validator(mode="after")
    def _starts_every_year(self) -> Self:
        try:
            date(2001, self.year_start_month, self.year_start_day)
        except ValueError:
            raise refusal(
                "",
                "year_start_impossible",
                "year_start_month and year_start_day must be a date that every year has",
                text="The pricing year must start on a date that every year has.",
            ) from None
        return self


class MarketHistory(Model):
    price_per_mwh: Series
    """Spot prices, hourly or finer, for 60 days to 30 years."""
    period_minutes: Literal[15, 30, 60] | None = None
    """The trading period: 15 gives 96 a day. By default 60 for hourly prices, and 30 for any finer."""
    reserve_price_per_mwh: Series | None = None
    """What the running plant is paid for interruptible load. It is taken off the price."""
    hydro: HydroHistory | None = None
    """Without it the market has one reservoir state."""
    demand_mw: Series | None = None
    """Regional demand for at least a year, for the peak model."""
    temperature_c: Series | None = None
    """It sharpens the peak model's first day, and may run on into that day as a forecast."""
    holidays: HolidayCalendar = HolidayCalendar()
    timezone: TimeZone | None = None
    """The market's clock, which bounds its days. By default that of the prices."""
    peaks: PeakTariff = PeakTariff()
    first_day: Day | None = None
    """Prices before this day are left out. Earlier hydro and demand are still used."""
    reservoir_states: int = Field(default=10, ge=2, le=MOST_STATES)
    """Used only with `hydro`."""
    price_states: int = Field(default=10, ge=1, le=MOST_STATES)
    """Each has a duration curve, at an evenly spaced quantile of past prices."""
    stickiness: Share = 0.1
    """The daily chance that the background takes the new price state."""
    price_scale_per_mwh: float = Field(default=3, ge=1e-3, le=1e6, strict=True)
    """The constant of the cube-root transform: prices well above it are compressed."""
    method: Literal["tracking", "published"] = "tracking"
    """`tracking` follows the level of prices, and takes it to last. `published` has the paper's covariates,
    and its constant offset in the peak model."""
    seed: Seed = 0


class MarketFitRequest(MarketHistory):
    last_day: Day | None = None
    """Nothing after this day is used. By default the last whole day of prices. Plans start the day after."""
    horizon_days: int = Field(default=366, ge=1, le=MOST_DAYS)
    """The longest plan that can be made on the model."""


class InflowFit(Output):
    """log I(t) = alpha · log I(t − 1) + seasonal terms, in GWh a week."""

    alpha: float
    seasonal: list[float]
    """The coefficients of 1, cos ωt, sin ωt, cos 2ωt and sin 2ωt, with t counted from 1 January."""
    residual_std: float
    weeks: int
    scenarios: int
    """Past years, each adjusted to start from the latest week's inflow."""
    latest_week_gwh: float


class ReleaseFit(Output):
    """R = β1·S + β2·S² + β3·S³ + β4·I + seasonal terms, in GWh a week."""

    beta: list[float]
    seasonal: list[float]
    residual_std_gwh: float
    residual_autocorrelation: float
    r_squared: float | None


class HydroFit(Output):
    inflow: InflowFit
    release: ReleaseFit
    storage_gwh: float
    """The latest reading."""
    storage_levels_gwh: list[float]
    """What each reservoir state stands for."""
    expected_storage_gwh: list[float]
    """At the start of each week of the horizon."""


class StateAutocorrelation(Output):
    lag_days: int
    observed: float | None
    modelled: float | None


class PriceFit(Output):
    days: int
    """Whole days that were fitted."""
    periods_per_day: int
    clock_change_days: int
    quantiles: list[float]
    """One for each price state."""
    share_below: list[float]
    """The share of the history's prices below each curve, which should be near its quantile."""
    state_shares: list[float]
    transition: list[list[float]]
    """[today's background][tomorrow's price state]."""
    autocorrelation: list[StateAutocorrelation]
    """How long price states persist, in the history and in the sticky model."""
    first_day_curves_per_mwh: list[list[float]]
    """The duration curves of day 1 in its reservoir state, as [price state][period]."""


class PeakProbability(Output):
    demand_mw: float
    probability: float
    """G: the chance that a period with this demand will count as a peak."""


class PeakInterval(Output):
    """Percentiles of the pricing year's Nth-highest demand."""

    p5_mw: float
    p50_mw: float
    p95_mw: float


class PeakFit(PeakInterval):
    year_first_day: date
    year_last_day: date
    distribution: list[PeakProbability]
    nth_highest_so_far_mw: float | None
    offset_mw: float
    """How far recent peaks stand above the fitted seasonal ones."""
    morning_to_evening_correlation: float
    evening_to_morning_correlation: float
    used_temperature: bool


class MarketFitResult(Result):
    first_day: date
    """Day 1 of a plan made on this model. Refer to the model by this job's id."""
    horizon_days: int
    initial_state: MarketState
    prices: PriceFit
    hydro: HydroFit | None
    peaks: PeakFit | None
