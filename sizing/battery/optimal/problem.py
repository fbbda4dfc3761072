"""The dispatch problem, and the plan that solves it.

Every flow is energy in kWh for one step, at the AC side: multiply a limit in kW by the step's hours.
In each step

    import − export = load − (pv − curtailed) + battery,        0 ≤ curtailed ≤ pv

where `battery` is one signed number, so no plan both charges and discharges, or imports and exports.
The store gains `charge_efficiency · battery` or loses `−battery / discharge_efficiency`. The plan minimises

    Σ import price · import − export price · export + cycle_cost · (fall in store / capacity) ^ exponent

Switches are bounds on the battery. No charging from the grid is `max_battery_kwh = max(pv − load, 0)`,
and no export from the battery is `min_battery_kwh = −max(load − pv, 0)`, each held within the rating.
"""

import math
from dataclasses import dataclass
from typing import Literal

from sizing.core.arrays import Floats

PerStep = Floats | float
"""One value for each step, or one for all. Never NaN; only limits may be infinite."""
Limit = Literal["min_battery", "max_battery", "import_limit", "export_limit", "floor", "ceiling", "end"]


@dataclass(slots=True, kw_only=True)
class DispatchProblem:
    import_per_kwh: Floats
    """Its length is the number of steps. Prices may be negative, and export may pay more than import."""
    export_per_kwh: PerStep
    capacity_kwh: float
    initial_kwh: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    load_kwh: PerStep = 0.0
    pv_kwh: PerStep = 0.0
    import_limit_kwh: PerStep = math.inf
    export_limit_kwh: PerStep = math.inf
    min_battery_kwh: PerStep = -math.inf
    """Charging is positive, so this is minus the most that the battery may give."""
    max_battery_kwh: PerStep = math.inf
    floor_kwh: float = 0.0
    """The least in store after every step."""
    ceiling_kwh: float | None = None
    """The most in store after every step; the capacity if None."""
    end_kwh: float | None = None
    """The least in store after the last step; `initial_kwh` if None, and 0 for a free end."""
    cycle_cost: float = 0.0
    """The ageing cost of emptying the whole capacity in one step."""
    ageing_exponent: float = 1.0
    """At least 1. At 1, ageing is a fixed cost for each kWh that leaves the store."""
    curtail_to_save: bool = True
    """Also curtail PV where a negative price makes that cheaper; if False, only at the export limit."""
    bonus_per_kwh: PerStep = 0.0
    bonus_kwh: PerStep = 0.0
    """The first `bonus_kwh` charged in a step each earn `bonus_per_kwh`, which comes off `grid_cost`."""


@dataclass(slots=True)
class Plan:
    battery_kwh: Floats
    """Charging is positive."""
    stored_kwh: Floats
    """At the end of each step."""
    import_kwh: Floats
    export_kwh: Floats
    curtailed_kwh: Floats
    grid_cost: float
    ageing_cost: float
    gap: float
    """No plan is cheaper by more than this much money. Exactly 0 when the plan is proved optimal."""

    @property
    def cost(self) -> float:
        return self.grid_cost + self.ageing_cost


class InfeasibleError(ValueError):
    """No plan exists: `limit` is missed by at least `short_kwh` in `step`, the first that cannot be met.

    Steps count from 0. Callers turn this into an InputError that names their own field.
    """

    def __init__(self, step: int, limit: Limit, short_kwh: float) -> None:
        super().__init__(step, limit, short_kwh)
        self.step, self.limit, self.short_kwh = step, limit, short_kwh

    def __str__(self) -> str:
        return f"step {self.step} misses {self.limit} by {self.short_kwh:g} kWh"
