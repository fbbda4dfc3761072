"""A controller that knows the next 24 hours of prices, and otherwise only the past.

Twice a day it finds what a stored kWh is worth at each level of charge (`planning.py`), had the next
day's net load been that of similar recent days (`forecast.py`). In each step it then weighs that worth
against the step's prices (`acting.py`). Under a demand charge it keeps the import below a target for the
month, or the month's peak so far if that is higher (`peak_targets.py`).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.acting import Meter, Run, State
from sizing.battery.controllers.peak_targets import CHOICES, candidate_targets_kw, leading_choice
from sizing.battery.controllers.planning import History, Peak, new_plan
from sizing.battery.controllers.predictive_kernel import plan_and_follow
from sizing.battery.controllers.records import column, zeroed
from sizing.battery.controllers.uses import USES, Moved, Rules, add_up_uses, trading_efficiencies
from sizing.battery.controllers.worth import new_recursion
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.step import Terms
from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress

_BLIND_DAYS = 2
"""The peaks of the first days say nothing about the targets."""
_MEMORY_A_MONTH = 0.8
# From benchmarks/job_cost. Under a limit or a demand charge, each slot is planned on its own.
_SECONDS_A_DAY, _SECONDS_A_LIMITED_SLOT, _SECONDS_A_STEP = 8e-6, 5e-7, 7e-8
_SECONDS_A_STEP_OF_A_CHARGE, _SECONDS_A_DAY_OF_A_CHARGE = 2.5e-8, 6e-6
_MOST_SLOTS_A_DAY = 48


def controller_seconds(conditions: Conditions) -> float:
    grid, connection, prices = conditions.record.grid, conditions.connection, conditions.prices
    charges = (len(prices.demand) + prices.mean_charges_at_once) / 2  # half of the work is in its hours alone
    days = grid.count * grid.interval_hours / 24
    planning = _SECONDS_A_DAY * days
    if charges or {connection.import_limit_kw, connection.export_limit_kw} != {None}:
        planning = _SECONDS_A_LIMITED_SLOT * min(grid.count, _MOST_SLOTS_A_DAY * days)
    acting = conditions.step_count * (_SECONDS_A_STEP + _SECONDS_A_STEP_OF_A_CHARGE * charges)
    return (1 + CHOICES * bool(charges)) * (planning + acting) + _SECONDS_A_DAY_OF_A_CHARGE * charges * days


class Foresight(NamedTuple):
    """What `optimal` dispatch tells the controller, which then plans on the true load and PV."""

    end_level_kwh: float
    peaks_kw: Floats
    """For each demand charge and month."""


def rules_of(
    conditions: Conditions, battery: BatteryModel, may_sell: bool, end_level_kwh: float = -1.0
) -> Rules:
    connection, outlook, terms = conditions.connection, conditions.outlook, battery.terms
    into_store, out_of_store = trading_efficiencies(terms, battery.working_kwh)
    is_lossless = battery.is_linear and battery.charge_efficiency * battery.discharge_efficiency == 1
    return Rules(
        terms=cast(Terms, tuple(map(float, terms))),
        capacity_kwh=float(battery.working_kwh),
        power_kw=float(battery.finite_power_kw),
        into_store=into_store,
        out_of_store=out_of_store,
        wear_per_kwh=float(battery.wear_per_kwh),
        may_buy=connection.allow_grid_charging,
        may_sell=may_sell and connection.allow_battery_export,
        import_limit_kw=math.inf if connection.import_limit_kw is None else float(connection.import_limit_kw),
        export_limit_kw=math.inf if connection.export_limit_kw is None else float(connection.export_limit_kw),
        slot_hours=outlook.slot_hours,
        day_slots=outlook.day_slots,
        demand_hours=conditions.demand.hours if conditions.prices.demand else 1.0,
        end_level_kwh=float(end_level_kwh),
        tie_for_sale=-1.0 if is_lossless else 1.0,
    )


def history_of(
    deficit_kwh: Floats, hours: Floats, slots: Ints, slot_deficit_kwh: Floats, rules: Rules
) -> History:
    """From the deficit, the length and the slot of each step."""
    totals = zeroed(Moved, slot_deficit_kwh.size + 1, USES)
    add_up_uses(deficit_kwh, hours, slots, rules, totals)
    return History(slot_deficit_kwh, totals)


def new_state(level_kwh: float, charges: int, day_slots: int) -> State:
    state = State(zeroed(Meter, 1), zeroed(Peak, charges), new_plan(day_slots))
    column(state.meter, "level_kwh")[:] = level_kwh
    return state


class Controller:
    def __init__(
        self,
        conditions: Conditions,
        battery: BatteryModel,
        may_sell: bool = True,
        foresight: Foresight | None = None,
    ) -> None:
        self._outlook = outlook = conditions.outlook
        self._foresight, self._forecast = foresight, outlook.foresight if foresight else outlook.forecast
        self._charges = len(conditions.prices.demand)
        self._rules = rules_of(conditions, battery, may_sell, foresight.end_level_kwh if foresight else -1.0)
        self._history = history_of(*outlook.history, outlook.slot_deficit_kwh, self._rules)
        self._recursion = new_recursion(self._forecast.weights.shape[1])

    def run(self, level_kwh: float, progress: Progress, is_cyclic: bool = False) -> Plan:
        """If cyclic, it runs again from the level at which it ended, until the two runs meet."""
        run = Run(*np.empty((3, len(self._outlook.steps))))
        states = list(self._stretches(level_kwh, run, progress))
        if is_cyclic and run.level_kwh[-1] != level_kwh:
            level_kwh = float(run.level_kwh[-1])
            for again, before in zip(
                self._stretches(level_kwh, run, lambda _: progress(1)), states, strict=True
            ):
                if np.abs(again - before).max() <= 1e-11:
                    break
        return Plan(run.flow_kwh, run.level_kwh, level_kwh, standby_kwh=run.standby_kwh)

    def _stretches(self, level_kwh: float, run: Run, progress: Progress) -> Iterator[Floats]:
        """Fills `run` a month at a time, or less at first, and yields the level and the peaks after each."""
        outlook = self._outlook
        state, *rivals = (
            new_state(level_kwh, self._charges, outlook.day_slots)
            for _ in range(1 + CHOICES * bool(self._charges))
        )
        for first, last in outlook.stretches:
            progress(first / outlook.plan_slots.size)
            if self._foresight:
                month = column(outlook.calendar.slots, "month")[outlook.plan_slots[first]]
                column(state.peaks, "target_kw")[:] = self._foresight.peaks_kw[:, month]
            elif self._charges:
                column(state.peaks, "target_kw")[:] = self._targets_kw(first, last, rivals, run)
            self._follow(first, last, state, run)
            yield np.append(column(state.meter, "level_kwh"), column(state.peaks, "so_far_kw"))

    def _targets_kw(self, first: int, last: int, rivals: list[State], scratch: Run) -> Floats:
        """Each way of setting them is run on the side, and the one that has cost least so far is followed."""
        outlook = self._outlook
        now, end = outlook.plan_slots[[first, last]]
        choices = candidate_targets_kw(outlook, now, self._rules)
        costs = np.concatenate([column(rival.meter, "cost") for rival in rivals])
        unaided_cost = column(rivals[-1].peaks, "so_far_kw") @ outlook.calendar.per_kw.max(axis=0)
        if now >= _BLIND_DAYS * outlook.day_slots:
            for rival, targets_kw in zip(rivals, choices, strict=True):
                column(rival.meter, "cost")[:] *= _MEMORY_A_MONTH ** ((end - now) / outlook.day_slots / 30)
                column(rival.peaks, "target_kw")[:] = targets_kw
                self._follow(first, last, rival, scratch)
        return np.asarray(choices[leading_choice(costs, unaided_cost)])

    def _follow(self, first: int, last: int, state: State, run: Run) -> None:
        outlook, forecast = self._outlook, self._forecast.of_plans(first, last)
        plan_slots = outlook.plan_slots[first : last + 1]
        plan_and_follow(
            outlook.calendar,
            self._history,
            forecast,
            plan_slots,
            self._rules,
            self._recursion,
            state,
            outlook.actuals,
            run,
        )
