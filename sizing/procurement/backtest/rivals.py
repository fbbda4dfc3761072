"""What the policy is measured against: two rules of thumb, running flat out, and perfect hindsight."""

from collections.abc import Callable

import numpy as np

from sizing.core.arrays import Bools, Floats
from sizing.core.context import Progress
from sizing.procurement.backtest.ledger import Outturn, Strategy
from sizing.procurement.cost_range import KnownPrices
from sizing.procurement.day_problem import DayProblem
from sizing.procurement.lattice import build_lattice
from sizing.procurement.level import RECENT_DAYS
from sizing.procurement.production import TOLERANCE, Production
from sizing.procurement.recursion import solve_backwards
from sizing.procurement.steering import rule_threshold


def _below_threshold(
    production: Production, adjusted_per_mwh: list[Floats], threshold_for: Callable[[int, float], float]
) -> Strategy:
    """It also runs when stopping would enter the risk zone, and stops once every shipment is covered."""
    step = production.period_tonnes

    def strategy(day: int, stock: float) -> Bools:
        edge = min(production.risk_zone_tonnes[day + 1], production.store_tonnes)
        needed = np.ceil((edge + production.shipped_tonnes[day] - stock) / step - TOLERANCE)
        wanted = np.ceil((production.shipped_tonnes[day:].sum() - stock) / step - TOLERANCE)
        most, prices = min(wanted, production.room_periods(day, stock)), adjusted_per_mwh[day]
        runs, done, threshold = np.zeros(prices.size, dtype=np.bool_), 0, threshold_for(day, stock)
        for period, price in enumerate(prices.tolist()):
            if done < most and (price <= threshold or needed - done >= prices.size - period):
                runs[period], done = True, done + 1
        return runs

    return strategy


def fixed_threshold(production: Production, adjusted_per_mwh: list[Floats], threshold: float) -> Strategy:
    return _below_threshold(production, adjusted_per_mwh, lambda _day, _stock: threshold)


def quantile_rule(production: Production, adjusted_per_mwh: list[Floats], past_per_mwh: Floats) -> Strategy:
    """`past_per_mwh` has a row for each day before the test."""
    days = [*past_per_mwh[-RECENT_DAYS:], *adjusted_per_mwh]

    def threshold_for(day: int, stock: float) -> float:
        return float(rule_threshold(production, day, np.array(stock), days[day : day + RECENT_DAYS]))

    return _below_threshold(production, adjusted_per_mwh, threshold_for)


def flat_out(production: Production, outturn: Outturn) -> Strategy:
    return fixed_threshold(production, outturn.net_price_per_mwh, np.inf)


def sufficient_threshold(production: Production, past_per_mwh: Floats) -> float:
    """The price below which the share of past periods equals the share that the plant must run."""
    to_make = production.shipped_tonnes.sum() - production.plant.initial_stock_tonnes
    share = to_make / (production.period_tonnes * production.periods.sum())
    return float(np.quantile(past_per_mwh, np.clip(share, 0, 1)))


def hindsight(production: Production, outturn: Outturn, progress: Progress) -> Strategy:
    """The same recursion with the prices known."""
    problems: dict[int, DayProblem] = {}

    def strategy(day: int, stock: float) -> Bools:
        if day not in problems:
            rest = production.remainder(day, stock)
            known = KnownPrices(
                [np.sort(outturn.full_price_per_mwh(at)) for at in range(day, production.days)]
            )
            for at, future in solve_backwards(rest, build_lattice(rest, 1, 1), known):
                problems[day + at] = DayProblem.of(rest, at, future, 0, 0)
                progress(day / production.days)
        prices = outturn.full_price_per_mwh(day)
        periods = problems[day].plan(stock, np.sort(prices)).periods_to_run
        if production.ship(day, stock, periods)[1]:
            problems.clear()  # a shortage moves the stock to another lattice
        return np.argsort(np.argsort(prices, kind="stable")) < periods

    return strategy
