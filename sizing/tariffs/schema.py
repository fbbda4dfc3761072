"""The tariff as a request gives it."""

import json
import math
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_serializer,
    model_validator,
)

from sizing.core.messages import refusal
from sizing.core.schema import Day, Model, NonNegative, Number, Positive, Share
from sizing.timeseries.seasons import Months
from sizing.timeseries.series import Series

MOST_WINDOWS = 600  # a price for every hour of a weekday and a weekend day in each month
MOST_ADDER_WINDOWS = 48
MOST_PLAN_CHARACTERS = 200_000
_DEEPEST_PLAN = 20
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _check_month_day(text: str) -> str:
    try:
        date.fromisoformat(f"2000-{text}")
    except ValueError:
        raise refusal(
            "", "no_such_date", "no year has this date; give the month and the day, such as 11-01"
        ) from None
    return text


def check_plan_size(plan: Any) -> Any:
    level = [plan]
    for _ in range(_DEEPEST_PLAN):
        nested = (each for each in level if isinstance(each, dict | list))
        level = [part for each in nested for part in (each.values() if isinstance(each, dict) else each)]
    if level:
        raise refusal(
            "",
            "plan_too_deep",
            "a plan may be nested at most {limit} deep; give it as downloaded",
            text="This is nested too deeply to be a published plan. Use the file as it was downloaded.",
            limit=_DEEPEST_PLAN,
        )
    if len(json.dumps(plan, separators=(",", ":"), default=str)) > MOST_PLAN_CHARACTERS:
        raise refusal(
            "",
            "plan_too_large",
            "a plan may have at most {limit:,} characters; give one plan alone",
            limit=MOST_PLAN_CHARACTERS,
        )
    return plan


Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday"]
Metering = Literal[
    "net_billing",
    "net_billing_carryover",
    "net_metering_kwh",
    "net_metering_money",
    "net_metering_yearly",
    "buy_all_sell_all",
]
NETTED = ("net_metering_kwh", "net_metering_money", "net_metering_yearly")
ClockTime = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$", examples=["06:00"])]
MonthDay = Annotated[
    str, Field(pattern=r"^[0-9]{2}-[0-9]{2}$", examples=["11-01"]), AfterValidator(_check_month_day)
]
Name = Annotated[str, Field(min_length=1, max_length=100)]
PublishedPlan = Annotated[dict[str, Any] | list[Any] | str, AfterValidator(check_plan_size)]


class DateRange(Model):
    months: Months | None = None
    """1 is January. Every month if absent."""
    first_date: MonthDay = "01-01"
    """The month and day on which the season starts each year."""
    last_date: MonthDay = "12-31"
    """Included. A season that ends before it starts runs past the new year."""


class TimeWindow(DateRange):
    start: ClockTime = "00:00"
    """On the site's local clock."""
    end: ClockTime = "24:00"
    """Not included. A window that does not end after it starts runs past midnight."""
    weekdays: Annotated[list[Weekday], Field(min_length=1, max_length=8)] | None = None
    """Every day if absent. The hours after midnight belong to their own day. One of the tariff's `holidays`
    counts as `sun` and as `holiday`."""


class AdderWindow(TimeWindow):
    per_kwh: Number


class SpotFormula(Model):
    """A dynamic price: spot × multiplier + adder, held within the limits."""

    spot_per_kwh: Series
    multiplier: Number = 1.0
    adder_per_kwh: Number = 0.0
    adder_windows: list[AdderWindow] = Field(default=[], max_length=MOST_ADDER_WINDOWS)
    """Each replaces `adder_per_kwh` while it lasts, as a grid fee by the hour does. The later of two wins."""
    lowest_per_kwh: Number | None = None
    highest_per_kwh: Number | None = None

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        lowest, highest = self.lowest_per_kwh, self.highest_per_kwh
        if lowest is not None and highest is not None and lowest > highest:
            raise refusal(
                "",
                "price_limits_out_of_order",
                "lowest_per_kwh is above highest_per_kwh; swap them",
                text="The lowest price is above the highest. Swap them.",
            )
        return self


class NoFeedInWhenNegative(Model):
    """Germany's rule for new panels: export earns nothing while the market price is below zero."""

    spot_per_kwh: Series


def _price_by_shape(value: Any, _: ValidatorFunctionWrapHandler) -> float | Series | SpotFormula:
    """Choose the form by the value's shape, so that an error speaks only of the form that was meant."""
    if isinstance(value, SpotFormula) or (
        isinstance(value, dict) and value.keys() & SpotFormula.model_fields
    ):
        return SpotFormula.model_validate(value)
    if isinstance(value, dict | Series):
        return Series.model_validate(value)
    return _NUMBER.validate_python(value)


Price = Annotated[Number | Series | SpotFormula, WrapValidator(_price_by_shape)]


class Tier(Model):
    above_kwh: Positive
    """The running total from which this price applies."""
    per_kwh: Number
    at_most_kwh: Positive | None = None
    """Under `times_peak_kw`, the price starts at this many kWh if they come first. Steps that share an
    `above_kwh` are then steps in kWh inside one block of kWh for each kW."""


class Tiers(Model):
    """Prices that replace the first as a running total of energy grows."""

    steps: list[Tier] = Field(min_length=1, max_length=12)
    per: Literal["day", "month", "quarter", "year"] = "month"
    """When the total starts again. Years run from the record's first day."""
    counts: Literal["all_periods", "this_period"] = "all_periods"
    """Whether the total takes in the energy of every price period, or only of this one."""
    times_days: bool = False
    """Whether each `above_kwh` is a daily allowance, multiplied by the days of the month, quarter or year."""
    times_peak_kw: bool = False
    """Whether each `above_kwh` is multiplied by the month's peak import."""

    @field_validator("steps")
    @classmethod
    def _rising(cls, steps: list[Tier]) -> list[Tier]:
        starts = [(step.above_kwh, step.at_most_kwh or math.inf) for step in steps]
        if any(lower >= upper for lower, upper in pairwise(starts)):
            raise refusal(
                "",
                "tiers_out_of_order",
                "each above_kwh is a running total, so give them in rising order",
                text="Each tier starts at a running total of kWh, so put them in rising order.",
            )
        return steps

    @model_validator(mode="after")
    def _nested_only_in_blocks(self) -> Self:
        if not self.times_peak_kw and any(step.at_most_kwh for step in self.steps):
            raise refusal(
                "",
                "nested_tiers_need_peak",
                "at_most_kwh limits a step that follows the peak; set times_peak_kw, or leave it out",
                text="Only a tier that grows with the peak can have a second limit in kWh. Remove it.",
            )
        return self


class PriceWindow(TimeWindow):
    per_kwh: Number
    tiers: Tiers | None = None
    name: Name | None = None
    """Its line on the bill. Windows of the same name, price and tiers are one period."""


class FixedCharge(DateRange):
    name: Name | None = None
    amount: Number
    """Negative for a credit."""
    per: Literal["day", "month", "year"] = "month"


class DemandBlock(Model):
    above_kw: Positive
    per_kw: NonNegative


class Ratchet(Model):
    """A month is billed on at least `share` of the highest peak of the `months` before it."""

    share: Share
    months: int = Field(ge=1, le=60)
    """A record of a year or more is taken to repeat, so its first months look back on its later ones."""
    peak_months: Months | None = None
    """If given, only these months' peaks are looked back on; 1 is January. They count even where they lie
    outside the season of the charge's windows, in those windows' hours and weekdays."""


class DemandCharge(Model):
    """A charge on the highest mean import of each calendar month, or of each billing year."""

    name: Name | None = None
    per_kw: NonNegative
    per: Literal["month", "day", "year"] = "month"
    """With `day`, the month's peak is paid for on each day of the month that is in the windows' season. With
    `year`, each month pays a twelfth, on the peak of the billing year that ends in `true_up_month`."""
    ratchet: Ratchet | None = None
    mean_of_days: int = Field(default=1, ge=1, le=31)
    """A month's peak is the mean of this many of its highest daily peaks, or of as many as have readings."""
    blocks: list[DemandBlock] = Field(default=[], max_length=12)
    """Other prices for the part of the peak above each level."""
    windows: list[TimeWindow] = Field(default=[], max_length=MOST_WINDOWS)
    """If any are given, only intervals that touch one count towards the peak."""

    @field_validator("blocks")
    @classmethod
    def _rising(cls, blocks: list[DemandBlock]) -> list[DemandBlock]:
        if any(lower.above_kw >= upper.above_kw for lower, upper in pairwise(blocks)):
            raise refusal(
                "",
                "blocks_out_of_order",
                "give the blocks in rising order of above_kw",
                text="Put the demand charge's blocks in rising order of kW.",
            )
        return blocks

    @model_validator(mode="after")
    def _one_peak_a_year(self) -> Self:
        if self.per == "year" and (self.ratchet or self.mean_of_days > 1):
            raise refusal(
                "",
                "yearly_peak_with_monthly_rule",
                "ratchet and mean_of_days are rules for a month's peak; leave them out, or give per as month",
                text="A charge on the year's peak cannot also have a ratchet or a mean of days. Choose one.",
            )
        return self


class PublicHolidays(Model):
    country: Annotated[str, Field(pattern=r"^[A-Z]{2,3}$", examples=["AU"])] | None = None
    """An ISO 3166 code."""
    subdivision: Annotated[str, Field(min_length=1, max_length=40, examples=["NSW"])] | None = None
    dates: list[Day] = Field(default=[], max_length=1000)
    """Holidays beside the country's, or alone."""

    @model_validator(mode="after")
    def _names_some_days(self) -> Self:
        if self.country is None and (self.subdivision or not self.dates):
            raise refusal(
                "",
                "no_holidays_named",
                "give a country, such as AU, or only dates",
                text="Name the country whose public holidays apply, or list the dates.",
            )
        return self


class ControlledLoad(Model):
    """The prices of a separately metered circuit, which neither PV nor the battery serves."""

    per_kwh: Number
    windows: list[PriceWindow] = Field(default=[], max_length=100)
    tiers: Tiers | None = None
    standing_per_day: NonNegative = 0.0


class TariffTerms(Model):
    plan: PublishedPlan | None = None
    """An OpenEI URDB rate or an Australian CDR plan, as downloaded. Fields given beside it override it."""
    import_per_kwh: Price = 0.30
    """A number, a series, or a formula on a spot series. It may be negative."""
    export_per_kwh: Price = 0.0
    """What the site is paid: a number, a series or a formula. It may be negative."""
    export_at_import_price: bool = False
    """Instead of an export price: export earns the import price of its time and tier, before discounts and
    tax. With `net_metering_money`, this is net metering at the retail price."""
    import_windows: list[PriceWindow] = Field(default=[], max_length=MOST_WINDOWS)
    """Each overrides the import price while it lasts. Where two overlap, the later in the list wins."""
    export_windows: list[PriceWindow] = Field(default=[], max_length=MOST_WINDOWS)
    import_tiers: Tiers | None = None
    """The tiers that apply outside the windows, which have their own."""
    export_tiers: Tiers | None = None
    export_fee_per_kwh: NonNegative = 0.0
    """Charged on every kWh exported, whether or not it is netted."""
    no_feed_in_when_negative: NoFeedInWhenNegative | None = None
    """Export earns nothing while this spot price is below zero. It cannot go with net metering or with tiers
    on export."""
    shift_price_year: bool = False
    """Whether days that a price series lacks take its prices of the nearest date with the same weekday, from
    its latest whole year."""
    price_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    """Every day takes its prices from this calendar year of each series, even if they have its own date."""
    holidays: PublicHolidays | None = None
    """Public holidays, which count as `sun` and as `holiday` in every window."""
    window_utc_offset_minutes: Annotated[int, Field(ge=-720, le=840)] | None = None
    """Windows are read at this fixed offset, where a tariff ignores daylight saving."""
    standing_per_day: NonNegative = 0.0
    fixed_charges: list[FixedCharge] = Field(default=[], max_length=50)
    minimum_per_day: NonNegative = 0.0
    """With `minimum_per_month`, the least that a month's energy, demand and fixed charges come to. No minimum
    if both are 0."""
    minimum_per_month: NonNegative = 0.0
    minimum_per_year: NonNegative = 0.0
    """The least that a billing year comes to. It is topped up before the true-up."""
    demand_per_kw_month: NonNegative = 0.0
    """Paid on each calendar month's highest mean import, pro rata for part of a month."""
    demand_interval_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """The time over which the meter averages the import for a peak. The record's own step if absent or
    longer."""
    demand_windows: list[TimeWindow] = Field(default=[], max_length=MOST_WINDOWS)
    """If any are given, only intervals that touch one count towards the peak of `demand_per_kw_month`."""
    demand_charges: list[DemandCharge] = Field(default=[], max_length=36)
    """Further charges, each on its own peak."""
    controlled_load: ControlledLoad | None = None
    controlled_load_kwh: Series | None = None
    """The part of the site's load that is on the controlled circuit. If absent, the channel of this name in
    the site's dataset. A result's energy figures leave it out."""
    controlled_load_kwh_per_day: NonNegative | None = None
    """Instead, the use of a controlled circuit that the site's record leaves out."""
    usage_discount: Share = 0.0
    """The share taken off the prices of import and of the controlled load."""
    bill_discount: Share = 0.0
    """The share taken off every charge. Credits for export are not reduced."""
    tax_rate: Share = 0.0
    """Added to every charge, but not to credits for export. Leave it out if the prices include tax."""
    metering: Metering = "net_billing"
    """How export is set against import. A plan's own rule applies if this is absent."""
    true_up_month: int = Field(default=12, ge=1, le=12)
    """The last month of the billing year."""
    true_up_per_kwh: Number = 0.0
    """What a kWh left in the bank is paid at the end of the billing year."""
    carried_credit: Literal["paid", "forfeited"] = "paid"
    """What becomes of money still carried at the end of the billing year."""

    @model_validator(mode="after")
    def _one_controlled_load(self) -> Self:
        if self.controlled_load_kwh is not None and self.controlled_load_kwh_per_day is not None:
            raise refusal(
                "",
                "two_controlled_loads",
                "give controlled_load_kwh or controlled_load_kwh_per_day, not both",
                text="Give the controlled load's readings or its daily use, not both.",
            )
        return self

    @model_validator(mode="after")
    def _one_export_price(self) -> Self:
        if self.export_at_import_price and (self.export_per_kwh or self.export_windows or self.export_tiers):
            raise refusal(
                "",
                "two_export_prices",
                "give export_at_import_price or the export's own prices, not both",
                text="Have export credited at the price of import or at its own price, not both.",
            )
        return self

    @field_validator("demand_charges")
    @classmethod
    def _few_enough_windows(cls, charges: list[DemandCharge]) -> list[DemandCharge]:
        if sum(len(charge.windows) for charge in charges) > MOST_WINDOWS:
            raise refusal(
                "",
                "too_many_windows",
                "the charges may have at most {limit} windows in all; join some",
                text="The demand charges may have at most {limit} time windows in all. Join some.",
                limit=MOST_WINDOWS,
            )
        return charges

    @model_serializer(mode="wrap")
    def _without_idle_defaults(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Beside a plan or in a change, a default is not in force, and would override if sent back."""
        fields: dict[str, Any] = dump(self)
        if self.plan is None and not isinstance(self, TariffChange):
            return fields
        return {name: value for name, value in fields.items() if name in self.model_fields_set}

    def adder_windows(self) -> list[AdderWindow]:
        formulas = (
            each for each in (self.import_per_kwh, self.export_per_kwh) if isinstance(each, SpotFormula)
        )
        return [window for formula in formulas for window in formula.adder_windows]

    def every_window(self) -> list[TimeWindow]:
        windows: list[TimeWindow] = [*self.import_windows, *self.export_windows, *self.demand_windows]
        windows += [window for charge in self.demand_charges for window in charge.windows]
        return [
            *windows,
            *self.adder_windows(),
            *(self.controlled_load.windows if self.controlled_load else ()),
        ]


class TariffChange(TariffTerms):
    """The fields that change. The rest stay as they were, unless a new `plan` is given."""

    from_date: Day


class Tariff(TariffTerms):
    name: str | None = Field(default=None, min_length=1, max_length=100)
    """What an answer calls it where several are compared. Its number from 1 if absent."""
    changes: list[TariffChange] = Field(default=[], max_length=5)
    """Terms that start at a date in the battery's life, in today's money and in order of date."""
    start_date: Day | None = None
    """The day on which the battery starts work, from which `changes` are timed. Today if absent."""

    def label(self, index: int) -> str:
        """What follows the word "plan" in a sentence, for the tariff at this place in a list."""
        return f"“{self.name}”" if self.name else str(index + 1)

    @field_validator("changes")
    @classmethod
    def _in_order(cls, changes: list[TariffChange]) -> list[TariffChange]:
        if any(first.from_date >= second.from_date for first, second in pairwise(changes)):
            raise refusal(
                "",
                "changes_out_of_order",
                "give the changes in order of from_date, and one for each date",
                text="Put the tariff's changes in order of date, with one for each date.",
            )
        return changes
