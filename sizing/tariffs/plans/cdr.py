"""Read an Australian Consumer Data Right (CDR) electricity plan. Its charges exclude GST."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_cents import convert_cents
from sizing.tariffs.plans.cdr_demand import HOLIDAY_PEAKS_BILLED, read_demand
from sizing.tariffs.plans.cdr_feed_in import read_feed_in
from sizing.tariffs.plans.cdr_offers import SUPPLY_CHARGE, doubt_offers, with_discounts
from sizing.tariffs.plans.cdr_rates import (
    A_YEAR,
    CONTRACT,
    check_week,
    days_in,
    direction_fields,
    season_of,
    utc_offset_minutes,
    windows_of,
)
from sizing.tariffs.plans.cdr_schema import CdrPlan, Contract, Fee, Hours, RateBlock
from sizing.tariffs.plans.descriptions import described
from sizing.tariffs.plans.reading import (
    DEMAND_FIELDS,
    EXPORT_FIELDS,
    IMPORT_FIELDS,
    PlanReading,
    joined,
    label,
    parse,
)
from sizing.timeseries.clock import YEAR_DAYS, date_of

Fields = dict[str, Any]
_GST = 0.1
"""Australia's goods and services tax."""
_AEST_MINUTES = 600
"""The UTC offset of a plan's hours, unless it says `LOCAL`."""
_FEE_TERMS = {
    "DAILY": ("day", 1),
    "WEEKLY": ("week", 1),
    "MONTHLY": ("month", 1),
    "BIANNUAL": ("year", 2),
    "ANNUAL": ("year", 1),
}
_A_YEAR_HAS = {"day": YEAR_DAYS, "week": 52, "month": 12, "quarter": 4, "year": 1}
_FEES_SETTLED_BY = ("fixed_charges", "standing_per_day")
_FEE_SPANS = {"week": ("day", 1 / 7), "quarter": ("year", 4)}
_MAY_BE_A_CHARGE = re.compile(r"(charge|fee|tariff|discount|rate|credit)s?$", re.IGNORECASE)


def read_cdr(document: Fields, root: str) -> PlanReading:
    fuel = document.get("fuelType")
    if fuel == "GAS" or (document.get("gasContract") and not document.get(CONTRACT)):
        raise refusal(
            "fuelType" if fuel == "GAS" else "gasContract",
            "gas_plan",
            "this is a gas plan; give an electricity plan",
            text="This is a gas plan. Use an electricity plan.",
        )
    if not document.get(CONTRACT):
        raise refusal(
            CONTRACT,
            "plan_without_prices",
            "the plan has no prices; download its detail, not its entry in the list",
            text="The plan has no prices. Download its full detail, not its entry in the list.",
        )
    plan = parse(CdrPlan, document)
    contract = plan.electricity_contract
    if contract.pricing_model == "QUOTA":
        raise refusal(
            joined(CONTRACT, "pricingModel"),
            "quota_plan",
            "a plan with a prepaid quota is not read; enter it as fixed_charges and import_tiers",
            text="A plan with a prepaid quota cannot be read. Enter its prices yourself.",
        )
    name, brand = (each and label(each) for each in (plan.display_name, plan.brand_name))
    reading = PlanReading("cdr", name, brand, root)
    fields: Fields = {"tax_rate": _GST}
    convert_cents(contract, reading)
    for part, replaced_by in (
        (_usage, IMPORT_FIELDS),
        (read_feed_in, EXPORT_FIELDS),
        (_fixed, ()),
        (read_demand, DEMAND_FIELDS),
        (_controlled_load, ("controlled_load",)),
        (_calendar, ()),
    ):
        with reading.part(replaced_by):
            fields |= part(contract, reading)
    fields = with_discounts(fields, contract, reading)
    _list_the_rest(plan, reading)
    terms = reading.finish(fields).terms
    if terms.holidays:
        reading.assumptions = [each for each in reading.assumptions if each != HOLIDAY_PEAKS_BILLED]
    elif any(window.weekdays for window in terms.every_window()):
        reading.assume(
            "Public holidays are priced as ordinary days. If yours are not, give `holidays`.",
            text="Public holidays are priced as ordinary days.",
            settled_by=("holidays",),
        )
    doubt_offers(contract, reading)
    return reading


def _block_windows(block: RateBlock, path: str, reading: PlanReading) -> list[Fields]:
    if block.single_rate and not block.time_of_use_rates:
        return windows_of(block.single_rate, joined(path, "singleRate"), reading, is_timed=False)
    return [
        window
        for index, rate in enumerate(block.time_of_use_rates)
        for window in windows_of(rate, joined(path, "timeOfUseRates", index), reading, is_timed=True)
    ]


def _usage(contract: Contract, reading: PlanReading) -> Fields:
    windows, covered, types = list[Fields](), np.zeros(A_YEAR.size, bool), set[str | None]()
    for index, period in enumerate(contract.tariff_period):
        path = joined(CONTRACT, "tariffPeriod", index)
        if not (own := _block_windows(period, path, reading)):
            if not period.demand_charges and period.daily_supply_charge is None:
                raise refusal(
                    path,
                    "plan_rate_missing",
                    "it has no singleRate, timeOfUseRates or demandCharges; add its rates",
                    text="One of the plan's periods has no rates. Enter its prices yourself.",
                )
            continue
        check_week(own, joined(path, "timeOfUseRates"), reading)
        types.add(period.type)
        if (overlap := int((covered & days_in(season_of(period))).sum())) > 1 or (overlap and len(types) > 1):
            raise refusal(
                joined(path, "startDate"),
                "plan_dates_overlap",
                "its dates overlap another period's usage rates; keep one set of rates for each date",
                text="The plan has two sets of rates for the same dates. Enter its prices yourself.",
            )
        covered |= days_in(season_of(period))
        windows += [window | season_of(period) for window in own]
    if not covered.all():
        when = f"{date_of(int(covered.argmin())):%m-%d}"
        raise refusal(
            joined(CONTRACT, "tariffPeriod"),
            "plan_dates_unpriced",
            "no usage rate covers {month_day}; add a period for it",
            text="The plan has no rate for part of the year. Enter its prices yourself.",
            month_day=when,
        )
    if contract.pricing_model in ("FLEXIBLE", "FLEXIBLE_CONT_LOAD"):
        reading.assume("The plan's pricing is flexible, and its listed rates were taken as fixed.")
    return direction_fields("import", windows, windows[0]["per_kwh"])


def _fixed(contract: Contract, reading: PlanReading) -> Fields:
    """Read the supply charges and fees. Periods for demand repeat the supply charge of those for usage, so
    each date pays once."""
    charges, covered = list[Fields](), np.zeros(A_YEAR.size, bool)
    for index, period in sorted(
        enumerate(contract.tariff_period), key=lambda each: bool(each[1].demand_charges)
    ):
        path, days = joined(CONTRACT, "tariffPeriod", index), days_in(season_of(period))
        if period.banded_daily_supply_charges:
            reading.leave_out(
                joined(path, "bandedDailySupplyCharges"), "Banded supply charge", "its band is not known"
            )
        if not period.daily_supply_charge:
            continue
        if (covered & days).sum() <= 1:
            charge = {"name": SUPPLY_CHARGE, "amount": period.daily_supply_charge, "per": "day"}
            charges, covered = [*charges, charge | season_of(period)], covered | days
        elif all(each["amount"] != period.daily_supply_charge for each in charges):
            reading.leave_out(
                joined(path, "dailySupplyCharge"), "Second supply charge", "those dates have one"
            )
    if covered.all() and len({each["amount"] for each in charges}) == 1:
        charges = [{name: charges[0][name] for name in ("name", "amount", "per")}]
    for index, fee in enumerate(contract.fees):
        charges += _fee(fee, joined(CONTRACT, "fees", index), reading)
    return {"fixed_charges": charges} if charges else {}


def _fee(fee: Fee, path: str, reading: PlanReading) -> list[Fields]:
    """Read a fee as fixed charges. Only membership is paid by everyone. Its term is often FIXED, with a
    year's amount."""
    name, description = (
        f"{fee.type.replace('_', ' ').capitalize().replace('Cc ', 'Card ')} fee",
        described(fee.description),
    )
    said = description.recurring_amounts()
    if fee.type == "OTHER" and said and description.says(r"will be charged.*membership"):
        name = "Membership fee"
    elif fee.type not in ("MEMBERSHIP", "CONTRIBUTION"):
        reading.leave_out(path, name, "not every customer pays it")
        return []
    if fee.amount and fee.term in _FEE_TERMS:
        amount, span = fee.amount * _FEE_TERMS[fee.term][1], _FEE_TERMS[fee.term][0]
    elif said:
        amount, span = said[0]
        if len(set(said)) > 1 and not (
            fee.amount and np.isclose(fee.amount, amount * _A_YEAR_HAS[span], 0.02)
        ):
            finding = f"The {name.lower()} names several amounts, and the first was billed."
            reading.doubt(path, finding, _FEES_SETTLED_BY, description.text)
        reading.assume(f"As its description says, the {name.lower()} is {amount:g} a {span}.")
    elif (
        fee.amount
        and fee.term in ("FIXED", None)
        and not description.says(r"\bonce\b|one[ -](?:off|time)|joining")
    ):
        amount, span = fee.amount, "year"
        finding = (
            f"The {name.lower()} of {amount:g} does not say how often it is paid, and was billed each year."
        )
        reading.doubt(path, finding, _FEES_SETTLED_BY, description.text)
    else:
        reading.leave_out(path, name, "it is not a recurring amount")
        return []
    reading.assume(f"The {name.lower()} was taken to include GST.")
    per, times = _FEE_SPANS.get(span, (span, 1))
    return [{"name": name, "amount": amount * times / (1 + _GST), "per": per}]


def _controlled_load(contract: Contract, reading: PlanReading) -> Fields:
    fields: Fields = {}
    for index, block in enumerate(contract.controlled_load):
        path, name = joined(CONTRACT, "controlledLoad", index), block.display_name or "Controlled load"
        rates = block.every_rate
        if fields or not rates:
            reading.leave_out(path, name, "one controlled load is billed" if fields else "it has no rates")
            continue
        if block.time_of_use_rates and not all(rate.time_of_use for rate in rates):
            reading.leave_out(path, name, "its hours are not given")
            continue
        windows = _block_windows(block, path, reading)
        prices = direction_fields("import", windows, windows[0]["per_kwh"])
        circuit = {key.removeprefix("import_"): value for key, value in prices.items()}
        standing = max(rate.daily_supply_charge or 0.0 for rate in rates)
        fields = {"controlled_load": circuit | {"standing_per_day": standing}}
    return fields


def _all_hours(contract: Contract) -> Iterator[tuple[Hours, str | None]]:
    """List every range of hours in the plan, with the time zone that the plan names for it."""
    for period in contract.tariff_period:
        timed = [hours for rate in period.time_of_use_rates for hours in rate.time_of_use]
        yield from (
            (hours, period.time_zone or contract.time_zone) for hours in [*timed, *period.demand_charges]
        )
    rates = [rate for entry in contract.solar_feed_in_tariff for rate in entry.time_varying_tariffs]
    rates += [rate for block in contract.controlled_load for rate in block.time_of_use_rates]
    zone = contract.time_zone or contract.tariff_period[0].time_zone
    yield from ((hours, zone) for rate in rates for hours in rate.time_of_use)


def _calendar(contract: Contract, reading: PlanReading) -> Fields:
    fields: Fields = {}
    listed = list(_all_hours(contract))
    stated = [(utc_offset_minutes(hours.start_time), zone) for hours, zone in listed]
    offsets = [_AEST_MINUTES if own is None and zone != "LOCAL" else own for own, zone in stated]
    if len(set(offsets)) > 1:
        reading.assume("The plan's hours are in more than one time zone, and all were read in the first.")
    if offsets and offsets[0] is not None:
        fields["window_utc_offset_minutes"] = offsets[0]
    elif any(described(hours.description).says(r"\baest\b(?!/)") for hours, _ in listed):
        reading.assume(
            "The plan's hours were read on the local clock, as it lists them, though a demand charge's "
            "description says AEST."
        )
    if any("PUBLIC_HOLIDAYS" in hours.days for hours, _ in listed):
        fields["holidays"] = {"country": "AU"}
        reading.assume(
            "Only national holidays are known from the plan. Give `holidays` with your state.",
            text="Only national holidays are known from the plan. "
            "Say which state you live in to add its own.",
            settled_by=("holidays",),
        )
    return fields


def _list_the_rest(plan: CdrPlan, reading: PlanReading) -> None:
    """Name every other part of the plan that may hold a charge, as not applied."""
    contract = plan.electricity_contract
    lists = (
        ("meteringCharges", plan.metering_charges, "Metering charge", "it depends on the meter"),
        (
            joined(CONTRACT, "greenPowerCharges"),
            contract.green_power_charges,
            "GreenPower",
            "it is optional",
        ),
        (joined(CONTRACT, "incentives"), contract.incentives, "Incentive", "it is given in prose"),
    )
    for path, entries, name, reason in lists:
        for index, entry in enumerate(entries):
            reading.leave_out(joined(path, index), entry.display_name or name, reason)
    if (plan.model_extra or {}).get("gasContract"):
        reading.leave_out("gasContract", "Gas", "only electricity is billed")
    periods = [
        (joined(CONTRACT, "tariffPeriod", index), each) for index, each in enumerate(contract.tariff_period)
    ]
    for path, part in [("", plan), (CONTRACT, contract), *periods]:
        for name, value in (part.model_extra or {}).items():
            if value and _MAY_BE_A_CHARGE.search(name):
                reading.leave_out(joined(path, label(name)), name, "the CDR standard does not define it")
