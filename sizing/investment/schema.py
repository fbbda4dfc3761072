"""The request and result of the `investment` job."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sizing.battery.dispatch import Dispatch
from sizing.battery.schema import Capacity, Efficiency, SimulatedBattery
from sizing.core.schema import Model, NonNegative, Output, Positive, Result
from sizing.economics.schema import BatteryCosts, BatteryFinance, BatteryRange, OutageHours, OutageSettings
from sizing.simulation.schema import TypicalDay
from sizing.site import Coverage, Site
from sizing.site.connection import GridConnection
from sizing.site.planned_pv_schema import PlannedPanels
from sizing.site.year_spread import YearSpread
from sizing.tariffs.itemise import MonthlyBills
from sizing.tariffs.schema import Tariff
from sizing.timeseries.seasons import Hemisphere

MOST_SIZES = 50
Rating = Annotated[float, Field(ge=0, le=1e7, strict=True)]


class InvestmentCosts(BatteryCosts):
    """Fields with no `pv_` are the battery's."""

    pv_per_kw: NonNegative | None = None
    """For each kWp added, installed. 1,200 if absent."""
    pv_fixed: NonNegative | None = None
    """Paid if any PV is added. If absent, 0 beside `pv_per_kw`, and otherwise 1,500."""
    pv_subsidy: NonNegative = 0.0
    """A lump sum. The two subsidies add up, to no more than the panels' price."""
    pv_subsidy_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    pv_upkeep_per_year: NonNegative = 0.0
    """With what is put by for a new inverter."""


class InvestmentFinance(BatteryFinance):
    """Fields with no `pv_` are the battery's, or apply to both."""

    pv_years: int = Field(default=25, ge=1, le=50)
    """The new panels' life. They are worth nothing afterwards."""
    pv_fade_per_year: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.005
    """The share of the new panels' remaining output that ageing takes each year."""


class SystemQuote(Model):
    """One price for panels, a battery, or both."""

    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    price: NonNegative
    """Installed, before subsidy."""
    added_pv_kw: Rating = 0.0
    capacity_kwh: Capacity = 0.0
    """Usable."""
    battery_price: NonNegative | None = None
    """The battery's part of the price. If absent, the price is split in the proportion that `costs` give."""
    power_kw: Positive | None = None
    round_trip_efficiency: Efficiency | None = None
    years: Annotated[int, Field(ge=1, le=50)] | None = None
    """The battery's life, in place of `finance.years`."""

    @model_validator(mode="after")
    def _offers_something(self) -> Self:
        if not (self.added_pv_kw or self.capacity_kwh) or 0 < self.capacity_kwh < 0.001:
            raise ValueError("give added_pv_kw, a capacity_kwh of at least 0.001, or both")
        if self.battery_price is not None and not (self.added_pv_kw and self.capacity_kwh):
            raise ValueError("battery_price splits the price of panels and a battery; leave it out")
        if (self.battery_price or 0) > self.price:
            raise ValueError("battery_price is part of price, so it cannot be more")
        return self


class InvestmentRequest(Model):
    site: Site
    site_pv_kw: Annotated[float, Field(ge=0.001, le=1e9, strict=True)] | None = None
    """The rating (kWp) of the PV in the site's data, before `pv_scale`. If absent, that of its `estimate`
    or `solar` model, or else a guess from its highest output, with a warning."""
    owned_pv_kw: Rating = 0.0
    """PV that is already paid for. With none, the PV in the site's data only gives the shape of production.
    The PV behind a record of import and export is always taken as owned."""
    owns_site_pv: bool = False
    """In place of `owned_pv_kw`: the PV in the site's data is already paid for, whatever its rating."""
    new_panels: PlannedPanels | None = None
    """Which way they face, and their inverter. If absent they are like the PV in the site's data, or where
    that shows none, they face the equator."""
    added_pv_kw: Annotated[list[Rating], Field(max_length=MOST_SIZES)] | None = None
    """Sizes to compare. Adding none is always tried. If absent, and with no `quotes`, a search."""
    capacities_kwh: Annotated[list[Capacity], Field(max_length=MOST_SIZES)] | None = None
    """Usable capacities to add, likewise."""
    quotes: Annotated[list[SystemQuote], Field(min_length=1, max_length=20)] | None = None
    max_pv_kw: Rating | None = None
    """The most that fits on the roof, with what is owned."""
    max_added_pv_kw: Rating | None = None
    """The same limit without what is owned. If both are given, the tighter applies."""
    budget: NonNegative | None = None
    """The most to spend, after subsidy."""
    tariffs: list[Tariff] = Field(default=[Tariff()], min_length=1, max_length=8)
    """The first is today's."""
    battery: BatteryRange = BatteryRange(model="typical", c_rate=0.5)
    """Here `model` is `typical` if absent, and with no `power_kw`, `c_rate` is 0.5."""
    existing_battery: SimulatedBattery | None = None
    """Already paid for. Its `model` is the new battery's if absent."""
    dispatch: Dispatch = "predictive"
    grid: GridConnection = GridConnection()
    costs: InvestmentCosts = InvestmentCosts()
    finance: InvestmentFinance = InvestmentFinance()
    outage: OutageSettings = OutageSettings()
    year_spread: YearSpread = YearSpread()

    @model_validator(mode="before")
    @classmethod
    def _a_real_battery_by_default(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(given := fields.get("battery"), dict):
            usual = {"model": "typical"} | ({} if given.get("power_kw") else {"c_rate": 0.5})
            return fields | {"battery": usual | given}
        return fields

    @model_validator(mode="after")
    def _owned_once(self) -> Self:
        if self.owns_site_pv and self.owned_pv_kw:
            raise ValueError("give owned_pv_kw or owns_site_pv, not both")
        return self


class InvestmentPart(Output):
    """What one part adds to those before it: the change of plan, then the panels, then the battery."""

    price: float
    capital_cost: float
    """The price less any subsidy."""
    yearly_saving: float
    """In the first year, before upkeep."""
    net_present_value: float
    lifetime_years: float
    payback_years: float | None
    """With no discounting. Null if not within its life."""
    break_even_price: float | None
    """The installed price, before subsidy, below which it pays. Null if it would not pay even if free."""
    chance_of_paying: float


class InvestmentYear(Output):
    """The first year, with everything new."""

    yearly_cost: float
    """The bill."""
    yearly_import_kwh: float
    yearly_export_kwh: float
    self_sufficiency: float | None
    """For a record of import and export, the share of that import which is avoided."""


class InvestmentOption(InvestmentYear):
    """Against carrying on as today."""

    name: str | None
    """A quote's."""
    is_quote: bool
    tariff_index: int
    added_pv_kw: float
    capacity_kwh: float
    """Usable, and on top of any existing battery."""
    power_kw: float | None
    within_limits: bool
    """False for a quote that passes the budget or the roof limit. It is never the best."""
    capital_cost: float
    yearly_saving: float
    yearly_saving_low: float
    """The 5th percentile over another real year, at these prices."""
    yearly_saving_high: float
    net_present_value: float
    chance_of_paying: float
    """Over habits and sun. Prices and lives are taken as given."""
    payback_years: float | None
    """With ageing, price growth and upkeep, but no discounting. Null if never."""
    discounted_payback_years: float | None
    internal_rate_of_return: float | None
    cash_flow: list[float]
    """The capital, as a negative sum, and then each year's savings less upkeep. Not discounted."""
    plan: InvestmentPart | None
    """Null on today's tariff. The three parts add up to the whole."""
    pv: InvestmentPart | None
    battery: InvestmentPart | None


class InvestmentDetail(Output):
    """One option's first year in full."""

    option_index: int
    bills: list[MonthlyBills]
    """Each month's bill with the option, and in place of that with no battery, today's."""
    typical_days: list[TypicalDay]
    hemisphere: Hemisphere | None
    """Null if it is not known. The typical days are then named as in the north."""
    outage: OutageHours
    setup: str | None
    """How to set the battery up to earn the saving."""


class InvestmentResult(Result):
    recommendation: str
    pays: bool
    """Whether anything is worth more than carrying on as today."""
    today: InvestmentYear
    """With only what is owned, on the first tariff. It has any `added_loads`."""
    best: InvestmentOption
    """The highest net present value: the first option, which changes nothing, unless another pays."""
    best_by_tariff: list[InvestmentOption]
    nearest_to_paying: InvestmentOption | None
    """If the best has no new battery: the option whose battery's price has the smallest share to fall. If
    no battery would earn anything, and the best has no new panels, the same for panels."""
    options: list[InvestmentOption]
    """By tariff, PV and capacity, with each tariff's quotes last. A search lists the best of each kind on
    each tariff, and a spread of sizes around the best of all."""
    detail: InvestmentDetail
    """Of the best, or if that changes nothing, of the nearest to paying."""
    perfect_foresight: bool
    days_used: float
    coverage: Coverage
