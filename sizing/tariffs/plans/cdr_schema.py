"""The parts of an Australian Consumer Data Right (CDR) energy plan that bear on a bill.

Names follow the Consumer Data Standards' Get Generic Plan Detail, in versions 1 to 3.
"""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, AliasChoices, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from sizing.core.messages import refusal
from sizing.tariffs.plans.reading import Amount, PlanPart, Quantity
from sizing.tariffs.schema import MonthDay

TIME = re.compile(
    r"T?([01]\d|2[0-4]):?([0-5]\d)(?::?[0-5]\d(?:\.\d+)?)?(Z|[+-](?:0\d|1[0-2])(?::?[0-5]\d)?)?"
)
_WORKING_DAYS = ["MON", "TUE", "WED", "THU", "FRI"]
_DAY_GROUPS = {
    "BUSINESS_DAYS": _WORKING_DAYS,
    "WEEKDAYS": _WORKING_DAYS,
    "WEEKENDS": ["SAT", "SUN"],
    **{f"{day}DAY": [day[:3]] for day in ("MON", "TUES", "WEDNES", "THURS", "FRI", "SATUR", "SUN")},
}


def _time(value: Any) -> str:
    """The first plans drop leading zeros, so that 700 is 07:00 and 59 is 00:59."""
    text = str(value).strip()
    text = text.zfill(4) if text.isdigit() else f"0{text}" if text[1:2] == ":" else text
    if not TIME.fullmatch(text):
        raise refusal("", "not_a_time", "give a time of day, such as 19:59")
    return text


def _listed(value: Any) -> Any:
    """Earlier versions have one object where later ones have a list."""
    return [value] if isinstance(value, dict) else value


def _day_names(days: Any) -> Any:
    """The first version flags `weekdays`, `saturday` and `sunday`, or names the days in full."""
    if isinstance(days, dict):
        days = [name for name, applies in days.items() if applies]
    if not isinstance(days, list):
        return days
    return [
        name
        for day in days
        for name in (_DAY_GROUPS.get(day.upper(), [day.upper()]) if isinstance(day, str) else [day])
    ]


def _fraction(rate: float) -> float:
    """The first plans give whole percents. No plan gives everything away, so 1 is one of them."""
    return rate / 100 if rate >= 1 else rate


def _date(value: Any) -> date | None:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        return None


Time = Annotated[str, BeforeValidator(_time)]
Date = Annotated[date | None, BeforeValidator(_date)]
DayName = Literal["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN", "PUBLIC_HOLIDAYS"]
Zone = Literal["LOCAL", "AEST"]
Span = Literal["DAY", "MONTH", "TARIFF_PERIOD"]


class Part(PlanPart):
    model_config = ConfigDict(alias_generator=to_camel)

    display_name: str | None = Field(default=None, validation_alias=AliasChoices("displayName", "name"))
    description: str | None = None


class Hours(Part):
    days: Annotated[list[DayName], BeforeValidator(_day_names)] = []
    start_time: Time = "00:00"
    end_time: Time = "23:59"


class Step(Part):
    unit_price: Amount
    measure_unit: str = "KWH"
    volume: Quantity | None = None

    @property
    def is_by_kwh(self) -> bool:
        return self.measure_unit.upper() == "KWH"


class Rate(Part):
    """A single rate, or one time-of-use rate."""

    type: str | None = None
    rates: list[Step] = []
    amount: Amount | None = None
    """A feed-in price, in the first version."""
    period: str | None = None
    time_of_use: Annotated[list[Hours], BeforeValidator(_listed)] = Field(
        default=[], validation_alias=AliasChoices("timeOfUse", "timeVariations")
    )
    daily_supply_charge: Quantity | None = None

    @model_validator(mode="after")
    def _amount_as_a_step(self) -> Self:
        if self.amount is not None and not any(step.is_by_kwh for step in self.rates):
            self.rates = [*self.rates, Step.model_validate({"unitPrice": self.amount})]
        return self


class Demand(Hours):
    amount: Quantity
    measure_unit: str | None = None
    min_demand: Quantity = 0.0
    max_demand: Quantity | None = None
    measurement_period: Span
    charge_period: Span


class RateBlock(Part):
    single_rate: Rate | None = None
    time_of_use_rates: list[Rate] = []

    @property
    def every_rate(self) -> list[Rate]:
        return self.time_of_use_rates or list(filter(None, [self.single_rate]))


class Circuit(RateBlock):
    @model_validator(mode="before")
    @classmethod
    def _wrap_a_bare_rate(cls, block: Any) -> Any:
        """In the first version a controlled load is itself a rate."""
        if isinstance(block, dict) and "rates" in block:
            return block | {"singleRate": block | {"dailySupplyCharge": block.get("dailyCharge")}}
        return block


class TariffPeriod(RateBlock):
    type: str | None = None
    start_date: MonthDay
    end_date: MonthDay
    time_zone: Zone | None = None
    daily_supply_charge: Quantity | None = Field(
        default=None, validation_alias=AliasChoices("dailySupplyCharge", "dailySupplyCharges")
    )
    banded_daily_supply_charges: list[Any] = []
    demand_charges: list[Demand] = []


class FeedIn(Part):
    scheme: str | None = None
    payer_type: str | None = None
    start_date: Date = None
    end_date: Date = None
    single_tariff: Rate | None = None
    time_varying_tariffs: Annotated[list[Rate], BeforeValidator(_listed)] = []


class Percentage(Part):
    rate: Annotated[Quantity, Field(lt=100), AfterValidator(_fraction)]


class Discount(Part):
    type: str
    percent_of_bill: Percentage | None = None
    percent_of_use: Percentage | None = None
    end_date: str | None = None


class Fee(Part):
    type: str
    term: str | None = None
    amount: Amount | None = None


class Contract(Part):
    pricing_model: str | None = None
    time_zone: Zone | None = None
    tariff_period: list[TariffPeriod] = Field(min_length=1, max_length=50)
    solar_feed_in_tariff: list[FeedIn] = Field(default=[], max_length=50)
    controlled_load: Annotated[list[Circuit], BeforeValidator(_listed)] = []
    discounts: list[Discount] = []
    fees: list[Fee] = []
    incentives: list[Part] = []
    green_power_charges: list[Part] = []


class CdrPlan(Part):
    brand_name: str | None = None
    metering_charges: list[Part] = []
    electricity_contract: Contract
