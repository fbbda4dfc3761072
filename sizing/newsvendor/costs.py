"""What a cycle costs, given its mean flows of energy. `job.py` states the cost and defines its symbols."""

import copy
import math
from typing import NamedTuple

from sizing.newsvendor.schema import NewsvendorBattery, NewsvendorPrices

DAY_HOURS = 24


class Flows(NamedTuple):
    """Mean energies in one cycle. `charge_` and `discharge_` name the period in which they flow."""

    production_kwh: float
    charge_import_kwh: float
    charge_export_kwh: float
    discharge_import_kwh: float
    discharge_export_kwh: float
    charged_kwh: float = 0.0

    def with_storage(self, charged_kwh: float, used_kwh: float, efficiency: float) -> "Flows":
        """Return the flows once E[q] is charged and E[u] reaches the demand."""
        return self._replace(
            charge_export_kwh=max(self.charge_export_kwh - charged_kwh, 0.0),
            discharge_import_kwh=max(self.discharge_import_kwh - used_kwh, 0.0),
            discharge_export_kwh=self.discharge_export_kwh + max(efficiency * charged_kwh - used_kwh, 0.0),
            charged_kwh=charged_kwh,
        )


class Rates:
    """The battery and the prices, as rates for each kWh charged."""

    def __init__(self, battery: NewsvendorBattery, prices: NewsvendorPrices, cycle_hours: float) -> None:
        self.battery, self.prices = battery, prices
        self.efficiency = battery.charge_efficiency * battery.discharge_efficiency
        self.health = battery.health_after(battery.cycles_done)
        self.chooses_capacity = prices.capacity_cost_per_kwh_day is not None
        given_kwh = battery.nominal_capacity_kwh
        self.most_charge_kwh = math.inf if given_kwh is None else given_kwh / self.capacity_needed_kwh(1)

        energy_value = prices.pv_cost_per_kwh + prices.storage_cost_per_kwh
        self._holding = energy_value * battery.self_discharge_per_hour * cycle_hours
        self._owning = (prices.capacity_cost_per_kwh_day or 0.0) * cycle_hours / DAY_HOURS
        # The charge rises from nothing and falls back, so on average half of it is there to leak.
        wear = battery.charge_efficiency * (prices.storage_cost_per_kwh + self._holding / 2)

        self.loss = wear + prices.export_per_kwh * (1 - self.efficiency)
        """What a kWh costs if it is charged and then not needed."""
        self.margin = prices.import_per_kwh - prices.export_per_kwh
        """What a delivered kWh is worth in place of an import, above its worth as an export."""
        self.gain = self.efficiency * self.margin
        """How much less that kWh costs if it is needed."""
        self.rent = self.standing_cost(self.capacity_needed_kwh(1)) if self.chooses_capacity else 0.0
        """What the capacity for that kWh costs in a cycle, whether it is used or not."""

    @property
    def critical_fractile(self) -> float | None:
        fractile = 1 - self.loss / self.gain if self.gain > 0 else math.nan
        return fractile if math.isfinite(fractile) else None

    def rent_free(self) -> "Rates":
        free = copy.copy(self)
        free.rent = 0.0
        return free

    def capacity_needed_kwh(self, charge_kwh: float, cycles: float | None = None) -> float:
        """Return the nominal capacity that holds this charge after so many cycles, by default those done."""
        health = self.health if cycles is None else self.battery.health_after(cycles)
        return charge_kwh * self.battery.charge_efficiency / (self.battery.depth_of_discharge * health)

    def capacity_kwh(self, charge_kwh: float) -> float:
        """Return the nominal capacity that is paid for: the one given, or the one chosen for this charge."""
        given_kwh = self.battery.nominal_capacity_kwh
        if given_kwh is None:
            return self.capacity_needed_kwh(charge_kwh)
        is_smaller = self.chooses_capacity and charge_kwh < self.most_charge_kwh
        return self.capacity_needed_kwh(charge_kwh) if is_smaller else given_kwh

    def safety_stock_kwh(self, capacity_kwh: float) -> float:
        return capacity_kwh * self.health - capacity_kwh * self.health * self.battery.depth_of_discharge

    def standing_cost(self, capacity_kwh: float) -> float:
        """Return what this capacity costs in a cycle while idle: owning it, and its safety stock's leak."""
        return self._owning * capacity_kwh + self._holding * self.safety_stock_kwh(capacity_kwh)

    def terms(self, flows: Flows, capacity_kwh: float) -> dict[str, float]:
        """Return the fields of `NewsvendorCostTerms`."""
        prices, stored_kwh = self.prices, self.battery.charge_efficiency * flows.charged_kwh
        return {
            "pv": prices.pv_cost_per_kwh * flows.production_kwh,
            "storage": prices.storage_cost_per_kwh * stored_kwh,
            "self_discharge": self._holding * stored_kwh / 2,
            "safety_stock": self._holding * self.safety_stock_kwh(capacity_kwh),
            "capacity": self._owning * capacity_kwh,
            "charge_period_import": prices.import_per_kwh * flows.charge_import_kwh,
            "charge_period_export": 0.0 - prices.export_per_kwh * flows.charge_export_kwh,
            "discharge_period_import": prices.import_per_kwh * flows.discharge_import_kwh,
            "discharge_period_export": 0.0 - prices.export_per_kwh * flows.discharge_export_kwh,
        }

    def cost(self, flows: Flows, capacity_kwh: float) -> float:
        return sum(self.terms(flows, capacity_kwh).values())
