"""Prices, subsidies and financial terms, as a request gives them."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Positive, Share

LONGEST_LIFE_YEARS = 50
Life = Annotated[int, Field(ge=1, le=LONGEST_LIFE_YEARS)]
Rate = Annotated[float, Field(ge=-0.5, le=1, strict=True)]


CycleLife = Annotated[float, Field(ge=1, le=1e9, strict=True)]
Part = Literal["pv", "battery"]
AnyPart = Literal["pv", "battery", "generator"]


class SubsidyTier(Model):
    up_to_kwh: Positive
    per_kwh: NonNegative
    """Paid on the usable kWh between the limit before this one and this one."""


class TaxCredit(Model):
    share: Annotated[float, Field(ge=0, le=0.99, strict=True)]
    """Of the installed price. With any subsidy it comes to no more than that price."""
    years: Life = 1
    """It comes back in equal parts at the end of each."""
    parts: Annotated[list[Part], Field(min_length=1, max_length=2)] = ["pv", "battery"]
    """What it is given for."""

    @property
    def is_for_one_part(self) -> bool:
        return len(set(self.parts)) == 1


class Replacement(Model):
    """Such as a new inverter. It is paid if its part was bought, and is still in use after that year."""

    part: Part
    year: Life
    """It is paid at this year's end."""
    price: NonNegative = 0.0
    """In that year's money, as is `per_kw`."""
    per_kw: NonNegative = 0.0
    """For each kWp of new panels, or each kW of the new battery's power."""


class Loan(Model):
    share: Share = 1.0
    """Of the capital cost."""
    rate: Annotated[float, Field(ge=0, le=1, strict=True)]
    """Of interest, a year."""
    years: Life
    """It is repaid in equal sums at the end of each."""


class BatteryCosts(Model):
    per_kwh: NonNegative | None = None
    """For each usable kWh, installed. 600 if neither price by the kWh is given."""
    per_nameplate_kwh: NonNegative | None = None
    """Instead of `per_kwh`. It needs `battery.depth_of_discharge`."""
    per_kw: NonNegative = 0.0
    """For each kW of its power. With it, and no `power_kw` or `c_rate`, power is searched too."""
    fixed: NonNegative | None = None
    """Whatever the size. If absent, 0 beside a price by the kWh, and otherwise 1,500."""
    subsidy: NonNegative = 0.0
    """A lump sum. The subsidies add up, to no more than the price."""
    subsidy_per_kwh: NonNegative = 0.0
    """For each usable kWh."""
    subsidy_tiers: list[SubsidyTier] = Field(default=[], max_length=10)
    """From the lowest limit. Nothing is paid beyond the last."""
    subsidy_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    """The share of the installed price that is subsidised."""
    subsidy_limit: NonNegative | None = None
    """The most that they add up to."""
    upkeep_per_year: NonNegative = 0.0
    tax_credit: TaxCredit | None = None
    replacements: list[Replacement] = Field(default=[], max_length=10)

    @field_validator("subsidy_tiers")
    @classmethod
    def _in_order(cls, tiers: list[SubsidyTier]) -> list[SubsidyTier]:
        if any(first.up_to_kwh >= second.up_to_kwh for first, second in pairwise(tiers)):
            raise refusal(
                "",
                "tiers_out_of_order",
                "give the tiers in order of up_to_kwh, and one for each limit",
                text="Give the rebate's tiers from the smallest size up, and each size once.",
            )
        return tiers

    @model_validator(mode="after")
    def _one_price_by_the_kwh(self) -> Self:
        if self.per_kwh is not None and self.per_nameplate_kwh is not None:
            raise refusal(
                "",
                "two_prices_by_size",
                "give per_kwh or per_nameplate_kwh, not both",
                text="Give the battery's price by its usable size or by its nameplate size, not both.",
            )
        return self


class InvestmentCosts(BatteryCosts):
    """Fields with no `pv_` are the battery's, but for `tax_credit` and `replacements`."""

    pv_per_kw: NonNegative | None = None
    """For each kWp added, installed. 1,200 if absent."""
    pv_fixed: NonNegative | None = None
    """Paid if any PV is added. If absent, 0 beside `pv_per_kw`, and otherwise 1,500."""
    pv_subsidy: NonNegative = 0.0
    """A lump sum. The two subsidies add up, to no more than the panels' price."""
    pv_subsidy_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    pv_upkeep_per_year: NonNegative = 0.0
    """Whatever the size, and the same in every year."""
    pv_upkeep_per_kw_year: NonNegative | None = None
    """For each kWp added. It grows with `price_growth`. If neither upkeep is given, 15 for panels at the
    default price."""


class BatteryFinance(Model):
    years: Life = 15
    """The battery's life, unless its cycles run out first. It is worth nothing afterwards."""
    discount_rate: Rate = 0.05
    """A year, before inflation is taken out, as `price_growth` is."""
    price_growth: Rate = 0.02
    """A year, of the tariff's charges."""
    export_price_growth: Rate | None = None
    """The same as `price_growth` if absent. Give 0 for a fixed feed-in tariff."""
    capacity_fade_per_year: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.02
    """The share of the remaining capacity that ageing takes each year."""
    cycle_life: CycleLife = 6000
    """Equivalent full cycles of the capacity when new."""
    life_spread: Annotated[float, Field(ge=0, le=0.9, strict=True)] = 1 / 3
    """The battery's life is equally likely anywhere within this share of the stated one. It widens the range
    of the net present value, and leaves the central figure alone."""
    loan: Loan | None = None


class InvestmentFinance(BatteryFinance):
    """Fields with no `pv_` are the battery's, or apply to both."""

    pv_years: Life = 25
    """The new panels' life. They are worth nothing afterwards."""
    pv_fade_per_year: Annotated[float, Field(ge=0, le=0.5, strict=True)] = 0.005
    """The share of the new panels' remaining output that ageing takes each year."""
    plan_years: Life | None = None
    """How long the gain from a change of plan is counted. The same as `years` if absent."""
    project_years: Life | None = None
    """With no grid: the years over which the cost of supply is counted. The same as `pv_years` if absent."""
