"""Warnings about a PV and battery sizing."""

from collections.abc import Iterator

import numpy as np

from sizing.core.messages import caution, money, note
from sizing.core.schema import Notice
from sizing.shortfall.sampling import Period
from sizing.shortfall.warnings import SEASONAL_STORE_DAYS, level_figures
from sizing.system.schema import SystemDesign, SystemRequest

_PRICED = {"pv_per_kw": "a kW of solar panels", "battery_per_kwh": "a kWh of battery"}


def request_warnings(request: SystemRequest) -> Iterator[Notice]:
    costs = request.costs
    if assumed := {name: getattr(costs, name) for name in _PRICED if not costs.was_given(name)}:
        yield caution(
            "default_costs",
            "The cheapest pair rests on default prices:",
            message="{by_field}. Give your own in `costs`.",
            text="{in_words:list}. Enter your own.",
            fields=[f"costs.{name}" for name in assumed],
            by_field=" and ".join(f"{name} {price:g}" for name, price in assumed.items()),
            in_words=[f"{money(price)} for {_PRICED[name]}" for name, price in assumed.items()],
            **assumed,
        )
    if request.battery.capacity_kwh is not None or request.battery.initial_soc != 0.5:
        yield note(
            "unused_input",
            "",
            message="The job chooses the size and runs it in a steady state: capacity_kwh and initial_soc "
            "are unused.",
            text="The battery's size is worked out here, so any size or starting charge that you gave is not "
            "used.",
            fields=["battery.capacity_kwh", "battery.initial_soc"],
        )
    if request.sampling == "independent_days":
        yield caution(
            "independent_days",
            "",
            message="Independent days erase runs of dull weather and the seasons, so pairs tend to be too "
            "small.",
            text="Days were drawn one at a time, which erases runs of dull weather and the seasons, so the "
            "panels and battery tend to be too small.",
            fields=["sampling"],
        )
    if request.sampling == "replay":
        yield note(
            "unused_input",
            "A replay has the one record and no other years, so",
            message="share_of_years and year_spread are unused.",
            text="nothing is allowed for the way that years differ.",
            fields=["sampling"],
        )
    if request.sampling == "replay" or not (request.year_spread.load or request.year_spread.pv):
        yield caution(
            "one_year_of_weather",
            "No simulated year has more load or less sun on the whole than the record. "
            "Real years differ, and about half of them will miss the level.",
            fields=["sampling" if request.sampling == "replay" else "year_spread"],
        )


def design_warnings(designs: list[SystemDesign], period: Period, most_pv_kw: float) -> Iterator[Notice]:
    daily_load_kwh = np.nanmean(period.record.load_kwh) * period.day_steps
    for design in designs:
        if (pair := design.cheapest) is None:
            continue
        level = design.service_level
        if pair.pv_kw >= most_pv_kw:
            yield note(
                "pv_at_limit",
                "",
                message="At {level:g} the cheapest pair has the most PV allowed, {most_pv_kw:g} kWp. "
                "More could be cheaper.",
                text="For a target of {level_percent:.10g}% the cheapest system has the most solar allowed, "
                "{most_pv_kw:size} kWp. More panels could make it cheaper.",
                most_pv_kw=most_pv_kw,
                **level_figures(level) | {"fields": ["max_pv_kw"]},
            )
        if pair.capacity_kwh > SEASONAL_STORE_DAYS * daily_load_kwh:
            yield caution(
                "seasonal_storage",
                "",
                message="At {level:g} the cheapest pair stores over {days} days' load, for which "
                "battery.self_discharge_per_month matters.",
                text="For a target of {level_percent:.10g}% the cheapest system stores over {days} days' "
                "use, so the charge that its battery loses while idle matters.",
                days=SEASONAL_STORE_DAYS,
                **level_figures(level, "battery.self_discharge_per_month"),
            )
        if (1 - level) * period.recorded_days < 1:
            yield note(
                "rare_events",
                "",
                message="At {level:g} the cheapest pair allows under a day of shortfall, so it rests on the "
                "record's few worst days.",
                text="A target of {level_percent:.10g}% allows under a day of shortfall, so its system rests "
                "on the few worst days of the readings.",
                **level_figures(level),
            )
