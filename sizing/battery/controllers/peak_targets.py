"""The import target T that each plan starts from, under each demand charge.

Holding the import below what the month's worst day will force anyway gains nothing, and risks an empty
battery. So T is the highest of these floors:

- What the rest of the month is likely to force. For each recent day, `peak_guard.lowest_daily_peaks` finds
  the lowest import that the battery could have held. The floor is a high quantile of those, which falls as
  the month runs out.
- What can be kept up. Under a charge at all hours, no battery holds the import below the mean load for long.
- What a ratchet or the year's peak has already paid for.
- What pays for itself in energy. A higher target leaves room to buy in cheap hours, and frees charge for
  other uses. At each review the last weeks are replayed under higher and higher targets, for as long as the
  bill falls.

Acting raises T further to the month's own peak so far. The constants were set on the `TUNED` businesses of
`benchmarks/money/peaks.py` and on the homes fontana-2 and fontana-3.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.peak_guard import lowest_daily_peaks
from sizing.battery.controllers.uses import Rules
from sizing.battery.price_signal import DemandPrice
from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import column
from sizing.timeseries.clock import YEAR_DAYS

Replay = Callable[[int, int, Floats], tuple[float, Floats]]
"""Runs past plans again. It takes the first plan, the plan after the last and each charge's target, and gives
the energy's cost and the peaks."""

_WINDOWS_DAYS = (7, 28)
"""The quantile is taken over each of these, and the lower is used, so that the target follows a falling load
within a week."""
_QUANTILE_AT_START, _QUANTILE_AT_END = 0.9, 0.7
"""The quantile at the start of the month and at its end."""
_QUANTILE_OF_A_YEAR = 0.95
"""Where a peak is paid for all year, the floor is also at least this quantile of the past year's days."""
_MONTH_DAYS = 30
_REPLAYED_DAYS = 14
"""How much of the past is replayed at a review."""
_RISES = (0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1)
"""The targets that are tried, as shares of the way from the floor to a target that never binds."""
_MOST_CHARGES_SEARCHED_APART = 3
"""With more charges than this, their targets rise together, to bound the number of replays."""
_TRADING_HOURS_A_MONTH = 360
"""One more kW of import can be used to buy in about half of the hours, since the battery must discharge in
the rest. A charge that is dearer than such trading needs no replay."""


class PeakTargets:
    """The targets of one run. Each rests only on the record before the slot that it is for."""

    def __init__(self, conditions: Conditions, rules: Rules) -> None:
        self._outlook, self._charges = conditions.outlook, conditions.prices.demand
        self._rules, self._days = rules, conditions.record.days.numbers
        self._reviewed_kw: dict[int, Floats] = {}

    def for_slots(self, review: int, slots: Ints, month_peaks_kw: Floats, replay: Replay) -> Floats:
        """Give the target for each slot and charge. The slots lie in the stretch that the plan `review`
        opens.

        `month_peaks_kw` is for each charge and month, of which only the earlier months are read.
        """
        opening = self._outlook.plan_slots[review : review + 1]
        month = int(column(self._outlook.calendar.slots, "month")[opening[0]])
        floors_kw = self._likely_peaks_kw(np.append(opening, slots))
        paid_kw = [
            charge.paid_kw(month, peaks_kw)
            for charge, peaks_kw in zip(self._charges, month_peaks_kw, strict=True)
        ]
        if review not in self._reviewed_kw:
            self._reviewed_kw[review] = self._worth_paying_for_kw(review, month, floors_kw[0], replay)
        return np.maximum(floors_kw[1:], np.maximum(paid_kw, self._reviewed_kw[review]))

    def _likely_peaks_kw(self, slots: Ints) -> Floats:
        """Give the higher of the first two floors, for each slot and charge."""
        tables, readings = self._outlook.actuals.demand, self._outlook.actuals.demand.readings
        today = column(tables.steps, "day")[self._outlook.first_steps[slots]]
        dates = self._days[today].astype("datetime64[D]")
        days_left = ((dates.astype("datetime64[M]") + 1).astype("datetime64[D]") - dates).astype(int) - 1
        quantiles = np.interp(days_left, [0, _MONTH_DAYS], [_QUANTILE_AT_END, _QUANTILE_AT_START])
        floors_kw = np.zeros((slots.size, len(self._charges)))
        coming = readings.per_kw[
            readings.day_starts[today[0]] : readings.day_starts[today[-1]] + 2 * readings.a_day
        ]
        for index in np.flatnonzero(coming.any(axis=0)).tolist():
            charge = self._charges[index]
            longest = YEAR_DAYS if _lasts_a_year(charge) else max(_WINDOWS_DAYS)
            lowest_kw = np.full(longest + today[-1] - today[0], np.nan)
            first_day = max(int(today[0]) - longest, 0)
            known_kw = lowest_kw[lowest_kw.size - (today[-1] - first_day) :]
            lowest_daily_peaks(readings, first_day, int(today[0]), index, self._rules, known_kw)
            past_kw = sliding_window_view(lowest_kw, longest)[today - today[0]]
            # Where several days' peaks are averaged, the lowest of them is the one to defend.
            own = np.maximum(quantiles - (charge.mean_of_days - 1) / _MONTH_DAYS, 0)
            floor_kw = np.fmin(*(_quantiles(past_kw[:, -days:], own) for days in _WINDOWS_DAYS))
            if _lasts_a_year(charge):
                floor_kw = np.fmax(floor_kw, _quantiles(past_kw, np.full(slots.size, _QUANTILE_OF_A_YEAR)))
            if (coming[:, index] > 0).all():
                floor_kw = np.fmax(floor_kw, self._sustained_kw[today])
            floors_kw[:, index] = np.nan_to_num(floor_kw)
        return floors_kw

    @cached_property
    def _sustained_kw(self) -> Floats:
        """For each day, the steady import that would have met the week before it, with the losses of
        cycling."""
        readings, rules = self._outlook.actuals.demand.readings, self._rules
        starts, lengths = readings.day_starts[:-1], np.diff(readings.day_starts)
        net_kw = np.add.reduceat(readings.kw, starts)
        above_kw = np.maximum(readings.kw - np.repeat(net_kw / np.maximum(lengths, 1), lengths), 0)
        cycled_kwh = np.minimum(np.add.reduceat(above_kw, starts) * readings.hours, rules.capacity_kwh)
        day_kwh = net_kw * readings.hours + cycled_kwh * (1 / (rules.into_store * rules.out_of_store) - 1)
        week_kwh, week_days = (
            np.convolve(each, np.arange(8) > 0)[: starts.size] for each in (day_kwh, readings.day_measured)
        )
        return week_kwh / (24 * np.maximum(week_days, 1))

    def _worth_paying_for_kw(self, review: int, month: int, floors_kw: Floats, replay: Replay) -> Floats:
        """Find the target at which the replayed bill is least. Zero for a charge whose floor is best."""
        outlook, rules, now = self._outlook, self._rules, int(self._outlook.plan_slots[review])
        first = int(np.searchsorted(outlook.plan_slots, now - _REPLAYED_DAYS * outlook.day_slots))
        past = slice(int(outlook.plan_slots[first]), now)
        per_kw = np.array([_monthly_per_kw(charge, month) for charge in self._charges])
        per_kw *= outlook.calendar.per_kw[past].any(axis=0)
        deficit_kwh = outlook.slot_deficit_kwh[outlook.day_slots :][past]
        if not per_kw.any():
            return np.zeros(per_kw.size)
        searched = np.flatnonzero((per_kw > 0) & (per_kw < self._most_gain_per_kw(past, deficit_kwh)))
        if not searched.size:
            return np.zeros(per_kw.size)
        fastest_kw = min(rules.power_kw, rules.capacity_kwh / rules.slot_hours)
        spans_kw = np.maximum(deficit_kwh.max() / rules.slot_hours + fastest_kw - floors_kw, 0)
        months = deficit_kwh.size / outlook.day_slots / _MONTH_DAYS
        reached_kw = np.zeros(per_kw.size)

        def monthly_cost(rises: Floats) -> float:
            targets_kw = floors_kw + rises * spans_kw
            energy_cost, peaks_kw = replay(first, review, targets_kw)
            np.maximum(reached_kw, peaks_kw, out=reached_kw)
            return energy_cost / months + float(per_kw @ peaks_kw)

        best, is_apart = np.zeros(per_kw.size), searched.size <= _MOST_CHARGES_SEARCHED_APART
        least_cost = monthly_cost(best)
        for group in searched[:, None] if is_apart else searched[None]:
            costs = [least_cost]
            for rise in _RISES[1:]:
                best[group] = rise
                costs.append(monthly_cost(best))
                if costs[-1] >= costs[-2]:
                    break
            best[group], least_cost = _cheapest_rise(costs), min(costs)
        # Room that no replay used would only let a top-up set a new peak.
        return np.minimum(floors_kw + best * spans_kw, reached_kw) * (best > 0)

    def _most_gain_per_kw(self, past: slice, deficit_kwh: Floats) -> float:
        """Bound what one more kW of import could earn in a month, from the widest spread of prices and a
        cycle's loss."""
        slots, rules = self._outlook.calendar.slots, self._rules
        buy, sell = (column(slots, field)[past] for field in ("import_per_kwh", "export_per_kwh"))
        dearest = max(buy.max(), sell.max())
        cheapest = min(buy.min(), sell[deficit_kwh < 0].min(initial=np.inf))
        loss = abs(dearest) * (1 / (rules.into_store * rules.out_of_store) - 1) + rules.wear_per_kwh
        return float(_TRADING_HOURS_A_MONTH * (dearest - cheapest + loss))


def _cheapest_rise(costs: list[float]) -> float:
    """Interpolate the best rise: the vertex of a parabola through the least of these costs and its
    neighbours."""
    least = int(np.argmin(costs))
    if least in (0, len(costs) - 1):
        return _RISES[least]
    square, linear, _ = np.polyfit(_RISES[least - 1 : least + 2], costs[least - 1 : least + 2], 2)
    return float(np.clip(-linear / (2 * max(square, 1e-12)), _RISES[least - 1], _RISES[least + 1]))


def _lasts_a_year(charge: DemandPrice) -> bool:
    """Say whether a peak is billed in full for more than half a year."""
    return (
        charge.look_back is not None and charge.look_back.share == 1 and charge.look_back.months.shape[1] > 6
    )


def _monthly_per_kw(charge: DemandPrice, month: int) -> float:
    """Give the monthly cost of a target that is one kW higher. Some months' peaks set only other months'
    bills."""
    others = charge.other_months_per_kw
    return float(charge.per_kw[month] or (0.0 if others is None else others[month] / 12))


def _quantiles(rows: Floats, quantiles: Floats) -> Floats:
    """Give each row's own quantile, ignoring NaN. NumPy's function takes one quantile for all rows."""
    ordered, last = np.sort(rows, axis=1), np.maximum(np.count_nonzero(rows == rows, axis=1) - 1, 0)
    place, row = quantiles * last, np.arange(len(rows))
    below = place.astype(int)
    low, high = ordered[row, below], ordered[row, np.minimum(below + 1, last)]
    return low + (place - below) * (high - low)
