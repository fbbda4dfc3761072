"""Run a site that has no grid to draw on, step by step (`battery/generator.py`)."""

import numpy as np

from sizing.battery.generator import GENERATOR_TERMS, GeneratorTerms, islanded_step
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.step import TERMS, Terms
from sizing.core.arrays import Floats
from sizing.core.compiled import READ_ONLY, kernel
from sizing.simulation.home import Home


@kernel(f"void({READ_ONLY}, {READ_ONLY}, {TERMS}, f8, f8, {GENERATOR_TERMS}, f8[::1], f8[::1], f8[::1])")
def _follow_load(
    deficit_kwh: Floats,
    hours: Floats,
    terms: Terms,
    capacity_kwh: float,
    level_kwh: float,
    generator: tuple[float, float, float, float, float],
    flows_kwh: Floats,
    levels_kwh: Floats,
    generator_kwh: Floats,
) -> None:
    made_kwh = 0.0
    for step in range(deficit_kwh.size):
        flows_kwh[step] = generator_kwh[step] = 0.0
        if hours[step] > 0:
            flows_kwh[step], level_kwh, made_kwh = islanded_step(
                terms, capacity_kwh, level_kwh, deficit_kwh[step], hours[step], generator, made_kwh > 0
            )
            generator_kwh[step] = made_kwh
        levels_kwh[step] = level_kwh


def islanded_plan(home: Home, battery: BatteryModel, level_kwh: float | None) -> Plan:
    """With no initial level, the battery starts as a first run from full leaves it."""
    generator = home.generator.terms if home.generator else GeneratorTerms()
    if battery.working_kwh:  # levels leave out the reserve
        above_reserve_kwh = max(generator.charge_to_soc * battery.capacity_kwh - battery.reserve_kwh, 0)
        generator = generator._replace(charge_to_soc=above_reserve_kwh / battery.working_kwh)
    flow, level, made = np.empty((3, home.steps.share.size))

    def run(start_kwh: float) -> float:
        site = home.steps.deficit_kwh, home.step_hours
        _follow_load(
            *site, battery.terms, battery.working_kwh, start_kwh, generator.for_kernels(), flow, level, made
        )
        return float(level[-1])

    level_kwh = run(battery.working_kwh) if level_kwh is None else level_kwh
    run(level_kwh)
    return Plan(flow, level, level_kwh, generator_kwh=made)
