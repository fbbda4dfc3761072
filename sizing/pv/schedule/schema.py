"""The request and result of a schedule, and the terms on which any PV method runs a battery."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizing.battery.schema import Battery
from sizing.core.field_names import NamePair, WithCommonNames, released_name
from sizing.core.messages import refusal
from sizing.core.schema import Model, NonNegative, Number, Positive, Result, Share
from sizing.timeseries.clock import DAY_MINUTES

LONGEST_SCHEDULE_MINUTES = 7 * DAY_MINUTES + 60  # the week in which clocks go back
PowerLimits = Annotated[list[Number | None], Field(max_length=LONGEST_SCHEDULE_MINUTES, fail_fast=True)]


class AgeingLaw(Model):
    cycle_life: float = Field(default=5000, ge=1, le=1e9, strict=True)
    """How many full discharges the battery survives. The default is that of the paper's table I."""
    exponent: float = Field(default=1.5, ge=1, le=4, strict=True)
    """A step's ageing grows as its depth of discharge to this power. Above 1 it depends on the step's length.
    The default is the middle of the paper's range, which is 1 to 2."""


class ScheduleAgeing(AgeingLaw):
    battery_cost_per_kwh: NonNegative = released_name("costs.per_kwh", default=0.0, shows_default=False)


class ScheduleCosts(Model):
    per_kwh: NonNegative
    """The price of the battery for each kWh of usable capacity."""


class WithPricedAgeing(WithCommonNames):
    """A request whose `ageing` is paid for at the battery's price."""

    name_pairs = (NamePair("costs.per_kwh", "ageing.battery_cost_per_kwh"),)

    @model_validator(mode="after")
    def _ageing_has_a_price(self) -> Self:
        if dict(self)["ageing"] and not self.was_given("ageing.battery_cost_per_kwh"):
            raise refusal(
                "ageing.battery_cost_per_kwh",
                "missing_field",
                "ageing needs the battery's price; give it here, or as costs.per_kwh",
                text="A value that is needed is missing.",
            )
        return self


class PlannedBattery(Battery):
    capacity_kwh: Positive
    """Usable capacity."""


class BatteryTerms(Model):
    battery: PlannedBattery
    min_soc: Share = 0
    """The least state of charge after every step."""
    max_soc: Share = 1
    """The greatest state of charge after every step."""
    method: Literal["exact", "published"] = "exact"
    """`published` follows the paper, in which losses are a cost and the store itself loses nothing."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_soc > self.max_soc:
            raise refusal(
                "",
                "soc_limits_crossed",
                "min_soc is above max_soc; swap them",
                text="The lowest charge allowed is above the highest. Swap them.",
            )
        return self


class ScheduleRequest(BatteryTerms, WithPricedAgeing):
    prices_per_kwh: list[Number] = Field(min_length=1, max_length=LONGEST_SCHEDULE_MINUTES, fail_fast=True)
    """Paid for charging and earned by discharging, one for each step of up to a week. May be negative."""
    interval_minutes: int = Field(default=60, ge=1, le=DAY_MINUTES)
    ageing: ScheduleAgeing | None = None
    """How cycling wears the battery out. It needs the battery's price."""
    min_power_kw: PowerLimits | None = None
    """The least power in each step, charging positive. Null leaves a step to the battery's rating."""
    max_power_kw: PowerLimits | None = None
    """The greatest power in each step, likewise."""
    min_final_soc: Share | None = None
    """The least state of charge at the end. If absent, the plan ends at least as full as it began."""
    costs: ScheduleCosts | None = None
    """With no price for the battery, cycling is free."""


class ScheduleResult(Result):
    power_kw: list[float]
    """The battery's power at the AC side in each step, charging positive."""
    soc: list[float]
    """The state of charge at the end of each step."""
    cost: float
    """Energy, losses and ageing together. Negative is a profit."""
    energy_cost: float
    """The energy that enters and leaves the store, at each step's price."""
    loss_cost: float
    """The energy lost on the way in and out, at each step's price."""
    ageing_cost: float
    """The sum over steps of `depth ^ exponent`, times the battery's whole price over its cycle life."""
    proved_optimal: bool
    optimality_gap: float
    """No plan is cheaper by more than this much money. Above 0 only under negative prices."""
