"""The battery that controllers and solvers run, and the plan that they give it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.converter import (
    TYPICAL_SELF_DISCHARGE_PER_MONTH,
    TYPICAL_STANDBY_W,
    Converter,
    typical_converter,
)
from sizing.battery.schema import BatteryWithLosses, HomeBattery, fitted_converter
from sizing.battery.step import Terms
from sizing.core.arrays import Floats
from sizing.core.messages import refusal

_MONTH_HOURS = 720
"""The 30 days over which `self_discharge_per_month` is stated."""
_LOSSLESS = Converter()


@dataclass(frozen=True)
class BatteryModel:
    """One battery of a definite size, with every default resolved. `step.py` gives its equations."""

    capacity_kwh: float
    """The usable capacity, reserve included."""
    power_kw: float | None
    charge_efficiency: float
    """This and the next are the cells' own. The converter's loss comes on top."""
    discharge_efficiency: float
    reserve_soc: float
    converter: Converter = _LOSSLESS
    standby_kw: float = 0.0
    self_discharge_per_hour: float = 0.0
    wear_per_kwh: float = 0.0

    @property
    def terms(self) -> Terms:
        cells = self.charge_efficiency, self.discharge_efficiency
        idling = self.standby_kw, self.self_discharge_per_hour
        return (self.finite_power_kw, *cells, *self.converter, *idling)

    @property
    def is_linear(self) -> bool:
        """Whether the two efficiencies are its only losses."""
        return not (any(self.converter) or self.standby_kw or self.self_discharge_per_hour)

    @property
    def reserve_kwh(self) -> float:
        return self.capacity_kwh * self.reserve_soc

    @property
    def working_kwh(self) -> float:
        """The capacity above the reserve, which is all that a controller may use."""
        return self.capacity_kwh - self.reserve_kwh

    @property
    def finite_power_kw(self) -> float:
        """The rating, or a huge number if there is none. Infinity times a gap's zero length would be NaN."""
        return self.power_kw or 1e30

    def faded(self, share_left: float) -> "BatteryModel":
        return replace(self, capacity_kwh=self.capacity_kwh * share_left)

    def cycles(self, discharge_kwh: float) -> float:
        """Give the equivalent full cycles: the energy that left the store, over the capacity."""
        return discharge_kwh / self.discharge_efficiency / self.capacity_kwh if self.capacity_kwh else 0.0

    def limit_kwh(self, conditions: Conditions) -> Floats:
        """The most that can pass the AC side in each step."""
        return conditions.steps.share * self.interval_limit_kwh(conditions)

    def interval_limit_kwh(self, conditions: Conditions) -> float:
        return self.finite_power_kw * conditions.record.grid.interval_hours


NO_BATTERY = BatteryModel(0.0, None, charge_efficiency=1.0, discharge_efficiency=1.0, reserve_soc=0.0)


def battery_model(requested: BatteryWithLosses, capacity_kwh: float, power_kw: float | None) -> BatteryModel:
    """Resolve the requested kind of battery at this size. With no capacity there is none, and so no standby.

    Under `typical` with no converter given, the requested efficiencies are the whole system's at half power.
    The converter's share is then taken out of them, so that it is not counted twice.
    """
    charge, discharge = requested.charge_efficiency, requested.discharge_efficiency
    home = requested if isinstance(requested, HomeBattery) else HomeBattery()
    if capacity_kwh == 0:
        return BatteryModel(0.0, power_kw, charge, discharge, home.reserve_soc)
    is_typical, converter = requested.model == "typical", _given_converter(requested, power_kw)
    if converter is None and is_typical:
        converter, its_share = typical_converter(power_kw, max(charge, discharge))
        charge, discharge = charge / (1 - its_share), discharge * (1 + its_share)
    standby_w, leak = requested.standby_w, requested.self_discharge_per_month
    standby_w = TYPICAL_STANDBY_W * is_typical if standby_w is None else standby_w
    leak = TYPICAL_SELF_DISCHARGE_PER_MONTH * is_typical if leak is None else leak
    return BatteryModel(
        capacity_kwh=capacity_kwh,
        power_kw=power_kw,
        charge_efficiency=charge,
        discharge_efficiency=discharge,
        reserve_soc=home.reserve_soc,
        converter=converter or _LOSSLESS,
        standby_kw=standby_w / 1000,
        self_discharge_per_hour=-math.expm1(math.log1p(-leak) / _MONTH_HOURS) + 0.0,
        wear_per_kwh=home.wear_per_kwh,
    )


def _given_converter(requested: BatteryWithLosses, power_kw: float | None) -> Converter | None:
    if requested.converter_efficiency:
        return fitted_converter(requested.converter_efficiency)
    if (loss := requested.converter_loss) is None:
        return None
    if power_kw is None and (loss.linear_w or loss.quadratic_w):
        raise refusal(
            "battery.power_kw",
            "power_needed",
            "converter_loss is relative to the rated power; give it too",
            text="The inverter's losses depend on its rated power. Enter the battery's power too.",
        )
    rated_kw = power_kw or 1.0
    return Converter(
        loss.constant_w / 1000, loss.linear_w / 1000 / rated_kw, loss.quadratic_w / 1000 / rated_kw**2
    )


def combined(first: BatteryModel, second: BatteryModel) -> BatteryModel:
    """Model two batteries as one. Their capacities, powers and standby draws add up, and their other losses
    are averaged by capacity."""
    if not (first.capacity_kwh and second.capacity_kwh):
        return first if first.capacity_kwh else second
    capacity_kwh = first.capacity_kwh + second.capacity_kwh

    def mean(of_first: float, of_second: float) -> float:
        return of_first + (of_second - of_first) * second.capacity_kwh / capacity_kwh

    return BatteryModel(
        capacity_kwh=capacity_kwh,
        power_kw=first.power_kw + second.power_kw if first.power_kw and second.power_kw else None,
        charge_efficiency=1 / mean(1 / first.charge_efficiency, 1 / second.charge_efficiency),
        discharge_efficiency=mean(first.discharge_efficiency, second.discharge_efficiency),
        reserve_soc=mean(first.reserve_soc, second.reserve_soc),
        converter=Converter(*map(mean, first.converter, second.converter)),
        standby_kw=first.standby_kw + second.standby_kw,
        self_discharge_per_hour=mean(first.self_discharge_per_hour, second.self_discharge_per_hour),
        wear_per_kwh=mean(first.wear_per_kwh, second.wear_per_kwh),
    )


class Plan(NamedTuple):
    """What a battery did in each step. Levels are in kWh above the reserve."""

    flow_kwh: Floats
    """At the AC side in each step, charging positive, with standby."""
    level_kwh: Floats
    """At the end of each step."""
    initial_level_kwh: float
    gap: float = 0.0
    """Under optimal dispatch, how much cheaper a plan could be: 0 if proved best, infinite if unknown."""
    standby_kwh: Floats | float = 0.0
    """The part of the flow that the battery drew while it was not running."""
    generator_kwh: Floats | None = None
    """What a generator made in each step. None on the grid."""


class Run(NamedTuple):
    """The arrays of a `Plan` that a kernel fills, one value a step."""

    flow_kwh: Floats
    level_kwh: Floats
    standby_kwh: Floats

    def as_plan(self, initial_level_kwh: float) -> Plan:
        return Plan(self.flow_kwh, self.level_kwh, initial_level_kwh, standby_kwh=self.standby_kwh)


def empty_run(steps: int) -> Run:
    return Run(*np.empty((len(Run._fields), steps)))
