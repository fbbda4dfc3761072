"""The request and result of the `pv-flexibility` job."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.core.field_names import released_name
from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Number, Output, Positive, Result
from sizing.pv.forecast.schema import (
    DEFAULT_TRAINING_DAYS,
    MOST_QUANTILES,
    ForecastSettings,
    Level,
    TrainingDays,
)
from sizing.pv.schedule.schema import AgeingLaw, BatteryTerms, WithPricedAgeing
from sizing.timeseries.series import Series

_FOREST_FIELDS = (
    "irradiance_forecast_wm2",
    "training_days",
    "quantiles",
    "trees",
    "min_leaf_days",
    "seed",
    "weather",
)


BatteryPrices = NonNegative | Annotated[list[NonNegative], Field(min_length=1, max_length=10)]


class FlexibilityAgeing(AgeingLaw):
    battery_cost_per_kwh: BatteryPrices = released_name("costs.per_kwh", default=0.0, shows_default=False)


class FlexibilityCosts(Model):
    per_kwh: BatteryPrices
    """The price of the battery for each kWh of usable capacity, or several prices to compare."""


class QuantileSeries(Model):
    quantile: Level
    power_kw: Series


class PvFlexibilityRequest(ForecastSettings, BatteryTerms, WithPricedAgeing):
    irradiance_forecast_wm2: Series | None = None
    """With `power_kw`, the inputs of a forecast, as for `pv-forecast`."""
    power_kw: Series | None = None
    """The plant's measured output before any curtailment, hourly or finer."""
    training_days: TrainingDays | Annotated[list[TrainingDays], Field(min_length=1, max_length=30)] = (
        DEFAULT_TRAINING_DAYS
    )
    """The length of the sliding window, or several lengths to compare."""
    forecast: Annotated[list[QuantileSeries], Field(min_length=1, max_length=MOST_QUANTILES)] | None = None
    """Your own forecast for whole days, instead of `irradiance_forecast_wm2`."""
    method: Literal["exact", "published", "pooled"] = "exact"  # type: ignore[assignment]
    """`pooled` plans as `exact` does, on the pooled forecast. `published` follows the paper throughout."""
    prices_per_kwh: Annotated[list[Number], Field(min_length=24, max_length=24)] | Series
    """What the battery pays and earns: one price for each hour of the local clock, or a series."""
    saved_pv_per_kwh: NonNegative | None = None
    """What a kWh saved from curtailment earns. By default the hour's price, or 0 if that is negative."""
    ageing: FlexibilityAgeing | None = None
    """How cycling wears the battery out. It needs the battery's price."""
    costs: FlexibilityCosts | None = None
    """With no price for the battery, cycling is free."""
    export_limit_kw: NonNegative | None = None
    """The most the plant may export. By default half of `peak_kw`."""
    peak_kw: Positive | None = None
    """The plant's rating. By default its highest measured hour."""

    @model_validator(mode="after")
    def _one_source_of_forecast(self) -> Self:
        if self.forecast is None and (self.irradiance_forecast_wm2 is None or self.power_kw is None):
            raise refusal(
                "",
                "forecast_missing",
                "give irradiance_forecast_wm2 and power_kw, or your own quantiles in forecast",
                text="Give forecasts of sunshine together with the plant's measured output, or your own "
                "forecast of its output.",
            )
        for name in _FOREST_FIELDS if self.forecast else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise refusal(
                    "",
                    "setting_unused_with_own_forecast",
                    "{field} has no effect on your own forecast; leave one of the two out",
                    text="A setting for making a forecast has no effect when you give your own. Leave out "
                    "the setting or your forecast.",
                    field=name,
                )
        return self

    @model_validator(mode="after")
    def _method_fits_the_forecast(self) -> Self:
        self.check_weather(self.method)
        if self.method == "pooled" and self.forecast:
            raise refusal(
                "",
                "pooled_with_own_forecast",
                "method pooled makes the forecast itself; leave out method or forecast",
                text="The pooled method makes the forecast itself. Choose another method, or leave out your "
                "own forecast.",
            )
        if self.method == "pooled" and self.training_days != DEFAULT_TRAINING_DAYS:
            raise refusal(
                "",
                "pooled_with_training_days",
                "method pooled learns from all history; leave out training_days",
                text="The pooled method learns from all the history. Leave out the number of days to learn "
                "from.",
            )
        return self


class FlexibilityOffer(Output):
    quantile: float | None
    """Null for making no request."""
    request_kwh: float
    """The absorption asked of the battery, after scaling."""
    scale: float
    """Below 1 where the request was cut to fit the battery."""
    expected_saved_kwh: float
    expected_pv_revenue: float
    lost_arbitrage: float
    """How much dearer the battery's day becomes, ageing included."""
    expected_profit: float
    """Expected PV revenue less lost arbitrage."""


class FlexibilityPlan(Output):
    timestamps: list[str]
    """The start of each hour on the local clock."""
    request_kw: list[float]
    power_kw: list[float]
    """The battery's power in each hour, charging positive."""
    soc: list[float]
    """The state of charge at the end of each hour."""
    cost: float
    base_power_kw: list[float]
    """The battery's own best plan, with no request."""
    base_cost: float


class FlexibilityOutcome(Output):
    realised_profit: float
    """PV revenue less lost arbitrage."""
    pv_revenue: float
    """What the saved energy earned."""
    lost_arbitrage: float
    battery_cost: float
    """The cost of running the battery: energy, losses and ageing. Negative is a profit."""
    saved_kwh: float
    """Output above the export limit that went into the battery."""
    curtailed_kwh: float
    """Output above the export limit that did not go into the battery."""
    shared_connection_curtailed_kwh: float
    """Curtailment if the battery's discharge also counts against the limit, and the plan is kept."""


class FlexibilityDay(Output):
    day: date
    best_quantile: float | None
    expected_profit: float
    realised_profit: float | None


class FlexibilityTrial(FlexibilityOutcome):
    training_days: int | None
    """Null for the pooled forecast and for your own."""
    expected_profit: float
    days_with_request: int
    modal_quantile: float | None
    """The quantile chosen most often on those days."""
    pinball: float
    coverage_deviation: float | None


class FlexibilityCase(Output):
    battery_cost_per_kwh: float
    no_forecast: FlexibilityOutcome
    """The battery keeps to its own best plan, and ignores the PV."""
    store_as_it_comes: FlexibilityOutcome | None = None
    """With no forecast, the battery charges only from the excess, and sells it when that pays best. The fair
    rival wherever no schedule is fixed a day ahead. Null only in results that older releases stored."""
    perfect_forecast: FlexibilityOutcome
    """The most profitable plans, knowing the output."""
    forecasts: list[FlexibilityTrial]
    """One for each training length."""


class FlexibilityBacktest(Output):
    days: int
    """The days with measured output, over which every figure here is summed."""
    excess_kwh: float
    """Output above the export limit."""
    cases: list[FlexibilityCase]
    """One for each battery cost."""


class PvFlexibilityResult(Result):
    export_limit_kw: float
    day: date
    """The last day of the range. All but `backtest` is for the first training length and battery cost."""
    best_quantile: float | None
    """Null if no request is expected to pay."""
    expected_profit: float
    realised: FlexibilityOutcome | None
    """Null if the day's output is not known."""
    plan: FlexibilityPlan
    curve: list[FlexibilityOffer]
    """Cost and benefit at each quantile."""
    no_request: FlexibilityOffer
    days: list[FlexibilityDay]
    """Every day of the range. The job's `/plans` has their hours."""
    backtest: FlexibilityBacktest | None
    """Null if no day's output is known."""
