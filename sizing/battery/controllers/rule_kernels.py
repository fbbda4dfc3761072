"""Self-consumption's loop. Flows are at the AC side, charging positive; levels exclude the reserve."""

from sizing.battery.step import TERMS, Terms, battery_step
from sizing.core.arrays import Floats
from sizing.core.compiled import READ_ONLY, kernel


@kernel(f"void({READ_ONLY}, {READ_ONLY}, {TERMS}, f8, f8, f8[:, ::1])")
def follow_surplus(
    deficit_kwh: Floats, hours: Floats, terms: Terms, capacity_kwh: float, level: float, run: Floats
) -> None:
    """Take what fits of each surplus, and give what is there to each deficit. Rows: flow, level, standby."""
    for step in range(deficit_kwh.size):
        flow, level, standby = battery_step(terms, capacity_kwh, level, -deficit_kwh[step], hours[step])
        run[0, step], run[1, step], run[2, step] = flow, level, standby
