"""Count each flow of a Green Button feed once, though it may come as totals, as demand or at two steps."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sizing.core.arrays import Bools, Ints
from sizing.meters.limits import check_limit
from sizing.meters.registers import Register, Source, Times

_MOST_STEPS = 100


def most_direct(registers: list[Register]) -> list[Register]:
    """A feed may give the same flow as daily totals or as demand too."""

    def rank(register: Register) -> tuple[bool, bool, int]:
        lengths = register.times.length_minutes
        return lengths is None, bool(register.unit and register.unit.is_power), int(register.is_counter)

    best = {(each.role, each.meter): rank(each) for each in sorted(registers, key=rank, reverse=True)}
    return [
        each
        for each in registers
        if rank(each) == best[each.role, each.meter] and each.role not in ("ignore", "keep")
    ]


def at_finest_step(registers: list[Register], source: Source) -> list[Register]:
    """One flow may come at two steps. A long reading counts only where short ones do not fill it."""
    flows = defaultdict(list)
    for register in registers:
        is_timed = register.times.length_minutes is not None and not register.is_counter
        flows[(register.role, register.meter) if is_timed else id(register)].append(register)
    kept = []
    for flow in flows.values():
        if flow[0].times.length_minutes is None or flow[0].is_counter:
            kept += flow
            continue
        times = Times.joined([each.times for each in flow])
        assert times.length_minutes is not None
        starts = times.seconds // 60 - (0 if times.offset_minutes is None else times.offset_minutes)
        is_blank = np.isnan(np.concatenate([each.values for each in flow]))
        is_spare = _spare_readings(starts, times.length_minutes, is_blank)
        if is_spare.any():
            source.account.note(
                f"{flow[0].role.capitalize()} comes at two steps, and each time was counted once."
            )
        edges = np.cumsum([each.values.size for each in flow])[:-1]
        for each, used in zip(flow, np.split(~is_spare, edges), strict=True):
            kept += [replace(each, times=each.times.take(used), values=each.values[used])] * bool(used.any())
    return kept


def _spare_readings(starts: Ints, lengths: Ints, is_blank: Bools) -> Bools:
    is_spare = np.zeros(starts.size, bool)
    steps = np.unique(lengths)
    check_limit(steps.size, _MOST_STEPS, "lengths of interval", "download interval data at one step")
    for step in steps[1:]:
        long, short = (
            np.flatnonzero((lengths == step) & ~is_blank),
            np.flatnonzero((lengths < step) & ~is_spare),
        )
        short = short[np.argsort(starts[short], kind="stable")]
        is_new = (np.diff(starts[short], prepend=-1) > 0) & ~is_blank[short]
        filled = np.r_[0, np.cumsum(lengths[short] * is_new)]
        first, stop = (np.searchsorted(starts[short], starts[long] + each) for each in (0, step))
        is_filled = filled[stop] - filled[first] >= step
        is_spare[long[is_filled]] = True
        opened, closed = (np.bincount(each[~is_filled], minlength=short.size + 1) for each in (first, stop))
        is_spare[short[np.cumsum(opened - closed)[:-1] > 0]] = True
    return is_spare
