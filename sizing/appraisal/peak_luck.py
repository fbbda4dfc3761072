"""How far a saving in demand charges moves between years by luck alone.

A month's charge rests on one interval, so it is partly chance, which no factor on the year's load shows.
The record's own changes from month to month measure it, since seasons move little in a month.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.tariffs.bill import Bill


def peak_luck(before: Floats, after: Floats) -> float:
    """The standard deviation of another year's saving less the record's, from two bills' `demand_changes`."""
    return float(np.linalg.norm(before - after))


def demand_changes(bill: Bill) -> Floats:
    """A change between two months varies as much as that between a month and itself in another year."""
    biller, changes = bill.biller, np.zeros(bill.demand_cost.size)
    if not biller.demand.names:
        return changes
    for costs, times_paid in zip(bill.demand_costs, biller.demand.times_paid, strict=True):
        due = np.flatnonzero(times_paid > times_paid.max() / 2)
        if due.size > 1:
            # The first month has no change of its own, so the others stand for it.
            weights = biller.months.year_weights[due[1:]] * due.size / (due.size - 1)
            changes[due[1:]] += np.diff(costs[due] / times_paid[due]) * times_paid[due[1:]] * np.sqrt(weights)
    return changes
