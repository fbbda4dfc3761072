"""One battery as dispatch sees it, and what dispatch makes it do."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from sizing.arrays import Floats
from sizing.economics.home import Home


@dataclass(frozen=True)
class Store:
    capacity_kwh: float
    """Usable, with the reserve."""
    power_kw: float | None
    charge_efficiency: float
    discharge_efficiency: float
    reserve_soc: float

    @property
    def reserve_kwh(self) -> float:
        return self.capacity_kwh * self.reserve_soc

    @property
    def working_kwh(self) -> float:
        return self.capacity_kwh - self.reserve_kwh

    def faded(self, share_left: float) -> "Store":
        return replace(self, capacity_kwh=self.capacity_kwh * share_left)

    def limit_kwh(self, home: Home) -> Floats:
        """The most that can pass the AC side in each step: at unlimited power, one whole fill."""
        steps = home.steps
        if self.power_kw is None:
            return (steps.share > 0) * (self.capacity_kwh / self.charge_efficiency)
        return steps.share * (self.power_kw * home.record.grid.interval_hours)

    def interval_limit_kwh(self, home: Home) -> float:
        return math.inf if self.power_kw is None else self.power_kw * home.record.grid.interval_hours


class Plan(NamedTuple):
    """Levels are above the reserve."""

    flow_kwh: Floats
    """At the AC side in each step, charging positive."""
    level_kwh: Floats
    """At the end of each step."""
    initial_level_kwh: float
    gap: float = 0.0
    """Under optimal dispatch, how much cheaper a plan could be: 0 if proved best, infinite if unknown."""
