"""The stock levels that a plan can reach.

Stock grows in whole periods' output, so it stays on a lattice of that step. A shipment of any size
shifts the lattice, and one that is left short starts a new lattice at zero. Following every such
*phase* makes the recursion exact. If that would take more than 64 phases, or too much memory or time, the
running total of the shipments is rounded up. Amounts here are whole ticks, so that phases compare exactly.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sizing.core.arrays import Floats
from sizing.core.errors import LimitError
from sizing.core.messages import refusal
from sizing.procurement.production import TOLERANCE, Production

TICKS = 720_720_000  # in one period's output; halves, thirds, tenths and the like are whole
# Chosen by judgement, to bound the memory and time of a job. Past `_EXACT_STATE_DAYS` shipments are rounded.
MOST_STOCK_LEVELS = 200_000
MOST_VALUES_A_DAY = 8_000_000
MOST_STATE_DAYS = 50_000_000_000
_EXACT_STATE_DAYS = 5_000_000_000
_PHASE_COUNTS = (64, 32, 16, 8, 4, 2, 1)
_SLACK_TICKS = int(TOLERANCE * TICKS)


@dataclass(frozen=True)
class Lattice:
    shipped_ticks: list[int]
    phases: list[list[int]]
    """For each morning and the one after the end, the lowest level of each lattice; the first is the
    one that the stock is on if no shipment was left short."""
    ceiling_ticks: int
    period_tonnes: float
    rounded_to_tonnes: float | None

    def level_count(self, phase: int) -> int:
        return (self.ceiling_ticks + _SLACK_TICKS - phase) // TICKS + 1

    def levels_tonnes(self, phase: int) -> Floats:
        return (phase / TICKS + np.arange(self.level_count(phase))) * self.period_tonnes

    @property
    def phase_days(self) -> int:
        return sum(map(len, self.phases[:-1]))


def build_lattice(production: Production, reservoir_states: int, price_states: int) -> Lattice:
    """Exact if that is affordable; otherwise with shipments rounded as finely as is."""
    levels = int(production.ceiling_tonnes / production.period_tonnes + TOLERANCE) + 1
    values = levels * reservoir_states * price_states
    _check_size(levels, values, values * price_states * production.days)
    most_phases = min(_PHASE_COUNTS[0], 2 * MOST_VALUES_A_DAY // values)
    most_phase_days = max(_EXACT_STATE_DAYS // (values * price_states), production.days)
    for parts in (TICKS, *_PHASE_COUNTS):
        lattice = _lattice(production, parts)
        if max(map(len, lattice.phases)) <= most_phases and lattice.phase_days <= most_phase_days:
            break
    return lattice


def _check_size(levels: int, values: int, state_days: int) -> None:
    for count, limit, what in (
        (levels, MOST_STOCK_LEVELS, "stock levels (one for each period's output)"),
        (values, MOST_VALUES_A_DAY, "stock levels × reservoir states × price states"),
        (state_days, MOST_STATE_DAYS, "stock levels × market states × days"),
    ):
        if count > limit:
            raise refusal(
                "plant.max_stock_tonnes",
                "plan_too_large",
                "the state space has {count:,} {what}, past the limit of {limit:,}; set this lower, or use "
                "fewer days, states or periods",
                text="The plan is too large to solve. Lower the most stock that the plant may keep, or use "
                "fewer days, market states or trading periods.",
                kind=LimitError,
                count=count,
                what=what,
                limit=limit,
            )


def _lattice(production: Production, parts: int) -> Lattice:
    """With the running total still to be made rounded up to one of `parts` parts of a period's output.

    That leaves unchanged the whole periods that each shipment needs.
    """

    def ticks(tonnes: float) -> int:
        return round(float(tonnes) / production.period_tonnes * TICKS)

    initial, unit = ticks(production.plant.initial_stock_tonnes), TICKS // parts
    totals = [0]
    for total in map(ticks, np.cumsum(production.shipped_tonnes)):
        slack = _SLACK_TICKS if unit > 1 else 0
        rounded = initial - (initial - total + slack) // unit * unit
        totals.append(max(rounded, 0) if total else 0)
    shipped = [after - before for before, after in pairwise(totals)]
    phases = [[initial % TICKS]]
    for amount in shipped:
        shifted = [(phase - amount) % TICKS for phase in phases[-1]]
        phases.append([*shifted, 0] if amount and 0 not in shifted else shifted)
    step = production.period_tonnes
    rounded_to = None if unit == 1 else step / parts
    return Lattice(shipped, phases, ticks(production.ceiling_tonnes), step, rounded_to)
