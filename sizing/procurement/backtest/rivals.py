"""What the policy is measured against: two rules of thumb, running flat out, and perfect hindsight.

Where starts or stops cost money, the two rules plan each day with the same knowledge of its prices as the
policy has. A rule that switched at every crossing of its threshold would be too easy to beat.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.context import Progress
from sizing.procurement.backtest.ledger import Morning, Strategy, Trial
from sizing.procurement.cost_range import KnownPrices
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.lattice import build_lattice
from sizing.procurement.level import RECENT_DAYS
from sizing.procurement.production import TOLERANCE, Production
from sizing.procurement.recursion import Future, Futures, cost_after_production, each_future, solve_backwards
from sizing.procurement.steering import rule_threshold
from sizing.procurement.switching import SwitchCosts


class _Periods(NamedTuple):
    least: int
    """Fewer would take the stock into the risk zone."""
    most: int
    """More would overfill the store, or are not needed for any shipment."""


def _periods_to_run(production: Production, morning: Morning) -> _Periods:
    day, stock, step = morning.day, morning.stock_tonnes, production.period_tonnes
    edge = min(production.risk_zone_tonnes[day + 1], production.store_tonnes)
    needed = np.ceil((edge + production.shipped_tonnes[day] - stock) / step - TOLERANCE)
    wanted = np.ceil((production.shipped_tonnes[day:].sum() - stock) / step - TOLERANCE)
    most = int(np.clip(wanted, 0, production.room_periods(day, stock)))
    return _Periods(int(np.clip(needed, 0, most)), most)


def _below_threshold(
    trial: Trial, adjusted_per_mwh: list[Floats], threshold_for: Callable[[Morning], float]
) -> Strategy:
    production = trial.production

    def strategy(morning: Morning) -> Bools:
        least, most = _periods_to_run(production, morning)
        margins_per_mwh = adjusted_per_mwh[morning.day] - threshold_for(morning)
        if not trial.switch_costs.are_free:
            allowed = np.where(np.arange(most + 1) < least, np.inf, 0.0)
            return trial.switch_costs.cheapest_runs(
                production.period_mwh * margins_per_mwh, allowed, morning.was_running
            )
        runs, done = np.zeros(margins_per_mwh.size, dtype=np.bool_), 0
        for period, margin in enumerate(margins_per_mwh.tolist()):
            if done < most and (margin <= 0 or least - done >= runs.size - period):
                runs[period], done = True, done + 1
        return runs

    return strategy


def fixed_threshold(trial: Trial, adjusted_per_mwh: list[Floats], threshold: float) -> Strategy:
    return _below_threshold(trial, adjusted_per_mwh, lambda _: threshold)


def quantile_rule(trial: Trial, adjusted_per_mwh: list[Floats], past_per_mwh: Floats) -> Strategy:
    """`past_per_mwh` has a row for each day before the test."""
    days = [*past_per_mwh[-RECENT_DAYS:], *adjusted_per_mwh]

    def threshold_for(morning: Morning) -> float:
        recent = days[morning.day : morning.day + RECENT_DAYS]
        return float(rule_threshold(trial.production, morning.day, np.array(morning.stock_tonnes), recent))

    return _below_threshold(trial, adjusted_per_mwh, threshold_for)


def flat_out(production: Production) -> Strategy:
    return lambda morning: (
        np.arange(production.periods[morning.day]) < _periods_to_run(production, morning).most
    )


def sufficient_threshold(production: Production, past_per_mwh: Floats) -> float:
    """The price below which the share of past periods equals the share that the plant must run."""
    to_make = production.shipped_tonnes.sum() - production.plant.initial_stock_tonnes
    share = to_make / (production.period_tonnes * production.periods.sum())
    return float(np.quantile(past_per_mwh, np.clip(share, 0, 1)))


def hindsight(trial: Trial, progress: Progress) -> Strategy:
    """The same recursion with the prices known, in which the plant may end a day stopped or running."""
    production, switch_costs = trial.production, trial.switch_costs
    prices = [trial.outturn.full_price_per_mwh(day) for day in range(production.days)]
    problems: dict[int, list[DayProblem]] = {}

    def strategy(morning: Morning) -> Bools:
        day, stock, was_running = morning
        if day not in problems:
            rest = production.remainder(day, stock)
            for at, future in _known_futures(rest, prices[day:], switch_costs):
                states = range(future.cost.shape[1])
                problems[day + at] = [DayProblem.of(rest, at, future, 0, state) for state in states]
                progress(day / production.days)
        if switch_costs.are_free:
            periods = problems[day][0].plan(stock, np.sort(prices[day])).periods_to_run
            runs = np.argsort(np.argsort(prices[day], kind="stable")) < periods
        else:
            following = np.array([each.following(stock, prices[day].size) for each in problems[day]])
            runs = switch_costs.cheapest_runs(production.period_mwh * prices[day], following, was_running)
        if production.ship(day, stock, int(runs.sum()))[1]:
            problems.clear()  # a shortage moves the stock to another lattice
        return runs

    return strategy


def _known_futures(
    production: Production, prices_per_mwh: list[Floats], switch_costs: SwitchCosts
) -> Iterator[tuple[int, Future]]:
    """With switching costs, the second axis of each cost says whether the day's last period was run."""
    lattice = build_lattice(production, 1, 1)
    if switch_costs.are_free:
        return solve_backwards(production, lattice, KnownPrices([np.sort(day) for day in prices_per_mwh]))

    def step_back(day: int, futures: Futures) -> Futures:
        earlier = {}
        for phase in lattice.phases[day]:
            costs = production.plant.holding_cost_per_tonne_day * np.tile(
                lattice.levels_tonnes(phase), (1, 2, 1)
            )
            if costs.size:
                following = cost_after_production(production, lattice, day, phase, futures)[0]
                from_morning = switch_costs.cost_to_go(production.period_mwh * prices_per_mwh[day], following)
                costs += from_morning[:, : costs.shape[-1]]
            earlier[phase] = production.discount_per_day * costs
        return earlier

    return each_future(production, lattice, (1, 2), step_back)
