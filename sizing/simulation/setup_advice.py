"""How to set a real battery up, and what that earns beside the run that was quoted.

Every set-up that is named here is run over the whole record and billed, as the quoted run was.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizing.battery.controllers.rules import replay
from sizing.core.arrays import Floats
from sizing.core.messages import money
from sizing.simulation.flows import Flows, bill_of, without_battery
from sizing.simulation.home import Home
from sizing.simulation.summary import rounded
from sizing.simulation.timer.running import run_timer
from sizing.simulation.timer.schema import SetupTimer, Strategy, Timer
from sizing.simulation.timer.search import best_timer
from sizing.simulation.timer.wording import instruction
from sizing.tariffs.bill import Bill
from sizing.timeseries.clock import DAY_MINUTES

_SELF_CONSUMPTION = Timer(windows=[])
_CENT = 0.005
"""Sums of money that differ by less than this round to the same cent."""
_SHORT_BY_THE_CLOCK, _SHORT_UNDER_PEAKS, _SHORT_ON_DAILY_PRICES = 0.25, 0.1, 0.03
"""The share of the quoted saving by which a timer may fall short and still be the advice: with prices that
follow the clock, under a demand charge, and with prices that change daily. Chosen by judgement, to weigh
money against the trouble of running a controller."""
_SHARE_OF_LEAD_FROM_PEAKS = 0.25
"""The advice speaks of peaks if they make at least this share of the controller's lead. Chosen by
judgement."""
_WORTH_CHANGING = 0.01
"""Another timer is advised only if it adds this share of the battery's saving. Chosen by judgement."""
_NOTABLE_UNSERVED_KWH = 0.05
"""Two set-ups serve the same load if they differ by less than this, which the text would round to zero."""
_DAILY_PLAN = "this service's daily plan"
_HOW_OFTEN_UNDER_PEAKS = (
    f"To come near that with {_DAILY_PLAN}, ask for a new plan twice a day and after each reading in which "
    "use is above the target. On three measured sites that earned 94 to 99% of the controller's saving, and "
    "two plans a day alone earned 77 to 99%."
)
"""The shares are those of docs/accuracy/dispatch.md, from `python -m benchmarks.running peaks`."""


class Setup(NamedTuple):
    text: str | None = None
    timer: SetupTimer | None = None


class _Outcome(NamedTuple):
    flows: Flows
    bill: Bill
    cost: float
    """The bill, over the record or for a year."""
    cost_with_wear: float
    unserved_kwh: float


def setup_advice(flows: Flows, strategy: Strategy, yearly_cost_before: float | None = None) -> Setup:
    """Say how to set a real battery up, and give the best timer if one will do.

    Savings are over the record and against no battery. With `yearly_cost_before` they are for a year and
    against that cost.
    """
    if flows.battery.working_kwh == 0 or strategy == "optimal" or not flows.home.connection.connected:
        return Setup()
    return _Adviser(flows, strategy, yearly_cost_before).advice()


def prices_change_daily(home: Home) -> bool:
    """Whether a price is a series in which most days repeat neither the day nor the week before."""
    if all(
        isinstance(each, int | float) for each in (home.tariff.import_per_kwh, home.tariff.export_per_kwh)
    ):
        return False
    prices, days = np.array([home.prices.import_per_kwh, home.prices.export_per_kwh]), home.record.days
    day, repeats = DAY_MINUTES // home.record.grid.interval_minutes, np.zeros(len(days), bool)
    for lag in (day, 7 * day):
        same = np.zeros(home.measured.size, bool)
        same[lag:] = np.isclose(prices[:, lag:], prices[:, :-lag]).all(axis=0)
        repeats |= np.logical_and.reduceat(same | ~home.measured, days.starts)
    measured = np.logical_or.reduceat(home.measured, days.starts)
    return bool(repeats[measured].mean() < 0.5 and np.ptp(prices[:, home.measured], axis=1).any())


class _Adviser:
    def __init__(self, flows: Flows, strategy: Strategy, yearly_cost_before: float | None) -> None:
        self._home, self._battery, self._strategy = flows.home, flows.battery, strategy
        self._is_yearly = yearly_cost_before is not None
        self._span = "a year" if self._is_yearly else "over the period of the readings"
        self._quoted, self._bare = self._outcome(flows), self._outcome(without_battery(flows.home))
        self._cost_before = self._bare.cost if yearly_cost_before is None else yearly_cost_before
        self._prices_change_daily = prices_change_daily(flows.home)

    def _outcome(self, flows: Flows) -> _Outcome:
        bill = bill_of(flows)
        total: Callable[..., float] = self._home.yearly if self._is_yearly else np.sum
        cost = bill.yearly_cost if self._is_yearly else float(bill.cost.sum())
        wear = flows.battery.wear_per_kwh and flows.battery.wear_per_kwh * total(flows.discharge_kwh)
        is_limited = self._home.connection.import_limit_kw is not None
        return _Outcome(flows, bill, cost, cost + wear, total(flows.unserved_kwh) if is_limited else 0.0)

    def _run(self, timer: Timer) -> _Outcome:
        level_kwh = self._quoted.flows.plan.initial_level_kwh
        plan = run_timer(self._home, self._battery, timer, level_kwh, is_cyclic=self._is_yearly)
        return self._outcome(Flows(self._home, self._battery, plan))

    @cached_property
    def _own_timer(self) -> Timer | None:
        """The timer of the quoted run, where self-consumption is one with no windows. None if a controller
        made the run."""
        if isinstance(self._strategy, Timer):
            return self._strategy
        return _SELF_CONSUMPTION if self._strategy == "self_consumption" else None

    def _best(self) -> tuple[Timer, _Outcome]:
        """Find the best timer and its outcome. None is fitted to prices that change daily, since it would
        rest on hindsight."""
        own = self._own_timer
        best = (own, self._quoted) if own else (_SELF_CONSUMPTION, self._run(_SELF_CONSUMPTION))
        others = [_SELF_CONSUMPTION]
        if not self._prices_change_daily:
            others.append(best_timer(self._home, self._battery, may_sell=self._strategy != "time_of_use"))
        for timer in others:
            if timer != best[0]:
                outcome, held = self._run(timer), best[1]
                least_gain = _WORTH_CHANGING * abs(self._bare.cost - held.cost) + _CENT
                serves = outcome.unserved_kwh <= held.unserved_kwh + _NOTABLE_UNSERVED_KWH
                gain = min(held.cost - outcome.cost, held.cost_with_wear - outcome.cost_with_wear)
                if serves and gain > least_gain:
                    best = timer, outcome
        return best

    def _words(self, timer: Timer) -> str:
        return instruction(timer, self._home.record.generation_in_words)

    def advice(self) -> Setup:
        timer, outcome = self._best()
        if self._rests(self._quoted) and self._rests(outcome):
            return Setup(self._at_rest())
        found = SetupTimer(windows=timer.windows, saving=rounded(self._cost_before - outcome.cost, 2))
        if self._own_timer:
            return Setup(self._beside_own(self._own_timer, timer, outcome), found)
        if text := self._needs_a_controller(timer, outcome):
            return Setup(text)
        if abs(outcome.cost - self._quoted.cost) < _CENT:
            return Setup(self._words(timer), found)
        figures = self._compared(outcome, self._quoted)
        return Setup(f"{self._words(timer)} {figures} with a controller that follows {_DAILY_PLAN}.", found)

    def _compared(self, advised: _Outcome, other: _Outcome) -> str:
        saving, rival = (rounded(self._cost_before - each.cost, 2) for each in (advised, other))
        against = f"a {'saving' if rival >= 0 else 'loss'} of " * ((saving >= 0) != (rival >= 0))
        return (
            f"The {'saving' if saving >= 0 else 'loss'} is then {money(abs(saving))} {self._span}, "
            f"against {against}{money(abs(rival))}"
        )

    @cached_property
    def _resting(self) -> _Outcome:
        plan = self._quoted.flows.plan
        resting = replay(self._home, self._battery, np.zeros_like(plan.flow_kwh), plan.initial_level_kwh)
        return self._outcome(Flows(self._home, self._battery, resting))

    def _rests(self, outcome: _Outcome) -> bool:
        """Whether it does no better than standing by, once the charge that it used up is paid for."""
        home, plan = self._home, outcome.flows.plan
        refill = np.where(home.steps.deficit_kwh < 0, home.export_per_kwh, home.import_per_kwh)
        spent_kwh = max(plan.initial_level_kwh - plan.level_kwh[-1], 0.0)
        spent = spent_kwh * max(float(refill[home.step_hours > 0].min()), 0.0)
        serves_more = outcome.unserved_kwh < self._resting.unserved_kwh - _NOTABLE_UNSERVED_KWH
        return not serves_more and outcome.cost + spent > self._resting.cost - _CENT

    def _what_a_controller_may_add(self, advised: _Outcome) -> str:
        """Hint that a controller may do better. None was run, so the sentence gives no saving."""
        if not self._own_timer:
            return ""
        if advised.unserved_kwh > _NOTABLE_UNSERVED_KWH:
            return (
                f" That leaves {advised.unserved_kwh:,.1f} kWh of use unserved at the import limit "
                f"{self._span}. A controller that follows {_DAILY_PLAN} may serve more of it."
            )
        if self._prices_change_daily or self._home.prices.demand:
            return f" A controller that follows {_DAILY_PLAN} may do better."
        return ""

    def _at_rest(self) -> str:
        more = self._what_a_controller_may_add(self._resting)
        how = " this way" if more else ""
        return f"Leave the battery at rest, since running it{how} gains nothing at these prices.{more}"

    def _beside_own(self, own: Timer, timer: Timer, outcome: _Outcome) -> str:
        """Describe the request's own set-up, and then any timer that does better."""
        text = self._words(timer)
        if timer != own:
            # A set-up that gains nothing, such as storing solar where there is none, is not advised first.
            first = (
                f"{'With your timer' if own.windows else 'In self-consumption mode'} the battery gains "
                "nothing by running."
                if self._rests(self._quoted)
                else self._words(own)
            )
            text = (
                f"{first} To do better, {text[0].lower()}{text[1:]} {self._compared(outcome, self._quoted)}."
            )
        return text + self._what_a_controller_may_add(outcome)

    def _needs_a_controller(self, timer: Timer, outcome: _Outcome) -> str | None:
        """Say why a controller is needed, or give None if the timer comes close enough."""
        quoted, limit_kw = self._quoted, self._home.connection.import_limit_kw
        other = "the best timer found" if timer.windows else "self-consumption mode"
        if (lost_kwh := outcome.unserved_kwh - quoted.unserved_kwh) > _NOTABLE_UNSERVED_KWH:
            return (
                f"Use a controller that keeps charge in hand to hold the import to the limit of {limit_kw:g} "
                f"kW, such as one that follows {_DAILY_PLAN}. With {other}, another {lost_kwh:,.1f} kWh of "
                f"use would go unserved {self._span}."
            )
        # Beside a battery that is owned, the quoted saving is the smaller of the two.
        savings = (self._bare.cost - quoted.cost, self._cost_before - quoted.cost)
        at_stake = min((each for each in savings if each > _CENT), default=_CENT)
        short = (outcome.cost_with_wear - quoted.cost_with_wear) / at_stake
        figures = f"{self._compared(quoted, outcome)} with {other}."
        if short > _SHORT_UNDER_PEAKS and (peaks := self._peaks_held(outcome)):
            return (
                "Use a controller that holds the import to a target, and reviews it at every reading. "
                f"{figures} {peaks} {_HOW_OFTEN_UNDER_PEAKS}"
            )
        if self._prices_change_daily and short > _SHORT_ON_DAILY_PRICES:
            return (
                f"Use a controller that follows {_DAILY_PLAN}, since prices change from day to day. {figures}"
            )
        if short > _SHORT_BY_THE_CLOCK:
            return f"Use a controller that follows {_DAILY_PLAN}. {figures}"
        return None

    def _peaks_held(self, rival: _Outcome) -> str | None:
        """Describe the peaks under the charge on which the controller gains most, if peaks are much of its
        lead."""
        bill, demand = self._quoted.bill, self._home.biller.demand
        if not self._home.prices.demand:
            return None
        gains = (rival.bill.demand_costs - bill.demand_costs).sum(axis=1)
        if (
            gains.sum() < _SHARE_OF_LEAD_FROM_PEAKS * (rival.bill.cost.sum() - bill.cost.sum())
            or gains.max() <= 0
        ):
            return None
        charge = int(gains.argmax())
        billed = (self._bare.bill.demand_costs[charge] > 0) | (bill.demand_costs[charge] > 0)
        if not billed.any():
            return None
        held, bare = (_range_kw(each.peaks_kw[charge, billed]) for each in (bill, self._bare.bill))
        hours = "" if demand.sets_peak[charge].all() else " in the demand charge's hours"
        return f"The controller held the month's peak{hours} to {held}, where with no battery it was {bare}."


def _range_kw(peaks_kw: Floats) -> str:
    low, high = (f"{each:,.{0 if each >= 100 else 1}f}" for each in (peaks_kw.min(), peaks_kw.max()))
    return f"{low} kW" if low == high else f"between {low} and {high} kW"
