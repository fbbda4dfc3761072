"""Choose the periods to run when prices are known and each start or stop costs money.

This is the unit commitment that ends Philpott and Pritchard's section 4, solved by dynamic programming. With
V_k(r, n) the least cost from period k on, for a plant that was running (r = 1) or stopped (r = 0) and has
made n periods' output,

    V_k(0, n) = min( V_k+1(0, n),           start + c_k + V_k+1(1, n + 1) )
    V_k(1, n) = min( V_k+1(0, n) + stop,            c_k + V_k+1(1, n + 1) )

where c_k is the cost of the energy for period k, and the last V is the cost of all that follows the day.
That cost need not be convex in n.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.compiled import kernel


class Switches(NamedTuple):
    ons: int
    offs: int

    @classmethod
    def of(cls, runs: Bools, was_running: bool) -> "Switches":
        changes = np.diff(runs.astype(np.int64), prepend=int(was_running))
        return cls(ons=int((changes > 0).sum()), offs=int((changes < 0).sum()))


@dataclass(frozen=True, kw_only=True)
class SwitchCosts:
    on: float
    off: float

    @property
    def are_free(self) -> bool:
        return not (self.on or self.off)

    def of(self, switches: Switches) -> float:
        return self.on * switches.ons + self.off * switches.offs

    def cost_to_go(self, period_costs: Floats, following: Floats) -> Floats:
        """V before these periods, from V after them, as [r, n]. One row stands for both states."""
        values = np.array(np.broadcast_to(following, (2, following.shape[-1])), np.float64, order="C")
        _step_back(np.array(period_costs, np.float64), self.on, self.off, values)
        return values

    def cheapest_runs(self, period_costs: Floats, following: Floats, was_running: bool) -> Bools:
        """`following` is the last V, which is infinite for an output that is not allowed. A tie stops."""
        after = [self.cost_to_go(np.zeros(0), following)]
        for period in range(period_costs.size - 1, 0, -1):
            after.append(self.cost_to_go(period_costs[period : period + 1], after[-1]))
        runs, made = np.zeros(period_costs.size, np.bool_), 0
        for period, values in enumerate(reversed(after)):
            if_stopped = values[0, made] + self.off * was_running
            if_run = values[1, made + 1] if made + 1 < values.shape[1] else np.inf
            was_running = bool(if_run + period_costs[period] + self.on * (not was_running) < if_stopped)
            runs[period], made = was_running, made + was_running
        return runs


@kernel("void(f8[::1], f8, f8, f8[:, ::1])")
def _step_back(period_costs: Floats, on_cost: float, off_cost: float, values: Floats) -> None:
    stopped, running, last = values[0], values[1], values.shape[1] - 1
    for cost in period_costs[::-1]:
        for made in range(last):
            if_stopped, if_run = stopped[made], cost + running[made + 1]
            stopped[made], running[made] = (
                min(if_stopped, if_run + on_cost),
                min(if_stopped + off_cost, if_run),
            )
        running[last] = stopped[last] + off_cost
