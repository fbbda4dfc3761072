"""A controller that knows the next 24 hours of prices, and otherwise only the past.

Twice a day it finds what a stored kWh is worth at each level of charge (`planning.py`), had the next
day's net load been that of similar recent days (`forecast.py`). In each step it then weighs that worth
against the step's prices (`acting.py`). Under a demand charge it keeps the import below a target for the
month, or the month's peak so far if that is higher (`peak_targets.py`).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.acting import COST, LEVEL, PEAKS
from sizing.battery.controllers.outlook import MONTH, SLOT_RATES
from sizing.battery.controllers.peak_targets import CHOICES, candidate_targets_kw, leading_choice
from sizing.battery.controllers.predictive_kernel import follow_plans
from sizing.battery.controllers.uses import USES, Rules, add_up_uses
from sizing.battery.model import BatteryModel, Plan
from sizing.core.arrays import Floats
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


class Controller:
    def __init__(
        self,
        conditions: Conditions,
        battery: BatteryModel,
        may_sell: bool = True,
        foresight: Foresight | None = None,
    ) -> None:
        self._outlook, self._terms, connection = conditions.outlook, battery.terms, conditions.connection
        outlook = self._outlook
        self._foresight, self._forecast = foresight, outlook.foresight if foresight else outlook.forecast
        self._charges = len(conditions.prices.demand)
        rules = Rules(
            battery.working_kwh,
            battery.wear_per_kwh,
            connection.allow_grid_charging,
            may_sell and connection.allow_battery_export,
            math.inf if connection.import_limit_kw is None else connection.import_limit_kw,
            math.inf if connection.export_limit_kw is None else connection.export_limit_kw,
            outlook.slot_hours,
            conditions.demand.hours if self._charges else 1.0,
            foresight.end_level_kwh if foresight else -1.0,
            -1.0
            if battery.is_linear and battery.charge_efficiency * battery.discharge_efficiency == 1
            else 1.0,
        )
        self._rules = tuple(map(float, rules))
        self._totals = np.zeros((outlook.slot_deficit_kwh.size + 1, USES, 2))
        add_up_uses(*outlook.history, self._terms, self._rules, self._totals)

    def run(self, level_kwh: float, progress: Progress, is_cyclic: bool = False) -> Plan:
        """If cyclic, it runs again from the level at which it ended, until the two runs meet."""
        flow, level, standby = run = np.empty((3, len(self._outlook.steps)))
        states = list(self._stretches(level_kwh, run, progress))
        if is_cyclic and level[-1] != level_kwh:
            level_kwh = float(level[-1])
            for again, before in zip(
                self._stretches(level_kwh, run, lambda _: progress(1)), states, strict=True
            ):
                if np.abs(again - before).max() <= 1e-11:
                    break
        return Plan(flow, level, level_kwh, standby_kwh=standby)

    def _stretches(self, level_kwh: float, run: Floats, progress: Progress) -> Iterator[Floats]:
        """Fills `run` a month at a time, or less at first, and yields the level and the peaks after each."""
        outlook, state = self._outlook, np.zeros(PEAKS + self._charges)
        state[LEVEL] = level_kwh
        rivals = np.tile(state, (CHOICES, 1))
        for first, last in outlook.stretches:
            progress(first / outlook.plan_slots.size)
            targets_kw = np.zeros(0)
            if self._foresight:
                month = int(outlook.slots[outlook.plan_slots[first], MONTH])
                targets_kw = self._foresight.peaks_kw[:, month].copy()
            elif self._charges:
                targets_kw = self._targets_kw(first, last, rivals, run)
            self._follow(first, last, targets_kw, state, run)
            yield np.append(state[LEVEL], state[PEAKS:])

    def _targets_kw(self, first: int, last: int, rivals: Floats, scratch: Floats) -> Floats:
        """Each way of setting them is run on the side, and the one that has cost least so far is followed."""
        outlook = self._outlook
        now, end = outlook.plan_slots[[first, last]]
        choices = candidate_targets_kw(outlook, now, self._terms, self._rules)
        leader = leading_choice(
            rivals[:, COST], rivals[-1, PEAKS:] @ outlook.slots[:, SLOT_RATES:].max(axis=0)
        )
        if now >= _BLIND_DAYS * outlook.day_slots:
            rivals[:, COST] *= _MEMORY_A_MONTH ** ((end - now) / outlook.day_slots / 30)
            for rival, targets_kw in zip(rivals, choices, strict=True):
                self._follow(first, last, targets_kw, rival, scratch)
        return np.asarray(choices[leader])

    def _follow(self, first: int, last: int, targets_kw: Floats, state: Floats, run: Floats) -> None:
        outlook, plan_slots = self._outlook, self._outlook.plan_slots[first : last + 1]
        tables = outlook.steps, outlook.slots, outlook.first_steps, outlook.slot_deficit_kwh, self._totals
        starts, weights, need_kwh = self._forecast
        forecast = starts[first:last], weights[first:last], need_kwh[first:last]
        follow_plans(tables, plan_slots, forecast, self._terms, self._rules, targets_kw, state, run)
