"""The parts of an Australian Consumer Data Right (CDR) energy plan that bear on a bill.

Names follow the Consumer Data Standards' Get Generic Plan Detail, in versions 1 to 3.
"""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, ConfigDict, Field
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
    "weekdays": _WORKING_DAYS,
    "saturday": ["SAT"],
    "sunday": ["SUN"],
}


def _check_time(text: str) -> str:
    if not TIME.fullmatch(text):
        raise refusal("", "not_a_time", "give a time of day, such as 19:59")
    return text


def _listed(value: Any) -> Any:
    """Earlier versions have one object where later ones have a list."""
    return [value] if isinstance(value, dict) else value


def _day_names(days: Any) -> Any:
    """The first version flags `weekdays`, `saturday` and `sunday`."""
    if isinstance(days, dict):
        days = [name for name, applies in days.items() if applies]
    if not isinstance(days, list):
        return days
    return [name for day in days for name in (_DAY_GROUPS.get(day, [day]) if isinstance(day, str) else [day])]


Time = Annotated[str, AfterValidator(_check_time)]
DayName = Literal["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN", "PUBLIC_HOLIDAYS"]
Zone = Literal["LOCAL", "AEST"]
Span = Literal["DAY", "MONTH", "TARIFF_PERIOD"]


class Part(PlanPart):
    model_config = ConfigDict(alias_generator=to_camel)

    display_name: str | None = None


class Hours(Part):
    days: Annotated[list[DayName], BeforeValidator(_day_names)] = []
    start_time: Time = "00:00"
    end_time: Time = "23:59"


class Step(Part):
    unit_price: Amount
    measure_unit: str = "KWH"
    volume: Quantity | None = None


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
    single_tariff: Rate | None = None
    time_varying_tariffs: Annotated[list[Rate], BeforeValidator(_listed)] = []


class Percentage(Part):
    rate: Annotated[Quantity, Field(le=1)]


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
    controlled_load: Annotated[list[RateBlock], BeforeValidator(_listed)] = []
    discounts: list[Discount] = []
    fees: list[Fee] = []
    incentives: list[Part] = []
    green_power_charges: list[Part] = []


class CdrPlan(Part):
    brand_name: str | None = None
    metering_charges: list[Part] = []
    electricity_contract: Contract
