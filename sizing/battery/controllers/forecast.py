"""The predictive controller's forecast: past days of net load, weighted by how like today they are."""

from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import FloatRows, IntRows

# Set on fontana-2 and fontana-3; `benchmarks/money/dispatch.py` gives the shares on three other homes.
DAYS_KEPT = 12
_DAYS_SEARCHED = 42
_RECENCY_DAYS = 21.0
_SAME_KIND_OF_DAY = 1.5
_LIKENESS = 2.5
_LOOKS_BACK_HOURS = (0, 3, 6, 12, 24)
_LEAST_WEIGHT = 1e-9


class Forecast(NamedTuple):
    """For each plan, the days that tomorrow may repeat."""

    first_slots: IntRows
    """Where each starts in the history: the record, after one assumed day."""
    weights: FloatRows
    heaviest_day_kwh: Floats
    """The largest of their deficits."""

    def of_plans(self, first: int, last: int) -> "Forecast":
        return Forecast(
            self.first_slots[first:last], self.weights[first:last], self.heaviest_day_kwh[first:last]
        )


def similar_days(
    deficit_kwh: Floats, measured: Floats, plan_slots: Ints, weekdays: Ints, day_slots: int
) -> Forecast:
    """The arrays are by slot of the history. Only slots before a plan bear on its forecast."""
    ages = np.arange(1, _DAYS_SEARCHED + 1)
    now = plan_slots[:, None] + day_slots
    starts = np.maximum(now - ages * day_slots, 0)
    starts[:, -1] = 0  # the assumed day stands in when nothing was measured for weeks
    is_same_kind = (weekdays[:, None] >= 5) == ((weekdays[:, None] - ages) % 7 >= 5)
    weights = np.exp(-ages / _RECENCY_DAYS) * np.where(is_same_kind, _SAME_KIND_OF_DAY, 1)
    weights *= np.square(np.square(_day_sums(measured, day_slots)[starts] / day_slots)) ** 2
    weights *= _likeness(deficit_kwh, now, starts, weights, day_slots)
    weights[:, 0] += _LEAST_WEIGHT * (plan_slots < day_slots)
    weights[:, -1] += _LEAST_WEIGHT * (plan_slots >= day_slots)
    kept = np.argsort(-weights, axis=1, kind="stable")[:, :DAYS_KEPT]
    starts, weights = np.take_along_axis(starts, kept, 1), np.take_along_axis(weights, kept, 1)
    weights /= weights.sum(axis=1, keepdims=True)
    weights[weights < 1e-5] = 0
    needs_kwh = _day_sums(np.maximum(deficit_kwh, 0), day_slots)[starts]
    return Forecast(starts, weights, (needs_kwh * (weights > 0)).max(axis=1))


def the_day_itself(deficit_kwh: Floats, plan_slots: Ints, day_slots: int) -> Forecast:
    """Perfect foresight, in the same form."""
    starts = plan_slots[:, None] + day_slots
    needs_kwh = _day_sums(np.maximum(deficit_kwh, 0), day_slots)
    return Forecast(starts, np.ones(starts.shape), np.full(plan_slots.size, needs_kwh.max()))


def _day_sums(by_slot: Floats, day_slots: int) -> Floats:
    """Over the day from each slot."""
    total = np.append(0, by_slot.cumsum())
    return total[day_slots:] - total[:-day_slots]


def _likeness(deficit_kwh: Floats, now: Ints, starts: Ints, weights: Floats, day_slots: int) -> Floats:
    """Near 1 for a day whose preceding hours went as the last hours did."""
    total = np.append(0, deficit_kwh.cumsum())
    edges = [
        total[np.maximum(np.arange(total.size) - hours * day_slots // 24, 0)] for hours in _LOOKS_BACK_HOURS
    ]
    distance = np.zeros(starts.shape)
    for nearer, farther, hours in zip(edges, edges[1:], _LOOKS_BACK_HOURS[1:], strict=False):
        energy_kwh = nearer - farther
        distance += np.abs(energy_kwh[starts] - energy_kwh[now]) / hours**0.5
    usual = (distance * weights).sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + 1e-300)
    return np.exp(-_LIKENESS * np.minimum(distance / (usual + 1e-9), 4))
