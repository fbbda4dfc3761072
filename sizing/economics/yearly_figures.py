"""Reduce a battery's run over the record to the figures of one year."""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats
from sizing.economics.finance import Earnings
from sizing.simulation.billing import bill_of
from sizing.simulation.flows import Flows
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


def earnings_of(
    levels: Floats,
    before: list[list[Year]],
    afters: list[list[list[Year]]],
    cycles_a_kwh: list[float],
    terms_from_years: tuple[float, ...],
) -> Earnings:
    """`before`, and each of `afters`, is by fade level and then by the tariff's terms."""
    table = np.array(
        [
            [[(y.charges, y.export_revenue, y.discharge_kwh) for y in by_terms] for by_terms in row]
            for row in (before, *afters)
        ]
    )
    charges, revenue, discharge_kwh = table.transpose(3, 0, 2, 1).reshape(3, len(table), -1)
    cycles = discharge_kwh[1:] * np.array(cycles_a_kwh)[:, None]
    return Earnings(
        levels, _less(charges[0], charges[1:]), _less(revenue[0], revenue[1:]), cycles, terms_from_years
    )


def _less(whole: Floats, parts: Floats) -> Floats:
    """Treat rounding differences as zero, so that they never pass for a saving."""
    difference = whole - parts
    return np.where(np.abs(difference) <= 1e-11 * np.abs(whole), 0.0, difference)
