"""The predictive controller, which knows the next 24 hours of prices and otherwise only the past.

Problem. In each step t it chooses the battery's AC flow u, charging positive, to minimise the expected bill

    Σ_t [ b_t·(x_t + u_t)⁺ − e_t·(x_t + u_t)⁻ + k·u_t⁻ ]  +  Σ_months r·(highest import),    s' = f(s, u)

    x     net load in kWh: load less PV, called `deficit` in the code. Only its past is known
    b, e  the import and export price of one more kWh (`battery/price_signal.py`)
    k     the cost of wear for each kWh delivered
    r     the demand charge for each kW
    s     the stored energy above the reserve, called `level`
    f     one step of the battery, with its losses and limits (`battery/step.py`)
    y⁺    max(y, 0), and y⁻ is max(−y, 0)

Method. The month's peak is handled by a target T on the import, with a price on exceeding it. What remains is
a stochastic dynamic programme over a rolling horizon of 24 hours:

    V_t(s) = E min_u [ cost_t(x_t, u) + V_t+1(f(s, u)) ],      w_t(s) = −dV_t/ds

V is the cost to go, and the expectation is a weighted mean over similar recent days. The code never holds V.
It holds w, the marginal value of stored energy, which it calls the *worth*. Since w falls as s rises, each
use of the battery pays up to the level at which w crosses its price, so the policy is a set of thresholds.
The scheme is this project's own, and is an approximation: docs/accuracy/dispatch.md measures it against
perfect foresight.

Time and charge are divided like this:

    interval  one reading of the site's record
    step      an interval, or one of the two parts of an interval that both imports and exports
    slot      intervals gathered to at least half an hour. Planning works in slots, and acting in steps
    block     consecutive slots at one price, whose order the plan ignores
    plan      w at the end of each block. One is made at midnight and one at noon
    stretch   the plans of one month, or of less as a record starts. T is reviewed once a stretch
    reading   the net load over a demand interval, on which peaks are forecast
    cell      one of the 32 equal bands of s over which w is held as a mean

The modules, in the order in which a run uses them:

    Once for a site, and shared by every battery
      outlook.py            prices and net load, by slot and by step
      demand_tables.py      demand charges, by step and by reading
      forecast.py           the similar days and their weights, for each plan
    Once for a battery
      uses.py               how much energy each past slot offered to each of six uses
    For each stretch, in `Controller`
      peak_targets.py       T for each plan
      netting.py            b and e under yearly net metering, reviewed each week
    For each plan, in the compiled loop of `predictive_kernel.py`
      caps.py               the premium on w that keeps a reserve for load above T or the import limit
      planning.py           the backward pass, with its arithmetic in `worth.py` and `cells.py`
      acting.py             in each step, the u that gains most under w
      peak_guard.py         a higher T, when the load shows that T cannot be held
    For a real battery
      day_plan.py           one plan by itself, as inverter settings

Any change must keep these true. The tests are `test_predictive.py`, `test_peak_shaving.py` and
`test_day_plan.py` in `tests/sizing/simulation`.

- Causality. The arrays hold the whole record, so nothing but the code stops a look ahead. A plan may read net
  load only before its own slot, and acting only up to its own step.
- w never rises with s, which `worth.take_mean` enforces.
- Planning approximates the losses, but the flows that are reported come only from `battery_step`.

To judge a change, run `benchmarks.money.dispatch` and `benchmarks.money.peaks`. The constants were tuned on
the homes fontana-2 and fontana-3 and on the `TUNED` businesses, so go by the other sites.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from sizing.battery.conditions import Conditions
from sizing.battery.controllers.acting import Meter, State
from sizing.battery.controllers.caps import Peak
from sizing.battery.controllers.netting import REVIEW_DAYS, NettedPrices
from sizing.battery.controllers.outlook import REPLAN_MINUTES
from sizing.battery.controllers.peak_targets import PeakTargets
from sizing.battery.controllers.planning import History, Known, new_plan
from sizing.battery.controllers.predictive_kernel import Plans, new_scratch, plan_and_follow
from sizing.battery.controllers.uses import USES, Moved, Rules, add_up_uses, trading_efficiencies
from sizing.battery.model import BatteryModel, Plan, Run, empty_run
from sizing.battery.step import Terms
from sizing.core.arrays import Floats, Ints
from sizing.core.context import Progress
from sizing.core.kernel_records import column, zeroed
from sizing.timeseries.clock import DAY_MINUTES

# From benchmarks/job_cost. Under a limit or a demand charge, each slot is planned on its own.
_SECONDS_A_DAY, _SECONDS_A_LIMITED_SLOT, _SECONDS_A_STEP = 8e-6, 5e-7, 7e-8
_SECONDS_A_STEP_OF_A_CHARGE, _SECONDS_A_DAY_OF_A_CHARGE = 2.5e-8, 6e-6
"""CPU seconds for the estimate of a job's cost, from `benchmarks/job_cost`. Under a limit or a demand charge
each slot is planned on its own, which takes longer."""
_MOST_SLOTS_A_DAY = 48
_RUNS_UNDER_A_CHARGE = 4
"""The cost of the guard, the reserve and the replays, in plain runs: about 3 at a flat price, and 7 with
cheap nights."""
_PLANS_A_DAY = DAY_MINUTES // REPLAN_MINUTES


def controller_seconds(conditions: Conditions) -> float:
    """Estimate the CPU time of one run over the record."""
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
    """The solver's peak for each demand charge and month, which serves as the target."""


def rules_of(
    conditions: Conditions, battery: BatteryModel, may_sell: bool, foresight: Foresight | None = None
) -> Rules:
    """Gather the constants of one run in the form that the kernels take."""
    connection, outlook, terms = conditions.connection, conditions.outlook, battery.terms
    into_store, out_of_store = trading_efficiencies(terms, battery.working_kwh)
    is_lossless = not any(battery.converter) and battery.charge_efficiency * battery.discharge_efficiency == 1
    # A tie is settled by selling, so where export is never paid, selling would only wear the battery out.
    sale_could_gain = conditions.prices.export_per_kwh.any() or conditions.prices.import_per_kwh.min() < 0
    return Rules(
        terms=cast(Terms, tuple(map(float, terms))),
        capacity_kwh=float(battery.working_kwh),
        power_kw=float(battery.finite_power_kw),
        into_store=into_store,
        out_of_store=out_of_store,
        wear_per_kwh=float(battery.wear_per_kwh),
        may_buy=connection.allow_grid_charging,
        may_sell=may_sell and connection.allow_battery_export and bool(sale_could_gain),
        import_limit_kw=math.inf if connection.import_limit_kw is None else float(connection.import_limit_kw),
        export_limit_kw=math.inf if connection.export_limit_kw is None else float(connection.export_limit_kw),
        slot_hours=outlook.slot_hours,
        day_slots=outlook.day_slots,
        demand_hours=conditions.demand.hours if conditions.prices.demand else 1.0,
        has_foresight=foresight is not None,
        end_level_kwh=float(foresight.end_level_kwh) if foresight else 0.0,
        tie_for_sale=-1.0 if is_lossless else 1.0,
        standby_dodged=max(1 - battery.converter.constant_kw / battery.standby_kw, 0.0)
        if battery.standby_kw
        else 0.0,
    )


def history_of(
    deficit_kwh: Floats, hours: Floats, slots: Ints, slot_deficit_kwh: Floats, rules: Rules
) -> History:
    """Add up what each slot offered to each use, from the net load, length and slot of each step."""
    totals = zeroed(Moved, slot_deficit_kwh.size + 1, USES)
    add_up_uses(deficit_kwh, hours, slots, rules, totals)
    return History(slot_deficit_kwh, totals)


def new_state(conditions: Conditions, level_kwh: float) -> State:
    """Start a run at this level, with no peak so far and no earlier plan."""
    days = [charge.mean_of_days for charge in conditions.prices.demand]
    meter, peaks = zeroed(Meter, 1), zeroed(Peak, len(days))
    meter["level_kwh"], peaks["mean_of_days"], peaks["guarded_reading"] = level_kwh, days, -1
    meter["day"] = -1
    return State(
        meter, peaks, np.zeros((len(days), max(days, default=1))), new_plan(conditions.outlook.day_slots)
    )


def _month_peaks_kw(state: State) -> Floats:
    """Give the month's peak so far under each charge: the mean of its top days, today among them."""
    days, today_kw = column(state.peaks, "mean_of_days"), column(state.peaks, "today_kw")
    lowest_kw = state.top_days_kw[np.arange(days.size), days - 1]
    return (state.top_days_kw.sum(axis=1) + np.maximum(today_kw - lowest_kw, 0)) / days


class Controller:
    """Runs one battery over one site. With `may_sell` false it is the `time_of_use` dispatch."""

    def __init__(
        self,
        conditions: Conditions,
        battery: BatteryModel,
        may_sell: bool = True,
        foresight: Foresight | None = None,
    ) -> None:
        self._conditions, self._outlook = conditions, (outlook := conditions.outlook)
        self._foresight, self._forecast = foresight, outlook.foresight if foresight else outlook.forecast
        self.rules = rules_of(conditions, battery, may_sell, foresight)
        self._history = history_of(*outlook.history, outlook.slot_deficit_kwh, self.rules)
        self._scratch = new_scratch(outlook, self._forecast)
        self._targets = PeakTargets(conditions, self.rules)

    def run(self, level_kwh: float, progress: Progress, is_cyclic: bool = False) -> Plan:
        """Run the whole record from this level.

        A cyclic run should start as it ends, so that no energy comes free. It runs again from its final
        level, and stops at the first stretch that ends as it did before, since the rest would then repeat.
        """
        run = empty_run(len(self._outlook.steps))
        states = list(self._stretches(level_kwh, run, progress))
        if is_cyclic and run.level_kwh[-1] != level_kwh:
            level_kwh = float(run.level_kwh[-1])
            for again, before in zip(
                self._stretches(level_kwh, run, lambda _: progress(1)), states, strict=True
            ):
                if np.abs(again - before).max() <= 1e-11:
                    break
        return run.as_plan(level_kwh)

    def targets_kw(self, review: int, slots: Ints, month_peaks_kw: Floats) -> Floats:
        """Give the import target for each slot and charge, as `PeakTargets.for_slots` does."""
        return self._targets.for_slots(review, slots, month_peaks_kw, self._replay)

    def _stretches(self, level_kwh: float, run: Run, progress: Progress) -> Iterator[Floats]:
        """Fill `run` a stretch at a time, and after each yield all that the rest of the run depends on."""
        outlook, charges = self._outlook, self._conditions.prices.demand
        state, months = new_state(self._conditions, level_kwh), column(outlook.calendar.slots, "month")
        peaks_kw = np.zeros((len(charges), self._conditions.months.starts.size))
        is_remembered = np.array([charge.look_back is not None for charge in charges], bool)
        periods = self._conditions.prices.netted_periods
        netted = None if periods is None else NettedPrices(self._conditions, periods, self.rules.capacity_kwh)
        for first, last in outlook.stretches:
            progress(first / outlook.plan_slots.size)
            slots = outlook.plan_slots[first:last]
            month = months[slots[0]]
            if not charges:
                targets_kw = np.zeros((slots.size, 0))
            elif self._foresight:
                targets_kw = np.tile(self._foresight.peaks_kw[:, month], (slots.size, 1))
            else:
                targets_kw = self.targets_kw(first, slots, peaks_kw)
            self._follow(first, targets_kw, state, run, netted)
            carried = [column(state.meter, "level_kwh"), netted.net_kwh if netted else np.zeros(0)]
            if charges:
                peaks_kw[:, month] = _month_peaks_kw(state)
                carried += [
                    column(state.peaks, "so_far_kw"),
                    peaks_kw[:, month],
                    peaks_kw[is_remembered].ravel(),
                ]
            yield np.concatenate(carried)

    def _replay(self, first: int, last: int, targets_kw: Floats) -> tuple[float, Floats]:
        """Run past plans again under these targets, from a full battery. Give the cost of the energy, less
        the value of what is left in store, and the peaks."""
        outlook, state = self._outlook, new_state(self._conditions, self.rules.capacity_kwh)
        self._follow(first, np.tile(targets_kw, (last - first, 1)), state, self._spare_run)
        buy = column(outlook.calendar.slots, "import_per_kwh")[
            outlook.plan_slots[first] : outlook.plan_slots[last]
        ]
        left = column(state.meter, "level_kwh")[0] * buy.min() / self.rules.into_store
        return float(column(state.meter, "energy_cost")[0] - left), _month_peaks_kw(state)

    @cached_property
    def _spare_run(self) -> Run:
        return empty_run(len(self._outlook.steps))

    def _follow(
        self, first: int, targets_kw: Floats, state: State, run: Run, netted: NettedPrices | None = None
    ) -> None:
        """Make and follow one plan for each row of `targets_kw`, starting with the plan `first`."""
        tables, last = netted or self._outlook, first + len(targets_kw)
        plans_a_call = _PLANS_A_DAY * REVIEW_DAYS if netted else len(targets_kw)
        for begin in range(first, last, plans_a_call):
            end = min(begin + plans_a_call, last)
            slots = self._outlook.plan_slots[begin : end + 1]
            if netted:
                netted.review(int(slots[0]), int(slots[-1]), run.flow_kwh)
            plan_and_follow(
                known=Known(tables.calendar, self._history),
                plans=Plans(
                    slots, self._forecast.of_plans(begin, end), targets_kw[begin - first : end - first]
                ),
                actuals=tables.actuals,
                rules=self.rules,
                scratch=self._scratch,
                state=state,
                run=run,
            )
