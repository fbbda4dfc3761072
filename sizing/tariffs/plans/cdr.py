"""Read an Australian Consumer Data Right (CDR) electricity plan. Its charges exclude GST."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_rates import check_week, utc_offset_minutes, week_of, window_of, windows_of
from sizing.tariffs.plans.cdr_schema import CdrPlan, Contract, Demand, Hours, RateBlock, TariffPeriod
from sizing.tariffs.plans.reading import PlanReading, joined, label, parse
from sizing.tariffs.schema import DateRange
from sizing.tariffs.windows import in_season
from sizing.timeseries.clock import DAY_MINUTES, date_of

Fields = dict[str, Any]
_CONTRACT = "electricityContract"
_GST = 0.1
_AEST_MINUTES = 600
_A_YEAR = np.arange(365)  # 1970
_FEE_SPANS = {
    "DAILY": ("day", 1),
    "WEEKLY": ("day", 1 / 7),
    "MONTHLY": ("month", 1),
    "BIANNUAL": ("year", 2),
    "ANNUAL": ("year", 1),
}
_MAY_BE_A_CHARGE = re.compile(r"(charge|fee|tariff|discount|rate|credit)s?$", re.IGNORECASE)


def read_cdr(document: Fields, root: str) -> PlanReading:
    fuel = document.get("fuelType")
    if fuel == "GAS" or (document.get("gasContract") and not document.get(_CONTRACT)):
        raise refusal(
            "fuelType" if fuel == "GAS" else "gasContract",
            "gas_plan",
            "this is a gas plan; give an electricity plan",
            text="This is a gas plan. Use an electricity plan.",
        )
    if not document.get(_CONTRACT):
        raise refusal(
            _CONTRACT,
            "plan_without_prices",
            "the plan has no prices; download its detail, not its entry in the list",
            text="The plan has no prices. Download its full detail, not its entry in the list.",
        )
    plan = parse(CdrPlan, document)
    contract = plan.electricity_contract
    if contract.pricing_model == "QUOTA":
        raise refusal(
            joined(_CONTRACT, "pricingModel"),
            "quota_plan",
            "a plan with a prepaid quota is not read; enter it as fixed_charges and import_tiers",
            text="A plan with a prepaid quota cannot be read. Enter its prices yourself.",
        )
    name, brand = (each and label(each) for each in (plan.display_name, plan.brand_name))
    reading = PlanReading("cdr", name, brand, root)
    fields: Fields = {"tax_rate": _GST}
    for part in (_usage, _feed_in, _fixed, _demand, _controlled_load, _discounts, _calendar):
        fields |= part(contract, reading)
    _list_the_rest(plan, reading)
    return reading.finish(fields)


def _season(period: TariffPeriod) -> Fields:
    dates = {"first_date": period.start_date, "last_date": period.end_date}
    return {} if _days_of(period).all() else dates


def _days_of(period: TariffPeriod) -> Any:
    return in_season(DateRange(first_date=period.start_date, last_date=period.end_date), _A_YEAR)


def _block_windows(block: RateBlock, path: str, reading: PlanReading) -> list[Fields]:
    if block.single_rate and not block.time_of_use_rates:
        return windows_of(block.single_rate, joined(path, "singleRate"), reading, is_timed=False)
    return [
        window
        for index, rate in enumerate(block.time_of_use_rates)
        for window in windows_of(rate, joined(path, "timeOfUseRates", index), reading, is_timed=True)
    ]


def _holidays_last(windows: list[Fields]) -> list[Fields]:
    """A holiday also counts as a Sunday, so its own rate is laid again on top."""
    own = [
        window | {"weekdays": ["holiday"]} for window in windows if "holiday" in window.get("weekdays", ())
    ]
    return windows + own


def _direction(direction: str, windows: list[Fields], base: float) -> Fields:
    first = windows[0]
    if len(windows) == 1 and first.keys() <= {"name", "per_kwh", "tiers"}:
        tiers = {f"{direction}_tiers": first["tiers"]} if "tiers" in first else {}
        return {f"{direction}_per_kwh": first["per_kwh"]} | tiers
    return {f"{direction}_per_kwh": base, f"{direction}_windows": _holidays_last(windows)}


def _usage(contract: Contract, reading: PlanReading) -> Fields:
    windows, covered, types = list[Fields](), np.zeros(_A_YEAR.size, bool), set[str | None]()
    for index, period in enumerate(contract.tariff_period):
        path = joined(_CONTRACT, "tariffPeriod", index)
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
        if (overlap := int((covered & _days_of(period)).sum())) > 1 or (overlap and len(types) > 1):
            raise refusal(
                joined(path, "startDate"),
                "plan_dates_overlap",
                "its dates overlap another period's usage rates; keep one set of rates for each date",
                text="The plan has two sets of rates for the same dates. Enter its prices yourself.",
            )
        covered |= _days_of(period)
        windows += [window | _season(period) for window in own]
    if not covered.all():
        when = f"{date_of(int(covered.argmin())):%m-%d}"
        raise refusal(
            joined(_CONTRACT, "tariffPeriod"),
            "plan_dates_unpriced",
            "no usage rate covers {month_day}; add a period for it",
            text="The plan has no rate for part of the year. Enter its prices yourself.",
            month_day=when,
        )
    if contract.pricing_model in ("FLEXIBLE", "FLEXIBLE_CONT_LOAD"):
        reading.assume("The plan's pricing is flexible, and its listed rates were taken as fixed.")
    return _direction("import", windows, windows[0]["per_kwh"])


def _feed_in(contract: Contract, reading: PlanReading) -> Fields:
    """Entries for different hours are one feed-in tariff. One for hours already priced is an alternative."""
    windows, covered = list[Fields](), np.zeros((7, DAY_MINUTES), bool)
    for index, entry in enumerate(contract.solar_feed_in_tariff):
        path, name = joined(_CONTRACT, "solarFeedInTariff", index), entry.display_name or "Feed-in tariff"
        if entry.scheme == "PREMIUM" or entry.payer_type == "GOVERNMENT":
            reading.leave_out(path, name, "only homes already in that scheme are paid it")
            continue
        own = [
            window
            for number, rate in enumerate(entry.time_varying_tariffs)
            for window in windows_of(rate, joined(path, "timeVaryingTariffs", number), reading, is_timed=True)
        ]
        if not own:
            if not entry.single_tariff:
                raise refusal(
                    path,
                    "plan_rate_missing",
                    "it has no singleTariff or timeVaryingTariffs; add its rates",
                    text="One of the plan's feed-in tariffs has no rates. Enter its prices yourself.",
                )
            own = windows_of(entry.single_tariff, joined(path, "singleTariff"), reading, is_timed=False)
        week = np.any([week_of(window) for window in own], axis=0)
        if (week & covered).any():
            reading.leave_out(path, name, "an earlier feed-in tariff covers the same hours")
        else:
            windows, covered = windows + own, covered | week
    if windows and not covered.all():
        reading.assume("The feed-in tariff leaves some hours out, and export then earns nothing.")
    return _direction("export", windows, 0.0) if windows else {}


def _fixed(contract: Contract, reading: PlanReading) -> Fields:
    """Periods for demand repeat the supply charge of the periods for usage, so each date pays once."""
    charges, covered = list[Fields](), np.zeros(_A_YEAR.size, bool)
    for index, period in sorted(
        enumerate(contract.tariff_period), key=lambda each: bool(each[1].demand_charges)
    ):
        path, days = joined(_CONTRACT, "tariffPeriod", index), _days_of(period)
        if period.banded_daily_supply_charges:
            reading.leave_out(
                joined(path, "bandedDailySupplyCharges"), "Banded supply charge", "its band is not known"
            )
        if not period.daily_supply_charge:
            continue
        if (covered & days).sum() <= 1:
            charge = {"name": "Supply charge", "amount": period.daily_supply_charge, "per": "day"}
            charges, covered = [*charges, charge | _season(period)], covered | days
        elif all(each["amount"] != period.daily_supply_charge for each in charges):
            reading.leave_out(
                joined(path, "dailySupplyCharge"), "Second supply charge", "those dates have one"
            )
    if covered.all() and len({each["amount"] for each in charges}) == 1:
        charges = [{name: charges[0][name] for name in ("name", "amount", "per")}]
    for index, fee in enumerate(contract.fees):
        name = f"{fee.type.replace('_', ' ').capitalize().replace('Cc ', 'Card ')} fee"
        if fee.type in ("MEMBERSHIP", "CONTRIBUTION") and fee.term in _FEE_SPANS and fee.amount:
            per, times = _FEE_SPANS[fee.term]
            charges.append({"name": name, "amount": fee.amount * times / (1 + _GST), "per": per})
            reading.assume(f"The {name.lower()} was taken to include GST.")
        else:
            reading.leave_out(joined(_CONTRACT, "fees", index), name, "not every customer pays it")
    return {"fixed_charges": charges} if charges else {}


def _demand(contract: Contract, reading: PlanReading) -> Fields:
    """Entries of one name and price are one charge, whose hours are written in several parts."""
    charges: dict[str, Fields] = {}
    for index, period in enumerate(contract.tariff_period):
        for number, demand in enumerate(period.demand_charges):
            path = joined(_CONTRACT, "tariffPeriod", index, "demandCharges", number)
            if demand.amount:
                charge = _demand_charge(demand, int(_days_of(period).sum()), path, reading)
                windows = charges.setdefault(repr(charge), charge | {"windows": []})["windows"]
                windows.append(window_of(demand) | _season(period))
    return {"demand_charges": list(charges.values()), "demand_interval_minutes": 30} if charges else {}


def _demand_charge(demand: Demand, season_days: int, path: str, reading: PlanReading) -> Fields:
    if demand.max_demand and demand.max_demand <= demand.min_demand:
        raise refusal(
            joined(path, "maxDemand"),
            "plan_demand_limits",
            "it must be above minDemand; correct it",
            text="A demand charge in the plan ends below where it starts. Enter its prices yourself.",
        )
    reading.assume("Demand is billed on each month's highest half hour.")
    if demand.measurement_period != "MONTH":
        reading.assume(
            f"The plan's own measurementPeriod is {demand.measurement_period}; check it on a bill.",
            text="The plan itself measures demand over another period, so check that on a bill.",
        )
    if demand.measure_unit == "KVA":
        reading.assume("Demand in kVA was billed as kW, at a power factor of 1.")
    price = demand.amount / (max(season_days, 1) if demand.charge_period == "TARIFF_PERIOD" else 1)
    blocks = [{"above_kw": demand.min_demand, "per_kw": price}] if demand.min_demand else []
    blocks += [{"above_kw": demand.max_demand, "per_kw": 0.0}] if demand.max_demand else []
    if blocks:
        reading.assume(
            "A demand price applies to the part of the peak between its minDemand and maxDemand.",
            text="A demand price applies to the part of the peak between its lower and upper limits.",
        )
    return {
        "name": label(demand.display_name or "Demand"),
        "per_kw": 0.0 if demand.min_demand else price,
        "per": "month" if demand.charge_period == "MONTH" else "day",
        "blocks": blocks,
    }


def _controlled_load(contract: Contract, reading: PlanReading) -> Fields:
    fields: Fields = {}
    for index, block in enumerate(contract.controlled_load):
        path, name = joined(_CONTRACT, "controlledLoad", index), block.display_name or "Controlled load"
        rates = block.time_of_use_rates or list(filter(None, [block.single_rate]))
        if fields or not rates:
            reading.leave_out(path, name, "one controlled load is billed" if fields else "it has no rates")
            continue
        if block.time_of_use_rates and not all(rate.time_of_use for rate in rates):
            reading.leave_out(path, name, "its hours are not given")
            continue
        windows = _block_windows(block, path, reading)
        prices = _direction("import", windows, windows[0]["per_kwh"])
        circuit = {key.removeprefix("import_"): value for key, value in prices.items()}
        standing = max(rate.daily_supply_charge or 0.0 for rate in rates)
        fields = {"controlled_load": circuit | {"standing_per_day": standing}}
    return fields


def _discounts(contract: Contract, reading: PlanReading) -> Fields:
    fields: dict[str, float] = {}
    for index, discount in enumerate(contract.discounts):
        path, name = joined(_CONTRACT, "discounts", index), discount.display_name or "Discount"
        share = discount.percent_of_bill or discount.percent_of_use
        if discount.type != "GUARANTEED":
            reading.leave_out(path, name, "it has conditions")
        elif share is None:
            reading.leave_out(path, name, "the plan does not say how often its amount or threshold applies")
        else:
            field = "bill_discount" if discount.percent_of_bill else "usage_discount"
            fields[field] = fields.get(field, 0.0) + share.rate
            reading.assume("Guaranteed discounts were kept for good, though a benefit period may end them.")
    return fields


def _all_hours(contract: Contract) -> Iterator[tuple[Hours, str | None]]:
    """With the time zone that the plan names for them."""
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
    if any("PUBLIC_HOLIDAYS" in hours.days for hours, _ in listed):
        fields["holidays"] = {"country": "AU"}
        reading.assume(
            "Only national holidays are known from the plan. Give `holidays` with your state.",
            text="Only national holidays are known from the plan. "
            "Say which state you live in to add its own.",
        )
    elif any("weekdays" in window_of(hours) for hours, _ in listed):
        reading.assume(
            "Public holidays are priced as ordinary days. If yours are not, give `holidays`.",
            text="Public holidays are priced as ordinary days.",
        )
    return fields


def _list_the_rest(plan: CdrPlan, reading: PlanReading) -> None:
    contract = plan.electricity_contract
    lists = (
        ("meteringCharges", plan.metering_charges, "Metering charge", "it depends on the meter"),
        (
            joined(_CONTRACT, "greenPowerCharges"),
            contract.green_power_charges,
            "GreenPower",
            "it is optional",
        ),
        (joined(_CONTRACT, "incentives"), contract.incentives, "Incentive", "it is given in prose"),
    )
    for path, entries, name, reason in lists:
        for index, entry in enumerate(entries):
            reading.leave_out(joined(path, index), entry.display_name or name, reason)
    if (plan.model_extra or {}).get("gasContract"):
        reading.leave_out("gasContract", "Gas", "only electricity is billed")
    periods = [
        (joined(_CONTRACT, "tariffPeriod", index), each) for index, each in enumerate(contract.tariff_period)
    ]
    for path, part in [("", plan), (_CONTRACT, contract), *periods]:
        for name, value in (part.model_extra or {}).items():
            if value and _MAY_BE_A_CHARGE.search(name):
                reading.leave_out(joined(path, label(name)), name, "the CDR standard does not define it")
