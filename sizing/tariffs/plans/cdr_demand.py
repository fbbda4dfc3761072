"""Read a CDR plan's demand charges, whose hours, seasons and unit are often right only in their descriptions.

The plan has                               It is read as
a price under 2 marked MONTH or            for each kW and day, with a doubt if the description disagrees
  TARIFF_PERIOD
hours from 00:00 to 00:00                  the description's hours and weekdays. With none, the peak usage
                                             hours if it names them, or else all day, with a doubt
seasons in the description                 those, in place of the dates of its period
"over the last 12 months"                  a ratchet of 100% over 11 months
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np

from sizing.core.arrays import Bools, runs_of
from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_rates import A_YEAR, CONTRACT, days_in, season_of, week_of, window_of
from sizing.tariffs.plans.cdr_schema import Contract, Demand, TariffPeriod
from sizing.tariffs.plans.descriptions import DescribedTimes, Description, described
from sizing.tariffs.plans.reading import DEMAND_FIELDS, Assumption, PlanReading, joined, label
from sizing.timeseries.clock import YEAR_DAYS, date_of

Fields = dict[str, Any]
# In dollars a kW. Networks charge up to about 1 a day, or from about 2 a month.
_MOST_DAILY_PRICE, _LEAST_MONTHLY_PRICE = 1.0, 2.0
_MOST_ENTRIES, _MOST_PEAK_WINDOWS = 100, 12
_SEASON_WORDS = r"summer|winter|spring|autumn|(?:high|low)[ -]season"
_ANY_TIME = r"any ?time|all times|all day\b|24 hours|00:00 ?- ?(?:00|24):00"
_HOLIDAYS_BILLED = "A demand charge's description leaves out public holidays, but peaks on them were billed."
_AS_SUNDAYS = "to leave them out; usage on them is then priced as on Sundays."
HOLIDAY_PEAKS_BILLED = Assumption(
    f"{_HOLIDAYS_BILLED} Give `holidays` {_AS_SUNDAYS}",
    f"{_HOLIDAYS_BILLED} Name your holidays {_AS_SUNDAYS}",
    (*DEMAND_FIELDS, "holidays"),
)


@dataclass(frozen=True)
class _Entry:
    demand: Demand
    period: TariffPeriod
    path: str

    @cached_property
    def description(self) -> Description:
        return described(self.demand.display_name, self.demand.description)

    @cached_property
    def times(self) -> DescribedTimes:
        return self.description.times()

    @cached_property
    def is_undated(self) -> bool:
        """Whether its description gives no dates, or the whole year's."""
        days = [days_in(season) for season in self.times.seasons]
        return not days or bool(np.any(days, axis=0).all())

    def doubt(self, reading: PlanReading, finding: str) -> None:
        reading.doubt(self.path, finding, DEMAND_FIELDS, self.description.text)


def read_demand(contract: Contract, reading: PlanReading) -> Fields:
    """Read the demand charges. Entries of one name and price are one charge, whose hours are written in
    several parts."""
    entries = [
        _Entry(demand, period, joined(CONTRACT, "tariffPeriod", index, "demandCharges", number))
        for index, period in enumerate(contract.tariff_period)
        for number, demand in enumerate(period.demand_charges)
        if demand.amount
    ]
    if len(entries) > _MOST_ENTRIES:
        raise refusal(
            joined(CONTRACT, "tariffPeriod"),
            "too_many_windows",
            "a plan may have at most {limit} demandCharges; join some",
            text="The plan has more than {limit} demand charges. Enter its prices yourself.",
            limit=_MOST_ENTRIES,
        )
    charges: dict[str, Fields] = {}
    for entry in entries:
        charge = _charge(entry, reading)
        windows = charges.setdefault(repr(charge), charge | {"windows": []})["windows"]
        windows += [each for each in _windows(entry, entries, contract, reading) if each not in windows]
    _doubt_seasons(entries, contract, reading)
    for charge in charges.values():
        if "ratchet" in charge and not np.any([days_in(each) for each in charge["windows"]], axis=0).all():
            charge["ratchet"] = charge["ratchet"] | {"peak_months": list(range(1, 13))}
    return {"demand_charges": list(charges.values()), "demand_interval_minutes": 30} if charges else {}


def _charge(entry: _Entry, reading: PlanReading) -> Fields:
    demand = entry.demand
    if demand.max_demand and demand.max_demand <= demand.min_demand:
        raise refusal(
            joined(entry.path, "maxDemand"),
            "plan_demand_limits",
            "it must be above minDemand; correct it",
            text="A demand charge in the plan ends below where it starts. Enter its prices yourself.",
        )
    if demand.measure_unit == "KVA" or entry.description.says(r"kva\b"):
        reading.assume("Demand in kVA was billed as kW, at a power factor of 1.")
    price, per = _price(entry, reading)
    blocks = [{"above_kw": demand.min_demand, "per_kw": price}] if demand.min_demand else []
    blocks += [{"above_kw": demand.max_demand, "per_kw": 0.0}] if demand.max_demand else []
    if blocks:
        reading.assume(
            "A demand price applies to the part of the peak between its minDemand and maxDemand.",
            text="A demand price applies to the part of the peak between its lower and upper limits.",
        )
    charge = {"name": label(demand.display_name or "Demand"), "per_kw": 0.0 if demand.min_demand else price}
    return charge | {"per": per, "blocks": blocks} | _look_back(entry, reading)


def _look_back(entry: _Entry, reading: PlanReading) -> Fields:
    if entry.description.looks_back_a_year():
        reading.assume("As its description says, a demand charge is on the highest half hour of 12 months.")
        return {"ratchet": {"share": 1.0, "months": 11}}
    reading.assume("Demand is billed on each month's highest half hour.")
    if entry.description.says(r"average of|\b(?:top|highest) (?:[2-9]|two|three|four|five)\b"):
        entry.doubt(reading, "A demand charge may be on a mean of peaks, but was billed on the highest.")
    elif entry.demand.measurement_period != "MONTH" and not entry.description.says("month"):
        reading.assume(
            f"The plan's own measurementPeriod is {entry.demand.measurement_period}; check it on a bill.",
            text="The plan itself measures demand over another period, so check that on a bill.",
        )
    return {}


def _price(entry: _Entry, reading: PlanReading) -> tuple[float, str]:
    """Give the price and the time that it is for. `chargePeriod` often says how often it is billed
    instead."""
    amount, stated, said = (
        entry.demand.amount,
        entry.demand.charge_period,
        entry.description.demand_price_span(),
    )
    if said == "year" and amount >= _LEAST_MONTHLY_PRICE:
        entry.doubt(reading, f"A demand price of {amount:g} a kW was taken to be for a year, which is rare.")
        return amount / YEAR_DAYS, "day"
    if amount < _LEAST_MONTHLY_PRICE:
        per = "month" if said == "month" and stated != "DAY" and amount > _MOST_DAILY_PRICE else "day"
        is_agreed = said == "day" or (said is None and (stated == "DAY" or amount <= _MOST_DAILY_PRICE))
    elif stated == "TARIFF_PERIOD" and said is None:
        entry.doubt(reading, f"A demand price of {amount:g} a kW was taken to be for its whole season.")
        return amount / max(int(days_in(season_of(entry.period)).sum()), 1), "day"
    else:
        per = "day" if stated == "DAY" and said != "month" else "month"
        is_agreed = said in (None, per)
    if not is_agreed:
        entry.doubt(
            reading, f"A demand price of {amount:g} a kW was taken to be for each {per}, by its size."
        )
    elif per.upper() != stated:
        reason = "as its description says" if said else "since it is too small for any longer time"
        reading.assume(
            f"A demand price whose chargePeriod is {stated} was read as for each kW and {per}, {reason}.",
            text=f"A demand price was read as for each kW and {per}, {reason}.",
        )
    return amount, per


def _windows(entry: _Entry, entries: list[_Entry], contract: Contract, reading: PlanReading) -> list[Fields]:
    times, stated = entry.times, window_of(entry.demand)
    if not times.is_clear:
        entry.doubt(
            reading, "A demand charge's description gives times that could not be read, and were not used."
        )
    hours = _hours(
        entry, {name: stated[name] for name in ("start", "end") if name in stated}, contract, reading
    )
    weekdays = _weekdays(entry, stated, reading)
    _note_holidays(entry, weekdays.get("weekdays"), reading)
    seasons = _seasons(entry, _has_own_period(entry, entries), reading)
    if times.is_paired and hours == times.hours:
        pairs = [(own, season) for own, parts in zip(hours, seasons, strict=True) for season in parts]
    else:
        pairs = list(product(hours, (season for parts in seasons for season in parts)))
    return [weekdays | own | season for own, season in pairs or product(hours, [season_of(entry.period)])]


def _hours(entry: _Entry, stated: Fields, contract: Contract, reading: PlanReading) -> list[Fields]:
    said = entry.times.hours
    if stated:
        if said and stated not in said:
            entry.doubt(
                reading,
                f"A demand charge was billed from {stated['start']} to {stated['end']}, as listed, "
                "but its description gives other hours.",
            )
        return [stated]
    if any(said):
        reading.assume("A demand charge lists no hours, so they were taken from its description.")
        return said
    if entry.description.says(_ANY_TIME) or not entry.times.is_clear:
        return [{}]
    if entry.description.says(r"\bpeak (?:period|window|time|hours)") and (peak := _peak_hours(contract)):
        entry.doubt(reading, "A demand charge gives no hours, so those of the peak usage rate were taken.")
        return peak
    entry.doubt(
        reading,
        "A demand charge gives no hours, so the peak at any time was billed. Most count a few hours only.",
    )
    return [{}]


def _peak_hours(contract: Contract) -> list[Fields]:
    rates = [rate for period in contract.tariff_period for rate in period.time_of_use_rates]
    windows = [window_of(hours) for rate in rates if rate.type == "PEAK" for hours in rate.time_of_use]
    return list({repr(window): window for window in windows}.values())[:_MOST_PEAK_WINDOWS]


def _weekdays(entry: _Entry, stated: Fields, reading: PlanReading) -> Fields:
    listed, said = [day for day in stated.get("weekdays", []) if day != "holiday"], entry.times.weekdays
    # Every day is listed by default where the hours are left out too.
    if said and not listed and not (entry.demand.days and "start" in stated):
        if len(said) == 7:
            return {}
        reading.assume("A demand charge's days of the week were taken from its description.")
        return {"weekdays": said}
    if said and set(said) != set(listed or said * (len(said) == 7)):
        entry.doubt(
            reading,
            "A demand charge was billed on the days that the plan lists, but its description gives others.",
        )
    return {"weekdays": stated["weekdays"]} if "weekdays" in stated else {}


def _note_holidays(entry: _Entry, days: list[str] | None, reading: PlanReading) -> None:
    """Say where peaks on holidays were billed against the description. Holidays count as Sundays in every
    window, so they cannot be set for demand alone."""
    said, bills_them = entry.description.counts_holidays(), not days or bool({"sun", "holiday"} & set(days))
    if said is False and bills_them:
        reading.assume(_HOLIDAYS_BILLED)
    elif said is False:
        reading.assume(HOLIDAY_PEAKS_BILLED.message, HOLIDAY_PEAKS_BILLED.text, ("holidays",))


def _has_own_period(entry: _Entry, entries: list[_Entry]) -> bool:
    """Say whether the dates of the entry's period limit the seasons that it describes.

    Publishers often list every charge under the plan's first period. So its dates count only if other periods
    have other prices, and the description does not tell them apart.
    """
    return any(
        other.demand.amount != entry.demand.amount
        and season_of(other.period) != season_of(entry.period)
        and (other.times.seasons == entry.times.seasons or entry.is_undated)
        for other in entries
    )


def _seasons(entry: _Entry, has_own_period: bool, reading: PlanReading) -> list[list[Fields]]:
    """Give the date ranges of each season that the entry describes, or else those of its period."""
    own, said = season_of(entry.period), [days_in(each) for each in entry.times.seasons]
    if not said:
        return [[own]]
    if has_own_period:
        return [_date_ranges(days & days_in(own)) for days in said]
    if not np.array_equal(np.any(said, axis=0), days_in(own)):
        reading.assume("A demand charge's season was taken from its description, and not from its period.")
    if len(entry.period.demand_charges) == 1 and not (np.any(said, axis=0) & days_in(own)).any():
        entry.doubt(
            reading, "A demand charge was billed in the season described, but is listed under another."
        )
    return [_date_ranges(days) for days in said]


def _date_ranges(days: Bools) -> list[Fields]:
    if days.all():
        return [{}]
    ends = [(start, stop - 1) for start, stop in zip(*runs_of(days), strict=True)]
    if days[0] and days[-1]:
        ends = [(ends[-1][0], ends[0][1]), *ends[1:-1]]
    return [
        {"first_date": f"{date_of(A_YEAR[first]):%m-%d}", "last_date": f"{date_of(A_YEAR[last]):%m-%d}"}
        for first, last in ends
    ]


def _doubt_seasons(entries: list[_Entry], contract: Contract, reading: PlanReading) -> None:
    """Doubt the seasons of charges whose descriptions give no dates."""
    undated = [each for each in entries if each.is_undated]
    listing_periods = sum(bool(period.demand_charges) for period in contract.tariff_period)
    for entry in undated:
        season = season_of(entry.period)
        if not season and entry.description.says(_SEASON_WORDS):
            entry.doubt(
                reading, "A demand charge names a season but gives no dates, so it was billed all year."
            )
        elif (
            season
            and listing_periods == 1
            and not (entry.times.seasons or entry.description.says(_SEASON_WORDS))
        ):
            entry.doubt(
                reading,
                "A demand charge is listed under one season only, and was billed only then. It may apply in "
                "others.",
            )
    for one, other in combinations(undated, 2):
        if (
            one.period is other.period
            and one.demand.amount != other.demand.amount
            and not (one.demand.min_demand or other.demand.min_demand or one.times.hours)
            and (week_of(window_of(one.demand)) == week_of(window_of(other.demand))).all()
        ):
            other.doubt(reading, "Two demand charges have the same hours and dates, and both were billed.")
