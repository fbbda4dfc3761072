"""The battery that controllers and solvers run, and the plan that they give it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from sizing.battery.conditions import Conditions
from sizing.battery.schema import HomeBattery
from sizing.core.arrays import Floats


@dataclass(frozen=True)
class BatteryModel:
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

    @property
    def finite_power_kw(self) -> float:
        """No limit is a huge one, since a gap has a length of zero to multiply it by."""
        return self.power_kw or 1e30

    def faded(self, share_left: float) -> "BatteryModel":
        return replace(self, capacity_kwh=self.capacity_kwh * share_left)

    def cycles(self, discharge_kwh: float) -> float:
        """Equivalent full cycles: what the store lost, over its usable capacity."""
        return discharge_kwh / self.discharge_efficiency / self.capacity_kwh if self.capacity_kwh else 0.0

    def limit_kwh(self, conditions: Conditions) -> Floats:
        """The most that can pass the AC side in each step."""
        return conditions.steps.share * self.interval_limit_kwh(conditions)

    def interval_limit_kwh(self, conditions: Conditions) -> float:
        return self.finite_power_kw * conditions.record.grid.interval_hours


def battery_model(requested: HomeBattery, capacity_kwh: float, power_kw: float | None) -> BatteryModel:
    """The requested kind of battery, at this size."""
    efficiencies = requested.charge_efficiency, requested.discharge_efficiency
    return BatteryModel(capacity_kwh, power_kw, *efficiencies, requested.reserve_soc)


class Plan(NamedTuple):
    """Levels are above the reserve."""

    flow_kwh: Floats
    """At the AC side in each step, charging positive."""
    level_kwh: Floats
    """At the end of each step."""
    initial_level_kwh: float
    gap: float = 0.0
    """Under optimal dispatch, how much cheaper a plan could be: 0 if proved best, infinite if unknown."""
