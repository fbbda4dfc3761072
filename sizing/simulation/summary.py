"""Flows added up over the record and by month."""

import numpy as np

from sizing.core.arrays import Floats
from sizing.simulation.flows import Flows, bill_of, monthly_peak_kw, share_kept
from sizing.simulation.schema import BatteryLosses, EnergyAndBill, GeneratorUse, SimulatedMonth


class Summary:
    def __init__(self, flows: Flows) -> None:
        self._flows, home = flows, flows.home
        self.bill, self._peak_kw = bill_of(flows), monthly_peak_kw(flows)
        energies = {
            "load_kwh": home.steps.load_kwh,
            "pv_kwh": home.steps.pv_kwh,
            "import_kwh": flows.import_kwh,
            "export_kwh": flows.export_kwh,
            "charge_kwh": flows.charge_kwh,
            "discharge_kwh": flows.discharge_kwh,
            "loss_kwh": flows.loss_kwh,
            "curtailed_kwh": flows.curtailed_kwh,
            "unserved_kwh": flows.unserved_kwh,
        }
        self._by_month: dict[str, Floats] = {name: home.by_month(each) for name, each in energies.items()} | {
            "days": home.months.days,
            "cost": self.bill.cost,
            "import_cost": self.bill.import_cost,
            "export_revenue": self.bill.export_revenue,
            "standing_cost": self.bill.standing_cost,
            "demand_cost": self.bill.demand_cost,
            "other_cost": self.bill.other_cost,
        }
        self._generator = {name: home.by_month(each) for name, each in flows.generator_use.items()}
        if home.generator:
            for name in ("cost", "other_cost"):
                self._by_month[name] = (
                    self._by_month[name] + home.generator.fuel_price * self._generator["fuel"]
                )
        self.cost = self._by_month["cost"]
        """By month, with any fuel."""
        self._losses = {kind: home.by_month(each) for kind, each in flows.losses_kwh.items()}
        self._has_load = home.record.basis != "generation_only" or bool(home.steps.load_kwh.any())
        self._served = np.add.reduceat(flows.served_intervals, home.months.starts)
        self._measured = np.add.reduceat(1.0 * home.measured, home.months.starts)

    def over(self, months: slice = slice(None)) -> EnergyAndBill:
        sums = {name: float(values[months].sum()) for name, values in self._by_month.items()}
        measured = self._measured[months].sum()
        unserved = measured - self._served[months].sum()
        generator = {name: rounded(each[months].sum()) for name, each in self._generator.items()}
        lacking_kwh = sums["import_kwh"] + sums["unserved_kwh"] + generator.get("kwh", 0)
        return EnergyAndBill(
            generator=GeneratorUse(**generator) if generator else None,
            **{name: rounded(value) for name, value in sums.items()},
            losses=BatteryLosses(
                **{kind: rounded(each[months].sum()) for kind, each in self._losses.items()}
            ),
            peak_import_kw=rounded(self._peak_kw[months].max()),
            service_level=share_kept(unserved, measured) if self._has_load else None,
            self_sufficiency=share_kept(lacking_kwh, sums["load_kwh"]),
            self_consumption=share_kept(sums["export_kwh"] + sums["curtailed_kwh"], sums["pv_kwh"]),
            cycles=rounded(self._flows.battery.cycles(sums["discharge_kwh"])),
        )

    def months(self, baseline: "Summary") -> list[SimulatedMonth]:
        return [
            SimulatedMonth(
                **dict(self.over(slice(index, index + 1))),
                month=name,
                cost_without_battery=rounded(baseline.cost[index]),
            )
            for index, name in enumerate(self.bill.biller.months.names)
        ]


def rounded(value: float, places: int = 6) -> float:
    """Round for a result. Adding zero turns −0 into 0."""
    return round(float(value), places) + 0.0
