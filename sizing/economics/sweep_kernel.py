"""Many batteries under self-consumption, side by side, keeping only their weighted totals.

The inner loops are over batteries, and compile to SIMD instructions. They do what `follow_surplus` and
`Flows` do for one.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.compiled import kernel


@kernel("void(f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1])")
def advance_levels(
    deficit_kwh: Floats, hours: Floats, batteries: Floats, level: Floats, gain: Floats
) -> None:
    """Move `level` through the steps, and add to `gain` what an endless store would gain."""
    capacity, power, eta_in, drain = batteries[0], batteries[1], batteries[2], 1 / batteries[3]
    for step in range(deficit_kwh.size):
        size, length = abs(deficit_kwh[step]), hours[step]
        sign, factor = (1.0, eta_in) if deficit_kwh[step] < 0 else (-1.0, drain)
        for lane in range(level.size):
            change = sign * min(size, power[lane] * length) * factor[lane]
            gain[lane] += change
            level[lane] = min(max(level[lane] + change, 0.0), capacity[lane])


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1])")
def add_totals(steps: Floats, batteries: Floats, level: Floats, totals: Floats) -> None:
    """`steps` has a row each; `stores` and `totals` have a column each. `years.py` names their parts."""
    capacity, power, eta_in, eta_out = batteries[0], batteries[1], batteries[2], batteries[3]
    to_fill, drain = 1 / eta_in, 1 / eta_out
    charges, revenue, imported, exported = totals[0], totals[1], totals[2], totals[3]
    lacking, spare, discharged, peak = totals[4], totals[5], totals[6], totals[7]
    flow = np.empty(level.size)
    for step in range(len(steps)):
        deficit, length, weight = steps[step, 0], steps[step, 1], steps[step, 2]
        if deficit < 0:
            room, price = steps[step, 4], steps[step, 6]
            for lane in range(level.size):
                offered = min(-deficit, power[lane] * length)
                flow[lane] = min(offered, (capacity[lane] - level[lane]) * to_fill[lane])
                level[lane] = min(level[lane] + offered * eta_in[lane], capacity[lane])
            for lane in range(level.size):
                left = -deficit - flow[lane]
                sold = min(left, room) * weight
                spare[lane] += left * weight
                exported[lane] += sold
                revenue[lane] += sold * price
        else:
            room, price = steps[step, 3], steps[step, 5]
            for lane in range(level.size):
                asked = min(deficit, power[lane] * length)
                flow[lane] = min(asked, level[lane] * eta_out[lane])
                level[lane] = max(level[lane] - asked * drain[lane], 0.0)
            for lane in range(level.size):
                left = deficit - flow[lane]
                bought = min(left, room) * weight
                lacking[lane] += left * weight
                imported[lane] += bought
                charges[lane] += bought * price
                discharged[lane] += flow[lane] * weight
        for lane in range(level.size):
            peak[lane] = max(peak[lane], flow[lane])
