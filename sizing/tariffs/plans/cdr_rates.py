"""Turn a CDR plan's rates and hours into price windows."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from sizing.core.arrays import Bools
from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_schema import TIME, Hours, Rate
from sizing.tariffs.plans.reading import PlanReading, joined, label
from sizing.tariffs.schema import MOST_WINDOWS, TimeWindow
from sizing.tariffs.windows import minutes_in, weekdays_in
from sizing.timeseries.clock import DAY_MINUTES

Fields = dict[str, Any]
_TIER_SPANS = {"P1D": "day", "P1M": "month", "P3M": "quarter", "P1Y": "year", "P12M": "year"}
_DAYS_IN = {"D": 1, "W": 7, "M": 365 / 12, "Y": 365}


def utc_offset_minutes(time: str) -> int | None:
    match = TIME.fullmatch(time)
    if not match or not (zone := match[3]):
        return None
    digits = zone[1:].replace(":", "").ljust(4, "0")
    return (int(digits[:2]) * 60 + int(digits[2:])) * (-1 if zone[0] == "-" else 1)


def _minute(time: str) -> int:
    match = TIME.fullmatch(time)
    assert match
    return min(int(match[1]) * 60 + int(match[2]), DAY_MINUTES)


def window_of(hours: Hours) -> Fields:
    start, end = _minute(hours.start_time) % DAY_MINUTES, _minute(hours.end_time)
    end += end % 5 == 4  # "19:59" includes its last minute, but "20:00" stops there
    window: Fields = {}
    if start != end % DAY_MINUTES:
        window = {"start": f"{start // 60:02}:{start % 60:02}", "end": f"{end // 60:02}:{end % 60:02}"}
    days = ["holiday" if day == "PUBLIC_HOLIDAYS" else day.lower() for day in dict.fromkeys(hours.days)]
    return window | ({"weekdays": days} if days and (len(days) != 7 or "holiday" in days) else {})


def week_of(window: Fields) -> Bools:
    """By day from Monday to Sunday, and minute."""
    hours = TimeWindow(**{name: window[name] for name in ("start", "end", "weekdays") if name in window})
    return np.outer(weekdays_in(hours)[:7], minutes_in(hours))


def windows_of(rate: Rate, path: str, reading: PlanReading, is_timed: bool) -> list[Fields]:
    if is_timed and not rate.time_of_use:
        raise refusal(
            path,
            "plan_hours_missing",
            "this time-of-use rate gives no hours; add them",
            text="A time-of-use rate in the plan has no hours. Enter its prices yourself.",
        )
    if len(rate.time_of_use) > MOST_WINDOWS:
        raise refusal(
            path,
            "too_many_windows",
            "a rate may have at most {limit} times of use; join some",
            text="A rate in the plan has more than {limit} times of use. Enter its prices yourself.",
            limit=MOST_WINDOWS,
        )
    price = _price(rate, path, reading)
    if name := rate.display_name or rate.type:
        price["name"] = label(name)
    return [window_of(hours) | price for hours in rate.time_of_use] if is_timed else [price]


def _price(rate: Rate, path: str, reading: PlanReading) -> Fields:
    steps = []
    for index, step in enumerate(rate.rates):
        if step.measure_unit.upper() == "KWH":
            steps.append((index, step))
        else:
            reading.leave_out(
                joined(path, "rates", index), f"Rate by {step.measure_unit}", "it is not by the kWh"
            )
    if not steps:
        if rate.amount is None:
            raise refusal(
                joined(path, "rates"),
                "plan_rate_missing",
                "there is no price by the kWh; add one",
                text="A rate in the plan has no price by the kWh. Enter its prices yourself.",
            )
        return {"per_kwh": rate.amount}
    first, tiers, total_kwh = steps[0][1].unit_price, [], 0.0
    if steps[-1][1].volume:
        reading.assume("The last step of a rate has a volume, and its price was kept beyond it.")
    if all(step.unit_price == first for _, step in steps):
        return {"per_kwh": first}
    for (index, step), (_, following) in pairwise(steps):
        if not step.volume:
            raise refusal(
                joined(path, "rates", index, "volume"),
                "plan_tier_limits",
                "each step but the last needs one; add it",
                text="A stepped rate in the plan does not say where a step ends. Enter its prices yourself.",
            )
        total_kwh += step.volume
        tiers.append({"above_kwh": total_kwh, "per_kwh": following.unit_price})
    return {"per_kwh": first, "tiers": _tiers(tiers, rate.period, path, reading) | {"counts": "this_period"}}


def _tiers(steps: list[Fields], period: str | None, path: str, reading: PlanReading) -> Fields:
    if period == "P1D":
        reading.assume(
            "Daily steps start again each day. If the retailer averages them over the bill, give the tiers "
            "with per `month` and times_days.",
            text="Daily steps start again each day, though some retailers average them over the bill.",
        )
    if period in _TIER_SPANS:
        return {"steps": steps, "per": _TIER_SPANS[period]}
    if not (match := re.fullmatch(r"P([1-9]\d{0,2})([DWMY])", period or "")):
        raise refusal(
            joined(path, "period"),
            "plan_tier_period",
            "stepped rates need the time that a volume is for, such as P1D",
            text="A stepped rate in the plan does not say how often its steps start again. "
            "Enter its prices yourself.",
        )
    reading.assume(
        f"Steps for each {period} were applied to each month pro rata.",
        text="Steps that run over another length of time were applied to each month in proportion.",
    )
    days = int(match[1]) * _DAYS_IN[match[2]]
    return {"steps": [step | {"above_kwh": step["above_kwh"] / days} for step in steps], "times_days": True}


def check_week(windows: list[Fields], path: str, reading: PlanReading) -> None:
    """Every minute of the week needs a price."""
    prices = np.full((7, DAY_MINUTES), np.nan)
    for window in windows:
        week = week_of(window)
        if (week & ~np.isnan(prices) & (prices != window["per_kwh"])).any():
            reading.assume("Some times of use overlap, and there the later rate in the plan was used.")
        prices[week] = window["per_kwh"]
    if (gaps := np.argwhere(np.isnan(prices))).size:
        day, minute = gaps[0]
        when = (
            f"{('MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT', 'SUN')[day]} at {minute // 60:02}:{minute % 60:02}"
        )
        raise refusal(
            path,
            "plan_hours_unpriced",
            "no rate covers {when}; add those hours to a rate's timeOfUse",
            text="The plan has no rate for {when}. Enter its prices yourself.",
            when=when,
        )
