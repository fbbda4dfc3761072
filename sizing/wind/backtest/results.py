"""The result of the `wind-backtest` job. Totals are over the whole record."""

from typing import Literal

from sizing.core.schema import Output, Result
from sizing.wind.schema import Controller, WindCoverage, WindStatistics

ForecastName = Literal["as_given", "unbiased", "reduced_error", "white_noise"]
RuleStatus = Literal["tested", "approximate", "too_coarse", "not_modelled"]


class WindTally(Output):
    penalties: int
    """The number of penalties: penalised intervals, and failures of the reserve."""
    over_production_penalties: int | None = None
    """Intervals whose first breach of the band or a ramp limit was upward."""
    under_production_penalties: int | None = None
    band_penalties: int
    ramp_penalties: int
    """An interval may break both the band and a ramp limit, and is then one penalty."""
    reserve_penalties: int
    penalised_hours: float
    reserve_short_hours: float
    """Time in which the plant injected power without holding the reserve."""
    reserve_short_spells: int
    """Unbroken stretches of that time, less those that were exempt throughout."""
    penalty_cost: float
    """Tariff withheld, and fines for the reserve."""
    over_production_cost: float | None = None
    under_production_cost: float | None = None
    reserve_penalty_cost: float
    cycles: float | None
    """Energy drawn from the store over its capacity. Null without a battery."""
    cycle_lifetime_years: float | None
    """The life by cycling alone. Null if it never cycles."""
    lifetime_years: float | None
    """That life, capped by the calendar life."""


class WindAlwaysConnected(WindTally):
    """As the paper's table 2 counts: the plant runs on, however many penalties it has."""

    days_over_limit: int


class WindOutcome(WindTally):
    disconnected_days: int
    """A disconnected plant earns nothing and has no penalties, so it returns once old ones expire."""
    disconnection_cost: float
    battery_loss_cost: float
    """Conversion losses and the auxiliary load, at the tariff."""
    curtailment_cost: float = 0.0
    lost_revenue: float
    """The sum of the four costs."""
    revenue: float
    """`gross_revenue` less that. Energy left in the store, or taken from its starting charge, is neutral."""
    always_connected: WindAlwaysConnected


class WindComparison(Output):
    with_battery: WindOutcome
    without_battery: WindOutcome


class WindForecastCase(WindComparison):
    forecast: ForecastName
    bias: float
    """The mean of output less plan, over each period of the plan, as a share of rated power."""
    mean_absolute_error: float


class WindBandCase(WindComparison):
    band: float


class WindControlCase(WindComparison):
    controller: Controller
    curtail: bool


class WindBatterySize(Output):
    power_kw: float
    capacity_kwh: float
    """Zero where no battery is the answer."""
    capital_cost: float
    yearly_gain: float
    """The revenue gained in a year, over having no battery."""
    net_present_value: float
    """The gains discounted over the battery's life, less the capital."""
    outcome: WindOutcome


class WindSizes(Output):
    """The best sizes under the request's controller and curtailment, with the forecast as given."""

    cheapest_connected: WindBatterySize | None
    """The least capital with no day disconnected. Null if a day of rated output is not enough."""
    most_profitable: WindBatterySize


class WindRule(Output):
    rule: str
    status: RuleStatus
    """`approximate`: applied, but on means too long to show all of it. `too_coarse`: not applied."""
    detail: str


class WindBacktestResult(Result, WindOutcome):
    """The figures at the top are for the battery and the forecast as given."""

    without_battery: WindOutcome
    battery_gain: float
    """Revenue with the battery less revenue without, before the battery's own cost."""
    forecasts: list[WindForecastCase]
    """The outcome under each of the four forecasts of the paper's table 2."""
    bands: list[WindBandCase]
    """The whole record under each year's band, with the forecast as given."""
    controllers: list[WindControlCase] = []
    """Each controller with and without curtailment, with the forecast as given."""
    sizes: WindSizes | None = None
    """Null unless `size_search` was given."""
    statistics: WindStatistics | None = None
    rules: list[WindRule]
    days: int
    """Local days that have readings."""
    output_kwh: float
    gross_revenue: float
    """All the output at the full tariff."""
    capacity_factor: float
    shear_exponent: float | None
    """The exponent given or fitted, if the output was made from wind speed."""
    coverage: WindCoverage
