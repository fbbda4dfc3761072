"""Read a rate from OpenEI's Utility Rate Database (URDB), as its `utility_rates` API gives it."""

import re
from collections import defaultdict
from itertools import groupby
from typing import Annotated, Any

from pydantic import Field

from sizing.core.messages import refusal
from sizing.tariffs.plans.descriptions import described
from sizing.tariffs.plans.reading import (
    DEMAND_FIELDS,
    Amount,
    PlanPart,
    PlanReading,
    Quantity,
    joined,
    label,
    parse,
)
from sizing.tariffs.plans.urdb_bulk import as_from_the_api
from sizing.tariffs.plans.urdb_tiers import UrdbTier, tier_limits, tiered_price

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
_KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
"""The kW in one of each unit of demand, at a power factor of 1."""
_NOT_BILLED = {
    "coincidentratestructure": ("Coincident demand charge", "it needs the times of the utility's own peaks"),
    "demandratchetpercentage": ("Demand ratchet", "the rate does not say which months it looks back on"),
    "demandreactivepowercharge": ("Reactive power charge", "the record has no reactive power"),
    "fixedchargeeaaddl": ("Charge for each further meter", "one meter is billed"),
    "energyattrs": ("Other energy terms", "they are given in prose"),
    "demandattrs": ("Other demand terms", "they are given in prose"),
    "fixedattrs": ("Other fixed terms", "they are given in prose"),
}
_PEAK_CHARGES = ("coincidentratestructure", "demandratchetpercentage")
_ADJUSTMENT = r"(?:fuel|power|energy)(?: cost)? adjustment"
_HALVES = {"delivery": ("delivery", "the energy itself"), "energy": ("energy", "its delivery")}
_RATCHET_IN_PROSE = re.compile(
    r"ratchet|(?:%|percent) of the (?:highest|maximum|greatest|peak)"
    r"[^.]{0,120}(?:preceding|previous|prior|past|last)",
    re.IGNORECASE,
)
_MAY_BE_A_CHARGE = re.compile("charge|credit|structure|strux|adjust|fee|tax|price|rider|keyvals")


_Structure = list[Annotated[list[UrdbTier], Field(min_length=1)]]


class _Rate(PlanPart):
    name: str | None = None
    utility: str | None = None
    servicetype: str | None = None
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
    lookbackpercent: Annotated[Quantity, Field(le=100)] = 0.0
    lookbackrange: Annotated[int, Field(ge=0, le=60)] = 0
    lookbackmonths: Annotated[list[bool], Field(min_length=12, max_length=12)] | None = None
    fixedchargefirstmeter: Amount | None = None
    fixedchargeunits: str = "$/month"
    fixedmonthlycharge: Amount | None = None
    mincharge: Quantity | None = None
    minchargeunits: str = "$/month"
    minmonthlycharge: Quantity | None = None
    annualmincharge: Quantity | None = None


def read_urdb(document: Fields, root: str) -> PlanReading:
    rate = parse(_Rate, as_from_the_api(document))
    reading = PlanReading("urdb", rate.name and label(rate.name), rate.utility and label(rate.utility), root)
    fields = _energy(rate, reading)
    with reading.part(DEMAND_FIELDS):
        fields |= _demand(rate, reading)
    with reading.part(("metering",)):
        fields |= _fixed(rate) | _metering(rate, reading)
    for name, value in (rate.model_extra or {}).items():
        if _holds_something(value) and name in _NOT_BILLED:
            reading.leave_out(name, *_NOT_BILLED[name])
            reading.omits_peak_charge |= name in _PEAK_CHARGES
        elif _holds_something(value) and _MAY_BE_A_CHARGE.search(name):
            reading.leave_out(label(name), name, "the URDB format does not define it")
    _name_a_missing_adjustment(rate, reading)
    _doubt_the_whole(rate, fields, reading)
    return reading.finish(fields)


def _name_a_missing_adjustment(rate: _Rate, reading: PlanReading) -> None:
    has_figure = any(rate.fueladjustmentsmonthly or ()) or any(
        tier.adj for tiers in rate.energyratestructure for tier in tiers
    )
    for name in ("energycomments", "description", "basicinformationcomments"):
        notes = described(str((rate.model_extra or {}).get(name, "")))
        is_left_out = notes.says(rf"{_ADJUSTMENT}[^.]{{0,40}} not (?:reflected|included)")
        if is_left_out or (not has_figure and notes.says(rf"subject to [^.]{{0,40}}{_ADJUSTMENT}")):
            reading.leave_out(
                name, "Fuel or power cost adjustment", "the rate's notes name it, with no figure"
            )
            return


def _doubt_the_whole(rate: _Rate, fields: Fields, reading: PlanReading) -> None:
    if half := _HALVES.get((rate.servicetype or "").strip().lower()):
        reading.doubt(
            "servicetype",
            f"The rate is for {half[0]} alone, so the bill leaves out what you pay for {half[1]}.",
            ("import_per_kwh", "import_windows"),
        )
    if "demand_charges" not in fields or rate.lookbackpercent or reading.omits_peak_charge:
        return
    for name in ("demandcomments", "description", "basicinformationcomments"):
        prose = str((rate.model_extra or {}).get(name, ""))
        if match := _RATCHET_IN_PROSE.search(prose):
            reading.doubt(
                name,
                "Each month was billed on its own peak, but the rate's notes speak of earlier months' peaks.",
                ("demand_charges", "demand_per_kw_month"),
                prose[prose.rfind(". ", 0, match.start()) + 1 :],
            )
            return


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
        sell = tiered_price(tiers, [tier.sell or 0.0 for tier in tiers], path, reading)
        sold += [window | name | sell for window in windows]
        for adjustment in dict.fromkeys(fuel):
            price = tiered_price(tiers, [round(tier.price + adjustment, 12) for tier in tiers], path, reading)
            for window in windows:
                months = [each for each in window.get("months", range(1, 13)) if fuel[each - 1] == adjustment]
                if months:
                    bought.append(window | ({"months": months} if len(months) < 12 else {}) | name | price)
    has_sell = any(tier.sell for tiers in rate.energyratestructure for tier in tiers)
    return _direction("import", bought) | (_direction("export", sold) if has_sell else {})


def _direction(direction: str, windows: list[Fields]) -> Fields:
    """Give the fields of import or export. The windows cover the year, so the price outside them is used only
    if there is one period."""
    first = windows[0]
    fields = {f"{direction}_per_kwh": first["per_kwh"]}
    if any(each.get(key) != first.get(key) for each in windows for key in ("name", "per_kwh")):
        return fields | {f"{direction}_windows": windows}
    return fields | ({f"{direction}_tiers": first["tiers"]} if "tiers" in first else {})


def _demand(rate: _Rate, reading: PlanReading) -> Fields:
    charges, has_ratchet = [], False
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
            charge |= _look_back(rate, len(months) > 1)
            has_ratchet |= "ratchet" in charge and bool(charge["per_kw"] or charge["blocks"])
            charges.append(
                charge | {"name": "Demand", "windows": [{"months": its_months}] * (len(months) > 1)}
            )
    for period, windows in _windows(rate, "demand").items() if rate.demandratestructure else ():
        charge = _demand_charge(rate, "demandratestructure", period, "demandrateunit", reading)
        charges.append(charge | {"name": f"Demand, period {period + 1}", "windows": windows})
    if has_ratchet:
        reading.assume("The rate's look-back was applied to its flat monthly demand charge alone.")
    elif rate.lookbackpercent:
        reason = (
            "it names no months"
            if rate.flatdemandstructure and not _look_back(rate, False)
            else "the rate has no flat monthly demand charge for it"
        )
        reading.leave_out("lookbackpercent", "Demand ratchet", reason)
        reading.omits_peak_charge = True
    if not (charges := [each for each in charges if each["per_kw"] or each["blocks"]]):
        return {}
    if rate.demandwindow in (5, 10, 15, 20, 30, 60):
        return {"demand_charges": charges, "demand_interval_minutes": int(rate.demandwindow)}
    if rate.demandwindow:
        reading.leave_out("demandwindow", "Demand interval", "peaks are taken over the record's own step")
    return {"demand_charges": charges}


def _look_back(rate: _Rate, is_seasonal: bool) -> Fields:
    """Give the ratchet: over `lookbackrange` months, or if that is 0, over the flagged months of the whole
    year."""
    flags = [True] * 12 if rate.lookbackrange else rate.lookbackmonths or []
    months = [month for month, is_flagged in enumerate(flags, 1) if is_flagged]
    if not (rate.lookbackpercent and months):
        return {}
    share = rate.lookbackpercent / (100 if rate.lookbackpercent > 1 else 1)
    ratchet: Fields = {"share": share, "months": rate.lookbackrange or 11}
    return {"ratchet": ratchet | ({"peak_months": months} if is_seasonal or len(months) < 12 else {})}


def _demand_charge(rate: _Rate, structure: str, period: int, unit_field: str, reading: PlanReading) -> Fields:
    tiers: list[UrdbTier] = getattr(rate, structure)[period]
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
        for limit, tier in zip(tier_limits(tiers, path, reading), tiers[1:], strict=False)
    ]
    return {"per_kw": tiers[0].price / _KW_IN[unit], "per": "day" if per else "month", "blocks": blocks}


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
        reading.names_no_export_rule = True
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
