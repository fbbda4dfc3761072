"""Reduce a battery's run over the record to the figures of one year."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sizing.battery.dispatch import Dispatch
from sizing.battery.model import BatteryModel
from sizing.core.context import Progress
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home
from sizing.simulation.operation import operate
from sizing.tariffs.bill import Bill


class Year(NamedTuple):
    cost: float
    """The whole bill."""
    export_revenue: float
    """The part of it that follows export prices."""
    import_kwh: float
    export_kwh: float
    lacking_kwh: float
    spare_kwh: float
    discharge_kwh: float
    largest_flow_kwh: float
    """Through the battery in one step."""
    gap: float
    bill: Bill

    @property
    def charges(self) -> float:
        return self.cost + self.export_revenue


def year_of(flows: Flows) -> Year:
    bill, yearly = bill_of(flows), flows.home.yearly
    return Year(
        cost=bill.yearly_cost,
        export_revenue=bill.yearly_export_revenue,
        import_kwh=yearly(flows.import_kwh),
        export_kwh=yearly(flows.export_kwh),
        lacking_kwh=yearly(flows.lacking_kwh),
        spare_kwh=yearly(flows.spare_kwh),
        discharge_kwh=yearly(flows.discharge_kwh),
        largest_flow_kwh=float(np.abs(flows.plan.flow_kwh).max()),
        gap=flows.plan.gap,
        bill=bill,
    )


def run_in_turn(
    runs: list[tuple[Home, BatteryModel]], dispatch: Dispatch, progress: Progress
) -> Iterator[Flows]:
    for done, (home, battery) in enumerate(runs):

        def part(share: float, done: int = done) -> None:
            progress((done + share) / len(runs))

        part(0)
        yield operate(home, battery, dispatch, None, part)
