"""Warnings about a PV and battery sizing."""

from collections.abc import Iterator

import numpy as np

from sizing.core.schema import Notice
from sizing.shortfall.sampling import Period
from sizing.system.schema import SystemDesign, SystemRequest

_SEASONAL_STORE_DAYS = 10


def request_warnings(request: SystemRequest) -> Iterator[Notice]:
    costs = request.costs
    if assumed := [name for name in ("pv_per_kw", "battery_per_kwh") if name not in costs.model_fields_set]:
        prices = " and ".join(f"{name} {getattr(costs, name):g}" for name in assumed)
        message = f"The cheapest pair rests on default prices: {prices}. Give your own in `costs`."
        yield Notice(code="default_costs", message=message)
    if request.battery.capacity_kwh is not None or request.battery.initial_soc != 0.5:
        message = (
            "The job chooses the size and runs it in a steady state: capacity_kwh and initial_soc are unused."
        )
        yield Notice(code="unused_input", message=message)
    if request.sampling == "independent_days":
        message = (
            "Independent days erase runs of dull weather and the seasons, so pairs tend to be too small."
        )
        yield Notice(code="independent_days", message=message)
    if request.sampling == "replay":
        message = (
            "A replay has the one record and no other years, so share_of_years and year_spread are unused."
        )
        yield Notice(code="unused_input", message=message)
    if request.sampling == "replay" or not (request.year_spread.load or request.year_spread.pv):
        message = (
            "No simulated year has more load or less sun on the whole than the record. Real years differ, "
            "and about half of them will miss the level."
        )
        yield Notice(code="one_year_of_weather", message=message)


def design_warnings(designs: list[SystemDesign], period: Period, most_pv_kw: float) -> Iterator[Notice]:
    daily_load_kwh = np.nanmean(period.record.load_kwh) * period.day_steps
    for design in designs:
        if (pair := design.cheapest) is None:
            continue
        label = f"At {design.service_level:g} the cheapest pair"
        if pair.pv_kw >= most_pv_kw:
            message = f"{label} has the most PV allowed, {most_pv_kw:g} kWp. More could be cheaper."
            yield Notice(code="pv_at_limit", message=message)
        if pair.capacity_kwh > _SEASONAL_STORE_DAYS * daily_load_kwh:
            message = (
                f"{label} stores over {_SEASONAL_STORE_DAYS} days' load, for which "
                "battery.self_discharge_per_month matters."
            )
            yield Notice(code="seasonal_storage", message=message)
        if (1 - design.service_level) * period.recorded_days < 1:
            message = f"{label} allows under a day of shortfall, so it rests on the record's few worst days."
            yield Notice(code="rare_events", message=message)
