"""Find when a plant that must fill its shipments should run, as prices rise and fall.

This is the stochastic dynamic programme of Philpott and Pritchard, "An Electricity Procurement Model With
Energy and Peak Charges". Each day the plant chooses n, the number of its cheapest periods to run:

    C_t(z, u, x, v) = h·z + min_n { c_t(n, u, x) + s·max(d_t − y, 0) + F_t(max(y − d_t, 0), u, v) }
    F_t(z, u, v) = γ Σ_u' q_t(u, u') Σ_x' M(v, x') { δ·C_t+1(z, u', x', x') + (1 − δ)·C_t+1(z, u', x', v) }

    C_t      the least expected cost from the morning of day t
    F_t      the expected future: that of all later days, by closing stock. The last is −γ·(terminal value)·z
    z, y     the opening stock, and z plus the output of n periods
    u, x, v  the states of the reservoir, the price and the background behind the price
    c_t      the cost of the n cheapest periods in that state
    d_t      the day's shipment
    h, s     the costs of holding a tonne for a day, and of lacking one
    q_t, M   the chances of tomorrow's reservoir state, and of tomorrow's price state given the background
    δ, γ     the chance that the background takes the new price state, and the discount for a day

F does not depend on the price state, and is all that a policy need keep. `lattice.py` gives the stock levels,
and `kernel.py` the minimum over n.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from sizing.core.arrays import Floats
from sizing.procurement.kernel import add_day_costs
from sizing.procurement.lattice import TICKS, Lattice
from sizing.procurement.production import Production


class Stages(Protocol):
    """What the recursion asks of a market."""

    @property
    def price_transition(self) -> Floats: ...
    @property
    def stickiness(self) -> float: ...
    def curves(self, day: int) -> Floats: ...
    def reservoir_transition(self, day: int) -> Floats: ...


@dataclass(frozen=True)
class Future:
    """The expected cost of all later days, discounted to this one, by closing stock."""

    stock_tonnes: Floats
    cost: Floats
    """[reservoir, background, stock]."""


Futures = dict[int, Floats]
"""F for each phase of the lattice."""
DayStep = Callable[[int, Futures], Futures]
"""From a day and its futures to those of the day before."""


def solve_backwards(production: Production, lattice: Lattice, market: Stages) -> Iterator[tuple[int, Future]]:
    """Each day's future, from the last day to the first."""
    step = partial(_step_back, production, lattice, market)
    return each_future(production, lattice, market.curves(0).shape[:2], step)


def each_future(
    production: Production, lattice: Lattice, states: tuple[int, ...], step_back: DayStep
) -> Iterator[tuple[int, Future]]:
    """Backward induction from the terminal value, with any model of a day over two axes of `states`."""
    terminal_value = production.discount_per_day * production.plant.terminal_value_per_tonne
    futures = {
        phase: np.tile(-terminal_value * lattice.levels_tonnes(phase), (*states, 1))
        for phase in lattice.phases[-1]
    }
    for day in reversed(range(production.days)):
        yield day, _main_future(lattice, day, futures)
        if day:
            futures = step_back(day, futures)


def _main_future(lattice: Lattice, day: int, futures: Futures) -> Future:
    phase = lattice.phases[day + 1][0]
    levels = lattice.levels_tonnes(phase)
    if phase and 0 in futures and (lattice.shipped_ticks[day] or not levels.size):
        return Future(np.append(0.0, levels), np.concatenate([futures[0][..., :1], futures[phase]], axis=2))
    if not levels.size:  # a store smaller than the phase, so the stock is on another lattice
        phase = min(futures)
    return Future(lattice.levels_tonnes(phase), futures[phase])


def _step_back(
    production: Production, lattice: Lattice, market: Stages, day: int, futures: Futures
) -> Futures:
    """Yesterday's futures from today's, for each phase."""
    curves = market.curves(day)
    reservoirs, prices, periods = curves.shape
    running = np.zeros((reservoirs, prices, periods + 1))
    np.cumsum(curves * production.period_mwh, axis=2, out=running[..., 1:])
    moves = production.discount_per_day * market.reservoir_transition(day - 1)
    earlier = {}
    for phase in lattice.phases[day]:
        holding = production.plant.holding_cost_per_tonne_day * lattice.levels_tonnes(phase)
        expected = np.broadcast_to(holding, (reservoirs, prices, holding.size)).copy()
        if holding.size:
            following = cost_after_production(production, lattice, day, phase, futures)
            for state in range(reservoirs):
                add_day_costs(
                    following[state],
                    running[state],
                    market.price_transition,
                    market.stickiness,
                    expected[state],
                )
        for background in range(prices):  # in place, a slice that fits the cache at a time
            expected[:, background] = moves @ expected[:, background]
        earlier[phase] = expected
    return earlier


def cost_after_production(
    production: Production, lattice: Lattice, day: int, phase: int, futures: Futures
) -> Floats:
    """The cost of the shortage and the future, by the level reached before the shipment leaves."""
    shipped = lattice.shipped_ticks[day]
    future = futures[(phase - shipped) % TICKS]
    reach = lattice.level_count(phase) + int(production.periods[day])
    short_levels = min(-((phase - shipped) // TICKS), reach)
    if not short_levels:
        return future
    lack_tonnes = ((shipped - phase) / TICKS - np.arange(short_levels)) * production.period_tonnes
    short = futures[0][..., :1] + production.plant.shortage_cost_per_tonne * lack_tonnes
    return np.concatenate([short, future[..., : reach - short_levels]], axis=2)
