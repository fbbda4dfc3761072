"""The request and result of the `economics` job."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.battery.schema import LARGEST_CAPACITY_KWH, Capacity, Efficiency, HomeBattery, SimulatedBattery
from sizing.core.schema import Model, NonNegative, Output, Positive, Result
from sizing.simulation.schema import HomeRequest
from sizing.site import Coverage
from sizing.site.year_spread import YearSpread
from sizing.tariffs.itemise import MonthlyBills

MOST_OPTIONS = 200
Rate = Annotated[float, Field(ge=-0.5, le=1, strict=True)]
ProductCapacity = Annotated[float, Field(ge=0.001, le=LARGEST_CAPACITY_KWH, strict=True)]


class BatteryRange(HomeBattery):
    """What the sizes have in common, and what a product has unless it says otherwise."""

    c_rate: Annotated[float, Field(ge=0.001, le=1000, strict=True)] | None = None
    """kW for each usable kWh, so that power grows with size. With `power_kw`, the lower applies."""
    depth_of_discharge: Efficiency | None = None
    """Usable over nameplate capacity. Without it, nameplate capacities are unknown."""


class QuotedProduct(Model):
    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    price: NonNegative
    """Installed, before subsidy."""
    capacity_kwh: ProductCapacity | None = None
    """Usable. Give this, or `nameplate_kwh` with a depth of discharge."""
    nameplate_kwh: ProductCapacity | None = None
    depth_of_discharge: Efficiency | None = None
    power_kw: Positive | None = None
    round_trip_efficiency: Efficiency | None = None
    years: Annotated[int, Field(ge=1, le=50)] | None = None
    """Its life, in place of `finance.years`."""

    @model_validator(mode="after")
    def _has_one_capacity(self) -> Self:
        if self.capacity_kwh is None and self.nameplate_kwh is None:
            raise ValueError("give capacity_kwh (usable) or nameplate_kwh")
        if self.capacity_kwh and self.nameplate_kwh:
            if self.capacity_kwh > self.nameplate_kwh:
                raise ValueError(
                    "capacity_kwh is the usable part, so it cannot pass nameplate_kwh; swap them"
                )
            if self.depth_of_discharge is not None:
                raise ValueError("give only two of capacity_kwh, nameplate_kwh and depth_of_discharge")
        return self


class BatteryCosts(Model):
    per_kwh: NonNegative | None = None
    """For each usable kWh, installed. 600 if neither price by the kWh is given."""
    per_nameplate_kwh: NonNegative | None = None
    """Instead of `per_kwh`. It needs `battery.depth_of_discharge`."""
    fixed: NonNegative | None = None
    """Whatever the size. If absent, 0 beside a price by the kWh, and otherwise 1,500."""
    subsidy: NonNegative = 0.0
    """A lump sum. The three subsidies add up, to no more than the price."""
    subsidy_per_kwh: NonNegative = 0.0
    """For each usable kWh."""
    subsidy_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    """Of the price."""
    subsidy_limit: NonNegative | None = None
    """The most that they add up to."""
    upkeep_per_year: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_price_by_the_kwh(self) -> Self:
        if self.per_kwh is not None and self.per_nameplate_kwh is not None:
            raise ValueError("give per_kwh or per_nameplate_kwh, not both")
        return self


class BatteryFinance(Model):
    years: int = Field(default=15, ge=1, le=50)
    """The battery's life, unless its cycles run out first. It is worth nothing afterwards."""
    discount_rate: Rate = 0.05
    """A year, before inflation is taken out, as `price_growth` is."""
    price_growth: Rate = 0.02
    """A year, of the tariff's charges."""
    export_price_growth: Rate | None = None
    """The same as `price_growth` if absent. Give 0 for a fixed feed-in tariff."""
    capacity_fade_per_year: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.02
    """The share of the remaining capacity that ageing takes each year."""
    cycle_life: Annotated[float, Field(ge=1, le=1e9, strict=True)] = 6000
    """Equivalent full cycles of the capacity when new."""


class OutageSettings(Model):
    load_share: Annotated[float, Field(ge=0.001, le=1, strict=True)] = 1.0
    """The share of the load kept on."""
    pv_runs: bool = True
    """Whether PV goes on working, and charging the battery, while the grid is down."""
    longest_hours: int = Field(default=168, ge=1, le=720)
    """No outage is followed for longer."""


class EconomicsRequest(HomeRequest):
    battery: BatteryRange = BatteryRange()
    capacities_kwh: Annotated[list[Capacity], Field(min_length=1, max_length=MOST_OPTIONS)] | None = None
    """Usable capacities. If this and `products` are absent, a range that suits the site."""
    products: Annotated[list[QuotedProduct], Field(min_length=1, max_length=50)] | None = None
    """Quotes to compare, alone or beside `capacities_kwh`."""
    costs: BatteryCosts = BatteryCosts()
    finance: BatteryFinance = BatteryFinance()
    outage: OutageSettings = OutageSettings()
    existing_battery: SimulatedBattery | None = None
    """Already paid for. The options are then additions to it, and savings are counted from having it. Its
    `model` is the new battery's if absent."""
    year_spread: YearSpread = YearSpread()


class OutageHours(Output):
    """How long the load is carried, over outages that start at every step of the record."""

    mean_hours: float
    median_hours: float
    low_hours: float
    """Nine in ten outages are carried at least this long."""
    least_hours: float
    share_lasting_4_hours: float | None
    """Null if `longest_hours` is shorter."""
    share_lasting_24_hours: float | None


class BatteryOption(Output):
    """Yearly figures are for the first year, with the battery new."""

    name: str | None
    """A product's."""
    capacity_kwh: float
    """Usable."""
    nameplate_kwh: float | None
    power_kw: float | None
    price: float
    subsidy: float
    capital_cost: float
    """The price less the subsidy."""
    yearly_cost: float
    """The bill."""
    yearly_saving: float
    """On the bill with no battery, before upkeep."""
    yearly_saving_low: float | None = None
    """The 5th percentile over another real year, at these prices."""
    yearly_saving_high: float | None = None
    chance_of_paying: float | None = None
    """That the net present value is above zero, over habits and sun. Prices and life are taken as given."""
    yearly_saving_after_changes: list[float] = []
    """The same under each of `tariff.changes` that is still to come."""
    yearly_import_kwh: float
    yearly_export_kwh: float
    yearly_cycles: float
    self_sufficiency: float | None
    self_consumption: float | None
    lifetime_years: float | None
    payback_years: float | None
    """With ageing, price growth and upkeep, but no discounting. Null if not within its life."""
    discounted_payback_years: float | None
    net_present_value: float
    internal_rate_of_return: float | None
    """Null if there is no such rate, or more than one could fit."""
    break_even_price: float | None
    """The installed price, before subsidy, below which it pays. Null if it would not pay even if free."""
    break_even_per_kwh: float | None
    """That price over the usable capacity."""
    outage: OutageHours


class EconomicsResult(Result):
    recommendation: str
    """The answer in one sentence."""
    pays: bool
    """Whether any battery has a net present value above zero."""
    best: BatteryOption
    """The option of the highest net present value: the first, no battery, unless one pays."""
    nearest_to_paying: BatteryOption | None
    """If none pays: the one whose price has the smallest share to fall."""
    options: list[BatteryOption]
    """No battery, the sizes from the smallest, then the products as given."""
    bills: list[MonthlyBills] = []
    """Itemised over the record, for the best option or else the nearest to paying."""
    setup: str | None = None
    """How to set that battery up to earn its saving."""
    perfect_foresight: bool
    days_used: float
    coverage: Coverage
