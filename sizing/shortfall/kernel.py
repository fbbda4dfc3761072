"""Many finite batteries run side by side through the same load and PV.

Each step the store takes what it can of a surplus or gives what it can of a deficit. Between two
changes of direction a store only fills or only drains, so a whole run of steps is settled at once:
a step of a draining run is served if the run's draw so far fits in the store as the run began. The
inner loops are over capacities, in float32, and compile to SIMD instructions.
"""

import numpy as np
from numpy.typing import NDArray

from sizing.arrays import Floats, Ints
from sizing.compiled import kernel, subroutine

Singles = NDArray[np.float32]

LANES = 32
"""Capacities come in multiples of this, so that no loop has a scalar remainder."""
_LONGEST_RUN = 256
# A store that exactly covers the draw must not fail it by a float32 rounding.
_ROUNDING = 1 - 4e-7


@subroutine
def _charge(store: Singles, capacities: Singles, gain_kwh: float) -> None:
    gain = np.float32(gain_kwh)
    for size in range(store.size):
        store[size] = min(store[size] + gain, capacities[size])


@subroutine
def _count_failed_steps(store: Singles, draws: Singles, steps: int, missed: Singles) -> None:
    draws[steps : steps + 4] = 0
    for step in range(0, steps, 4):
        a, b, c, d = draws[step], draws[step + 1], draws[step + 2], draws[step + 3]
        for size in range(store.size):
            held = store[size]
            missed[size] += (np.float32(a > held) + np.float32(b > held)) + (
                np.float32(c > held) + np.float32(d > held)
            )


@subroutine
def _discharge(store: Singles, draw_kwh: float, lacking: Singles) -> None:
    draw = np.float32(draw_kwh)
    for size in range(store.size):
        given = min(store[size], draw)
        lacking[size] += draw - given
        store[size] -= given


@kernel(
    "void(f8[::1], f8[::1], i8[:, ::1], i8[:, ::1], i8[:, ::1], f8, f8, f8, b1, f4[::1], f4[::1], f8[:, ::1])"
)
def run_years(
    load_kwh: Floats,
    pv_kwh: Floats,
    load_starts: Ints,
    pv_starts: Ints,
    lengths: Ints,
    charge_efficiency: float,
    discharge_efficiency: float,
    step_limit_kwh: float,
    by_time: bool,
    capacities: Singles,
    store: Singles,
    missed_share: Floats,
) -> None:
    """Advance `store` through years of days, and write the share each size missed in each year.

    Day `d` of year `y` pairs `lengths[y, d]` steps of load and of PV, from their two starts.
    """
    draws = np.zeros(_LONGEST_RUN + 4, np.float32)
    failed_steps, lacking = np.zeros_like(store), np.zeros_like(store)
    drain = 1 / discharge_efficiency
    for year in range(lengths.shape[0]):
        failed_steps[:], lacking[:] = 0, 0
        gain = draw = over_limit_kwh = total_load_kwh = 0.0
        steps = 0
        for day in range(lengths.shape[1]):
            load = load_kwh[load_starts[year, day] : load_starts[year, day] + lengths[year, day]]
            pv = pv_kwh[pv_starts[year, day] : pv_starts[year, day] + lengths[year, day]]
            for step in range(load.size):
                total_load_kwh += load[step]
                deficit = load[step] - pv[step]
                if steps and (deficit < 0 or steps == _LONGEST_RUN):
                    if by_time:
                        _count_failed_steps(store, draws, steps, failed_steps)
                    _discharge(store, draw, lacking)
                    draw, steps = 0.0, 0
                if deficit <= 1e-12:
                    gain += min(-deficit, step_limit_kwh)
                    continue
                if gain > 0:
                    _charge(store, capacities, gain * charge_efficiency)
                    gain = 0.0
                draw += min(deficit, step_limit_kwh) * drain
                draws[steps] = draw * _ROUNDING
                if deficit * _ROUNDING > step_limit_kwh:
                    over_limit_kwh += deficit - step_limit_kwh
                    draws[steps] = np.inf
                steps += 1
        _count_failed_steps(store, draws, steps, failed_steps)
        _discharge(store, draw, lacking)
        _charge(store, capacities, max(gain, 0.0) * charge_efficiency)
        total_steps = lengths[year].sum()
        for size in range(store.size):
            if by_time:
                missed_share[year, size] = failed_steps[size] / total_steps
            else:
                unserved_kwh = lacking[size] * discharge_efficiency + over_limit_kwh
                missed_share[year, size] = min(unserved_kwh / max(total_load_kwh, 1e-300), 1.0)
