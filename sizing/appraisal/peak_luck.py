"""How far a saving in demand charges moves between years by luck alone.

A month's charge rests on one interval, so it is partly chance, which no factor on the year's load shows.
The record's own changes from month to month measure it, since seasons move little in a month.

Under a ratchet or a yearly peak, one interval sets many months' bills, so they hardly change from month to
month, yet one missed peak can cost the year's saving. Three things are added in quadrature there:

    higher peaks    the record's changes in each month's own peak, shuffled onto its months
    other peaks     each month takes a neighbour's peak or its own, so a miss in the record may not recur
    an unseen miss  a share of the saving itself, since a year with no miss does not rule one out

The draws are the same for every bill, so that two bills' figures can be subtracted.
"""

import numpy as np

from sizing.core.arrays import Floats
from sizing.tariffs.bill import Bill

# A standard deviation from so many draws is good to about 6%.
_DRAWN_YEARS = 128
# Set on generated years in which a battery holds one level but for rare misses. `benchmarks/peak_rules.py`
# tests it on others.
_UNSEEN_MISS_SHARE = 0.5


def peak_luck(before: Floats, after: Floats) -> float:
    """The standard deviation of another year's saving less the record's, from two bills' `demand_changes`."""
    return float(np.linalg.norm(before - after))


def demand_changes(bill: Bill) -> Floats:
    """A change between two months varies as much as that between a month and itself in another year."""
    biller, changes, looking_back = (
        bill.biller,
        np.zeros(bill.demand_cost.size),
        np.zeros(2 * _DRAWN_YEARS + 1),
    )
    for row in range(len(biller.demand.names)):
        costs, times_paid = bill.demand_costs[row], biller.demand.times_paid[row]
        due = np.flatnonzero(times_paid > times_paid.max() / 2)
        if row in biller.demand.look_backs:
            looking_back += _look_back_changes(bill, row)
        elif due.size > 1:
            # The first month has no change of its own, so the others stand for it.
            weights = biller.months.year_weights[due[1:]] * due.size / (due.size - 1)
            changes[due[1:]] += np.diff(costs[due] / times_paid[due]) * times_paid[due[1:]] * np.sqrt(weights)
    return np.append(changes, looking_back)


def _look_back_changes(bill: Bill, row: int) -> Floats:
    """The three parts for one charge, each scaled so that its norm is a standard deviation."""
    demand, months, peaks_kw = bill.biller.demand, bill.biller.months, bill.peaks_kw[row]
    has_peak = np.logical_or.reduceat(demand.sets_peak[row], months.starts) & (months.covered > 0.5)
    known_kw, drawn_kw = peaks_kw[has_peak], np.tile(peaks_kw, (2, _DRAWN_YEARS, 1))
    if (count := known_kw.size) > 1:
        random, shape = np.random.default_rng(0), (_DRAWN_YEARS, count)
        drawn_kw[0][:, has_peak] += random.choice(np.append(np.diff(known_kw), -np.diff(known_kw)), shape)
        drawn_kw[1][:, has_peak] = known_kw.take(
            np.arange(count) + random.integers(-1, 2, shape), mode="clip"
        )
    higher, other = (demand.costs_of(row, each) @ months.year_weights for each in drawn_kw)
    cost = bill.demand_costs[row] @ months.year_weights
    # A longer record's yearly cost is a mean, which varies less than one year's.
    scale = np.sqrt(max(months.covered.sum() / 12, 1) / _DRAWN_YEARS)
    times_a_year = max(demand.times_paid[row] @ months.year_weights, 1e-9)
    share_at_stake = min(demand.times_paid_in_other_months[row].max() / times_a_year, 1)
    unseen = _UNSEEN_MISS_SHARE * share_at_stake * cost
    return np.concatenate([scale * (higher - higher.mean()), scale * (other - cost), [unseen]])
