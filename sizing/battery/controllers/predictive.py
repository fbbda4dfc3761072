"""A controller that knows the next 24 hours of prices, and otherwise only the past.

In each step t it chooses the battery's AC flow u, charging positive, to minimise the expected bill

    Σ_t [ b_t·(x_t + u_t)⁺ − e_t·(x_t + u_t)⁻ + k·u_t⁻ ]  +  Σ_months r·(highest import),    s' = f(s, u)

where x is load less PV, b and e are the import and export prices, k is the wear, r the demand charge, s the
level of charge and f the battery's step (`battery/step.py`). Only past x is known. The month's peak is
handled by a target T on the import, with a price on exceeding it. The rest is the stochastic dynamic
programme

    V_t(s) = E min_u [ cost_t(x_t, u) + V_t+1(f(s, u)) ],      w_t(s) = −dV_t/ds

in which w is the *worth* of one more stored kWh, and the mean is over similar recent days.

    forecast.py       the similar days
    peak_targets.py   T for each plan
    planning.py       twice a day, w for the next 24 hours: `worth.py` holds the recursion, and `caps.py` adds
                      the worth of a reserve for load above T or the import limit
    acting.py         in each step, the u that gains most under w; `peak_guard.py` raises a T that will not
                      hold
    day_plan.py       one plan by itself, as settings for a real battery
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.acting import Meter, Run, State
from sizing.battery.controllers.caps import Peak
from sizing.battery.controllers.netting import REVIEW_DAYS, NettedPrices
from sizing.battery.controllers.peak_targets import PeakTargets
from sizing.battery.controllers.planning import History, new_plan
from sizing.battery.controllers.predictive_kernel import new_scratch, plan_and_follow
from sizing.battery.controllers.uses import USES, Moved, Rules, add_up_uses, trading_efficiencies
from sizing.battery.model import BatteryModel, Plan
from sizing.battery.step import Terms
from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.core.kernel_records import column, zeroed

# From benchmarks/job_cost. Under a limit or a demand charge, each slot is planned on its own.
_SECONDS_A_DAY, _SECONDS_A_LIMITED_SLOT, _SECONDS_A_STEP = 8e-6, 5e-7, 7e-8
_SECONDS_A_STEP_OF_A_CHARGE, _SECONDS_A_DAY_OF_A_CHARGE = 2.5e-8, 6e-6
_MOST_SLOTS_A_DAY = 48
_RUNS_UNDER_A_CHARGE = 4
"""With the guard, the reserve and the replays: about 3 at a flat price, and 7 with cheap nights."""


def controller_seconds(conditions: Conditions) -> float:
    grid, connection, prices = conditions.record.grid, conditions.connection, conditions.prices
    charges = (len(prices.demand) + prices.mean_charges_at_once) / 2  # half of the work is in its hours alone
    days = grid.count * grid.interval_hours / 24
    planning = _SECONDS_A_DAY * days
    if charges or connection.has_a_limit:
        planning = _SECONDS_A_LIMITED_SLOT * min(grid.count, _MOST_SLOTS_A_DAY * days)
    acting = conditions.step_count * (_SECONDS_A_STEP + _SECONDS_A_STEP_OF_A_CHARGE * charges)
    return (_RUNS_UNDER_A_CHARGE if charges else 1) * (
        planning + acting
    ) + _SECONDS_A_DAY_OF_A_CHARGE * charges * days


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
    is_lossless = not any(battery.converter) and battery.charge_efficiency * battery.discharge_efficiency == 1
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
        standby_dodged=max(1 - battery.converter.constant_kw / battery.standby_kw, 0.0)
        if battery.standby_kw
        else 0.0,
    )


def history_of(
    deficit_kwh: Floats, hours: Floats, slots: Ints, slot_deficit_kwh: Floats, rules: Rules
) -> History:
    """From the deficit, the length and the slot of each step."""
    totals = zeroed(Moved, slot_deficit_kwh.size + 1, USES)
    add_up_uses(deficit_kwh, hours, slots, rules, totals)
    return History(slot_deficit_kwh, totals)


def new_state(conditions: Conditions, level_kwh: float) -> State:
    days = [charge.mean_of_days for charge in conditions.prices.demand]
    meter, peaks = zeroed(Meter, 1), zeroed(Peak, len(days))
    meter["level_kwh"], peaks["mean_of_days"], peaks["guarded_reading"] = level_kwh, days, -1
    meter["day"] = -1
    return State(
        meter, peaks, np.zeros((len(days), max(days, default=1))), new_plan(conditions.outlook.day_slots)
    )


def _month_peaks_kw(state: State) -> Floats:
    """So far, as each charge bills them."""
    days, today_kw = column(state.peaks, "mean_of_days"), column(state.peaks, "today_kw")
    lowest_kw = state.top_days_kw[np.arange(days.size), days - 1]
    return (state.top_days_kw.sum(axis=1) + np.maximum(today_kw - lowest_kw, 0)) / days


class Controller:
    def __init__(
        self,
        conditions: Conditions,
        battery: BatteryModel,
        may_sell: bool = True,
        foresight: Foresight | None = None,
    ) -> None:
        self._conditions, self._outlook = conditions, (outlook := conditions.outlook)
        self._foresight, self._forecast = foresight, outlook.foresight if foresight else outlook.forecast
        self.rules = rules_of(conditions, battery, may_sell, foresight.end_level_kwh if foresight else -1.0)
        self._history = history_of(*outlook.history, outlook.slot_deficit_kwh, self.rules)
        self._scratch = new_scratch(outlook, self._forecast)
        self._targets = PeakTargets(conditions, self.rules)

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

    def targets_kw(self, review: int, slots: Ints, month_peaks_kw: Floats) -> Floats:
        """As `PeakTargets.for_slots`."""
        return self._targets.for_slots(review, slots, month_peaks_kw, self._replay)

    def _stretches(self, level_kwh: float, run: Run, progress: Progress) -> Iterator[Floats]:
        """Fills `run` a month or less at a time, and yields what the rest depends on."""
        outlook, state = self._outlook, new_state(self._conditions, level_kwh)
        peaks_kw = np.zeros((len(self._conditions.prices.demand), self._conditions.months.starts.size))
        months = column(outlook.calendar.slots, "month")
        is_remembered = np.array(
            [charge.look_back is not None for charge in self._conditions.prices.demand], bool
        )
        periods = self._conditions.prices.netted_periods
        netted = None if periods is None else NettedPrices(self._conditions, periods, self.rules.capacity_kwh)
        for first, last in outlook.stretches:
            progress(first / outlook.plan_slots.size)
            if not peaks_kw.size:
                self._follow(first, last, np.zeros((last - first, 0)), state, run, netted)
                yield np.append(column(state.meter, "level_kwh"), netted.net_kwh if netted else [])
                continue
            slots = outlook.plan_slots[first : last + 1]
            month = months[slots[0]]
            if self._foresight:
                targets_kw = np.tile(self._foresight.peaks_kw[:, month], (last - first, 1))
            else:
                targets_kw = self.targets_kw(first, slots[:-1], peaks_kw)
            self._follow(first, last, targets_kw, state, run, netted)
            peaks_kw[:, month], so_far_kw = _month_peaks_kw(state), column(state.peaks, "so_far_kw")
            yield np.concatenate(
                [
                    column(state.meter, "level_kwh"),
                    so_far_kw,
                    peaks_kw[:, month],
                    peaks_kw[is_remembered].ravel(),
                    netted.net_kwh if netted else [],
                ]
            )

    def _replay(self, first: int, last: int, targets_kw: Floats) -> tuple[float, Floats]:
        """Run past plans again under these targets, from full, for the energy's cost and the peaks."""
        outlook, state = self._outlook, new_state(self._conditions, self.rules.capacity_kwh)
        self._follow(first, last, np.tile(targets_kw, (last - first, 1)), state, self._spare_run)
        buy = column(outlook.calendar.slots, "import_per_kwh")[
            outlook.plan_slots[first] : outlook.plan_slots[last]
        ]
        left = column(state.meter, "level_kwh")[0] * buy.min() / self.rules.into_store
        return float(column(state.meter, "energy_cost")[0] - left), _month_peaks_kw(state)

    @cached_property
    def _spare_run(self) -> Run:
        return Run(*np.empty((3, len(self._outlook.steps))))

    def _follow(
        self,
        first: int,
        last: int,
        targets_kw: Floats,
        state: State,
        run: Run,
        netted: NettedPrices | None = None,
    ) -> None:
        """From the plan `first` up to `last`, with a row of `targets_kw` for each."""
        tables, plans = netted or self._outlook, 2 * REVIEW_DAYS if netted else last - first
        for begin in range(first, last, plans):
            end = min(begin + plans, last)
            slots, own_kw = self._outlook.plan_slots[begin : end + 1], targets_kw[begin - first : end - first]
            if netted:
                netted.review(int(slots[0]), int(slots[-1]), run.flow_kwh)
            known = tables.calendar, self._history, self._forecast.of_plans(begin, end), slots
            plan_and_follow(*known, own_kw, self.rules, self._scratch, state, tables.actuals, run)
