"""The parts of a request that `economics` and `investment` share, and the question that they make up."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from sizing.appraisal.emissions import MOST_KG_PER_KWH
from sizing.appraisal.money.schema import AnyPart, CycleLife, InvestmentCosts, InvestmentFinance, Life
from sizing.appraisal.targets.schema import GeneratorOffer, OutageSettings
from sizing.battery.schema import Capacity, Dispatch, Efficiency, HomeBattery, Losses, SimulatedBattery
from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Positive, Share
from sizing.simulation.schema import check_off_grid
from sizing.simulation.timer.schema import Strategy, Timer, check_timer, strategy_of
from sizing.site import Site
from sizing.site.connection import GridConnection
from sizing.site.planned_pv_schema import PlannedPanels
from sizing.site.year_spread import YearSpread
from sizing.tariffs.schema import Tariff
from sizing.timeseries.series import Series

MOST_SIZES, MOST_QUOTES = 50, 200
Intensity = Annotated[float, Field(ge=0, le=MOST_KG_PER_KWH, strict=True)] | Series
Powers = Annotated[
    list[Annotated[float, Field(ge=0.001, le=1e7, strict=True)]], Field(min_length=1, max_length=20)
]
Rating = Annotated[float, Field(ge=0, le=1e7, strict=True)]


class BatteryRange(HomeBattery):
    """What the sizes have in common, and what a product has unless it says otherwise."""

    c_rate: Annotated[float, Field(ge=0.001, le=1000, strict=True)] | None = None
    """kW for each usable kWh, so that power grows with size. With `power_kw`, the lower applies."""
    depth_of_discharge: Efficiency | None = None
    """Usable over nameplate capacity. Without it, nameplate capacities are unknown."""


class ExistingBattery(SimulatedBattery):
    in_readings: bool = False
    """True if the record of import and export was metered with this battery running. The record is then
    estimated as it would be without it."""


class Quote(Losses):
    """What it leaves out is as in `battery`, `costs` and `finance`."""

    name: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    price: NonNegative
    """Installed, before subsidy."""
    power_kw: Positive | None = None
    round_trip_efficiency: Efficiency | None = None
    years: Life | None = None
    """The battery's life, in place of `finance.years`."""
    cycle_life: CycleLife | None = None
    throughput_kwh: Annotated[float, Field(ge=1, le=1e12, strict=True)] | None = None
    """The battery's life ends when it has delivered this much, if its years and cycles last so long."""
    subsidy: NonNegative | None = None
    """The whole of it, in place of those in `costs`."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.check_beside(self.power_kw)
        if (self.subsidy or 0) > self.price:
            raise refusal(
                "subsidy",
                "part_over_whole",
                "it is more than price; give the price before subsidy",
                text="A quote's subsidy cannot be more than its price. Enter the price before the subsidy.",
            )
        return self


class SystemQuote(Quote):
    """One price for panels, a battery, or both."""

    added_pv_kw: Rating = 0.0
    capacity_kwh: Capacity = 0.0
    """Usable."""
    battery_price: NonNegative | None = None
    """The battery's part of the price. If absent, what is left beside a quote for the same panels alone, or
    a quote for the same battery alone, or else in the proportion that `costs` give."""

    @model_validator(mode="after")
    def _offers_something(self) -> Self:
        if not (self.added_pv_kw or self.capacity_kwh) or 0 < self.capacity_kwh < 0.001:
            raise refusal(
                "",
                "empty_quote",
                "give added_pv_kw, a capacity_kwh of at least 0.001, or both",
                text="A quote needs the size of its panels, its battery or both.",
            )
        if self.battery_price is not None and not (self.added_pv_kw and self.capacity_kwh):
            raise refusal(
                "",
                "nothing_to_split",
                "battery_price splits the price of panels and a battery; leave it out",
                text="Only a quote for both panels and a battery has a separate price for the battery.",
            )
        if (self.battery_price or 0) > self.price:
            raise refusal(
                "battery_price",
                "part_over_whole",
                "battery_price is part of price, so it cannot be more",
                text="The battery's part of a quote cannot be more than its whole price.",
            )
        return self


class Question(Model):
    """What the appraisal is asked: the request of `investment`, into which that of `economics` is turned."""

    parts: ClassVar[tuple[AnyPart, ...]] = ("battery", "pv")
    """What the job can recommend."""
    quotes_field: ClassVar[str] = "quotes"
    """What the caller's request calls the quotes."""
    lists_default_sizes: ClassVar[bool] = False
    """Whether default capacities are each valued and reported, rather than searched."""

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
    powers_kw: Powers | None = None
    """Powers to compare at each capacity, in place of the battery's `power_kw`."""
    quotes: Annotated[list[SystemQuote], Field(min_length=1, max_length=MOST_QUOTES)] | None = None
    max_pv_kw: Rating | None = None
    """The most that fits on the roof, with what is owned."""
    max_added_pv_kw: Rating | None = None
    """The same limit without what is owned. If both are given, the tighter applies."""
    budget: NonNegative | None = None
    """The most to spend, after subsidy."""
    tariffs: list[Tariff] = Field(default=[Tariff()], min_length=1, max_length=8)
    """The first is today's."""
    battery: BatteryRange = BatteryRange(model="typical", c_rate=0.5)
    """Here `model` is `typical` if absent, and `c_rate` is 0.5 unless power is given, listed or priced."""
    existing_battery: ExistingBattery | None = None
    """Already paid for. Its `model` and `reserve_soc` are the new battery's if absent."""
    dispatch: Dispatch = "predictive"
    timer: Timer | None = None
    """For `dispatch: timer`. Every battery follows it, on every tariff."""
    grid: GridConnection = GridConnection()
    generator: GeneratorOffer | None = None
    """For a site with `grid.connected` false."""
    max_unserved_share: Share | None = None
    """With no grid: the most of the load that may go unserved, in a poor year and with the new battery and
    panels at their oldest. 0.01 if absent."""
    costs: InvestmentCosts = InvestmentCosts()
    finance: InvestmentFinance = InvestmentFinance()
    outage: OutageSettings = OutageSettings()
    year_spread: YearSpread = YearSpread()
    co2_kg_per_kwh: Intensity | None = None
    """The grid's intensity. With it, each option gives the CO₂ that it avoids."""

    @model_validator(mode="after")
    def _owned_once(self) -> Self:
        if self.owns_site_pv and self.owned_pv_kw:
            raise refusal(
                "",
                "owned_twice",
                "give owned_pv_kw or owns_site_pv, not both",
                text="Give the size of the panels that you own, or say that they are those in the readings, "
                "not both.",
            )
        return self

    @model_validator(mode="after")
    def _timer_fits(self) -> Self:
        check_timer(self.dispatch, self.timer, self.grid)
        return self

    @model_validator(mode="after")
    def _suits_the_grid(self) -> Self:
        check_off_grid(self.grid, bool(self.generator), self.dispatch, self.tariffs, "tariffs")
        off_grid = {
            "max_unserved_share": self.max_unserved_share,
            "finance.project_years": self.finance.project_years,
        }
        on_grid = {"outage.hours": self.outage.hours, "co2_kg_per_kwh": self.co2_kg_per_kwh}
        for field in (name for name, value in off_grid.items() if value is not None and self.grid.connected):
            raise refusal(
                field,
                "only_off_grid",
                "it is for a site with no grid; set grid.connected to false, or leave it out",
                text="This applies only to a site with no grid.",
            )
        for field in (
            name for name, value in on_grid.items() if value is not None and not self.grid.connected
        ):
            raise refusal(
                field,
                "only_on_grid",
                "it is for a site on the grid; leave it out, and limit unserved load with max_unserved_share",
                text="This applies only to a site on the grid.",
            )
        return self

    @property
    def has_target(self) -> bool:
        return self.outage.hours is not None or not self.grid.connected

    @property
    def strategy(self) -> Strategy:
        return strategy_of(self.dispatch, self.timer)

    @property
    def searches_power(self) -> bool:
        return bool(self.costs.per_kw) and not (
            self.powers_kw or self.battery.power_kw or self.battery.c_rate
        )

    def tariff_field(self, index: int) -> str:
        return f"tariffs.{index}"
