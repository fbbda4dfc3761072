"""Read a rate from OpenEI's Utility Rate Database (URDB), as its `utility_rates` API gives it."""

import re
from collections import defaultdict
from itertools import groupby
from typing import Annotated, Any

from pydantic import Field

from sizing.core.messages import refusal
from sizing.tariffs.plans.reading import Amount, PlanPart, PlanReading, Quantity, joined, label, parse

Fields = dict[str, Any]
_PeriodNumber = Annotated[int, Field(ge=0)]
_Day = Annotated[list[_PeriodNumber], Field(min_length=24, max_length=24)]
_Schedule = Annotated[list[_Day], Field(min_length=12, max_length=12)]

_WORKING_DAYS, _WEEKEND = ("mon", "tue", "wed", "thu", "fri"), ("sat", "sun")
_METERING = {
    "net metering": "net_metering_kwh",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_billing",
    "buy all sell all": "buy_all_sell_all",
}
_TIER_UNITS = {
    "kwh": (False, False),
    "kwh daily": (True, False),
    "kwh/kw": (False, True),
    "kwh/kw daily": (True, True),
}
_KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_UNLIMITED = 1e12
_NOT_BILLED = {
    "coincidentratestructure": ("Coincident demand charge", "it needs the times of the utility's own peaks"),
    "demandratchetpercentage": ("Demand ratchet", "each month is billed on its own peak"),
    "lookbackpercent": ("Demand ratchet", "each month is billed on its own peak"),
    "demandreactivepowercharge": ("Reactive power charge", "the record has no reactive power"),
    "fixedchargeeaaddl": ("Charge for each further meter", "one meter is billed"),
    "energyattrs": ("Other energy terms", "they are given in prose"),
    "demandattrs": ("Other demand terms", "they are given in prose"),
    "fixedattrs": ("Other fixed terms", "they are given in prose"),
}
_PEAK_CHARGES = ("coincidentratestructure", "demandratchetpercentage", "lookbackpercent")
_MAY_BE_A_CHARGE = re.compile("charge|credit|structure|adjust|fee|tax|price|rider|keyvals")


class _Tier(PlanPart):
    rate: Amount | None = None
    adj: Amount = 0.0
    sell: Amount | None = None
    max: Quantity | None = None
    unit: str | None = None

    @property
    def price(self) -> float:
        return round((self.rate or 0.0) + self.adj, 12)


_Structure = list[Annotated[list[_Tier], Field(min_length=1)]]


class _Rate(PlanPart):
    name: str | None = None
    utility: str | None = None
    dgrules: str | None = None
    usenetmetering: bool | None = None
    energyratestructure: Annotated[_Structure, Field(min_length=1)]
    energyweekdayschedule: _Schedule
    energyweekendschedule: _Schedule
    fueladjustmentsmonthly: Annotated[list[Amount], Field(min_length=12, max_length=12)] | None = None
    flatdemandstructure: _Structure = []
    flatdemandmonths: Annotated[list[_PeriodNumber], Field(min_length=12, max_length=12)] | None = None
    demandratestructure: _Structure = []
    demandweekdayschedule: _Schedule | None = None
    demandweekendschedule: _Schedule | None = None
    flatdemandunit: str | None = None
    demandrateunit: str | None = None
    demandunits: str = "kW"
    demandwindow: Quantity | None = None
    fixedchargefirstmeter: Amount | None = None
    fixedchargeunits: str = "$/month"
    fixedmonthlycharge: Amount | None = None
    mincharge: Quantity | None = None
    minchargeunits: str = "$/month"
    minmonthlycharge: Quantity | None = None
    annualmincharge: Quantity | None = None


def read_urdb(document: Fields, root: str) -> PlanReading:
    rate = parse(_Rate, {name.lower(): value for name, value in document.items() if value != []})
    reading = PlanReading("urdb", rate.name and label(rate.name), rate.utility and label(rate.utility), root)
    fields = _energy(rate, reading) | _demand(rate, reading) | _fixed(rate) | _metering(rate, reading)
    for name, value in (rate.model_extra or {}).items():
        if _holds_something(value) and name in _NOT_BILLED:
            reading.leave_out(name, *_NOT_BILLED[name])
            reading.omits_peak_charge |= name in _PEAK_CHARGES
        elif _holds_something(value) and _MAY_BE_A_CHARGE.search(name):
            reading.leave_out(label(name), name, "the URDB format does not define it")
    return reading.finish(fields)


def _holds_something(value: Any) -> bool:
    return any(map(_holds_something, value)) if isinstance(value, list) else bool(value)


def _windows(rate: _Rate, kind: str) -> dict[int, list[Fields]]:
    """The windows of each period of the `energy` or `demand` schedules."""
    count, months = len(getattr(rate, f"{kind}ratestructure")), defaultdict(list)
    for month in range(12):
        spans: dict[tuple[int, int, int], tuple[str, ...]] = defaultdict(tuple)
        for name, days in ((f"{kind}weekdayschedule", _WORKING_DAYS), (f"{kind}weekendschedule", _WEEKEND)):
            if (schedule := getattr(rate, name)) is None:
                raise refusal(
                    name,
                    "plan_hours_missing",
                    "{structure} needs this table; download the rate in full",
                    text="The plan does not say when its prices apply. Download it in full.",
                    structure=f"{kind}ratestructure",
                )
            for period, run in groupby(range(24), schedule[month].__getitem__):
                hours = list(run)
                _check_period(period, count, joined(name, month, hours[0]), f"{kind}ratestructure")
                spans[period, hours[0], hours[-1] + 1] += days
        for span, weekdays in spans.items():
            months[*span, weekdays].append(month + 1)
    windows = defaultdict(list)
    for (period, start, end, weekdays), its_months in months.items():
        window: Fields = {"start": f"{start:02}:00", "end": f"{end:02}:00"} if end - start < 24 else {}
        window |= {"weekdays": list(weekdays)} if len(weekdays) < 7 else {}
        windows[period].append(window | ({"months": its_months} if len(its_months) < 12 else {}))
    return dict(sorted(windows.items()))


def _check_period(period: int, count: int, path: str, structure: str) -> None:
    if period >= count:
        raise refusal(
            path,
            "plan_rate_missing",
            "it names period {period}, but {structure} has only 0 to {last}; correct it",
            text="The plan's timetable names a period that has no price. Enter its prices yourself.",
            period=period,
            structure=structure,
            last=count - 1,
        )


def _limits(tiers: list[_Tier], path: str, reading: PlanReading) -> list[float]:
    """Where each tier after the first starts."""
    limits = [0.0]
    for index, tier in enumerate(tiers[:-1]):
        if tier.max is None or tier.max <= limits[-1]:
            raise refusal(
                joined(path, index, "max"),
                "plan_tier_limits",
                "each tier but the last needs a max above the one before, since they are cumulative",
                text="The limits of the plan's tiers are missing or out of order. Enter its prices yourself.",
            )
        limits.append(tier.max)
    if 0 < (tiers[-1].max or 0) < _UNLIMITED:
        reading.assume("The last tier has a limit, and its price was kept beyond it.")
    return [limit for limit in limits[1:] if limit < _UNLIMITED]


def _tiered_price(tiers: list[_Tier], prices: list[float], path: str, reading: PlanReading) -> Fields:
    steps = [
        {"above_kwh": limit, "per_kwh": price}
        for limit, price in zip(_limits(tiers, path, reading), prices[1:], strict=False)
    ]
    if all(step["per_kwh"] == prices[0] for step in steps):
        return {"per_kwh": prices[0]}
    units = [(tier.unit or tiers[0].unit or "kWh").strip().lower() for tier in tiers[: len(steps)]]
    for index, unit in enumerate(units):
        if unit not in _TIER_UNITS or unit != units[0]:
            raise refusal(
                joined(path, index, "unit"),
                "plan_unit_unknown",
                "a period's tiers must all be in one of kWh, kWh daily, kWh/kW or kWh/kW daily; "
                "enter this tariff in our own fields",
                text="The plan's tiers are in mixed or unknown units. Enter its prices yourself.",
            )
    scales = zip(("times_days", "times_peak_kw"), _TIER_UNITS[units[0]], strict=True)
    return {"per_kwh": prices[0], "tiers": {"steps": steps} | {name: True for name, on in scales if on}}


def _energy(rate: _Rate, reading: PlanReading) -> Fields:
    fuel = rate.fueladjustmentsmonthly or [0.0] * 12
    bought, sold = list[Fields](), list[Fields]()
    for period, windows in _windows(rate, "energy").items():
        tiers, path = rate.energyratestructure[period], joined("energyratestructure", period)
        for index, tier in enumerate(tiers):
            if tier.rate is None and not tier.adj and tier.sell is None:
                raise refusal(
                    joined(path, index, "rate"),
                    "plan_rate_missing",
                    "this tier has no price; add it, or 0 if it is free",
                    text="One of the plan's tiers has no price. Enter its prices yourself.",
                )
        name = {"name": f"Period {period + 1}"}
        sell = _tiered_price(tiers, [tier.sell or 0.0 for tier in tiers], path, reading)
        sold += [window | name | sell for window in windows]
        for adjustment in dict.fromkeys(fuel):
            price = _tiered_price(
                tiers, [round(tier.price + adjustment, 12) for tier in tiers], path, reading
            )
            for window in windows:
                months = [each for each in window.get("months", range(1, 13)) if fuel[each - 1] == adjustment]
                if months:
                    bought.append(window | ({"months": months} if len(months) < 12 else {}) | name | price)
    has_sell = any(tier.sell for tiers in rate.energyratestructure for tier in tiers)
    return _direction("import", bought) | (_direction("export", sold) if has_sell else {})


def _direction(direction: str, windows: list[Fields]) -> Fields:
    """The windows cover the year, so the price outside them is never used unless there is one period."""
    first = windows[0]
    fields = {f"{direction}_per_kwh": first["per_kwh"]}
    if any(each.get(key) != first.get(key) for each in windows for key in ("name", "per_kwh")):
        return fields | {f"{direction}_windows": windows}
    return fields | ({f"{direction}_tiers": first["tiers"]} if "tiers" in first else {})


def _demand(rate: _Rate, reading: PlanReading) -> Fields:
    charges = []
    if rate.flatdemandstructure:
        if rate.flatdemandmonths is None and len(rate.flatdemandstructure) > 1:
            raise refusal(
                "flatdemandmonths",
                "plan_months_missing",
                "flatdemandstructure needs this list; download the rate in full",
                text="The plan does not say in which months its demand charges apply. Download it in full.",
            )
        months = defaultdict(list)
        for month, period in enumerate(rate.flatdemandmonths or [0] * 12):
            count = len(rate.flatdemandstructure)
            _check_period(period, count, joined("flatdemandmonths", month), "flatdemandstructure")
            months[period].append(month + 1)
        for period, its_months in months.items():
            charge = _demand_charge(rate, "flatdemandstructure", period, "flatdemandunit", reading)
            charges.append(
                charge | {"name": "Demand", "windows": [{"months": its_months}] * (len(months) > 1)}
            )
    for period, windows in _windows(rate, "demand").items() if rate.demandratestructure else ():
        charge = _demand_charge(rate, "demandratestructure", period, "demandrateunit", reading)
        charges.append(charge | {"name": f"Demand, period {period + 1}", "windows": windows})
    if not (charges := [each for each in charges if each["per_kw"] or each["blocks"]]):
        return {}
    if rate.demandwindow in (5, 10, 15, 20, 30, 60):
        return {"demand_charges": charges, "demand_interval_minutes": int(rate.demandwindow)}
    if rate.demandwindow:
        reading.leave_out("demandwindow", "Demand interval", "peaks are taken over the record's own step")
    return {"demand_charges": charges}


def _demand_charge(rate: _Rate, structure: str, period: int, unit_field: str, reading: PlanReading) -> Fields:
    tiers: list[_Tier] = getattr(rate, structure)[period]
    unit, _, per = (getattr(rate, unit_field) or rate.demandunits).strip().lower().partition(" ")
    if unit not in _KW_IN or per not in ("", "daily"):
        raise refusal(
            unit_field,
            "plan_unit_unknown",
            "give kW, kVA or hp, with or without `daily`",
            text="The plan's demand charge is in an unknown unit. Enter its prices yourself.",
        )
    path = joined(structure, period)
    if any(tier.price < 0 for tier in tiers):
        reading.leave_out(path, "Demand credit", "a negative price of demand is not billed")
        return {"per_kw": 0, "blocks": []}
    if unit == "kva":
        reading.assume("Demand in kVA was billed as kW, at a power factor of 1.")
    blocks = [
        {"above_kw": limit * _KW_IN[unit], "per_kw": tier.price / _KW_IN[unit]}
        for limit, tier in zip(_limits(tiers, path, reading), tiers[1:], strict=False)
    ]
    return {"per_kw": tiers[0].price / _KW_IN[unit], "blocks": blocks} | ({"per": "day"} if per else {})


def _per(units: str, field: str) -> str:
    if (per := units.rpartition("/")[2].strip().lower()) not in ("day", "month", "year"):
        raise refusal(
            field,
            "plan_unit_unknown",
            "give $/day, $/month or $/year",
            text="A fixed or minimum charge in the plan is not by the day, month or year. "
            "Enter its prices yourself.",
        )
    return per


def _fixed(rate: _Rate) -> Fields:
    fields: Fields = {"minimum_per_month": rate.minmonthlycharge, "minimum_per_year": rate.annualmincharge}
    if rate.mincharge:
        fields[f"minimum_per_{_per(rate.minchargeunits, 'minchargeunits')}"] = rate.mincharge
    if rate.fixedchargefirstmeter:
        per = _per(rate.fixedchargeunits, "fixedchargeunits")
        fields["fixed_charges"] = [{"amount": rate.fixedchargefirstmeter, "per": per}]
    elif rate.fixedmonthlycharge:
        fields["fixed_charges"] = [{"amount": rate.fixedmonthlycharge, "per": "month"}]
    return {name: value for name, value in fields.items() if value}


def _metering(rate: _Rate, reading: PlanReading) -> Fields:
    rule = (rate.dgrules or ("Net Metering" if rate.usenetmetering else "")).strip().lower()
    if not rule:
        reading.assume(
            "The rate names no rule for export, so net_billing applies unless `metering` is given.",
            text="The rate names no rule for export, so import and export are priced separately unless you "
            "chose another rule.",
        )
        return {}
    if rule not in _METERING:
        known = ", ".join(each.title() for each in _METERING)
        raise refusal(
            "dgrules",
            "plan_export_rule_unknown",
            "unknown rule; give one of {known}, or remove it and give `metering`",
            text="The plan's rule for exported energy is not known. Enter its prices yourself.",
            known=known,
        )
    if rule == "net billing hourly":
        reading.assume("Import and export are netted over the record's own step, not over each hour.")
    return {"metering": _METERING[rule]}
