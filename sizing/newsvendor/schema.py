"""The requests and results of `POST /v1/newsvendor` and its sweep. Costs are for one cycle."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from sizing.battery.schema import Efficiencies
from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Number, Output, Positive, Result, Share
from sizing.newsvendor.distributions import ConstantLaw, Distribution
from sizing.site import Coverage, Site

LEAST_HEALTH = 0.01
"""A battery with less than this share of its capacity left is refused, as a likely mistake of units."""
Bound = Literal["none", "zero", "surplus", "capacity", "minimum_level"]
ReasonCode = Literal[
    "no_surplus", "no_capacity", "export_pays_more", "no_deficit", "storage_too_dear", "capacity_too_dear"
]
Cycles = Annotated[float, Field(ge=0, le=1e7, strict=True)]


class NewsvendorPeriod(Model):
    hours: float = Field(gt=0, le=8784, strict=True)
    demand_kwh: Distribution
    """The energy used over the whole period."""
    production_kwh: Distribution = ConstantLaw(kind="constant", value=0)
    """The energy produced over the whole period."""


class NewsvendorBattery(Efficiencies):
    nominal_capacity_kwh: NonNegative | None = None
    """The capacity when new. With `prices.capacity_cost_per_kwh_day` it is optional, and caps the capacity
    chosen."""
    depth_of_discharge: float = Field(default=1, ge=0.01, le=1, strict=True)
    """The share of the capacity that is used. The rest is held as safety stock."""
    self_discharge_per_hour: Share = 0
    """The share of the stored energy lost each hour. It is costed at the PV cost plus the storage cost."""
    fade_per_cycle: Share = 0
    """The share of the remaining capacity that each cycle takes away."""
    cycles_done: Cycles = 0
    """The battery's age. The capacity left is `(1 − fade_per_cycle) ^ cycles_done`, and at least 1%."""
    end_of_life_cycles: Cycles | None = None
    """An age in cycles from new. Give it to learn what capacity would still hold the charge at that age."""

    @field_validator("cycles_done", "end_of_life_cycles")
    @classmethod
    def _within_life(cls, cycles: float | None, info: ValidationInfo) -> float | None:
        if cycles is None:
            return None
        if cycles < info.data.get("cycles_done", 0):
            raise refusal(
                "",
                "life_already_over",
                "this is below cycles_done; count the cycles from new",
                text="The cycles at the end of life are fewer than those already done. Count both from new.",
            )
        if (1 - info.data.get("fade_per_cycle", 0)) ** cycles < LEAST_HEALTH:
            raise refusal(
                "",
                "battery_worn_out",
                "under {least_health:.0%} of the capacity would be left; give fewer cycles, or check "
                "fade_per_cycle, where 0.01% is 0.0001",
                text="Under {least_health:.0%} of the capacity would be left. Enter fewer cycles, or check "
                "the capacity lost with each cycle.",
                least_health=LEAST_HEALTH,
            )
        return cycles

    def health_after(self, cycles: float) -> float:
        """The share of the nominal capacity that is left."""
        return (1 - self.fade_per_cycle) ** cycles


class NewsvendorPrices(Model):
    import_per_kwh: NonNegative
    export_per_kwh: Number = 0
    """Negative if exporting is charged for."""
    pv_cost_per_kwh: NonNegative = 0
    """The levelised cost of each kWh produced."""
    storage_cost_per_kwh: NonNegative = 0
    """The levelised cost of each kWh that enters the store."""
    capacity_cost_per_kwh_day: Positive | None = None
    """The cost of owning a kWh of nominal capacity for a day. Give it to have the capacity chosen."""


class NewsvendorProblem(Model):
    charge_period: NewsvendorPeriod | None = None
    """The period whose surplus may be stored. Give both periods, or a `site`."""
    discharge_period: NewsvendorPeriod | None = None
    """The period that follows. All four distributions are independent."""
    site: Site | None = None
    """In place of the periods: each real day's surplus, paired with the deficit that followed it."""
    battery: NewsvendorBattery = NewsvendorBattery()
    prices: NewsvendorPrices
    method: Literal["exact", "published"] = "exact"
    """`published` is the paper's closed form for uniform laws, which is seldom right."""


class NewsvendorRequest(NewsvendorProblem):
    curve_points: int = Field(default=21, ge=2, le=201)
    """Evenly spaced points on the cost curve. The chosen charge is added to them."""


class NewsvendorCostTerms(Output):
    """They add up to the expected cost, so earnings are negative."""

    pv: float
    storage: float
    self_discharge: float
    """The self-discharge of the energy charged."""
    safety_stock: float
    """The self-discharge of the energy that is never used."""
    capacity: float
    """Zero unless the capacity is being chosen."""
    charge_period_import: float
    charge_period_export: float
    discharge_period_import: float
    discharge_period_export: float
    """Includes what is left in the battery, which is sold at the end of the cycle."""


class NewsvendorCurvePoint(Output):
    charge_kwh: float
    expected_cost: float


class NewsvendorExactAnswer(Output):
    charge_kwh: float
    expected_cost: float
    cost_of_published_charge: float
    """What the paper's charge really costs, once cut to what the battery can take."""


class NewsvendorDays(Output):
    """How the site's days were split. Hours and energies are means over the days used."""

    days_used: int
    days_with_surplus: int
    charge_period_hours: float
    discharge_period_hours: float
    surplus_kwh: float
    deficit_kwh: float
    correlation: float | None
    """The correlation of a day's surplus with the deficit that follows. Null if either never varies."""
    coverage: Coverage


class NewsvendorDecision(Output):
    charge_kwh: float
    """Store the surplus up to this much, measured before the charging loss."""
    expected_cost: float
    expected_saving: float
    """The cost of storing nothing, less the expected cost."""
    storing_pays: bool
    """Whether any charge beats storing nothing. Always the exact model's verdict."""
    binding_bound: Bound
    """What holds the charge where it is. `surplus`: no more is ever there to store.
    `minimum_level`: the paper's lower bound, under `published` only."""
    nominal_capacity_kwh: float
    """The capacity that was given, or the one chosen."""
    exact: NewsvendorExactAnswer | None
    """Under `published`: the right answer, for comparison."""


class NewsvendorResult(Result, NewsvendorDecision):
    summary: str
    """The answer in plain words."""
    reason_code: ReasonCode | None
    """Why storing does not pay."""
    expected_charge_kwh: float
    """The mean that is really charged, since the surplus sometimes falls short."""
    capacity_needed_now_kwh: float
    """The nominal capacity, when new, that holds the charge and its safety stock after `cycles_done`."""
    capacity_needed_at_end_of_life_kwh: float | None
    """The same after `end_of_life_cycles`, if that was given."""
    safety_stock_kwh: float
    cost_terms: NewsvendorCostTerms
    cost_of_storing_nothing: float
    """The cost with a given battery standing idle. Its safety stock still self-discharges."""
    cost_without_battery: float
    critical_fractile: float | None
    """With independent periods and no capacity cost, the chance that the best charge covers the deficit.
    At 0 or below nothing is stored; above 1, everything. Null unless import is dearer than export."""
    curve: list[NewsvendorCurvePoint]
    """The cost by charge, up to twice the optimum if the battery allows. Where the capacity is being chosen,
    each charge pays for just the capacity that it needs."""
    days: NewsvendorDays | None
    """How the site's days were split. Null if no site was given."""


Parameter = Literal[
    "demand_mean_factor",
    "production_mean_factor",
    "demand_variance_factor",
    "production_variance_factor",
    "storage_cost_per_kwh",
    "charge_efficiency",
    "discharge_efficiency",
    "self_discharge_per_hour",
    "import_per_kwh",
    "export_per_kwh",
    "pv_cost_per_kwh",
    "capacity_cost_per_kwh_day",
    "nominal_capacity_kwh",
    "depth_of_discharge",
    "cycles_done",
]
Trend = Literal["flat", "rises", "falls", "peaks", "dips", "mixed"]


class NewsvendorSensitivityRequest(NewsvendorProblem):
    parameter: Parameter | None = None
    """The input to sweep. If absent, each of the ten in the paper's figures 3 to 6 is swept in turn.
    A mean factor multiplies the mean and keeps the variance; a variance factor does the reverse. On a site,
    factors act on the daily totals of load or PV."""
    values: Annotated[list[Number], Field(min_length=1, max_length=101, fail_fast=True)] | None = None
    """What the parameter is set to. By default, up to 11 values over a range that suits it.
    A default value that the problem cannot take is left out, and one that you give is refused."""
    period: Literal["both", "charge", "discharge"] = "both"
    """Whose demand or production a factor changes."""


class NewsvendorSweepPoint(NewsvendorDecision):
    value: float


class NewsvendorSweep(Output):
    parameter: Parameter
    figure: str | None
    """The paper's figure that shows this sweep, such as `3a`."""
    base_value: float | None
    """The parameter's value in the request."""
    points: list[NewsvendorSweepPoint]
    """In the order of `values`."""
    charge_trend: Trend
    """How the best charge moves as the parameter rises. Level stretches are ignored."""
    cost_trend: Trend


class NewsvendorSensitivityResult(Result):
    sweeps: list[NewsvendorSweep]
