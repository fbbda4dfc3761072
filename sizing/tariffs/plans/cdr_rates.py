"""Turn a CDR plan's rates and hours into price windows."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from sizing.core.arrays import Bools
from sizing.core.messages import refusal
from sizing.tariffs.plans.cdr_schema import TIME, Hours, Rate, TariffPeriod
from sizing.tariffs.plans.descriptions import Description, described, hours_between
from sizing.tariffs.plans.reading import PlanReading, joined, label
from sizing.tariffs.schema import MOST_WINDOWS, DateRange, TimeWindow
from sizing.tariffs.windows import in_season, minutes_in, weekdays_in
from sizing.timeseries.clock import DAY_MINUTES, MEAN_MONTH_DAYS, YEAR_DAYS

Fields = dict[str, Any]
CONTRACT = "electricityContract"
A_YEAR = np.arange(YEAR_DAYS)  # 1970
# Steps that real plans have lie between these, in kWh a day.
_LEAST_DAILY_STEP_KWH, _MOST_DAILY_STEP_KWH = 1.5, 1500
_MOST_DAILY_FEED_IN_STEP_KWH = 100
"""A feed-in step of up to this size is too small for a year, so it is taken as daily."""
_PERIODS = {"day": "P1D", "week": "P1W", "month": "P1M", "quarter": "P3M", "year": "P1Y"}
_TIER_SPANS = {"P1D": "day", "P1M": "month", "P3M": "quarter", "P1Y": "year", "P12M": "year"}
_DAYS_IN = {"D": 1, "W": 7, "M": MEAN_MONTH_DAYS, "Y": YEAR_DAYS}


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
    window = hours_between(_minute(hours.start_time), _minute(hours.end_time))
    days = ["holiday" if day == "PUBLIC_HOLIDAYS" else day.lower() for day in dict.fromkeys(hours.days)]
    return window | ({"weekdays": days} if days and (len(days) != 7 or "holiday" in days) else {})


def season_of(period: TariffPeriod) -> Fields:
    dates = {"first_date": period.start_date, "last_date": period.end_date}
    return {} if days_in(dates).all() else dates


def days_in(window: Fields) -> Bools:
    """Mark the days of a common year that lie in the window's season."""
    return _days_between(window.get("first_date", "01-01"), window.get("last_date", "12-31"))


@lru_cache(maxsize=256)
def _days_between(first_date: str, last_date: str) -> Bools:
    days = in_season(DateRange(first_date=first_date, last_date=last_date), A_YEAR)
    days.flags.writeable = False
    return days


def direction_fields(direction: str, windows: list[Fields], base: float) -> Fields:
    first = windows[0]
    if len(windows) == 1 and first.keys() <= {"name", "per_kwh", "tiers"}:
        tiers = {f"{direction}_tiers": first["tiers"]} if "tiers" in first else {}
        return {f"{direction}_per_kwh": first["per_kwh"]} | tiers
    # A holiday also counts as a Sunday, so its own rate is laid again on top.
    holidays = [each | {"weekdays": ["holiday"]} for each in windows if "holiday" in each.get("weekdays", ())]
    return {f"{direction}_per_kwh": base, f"{direction}_windows": windows + holidays}


def week_of(window: Fields) -> Bools:
    """Mark when a window holds, by day from Monday to Sunday and by minute."""
    hours = TimeWindow(**{name: window[name] for name in ("start", "end", "weekdays") if name in window})
    return np.outer(weekdays_in(hours)[:7], minutes_in(hours))


def windows_of(
    rate: Rate, path: str, reading: PlanReading, is_timed: bool, feed_in: Description | None = None
) -> list[Fields]:
    """Turn one rate into windows. A feed-in's description is passed apart, since it stands beside its
    rates."""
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
    price = _price(rate, path, reading, feed_in)
    if name := rate.display_name or rate.type:
        price["name"] = label(name)
    return [window_of(hours) | price for hours in rate.time_of_use] if is_timed else [price]


def _price(rate: Rate, path: str, reading: PlanReading, feed_in: Description | None) -> Fields:
    steps = []
    for index, step in enumerate(rate.rates):
        if step.is_by_kwh:
            steps.append((index, step))
        else:
            reading.leave_out(
                joined(path, "rates", index), f"Rate by {step.measure_unit}", "it is not by the kWh"
            )
    if not steps:
        raise refusal(
            joined(path, "rates"),
            "plan_rate_missing",
            "there is no price by the kWh; add one",
            text="A rate in the plan has no price by the kWh. Enter its prices yourself.",
        )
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
    description = feed_in or described(rate.display_name, rate.description)
    period = _step_period(rate, tiers[0]["above_kwh"], description, bool(feed_in), path, reading)
    if period == "P1D" and description.averages_steps():
        reading.assume(
            "As the description says, daily steps are averaged over the bill, taken to be monthly."
        )
        counted = {"steps": tiers, "per": "month", "times_days": True}
    else:
        counted = _tiers(tiers, period, path, reading)
    return {"per_kwh": first, "tiers": counted | {"counts": "this_period"}}


def _step_period(
    rate: Rate, kwh: float, description: Description, is_feed_in: bool, path: str, reading: PlanReading
) -> str:
    """The time that the first step's `kwh` are for. `period` is often left at the standard's default."""
    stated = _PERIODS.get((rate.period or "year").lower(), rate.period or "")
    if span := description.step_span(kwh):
        if _PERIODS[span] != stated:
            reading.assume(f"As its description says, a step of {kwh:g} kWh is for each {span}.")
        return _PERIODS[span]
    settled_by = ("export_per_kwh", "export_tiers") if is_feed_in else ("import_per_kwh", "import_tiers")
    if is_feed_in and stated == "P1Y" and kwh <= _MOST_DAILY_FEED_IN_STEP_KWH:
        finding = (
            f"A feed-in step of {kwh:g} kWh is too small for a year, so it was taken to be for each day."
        )
        reading.doubt(path, finding, settled_by, description.text)
        return "P1D"
    if (days := _days_of(stated)) and not _LEAST_DAILY_STEP_KWH <= kwh / days <= _MOST_DAILY_STEP_KWH:
        span = _TIER_SPANS.get(stated) or f"{days:.0f} days"
        finding = (
            f"A step of {kwh:g} kWh was billed for each {span}, as the plan has it, but that is unlikely."
        )
        reading.doubt(path, finding, settled_by, description.text)
    return stated


def _days_of(period: str) -> float | None:
    match = re.fullmatch(r"P([1-9]\d{0,2})([DWMY])", period)
    return int(match[1]) * _DAYS_IN[match[2]] if match else None


def _tiers(steps: list[Fields], period: str, path: str, reading: PlanReading) -> Fields:
    if period == "P1D":
        reading.assume(
            "Daily steps start again each day. If the retailer averages them over the bill, give the tiers "
            "with per `month` and times_days.",
            text="Daily steps start again each day, though some retailers average them over the bill.",
        )
    if period in _TIER_SPANS:
        return {"steps": steps, "per": _TIER_SPANS[period]}
    if not (days := _days_of(period)):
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
