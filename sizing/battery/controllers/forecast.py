"""The predictive controller's forecast: past days of net load, weighted by how like today they are.

This is an analogue ensemble. For a plan made now, the 24 hours that began at this time a days ago weigh

    exp(−a / recency) · kind · measured⁸ · exp(−likeness · D_a / D̄)

    kind      `_SAME_KIND_OF_DAY` if both days are weekdays or both are weekend days, and otherwise 1
    measured  the share of those 24 hours that has readings
    D_a       how far the hours before them differ from the hours before now
    D̄         the weighted mean of D over all candidates

D sums the differences in net energy over the last 0-3, 3-6, 6-12 and 12-24 hours, each divided by the root of
the hour at which it ends. The heaviest `_DAYS_KEPT` days are kept, and their weights sum to 1.

The constants were set on the homes fontana-2 and fontana-3. `benchmarks/money/dispatch.py` gives the shares
on three other homes.
"""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import FloatRows, IntRows
from sizing.timeseries.clock import SATURDAY

_DAYS_KEPT = 12
"""The size of the ensemble. `worth.take_use` gives each day one bit of an integer, so it must stay under
64."""
DAYS_SEARCHED = 42
"""How far back the candidates go. The oldest place is taken by the assumed day."""
_RECENCY_DAYS = 21.0
"""A day's weight falls by a factor of e for each so many days of age."""
_SAME_KIND_OF_DAY = 1.5
_LIKENESS = 2.5
_LOOKS_BACK_HOURS = (0, 3, 6, 12, 24)
_MOST_DISTANCE = 4
"""The cap on D over its mean, so that no day's weight vanishes for being unlike today."""
_LEAST_WEIGHT = 1e-9
"""The weight of the assumed day, which counts only if no measured day does."""


class Forecast(NamedTuple):
    """For each plan, the past days that the next 24 hours may repeat, in falling order of weight."""

    first_slots: IntRows
    """The slot of the history at which each day starts."""
    weights: FloatRows
    heaviest_day_kwh: Floats
    """The most that any of a plan's days would import with no battery."""

    def of_plans(self, first: int, last: int) -> "Forecast":
        return Forecast(
            self.first_slots[first:last], self.weights[first:last], self.heaviest_day_kwh[first:last]
        )


def similar_days(
    deficit_kwh: Floats, measured: Floats, plan_slots: Ints, weekdays: Ints, day_slots: int
) -> Forecast:
    """Choose and weigh the days for a plan at each of `plan_slots`, from the slots before that plan alone.

    `deficit_kwh` and `measured`, the share of a slot that has readings, are by slot of the history.
    """
    ages = np.arange(1, DAYS_SEARCHED + 1)
    now = plan_slots[:, None] + day_slots
    starts = np.maximum(now - ages * day_slots, 0)
    starts[:, -1] = 0  # the assumed day stands in when nothing was measured for weeks
    is_same_kind = (weekdays[:, None] >= SATURDAY) == ((weekdays[:, None] - ages) % 7 >= SATURDAY)
    weights = np.exp(-ages / _RECENCY_DAYS) * np.where(is_same_kind, _SAME_KIND_OF_DAY, 1)
    # The eighth power of the share that was measured, so that a day with a gap counts for little.
    weights *= np.square(np.square(_day_sums(measured, day_slots)[starts] / day_slots)) ** 2
    weights *= _likeness(deficit_kwh, now, starts, weights, day_slots)
    weights[:, 0] += _LEAST_WEIGHT * (plan_slots < day_slots)
    weights[:, -1] += _LEAST_WEIGHT * (plan_slots >= day_slots)
    kept = np.argsort(-weights, axis=1, kind="stable")[:, :_DAYS_KEPT]
    starts, weights = np.take_along_axis(starts, kept, 1), np.take_along_axis(weights, kept, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    weights[weights < 1e-5] = 0
    needs_kwh = _day_sums(np.maximum(deficit_kwh, 0), day_slots)[starts]
    return Forecast(starts, weights, (needs_kwh * (weights > 0)).max(axis=1))


def the_day_itself(deficit_kwh: Floats, plan_slots: Ints, day_slots: int) -> Forecast:
    """Give perfect foresight in the same form: each plan's only day is the one that is coming."""
    starts = plan_slots[:, None] + day_slots
    needs_kwh = _day_sums(np.maximum(deficit_kwh, 0), day_slots)
    return Forecast(starts, np.ones(starts.shape), np.full(plan_slots.size, needs_kwh.max()))


def _day_sums(by_slot: Floats, day_slots: int) -> Floats:
    """Sum over the 24 hours that start at each slot."""
    total = np.append(0, by_slot.cumsum())
    return total[day_slots:] - total[:-day_slots]


def _likeness(deficit_kwh: Floats, now: Ints, starts: Ints, weights: Floats, day_slots: int) -> Floats:
    """Give exp(−likeness · D / D̄), which is near 1 for a day whose preceding hours went as the last hours
    did."""
    total = np.append(0, deficit_kwh.cumsum())
    edges = [
        total[np.maximum(np.arange(total.size) - hours * day_slots // 24, 0)] for hours in _LOOKS_BACK_HOURS
    ]
    distance = np.zeros(starts.shape)
    for nearer, farther, hours in zip(edges, edges[1:], _LOOKS_BACK_HOURS[1:], strict=False):
        energy_kwh = nearer - farther
        distance += np.abs(energy_kwh[starts] - energy_kwh[now]) / hours**0.5
    usual = (distance * weights).sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + 1e-300)
    return np.exp(-_LIKENESS * np.minimum(distance / (usual + 1e-9), _MOST_DISTANCE))
