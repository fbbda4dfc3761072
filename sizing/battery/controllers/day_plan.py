"""One plan for the next 24 hours, made by the simulated controller's own code, for a real battery to follow.

    plan = plan_day(conditions, battery, now, level_kwh)

`conditions` cover the recent record and the 24 hours after it, so that the tariff is laid on both. `now` is
the first interval after the record. Load and PV from `now` on are not read, and may be gaps. The plan has a
value for each of the day's intervals. Its levels are in kWh above the reserve, so as a setting a level is

    (battery.reserve_kwh + level) / battery.capacity_kwh

| Setting | From |
|---|---|
| `grid_charge_to_soc` | `grid_charge_to_kwh` |
| `solar_charge_to_soc` | `solar_charge_to_kwh` |
| `serve_down_to_soc` | `serve_down_to_kwh` |
| `sell_down_to_soc` | `sell_down_to_kwh` |
| `import_target_kw` | `import_target_kw`, which is infinite where there is none |

Each level is where the worth of a stored kWh crosses the price of that use. They are in order:
grid charging ≤ solar charging, and grid charging ≤ serving ≤ selling.
"""

from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.acting import State
from sizing.battery.controllers.caps import slot_cap
from sizing.battery.controllers.cells import CELLS
from sizing.battery.controllers.forecast import Forecast
from sizing.battery.controllers.outlook import Calendar
from sizing.battery.controllers.peak_guard import Trial, least_target_kw
from sizing.battery.controllers.planning import History, Known, stops_at
from sizing.battery.controllers.predictive import Controller, history_of, new_state, rules_of
from sizing.battery.controllers.predictive_kernel import Plans, new_scratch, plan_and_follow
from sizing.battery.controllers.uses import Rules
from sizing.battery.model import BatteryModel, empty_run
from sizing.core.arrays import Floats, Ints
from sizing.core.kernel_records import FloatRows, annotated_kernel, column

_SETTLING_PLANS = 3
"""With no earlier plan to give the terminal value, the same day is planned this often first. Chosen by
judgement: `benchmarks/running` shows that such plans earn what the simulation does."""


class DayPlan(NamedTuple):
    """For each interval of the next 24 hours, or of as many as the conditions cover."""

    grid_charge_to_kwh: Floats
    solar_charge_to_kwh: Floats
    serve_down_to_kwh: Floats
    sell_down_to_kwh: Floats
    import_target_kw: Floats
    """The lowest of the import limit and the targets of the demand charges that count in the interval."""
    expected_load_kwh: Floats
    """The forecast that was given, or else the weighted mean of the similar days. The same holds for PV."""
    expected_pv_kwh: Floats
    cell_kwh: float
    """The resolution to which the levels are planned."""


def plan_day(
    conditions: Conditions,
    battery: BatteryModel,
    now: int,
    level_kwh: float,
    *,
    load_forecast_kwh: Floats | None = None,
    pv_forecast_kwh: Floats | None = None,
    peaks_so_far_kw: Floats | None = None,
    may_sell: bool = True,
) -> DayPlan:
    """Plan the 24 hours from the interval `now`, for a battery with some capacity above its reserve.

    A forecast has a value for each interval from `now`. Where it is NaN or ends, similar days stand in.
    `peaks_so_far_kw` is, for each demand charge, the import under which this month's bill does not rise.
    """
    outlook, rules = conditions.outlook, rules_of(conditions, battery, may_sell)
    slot = int(np.searchsorted(outlook.first_intervals, now, side="right")) - 1
    slot_intervals = round(outlook.slot_hours / conditions.record.grid.interval_hours)
    into_slot = (now + outlook.intervals_before) % slot_intervals
    similar = outlook.forecast_at(np.array([slot]))
    load_kwh, pv_kwh, hours = _similar_days(conditions, similar, now, slot_intervals)
    for days_kwh, given_kwh in ((load_kwh, load_forecast_kwh), (pv_kwh, pv_forecast_kwh)):
        if given_kwh is not None:
            known = np.flatnonzero(~np.isnan(given_kwh[: days_kwh.shape[1] - into_slot]))
            days_kwh[:, into_slot + known] = given_kwh[known]
            hours[:, into_slot + known] = conditions.record.grid.interval_hours
    history, forecast = _with_days(conditions, load_kwh - pv_kwh, hours, similar.weights, rules)

    state, targets_kw = new_state(conditions, level_kwh), np.zeros((1, 0))
    if conditions.prices.demand:
        controller = Controller(conditions, battery, may_sell)
        days_kwh = np.roll(load_kwh - pv_kwh, -into_slot, axis=1)[similar.weights[0] > 0]
        targets_kw = _targets_kw(conditions, controller, slot, now, days_kwh, level_kwh)
        column(state.peaks, "so_far_kw")[:] = 0.0 if peaks_so_far_kw is None else peaks_so_far_kw
        column(state.peaks, "month")[:] = conditions.months.of_interval[now]
    scratch = new_scratch(outlook, forecast)
    for followed in [1] * _SETTLING_PLANS + [outlook.day_slots]:
        plan_and_follow(
            known=Known(outlook.calendar, history),
            plans=Plans(np.array([slot, slot + followed]), forecast, targets_kw),
            actuals=outlook.actuals,
            rules=rules,
            scratch=scratch,
            state=state,
            run=empty_run(0),
        )

    coming = np.arange(now, min(now + load_kwh.shape[1], conditions.record.grid.count))
    positions = into_slot + coming - now
    slots = slot + np.minimum(positions // slot_intervals, outlook.day_slots - 1)
    bounds = state.plan.bounds[: column(state.plan.scale, "blocks")[0] + 1]
    blocks = np.searchsorted(-bounds, -slots) - 1
    prices = conditions.prices
    intervals = _Intervals(slots, blocks, prices.import_per_kwh[coming], prices.export_per_kwh[coming])
    serve, sell, store, buy, target_kw = settings = np.empty((5, coming.size))
    _read_settings(outlook.calendar, intervals, rules, state, settings)
    # Where export pays more than import, a level can be worth both buying at and selling at. Selling wins.
    sell = sell if rules.may_sell else np.full(coming.size, rules.capacity_kwh)
    serve = np.minimum(serve, sell)
    buy = np.minimum(buy, serve) * rules.may_buy
    expected_load_kwh, expected_pv_kwh = (
        similar.weights[0] @ days[:, positions % days.shape[1]] for days in (load_kwh, pv_kwh)
    )
    return DayPlan(
        grid_charge_to_kwh=buy,
        solar_charge_to_kwh=np.maximum(store, buy),
        serve_down_to_kwh=serve,
        sell_down_to_kwh=sell,
        import_target_kw=target_kw,
        expected_load_kwh=expected_load_kwh,
        expected_pv_kwh=expected_pv_kwh,
        cell_kwh=float(column(state.plan.scale, "span_kwh")[0]) / CELLS,
    )


def _targets_kw(
    conditions: Conditions, controller: Controller, slot: int, now: int, days_kwh: Floats, level_kwh: float
) -> Floats:
    """Give the simulation's targets, raised to what the present charge can hold on enough of the forecast
    days.

    The simulation raises its target reading by reading, which a battery cannot do between two plans.
    """
    outlook, tables = conditions.outlook, conditions.outlook.actuals.demand
    review = max(first for first, _ in outlook.stretches if outlook.plan_slots[first] <= slot)
    no_peaks_kw = np.zeros((len(conditions.prices.demand), conditions.months.starts.size))
    targets_kw, readings = controller.targets_kw(review, np.array([slot]), no_peaks_kw), tables.readings
    loads_kw = days_kwh.reshape(len(days_kwh), readings.a_day, -1).sum(axis=2) / readings.hours
    per_kw = readings.per_kw[
        column(tables.steps, "reading")[np.searchsorted(conditions.steps.interval, now)] :
    ]
    for charge in range(targets_kw.size):
        held_kw = least_target_kw(
            loads_kw, Trial(per_kw, charge, readings.hours, float(level_kwh)), controller.rules
        )
        targets_kw[0, charge] = max(targets_kw[0, charge], held_kw)
    return targets_kw


def _similar_days(
    conditions: Conditions, similar: Forecast, now: int, slot_intervals: int
) -> tuple[Floats, Floats, Floats]:
    """Give the load, the PV and the measured hours, for each similar day and each of its intervals."""
    outlook, record = conditions.outlook, conditions.record
    day_intervals = outlook.day_slots * slot_intervals
    firsts = (similar.first_slots[0] - outlook.day_slots) * slot_intervals - outlook.intervals_before
    intervals = firsts[:, None] + np.arange(day_intervals)
    is_assumed, intervals = intervals < 0, np.clip(intervals, 0, now)
    assumed_kwh = outlook.slot_deficit_kwh[0] / slot_intervals
    load_kwh = np.where(is_assumed, assumed_kwh, record.load_kwh[intervals])
    is_measured = ~np.isnan(load_kwh)
    pv_kwh = np.where(is_assumed | ~is_measured, 0.0, record.pv_kwh[intervals])
    return np.nan_to_num(load_kwh), pv_kwh, is_measured * record.grid.interval_hours


def _with_days(
    conditions: Conditions, deficit_kwh: Floats, hours: Floats, weights: Floats, rules: Rules
) -> tuple[History, Forecast]:
    """Append these days to the site's history, and give it with a forecast that points at them."""
    past_kwh, days = conditions.outlook.slot_deficit_kwh, len(deficit_kwh)
    by_slot_kwh = deficit_kwh.reshape(days, rules.day_slots, -1).sum(axis=2)
    slots = past_kwh.size + np.arange(deficit_kwh.size) // (deficit_kwh.size // by_slot_kwh.size)
    history = history_of(deficit_kwh.ravel(), hours.ravel(), slots, np.append(past_kwh, by_slot_kwh), rules)
    heaviest_kwh = (np.maximum(by_slot_kwh, 0).sum(axis=1) * (weights > 0)).max(axis=1)
    return history, Forecast(past_kwh.size + rules.day_slots * np.arange(days)[None], weights, heaviest_kwh)


class _Intervals(NamedTuple):
    """The coming intervals, each with its slot, its block of the plan and its own prices."""

    slots: Ints
    blocks: Ints
    import_per_kwh: Floats
    export_per_kwh: Floats


@annotated_kernel
def _read_settings(
    calendar: Calendar, intervals: _Intervals, rules: Rules, state: State, settings: FloatRows
) -> None:
    """Fill the rows of `settings` with the four `Stops` and then the import target."""
    slots, blocks, import_per_kwh, export_per_kwh = intervals
    for at in range(slots.size):
        curve = state.plan.worth[blocks[at]]
        stops = stops_at(curve, state.plan.scale[0], import_per_kwh[at], export_per_kwh[at], rules)
        for row in range(len(stops)):
            settings[row, at] = stops[row]
        settings[len(stops), at] = slot_cap(calendar, slots[at], state.peaks, rules, 0.0)[0]
