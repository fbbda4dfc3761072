"""Reduce a battery's run over the record to the figures of one year."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sizing.battery.dispatch import Dispatch
from sizing.battery.model import BatteryModel
from sizing.core.arrays import Floats
from sizing.core.context import Progress
from sizing.economics.sweep_kernel import add_totals, advance_levels
from sizing.simulation.flows import Flows
from sizing.simulation.home import Home
from sizing.simulation.operation import operate

_BATTERY_STEPS_AT_ONCE = 50_000_000


class Year(NamedTuple):
    charges: float
    """For import and demand."""
    export_revenue: float
    import_kwh: float
    export_kwh: float
    lacking_kwh: float
    spare_kwh: float
    discharge_kwh: float
    largest_flow_kwh: float
    """Through the battery in one step."""
    initial_level_kwh: float
    gap: float = 0.0

    @property
    def cost(self) -> float:
        """Without the standing charge."""
        return self.charges - self.export_revenue


def year_of(flows: Flows) -> Year:
    home, plan, weights = flows.home, flows.plan, flows.home.months.year_weights
    energies = flows.import_kwh, flows.export_kwh, flows.lacking_kwh, flows.spare_kwh, flows.discharge_kwh
    totals = [
        (flows.monthly_import_cost + flows.monthly_demand_cost) @ weights,
        flows.monthly_export_revenue @ weights,
        *map(home.yearly, energies),
        np.abs(plan.flow_kwh).max(),
    ]
    return Year._make([*np.array(totals).tolist(), plan.initial_level_kwh, plan.gap])


def runs_side_by_side(home: Home, dispatch: Dispatch) -> bool:
    return dispatch == "self_consumption" and not home.tariff.demand_per_kw_month


def run_in_turn(
    home: Home, batteries: list[BatteryModel], dispatch: Dispatch, progress: Progress
) -> Iterator[Flows]:
    for done, battery in enumerate(batteries):

        def part(share: float, done: int = done) -> None:
            progress((done + share) / len(batteries))

        part(0)
        yield operate(home, battery, dispatch, None, part)


def run_side_by_side(home: Home, batteries: list[BatteryModel], progress: Progress) -> list[Year]:
    """Self-consumption, with each store starting as it ends."""
    steps, months = home.steps, home.months
    hours = steps.share * home.record.grid.interval_hours
    rows = [
        (s.working_kwh, s.finite_power_kw, s.charge_efficiency, s.discharge_efficiency) for s in batteries
    ]
    table = np.array(rows, dtype=np.float64).T.copy()
    at_once = max(_BATTERY_STEPS_AT_ONCE // len(batteries), 1)
    parts = [slice(first, first + at_once) for first in range(0, hours.size, at_once)]
    initial_kwh = _steady_levels_kwh(
        steps.deficit_kwh, hours, table, parts, lambda share: progress(share / 2)
    )
    weights = months.year_weights[months.of_interval[steps.interval]]
    terms = home.import_room_kwh, home.export_room_kwh, home.import_per_kwh, home.export_per_kwh
    by_step = np.column_stack([steps.deficit_kwh, hours, weights, *terms])
    level_kwh, totals = initial_kwh.copy(), np.zeros((8, len(batteries)))
    for done, part in enumerate(parts):
        progress(0.5 + done / len(parts) / 2)
        add_totals(by_step[part], table, level_kwh, totals)
    return [Year(*column) for column in np.vstack([totals, initial_kwh]).T.tolist()]


def _steady_levels_kwh(
    deficit_kwh: Floats, hours: Floats, table: Floats, parts: list[slice], progress: Progress
) -> Floats:
    """As `steady_level_kwh`. Whether there is a surplus is known only afterwards, so both starts are run."""
    both = np.tile(table, 2)
    level_kwh, gain_kwh = np.append(table[0], 0 * table[0]), np.zeros(both.shape[1])
    for done, part in enumerate(parts):
        progress(done / len(parts))
        advance_levels(deficit_kwh[part], hours[part], both, level_kwh, gain_kwh)
    from_full, from_empty = np.split(level_kwh, 2)
    return np.where(gain_kwh[: from_full.size] > 0, from_full, from_empty)
