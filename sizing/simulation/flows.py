"""The energy flows and costs that follow from a battery's plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizing.battery.model import NO_BATTERY, BatteryModel, Plan
from sizing.core.arrays import Floats
from sizing.simulation.home import Home
from sizing.simulation.off_grid import islanded_plan
from sizing.tariffs.bill import Bill

_NEGLIGIBLE_KWH = 1e-9


@dataclass(frozen=True)
class Flows:
    """One battery's run at one home. Arrays have one value a step, unless they say otherwise."""

    home: Home
    battery: BatteryModel
    plan: Plan

    @cached_property
    def lacking_kwh(self) -> Floats:
        """The energy wanted from the grid, before the import limit. It includes any charging from the
        grid."""
        return np.maximum(self._net_kwh, 0)

    @cached_property
    def spare_kwh(self) -> Floats:
        """The energy offered to the grid, before the export limit."""
        return self.lacking_kwh - self._net_kwh

    @cached_property
    def _net_kwh(self) -> Floats:
        net_kwh = self.home.steps.deficit_kwh + self.plan.flow_kwh
        return net_kwh if self.plan.generator_kwh is None else net_kwh - self.plan.generator_kwh

    @cached_property
    def generator_use(self) -> dict[str, Floats]:
        """The generator's output, running hours, fuel and starts. Empty if there is none."""
        made_kwh, generator = self.plan.generator_kwh, self.home.generator
        if made_kwh is None or generator is None:
            return {}
        hours, terms = self.home.step_hours * (made_kwh > 0), generator.terms
        fuel = terms.fuel_per_hour * hours + terms.fuel_per_kwh * made_kwh
        starts = (np.diff(1 * (made_kwh > 0), prepend=0) > 0).astype(np.float64)
        return {"kwh": made_kwh, "hours": hours, "fuel": fuel, "starts": starts}

    @cached_property
    def import_kwh(self) -> Floats:
        if self.home.connection.import_limit_kw is None:
            return self.lacking_kwh
        return np.minimum(self.lacking_kwh, self.home.import_room_kwh)

    @cached_property
    def export_kwh(self) -> Floats:
        if not self.home.limits_export:
            return self.spare_kwh
        return np.minimum(self.spare_kwh, self.home.export_room_kwh)

    @property
    def unserved_kwh(self) -> Floats:
        return self.lacking_kwh - self.import_kwh

    @property
    def curtailed_kwh(self) -> Floats:
        return self.spare_kwh - self.export_kwh

    @cached_property
    def charge_kwh(self) -> Floats:
        """All that the battery draws at the AC side, standby too."""
        return self.plan.flow_kwh + self.discharge_kwh

    @cached_property
    def discharge_kwh(self) -> Floats:
        return np.maximum(self.plan.standby_kwh - self.plan.flow_kwh, 0)

    @property
    def loss_kwh(self) -> Floats:
        return np.asarray(np.sum(list(self.losses_kwh.values()), axis=0))

    @cached_property
    def losses_kwh(self) -> dict[str, Floats]:
        """The losses by kind. They add up to the charge, less the discharge and the rise in the store."""
        battery, plan = self.battery, self.plan
        before_kwh = np.append(plan.initial_level_kwh, plan.level_kwh[:-1])
        leaked_kwh = before_kwh * battery.self_discharge_per_hour * self.home.step_hours
        running_kwh = plan.flow_kwh - plan.standby_kwh
        at_cells_kwh = running_kwh
        if any(battery.converter):
            gain_kwh = plan.level_kwh - before_kwh + leaked_kwh
            at_cells_kwh = np.maximum(
                gain_kwh / battery.charge_efficiency, gain_kwh * battery.discharge_efficiency
            )
        charging, discharging = 1 - battery.charge_efficiency, 1 - 1 / battery.discharge_efficiency
        return {
            "cells_kwh": np.maximum(at_cells_kwh * charging, at_cells_kwh * discharging),
            "converter_kwh": np.maximum(running_kwh - at_cells_kwh, 0),
            "standby_kwh": np.zeros_like(running_kwh) + plan.standby_kwh,
            "self_discharge_kwh": leaked_kwh,
        }

    @property
    def stored_kwh(self) -> Floats:
        """The stored energy at the end of each step, reserve included."""
        return self.plan.level_kwh + self.battery.reserve_kwh

    @property
    def interval_stored_kwh(self) -> Floats:
        """The same at the end of each interval."""
        return self.stored_kwh[np.diff(self.home.steps.interval, append=-1) != 0]

    @property
    def served_intervals(self) -> Floats:
        """One for each interval that needed nothing from the grid."""
        is_served = self.home.by_interval(self.lacking_kwh) <= _NEGLIGIBLE_KWH
        return (self.home.measured & is_served).astype(np.float64)


def without_battery(home: Home) -> Flows:
    idle = np.zeros(home.steps.share.size)
    plan = islanded_plan(home, NO_BATTERY, 0.0) if home.generator else Plan(idle, idle, 0.0)
    return Flows(home, NO_BATTERY, plan)


def bill_of(flows: Flows) -> Bill:
    curtailed_kwh = flows.curtailed_kwh if flows.home.limits_export else 0.0
    return flows.home.bill(flows.import_kwh, flows.export_kwh, curtailed_kwh)


def monthly_peak_kw(flows: Flows) -> Floats:
    """The highest import that counts for any demand charge, or at any time if there is none."""
    demand = flows.home.biller.demand
    peaks_kw = demand.peaks_kw(flows.home.by_interval(flows.import_kwh), highest_alone=True)
    return peaks_kw[: len(demand.names) or 1].max(axis=0)


def share_kept(lost_kwh: float, whole_kwh: float) -> float | None:
    """Give 1 − lost/whole, or None with no whole. It is held at 0, since trading can lose more than the
    whole."""
    return round(max(1 - lost_kwh / whole_kwh, 0.0), 7) if whole_kwh > 0 else None
