"""Say why no capacity reaches a level, by lifting each limit in turn."""

import math
from dataclasses import replace

import numpy as np

from sizing.battery.schema import BatteryWithLosses
from sizing.core.arrays import Floats
from sizing.shortfall.schema import Size
from sizing.shortfall.search import batch_years, meets
from sizing.shortfall.simulate import Simulation

_WORTH_NAMING = 0.005
"""The power limit is named if it costs this much service level. Chosen to exceed a short run's noise."""


def round_down(level: float) -> float:
    return math.floor(level * 1e6) / 1e6


def efficiencies_only(battery: BatteryWithLosses) -> BatteryWithLosses:
    """Return the battery with no power limit, and no loss but its two efficiencies."""
    return BatteryWithLosses(**battery.model_dump(include={"charge_efficiency", "discharge_efficiency"}))


def out_of_reach(simulation: Simulation, level: float, least_missed: float, seed: int) -> Size:
    best, battery = round_down(1 - least_missed), simulation.battery
    size = Size(service_level=level, best_service_level=best, reason_code="too_little_pv")
    made = "generation" if simulation.period.record.has_other_generation else "PV"
    size.reason = (
        f"Too little {made}: no battery reaches more than {_percent(best)}. Add {made} or lower the level."
    )
    simple = efficiencies_only(battery)
    limited = simple.model_copy(update={"power_kw": battery.power_kw})
    if not simulation.model.is_linear and meets(_least_missed(simulation, limited, seed), 1 - level)[0]:
        size.reason_code = "battery_losses"
        size.reason = (
            f"The battery's own losses hold it to {_percent(best)} at any size: its converter does not start "
            "for a very small load, and it draws standby. What the grid gives for those is unserved. Lower "
            "the level."
        )
        return size
    if battery.power_kw is None:
        return size
    missed, limit = _least_missed(simulation, simple, seed), f"power limit of {battery.power_kw:g} kW"
    if not simulation.model.is_linear:
        limit += ", with its losses,"
    if meets(missed, 1 - level)[0]:
        size.reason_code = "power_limit"
        size.reason = f"The {limit} holds any battery to {_percent(best)}. Raise it or lower the level."
    elif least_missed - missed[0] > _WORTH_NAMING:
        size.reason = (
            f"Too little {made}: no battery reaches more than about {_percent(1 - missed[0])}, and the "
            f"{limit} holds it to {_percent(best)}. Add {made} and raise the limit, or lower the level."
        )
    return size


def _least_missed(simulation: Simulation, battery: BatteryWithLosses, seed: int) -> Floats:
    other = replace(simulation, battery=battery)
    years = 1 if other.sampling == "replay" else 10 * batch_years(other)
    return other.missed_share(np.array([other.largest_useful_kwh]), years, seed)


def _percent(level: float) -> str:
    """A level just short of 1 must not read as 100%."""
    return f"{min(level, 0.9999):.2%}"
