"""The request and result of the `economics` job."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sizing.appraisal.money.schema import BatteryCosts, BatteryFinance
from sizing.appraisal.results import AppraisalResult, LifetimeFigures, MainTerms
from sizing.appraisal.schema import MOST_QUOTES, BatteryRange, ExistingBattery, Intensity, Powers, Quote
from sizing.appraisal.targets.schema import OutageSettings
from sizing.battery.schema import LARGEST_CAPACITY_KWH, Capacity, Efficiency
from sizing.core.field_names import NamePair, WithCommonNames, released_name
from sizing.core.messages import refusal
from sizing.simulation.outages.hours import OutageHours
from sizing.simulation.schema import HomeRequest
from sizing.simulation.timer.schema import SetupTimer
from sizing.site.year_spread import YearSpread
from sizing.tariffs.itemise import MonthlyBills

MOST_OPTIONS = 200
ProductCapacity = Annotated[float, Field(ge=0.001, le=LARGEST_CAPACITY_KWH, strict=True)]


class QuotedProduct(Quote):
    capacity_kwh: ProductCapacity | None = None
    """Usable. Give this, or `nameplate_kwh` with a depth of discharge."""
    nameplate_kwh: ProductCapacity | None = None
    depth_of_discharge: Efficiency | None = None

    @model_validator(mode="after")
    def _has_one_capacity(self) -> Self:
        if self.capacity_kwh is None and self.nameplate_kwh is None:
            raise refusal(
                "",
                "empty_quote",
                "give capacity_kwh (usable) or nameplate_kwh",
                text="A quote needs the size of its battery.",
            )
        if self.capacity_kwh and self.nameplate_kwh:
            if self.capacity_kwh > self.nameplate_kwh:
                raise refusal(
                    "",
                    "part_over_whole",
                    "capacity_kwh is the usable part, so it cannot pass nameplate_kwh; swap them",
                    text="A battery's usable size cannot be more than its nameplate size. Swap them.",
                )
            if self.depth_of_discharge is not None:
                raise refusal(
                    "",
                    "capacity_given_twice",
                    "give only two of capacity_kwh, nameplate_kwh and depth_of_discharge",
                    text="Give only two of the usable size, the nameplate size and the depth of discharge.",
                )
        return self


QuotedProducts = Annotated[list[QuotedProduct], Field(min_length=1, max_length=MOST_QUOTES)]


class EconomicsRequest(HomeRequest, WithCommonNames):
    name_pairs = (NamePair("quotes", "products"),)

    battery: BatteryRange = BatteryRange()
    capacities_kwh: Annotated[list[Capacity], Field(min_length=1, max_length=MOST_OPTIONS)] | None = None
    """Usable capacities. If this and `quotes` are absent, a range that suits the site."""
    powers_kw: Powers | None = None
    """Powers to compare at each capacity, in place of the battery's `power_kw`."""
    products: QuotedProducts | None = released_name("quotes", default=None)
    costs: BatteryCosts = BatteryCosts()
    finance: BatteryFinance = BatteryFinance()
    outage: OutageSettings = OutageSettings()
    existing_battery: ExistingBattery | None = None
    """Already paid for. The options are then additions to it, and savings are counted from having it. Its
    `model` and `reserve_soc` are the new battery's if absent."""
    year_spread: YearSpread = YearSpread()
    co2_kg_per_kwh: Intensity | None = None
    """The grid's intensity. With it, each option gives the CO₂ that it avoids."""
    quotes: QuotedProducts | None = None
    """Quotes to compare, alone or beside `capacities_kwh`."""


class BatteryOption(LifetimeFigures):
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
    """That the net present value is above zero, over habits, sun and life. Prices are taken as given."""
    yearly_saving_after_changes: list[float] = []
    """The same under each of `tariff.changes` that is still to come."""
    main_terms: MainTerms | None = None
    """Null if it saves for longest on today's terms."""
    yearly_import_kwh: float
    yearly_export_kwh: float
    yearly_cycles: float
    self_sufficiency: float | None
    self_consumption: float | None
    lifetime_years: float | None
    payback_years: float | None
    """With every line of the cash flow but a loan, and no discounting. Null if never."""
    discounted_payback_years: float | None
    net_present_value: float
    internal_rate_of_return: float | None
    """Without any loan. Null if there is no such rate, or more than one could fit."""
    break_even_price: float | None
    """The installed price, before subsidy, below which it pays. Null if it would not pay even if free."""
    break_even_per_kwh: float | None
    """That price over the usable capacity."""
    outage: OutageHours


class EconomicsResult(AppraisalResult):
    pays: bool
    """Whether any battery has a net present value above zero."""
    best: BatteryOption
    """The option of the highest net present value: the first, no battery, unless one pays."""
    nearest_to_paying: BatteryOption | None
    """If none pays: the one whose price has the smallest share to fall."""
    options: list[BatteryOption]
    """No battery, the sizes from the smallest, then the products as given."""
    bills: list[MonthlyBills] = []
    """Itemised over the record on today's terms, for the best option or else the nearest to paying."""
    bills_on_main_terms: list[MonthlyBills] | None = None
    """The same under later terms, if it saves for longest on those."""
    setup: str | None = None
    """How to set that battery up to earn its saving."""
    setup_timer: SetupTimer | None = None
    """The best timer found, with the option's yearly saving under it. Null where a timer will not do."""
