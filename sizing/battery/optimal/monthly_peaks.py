"""The best monthly peaks under demand charges, by a linear programme over the whole record.

A month's peak ties all its steps together, which the shared solver cannot express. Once the peaks are
known they are only import limits, which it can. The programme may charge and discharge at once, so its
cost is a lower bound, and is reached unless a price is negative.

Its variables are the kWh of each use of the battery in each step, the levels, and the peaks. A row for each
step balances the store. `peak_rows.py` gives the rows that keep the import under the peaks and price them,
and `presolve.py` leaves out those that cannot bind.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sizing.battery.conditions import Conditions, PricedDemand
from sizing.battery.optimal.interior_point import Programme, solve_programme
from sizing.battery.optimal.peak_rows import ChargeRows, PeakRows, charge_rows, peak_rows, read_caps
from sizing.battery.optimal.presolve import Reach, StepMerger, peak_floors_kwh, unlike_next
from sizing.battery.optimal.problem import DispatchProblem
from sizing.core.arrays import Floats, Ints
from sizing.core.context import Context, Progress

_SERVE, _SELL, _ABSORB, _STORE, _BUY = range(5)
# As shares of the usual flow. The limits are eased by the programme's tolerance, so that they can be met.
_SLACK = 2e-8
_NEGLIGIBLE = 1e-12
# Merged programmes are tried until their steps add up to this share of the one that is exact for any caps. So
# bad guesses at most double the work.
_GUESSED_SHARE = 0.9


class Peaks(NamedTuple):
    import_limits_kwh: Floats
    """For each step."""
    peaks_kw: Floats
    """For each charge and month."""
    least_cost: float
    """No plan costs less, with its wear. Minus infinity if no bound is known."""


class _Uses(NamedTuple):
    """By use and step: serving, selling, absorbing what would be curtailed, storing, and buying."""

    most_kwh: Floats
    per_kwh: Floats
    forced_kwh: Floats
    """By step, the load above the import limit, which the battery must serve."""
    idle_import_kwh: Floats
    idle_cost: float

    def merged(self, starts: Ints) -> "_Uses":
        """With each run of steps from one start to the next as one step."""
        most_kwh, forced_kwh, idle_import_kwh = (
            np.add.reduceat(by_step, starts, axis=-1)
            for by_step in (self.most_kwh, self.forced_kwh, self.idle_import_kwh)
        )
        return _Uses(most_kwh, self.per_kwh[:, starts], forced_kwh, idle_import_kwh, self.idle_cost)


class _Solved(NamedTuple):
    border_kwh: Floats
    import_kwh: Floats
    """For each of the record's steps, but 0 for those that were merged."""
    least_cost: float


def choose_peaks(conditions: Conditions, problem: DispatchProblem, progress: Progress) -> Peaks:
    demand, uses = conditions.demand, _uses(problem)
    unit_kwh = min(float(np.abs(conditions.steps.deficit_kwh).max()) or np.inf, problem.capacity_kwh)
    charges, merger = _presolve(conditions, problem, uses)
    caps_kwh, _ = read_caps(charges, _border_floors_kwh(charges), demand.month.size)
    steps_left = _GUESSED_SHARE * merger.most_steps
    for attempt in itertools.count():
        merger.split_near(caps_kwh)
        steps_left -= merger.ends.size
        if steps_left < 0:
            merger.split_for_any_caps()
        part = Context(on_progress=progress).progress_between(1 - 0.1**attempt, 1 - 0.1 ** (attempt + 1))
        solved = _solve(demand, problem, uses, charges, merger.ends, unit_kwh=unit_kwh, progress=part)
        caps_kwh, peaks_kwh = read_caps(charges, solved.border_kwh, demand.month.size)
        if steps_left < 0 or merger.is_exact_at(caps_kwh):
            break
    spare_kwh = np.maximum(caps_kwh - np.bincount(demand.of_step, solved.import_kwh), 0)[demand.of_step]
    limits_kwh = np.maximum(solved.import_kwh, 0) + np.maximum(demand.step_shares, _NEGLIGIBLE) * spare_kwh
    is_bound = (conditions.export_per_kwh <= conditions.import_per_kwh).all()
    least_cost = solved.least_cost if is_bound else -math.inf
    return Peaks(limits_kwh + _SLACK * unit_kwh, peaks_kwh / demand.hours, least_cost)


def _presolve(
    conditions: Conditions, problem: DispatchProblem, uses: _Uses
) -> tuple[list[ChargeRows], StepMerger]:
    demand, most_kwh = conditions.demand, uses.most_kwh
    by_step = uses.idle_import_kwh, most_kwh[_SERVE], most_kwh[_BUY], most_kwh[_ABSORB] + most_kwh[_STORE]
    reach = Reach(*(np.asarray(np.bincount(demand.of_step, each), np.float64) for each in by_step))
    prices = demand.per_kw * conditions.months.covered / demand.hours
    floors_kwh = peak_floors_kwh(demand, prices, reach, problem)
    most_import_kwh = reach.idle_import_kwh + reach.most_bought_kwh
    charges = [
        charge_rows(demand, row, per_kwh=per_kwh, floors_kwh=floors_kwh[row], most_import_kwh=most_import_kwh)
        for row, per_kwh in enumerate(prices)
    ]
    return charges, StepMerger(demand, charges, reach, unlike_next(most_kwh, problem, uses.forced_kwh > 0))


def _border_floors_kwh(charges: list[ChargeRows]) -> Floats:
    return np.concatenate([each.border_floors_kwh for each in charges])


def _solve(
    demand: PricedDemand,
    problem: DispatchProblem,
    every_step: _Uses,
    charges: list[ChargeRows],
    ends: Ints,
    *,
    unit_kwh: float,
    progress: Progress,
) -> _Solved:
    """The programme whose steps end at these of the record's."""
    lengths, layout = np.diff(ends, prepend=-1), peak_rows(demand, charges, ends)
    uses = every_step.merged(ends + 1 - lengths)
    caps = np.ones(layout.cap_rows.size), (layout.cap_rows, layout.intervals)
    at_meter = sparse.csc_array(caps, shape=(layout.row_count, demand.month.size))[:, demand.of_step[ends]]
    whole, floors_cost = _programme(
        problem, uses, layout, at_meter @ sparse.diags_array(1 / lengths, format="csc")
    )
    is_free = whole.upper > _NEGLIGIBLE * unit_kwh
    is_free[whole.upper.size - whole.border_rows.size :] = True
    unit_price = float(np.abs(uses.per_kwh).max() or whole.costs.max() or 1)
    scaled = whole.costs[is_free] / unit_price, whole.matrix[:, is_free], whole.totals / unit_kwh
    solved = solve_programme(Programme(*scaled, whole.upper[is_free] / unit_kwh, whole.border_rows), progress)
    values = np.zeros(is_free.size)
    values[is_free] = solved.values * unit_kwh
    used_kwh = values[: uses.most_kwh.size].reshape(uses.most_kwh.shape)
    import_kwh = np.zeros(demand.of_step.size)
    import_kwh[ends] = (uses.idle_import_kwh - used_kwh[_SERVE] + used_kwh[_BUY]) * (lengths == 1)
    return _Solved(
        border_kwh=values[values.size - whole.border_rows.size :] + _border_floors_kwh(charges),
        import_kwh=import_kwh,
        least_cost=uses.idle_cost + floors_cost + solved.least_cost * unit_kwh * unit_price,
    )


def _uses(problem: DispatchProblem) -> _Uses:
    deficit_kwh = np.subtract(problem.load_kwh, problem.pv_kwh)
    load_kwh, surplus_kwh = np.maximum(deficit_kwh, 0), np.maximum(-deficit_kwh, 0)
    forced_kwh = np.maximum(load_kwh - problem.import_limit_kwh, 0)
    exported_kwh = np.minimum(surplus_kwh, problem.export_limit_kwh)
    given_kwh, taken_kwh = np.negative(problem.min_battery_kwh), problem.max_battery_kwh
    served_kwh, stored_kwh = np.minimum(load_kwh, given_kwh), np.minimum(surplus_kwh, taken_kwh)
    absorbed_kwh = np.minimum(surplus_kwh - exported_kwh, taken_kwh)
    most_kwh = [served_kwh - forced_kwh, given_kwh - served_kwh]
    most_kwh += [absorbed_kwh, stored_kwh - absorbed_kwh, taken_kwh - stored_kwh]
    # Export that paid more than import would make the programme do both at once.
    buy, sell = problem.import_per_kwh, np.minimum(problem.export_per_kwh, problem.import_per_kwh)
    wear = problem.cycle_cost / problem.capacity_kwh / problem.discharge_efficiency
    idle_cost = buy @ (load_kwh - forced_kwh) - sell @ exported_kwh + wear * forced_kwh.sum()
    per_kwh = np.array([wear - buy, wear - sell, 0 * buy, sell, buy])
    return _Uses(np.array(most_kwh), per_kwh, forced_kwh, load_kwh - forced_kwh, float(idle_cost))


def _programme(
    problem: DispatchProblem, uses: _Uses, layout: PeakRows, at_meter: sparse.csc_array
) -> tuple[Programme, float]:
    """With the cost of the peaks' floors. `at_meter` takes each step's import to the rows of its caps.

    Columns: the uses, the levels, and those of the peaks.
    """
    count = layout.step_rows.size
    in_store = layout.placed(layout.step_rows)
    levels = in_store - in_store @ sparse.eye_array(count, k=-1, format="csc")
    peaks, peak_costs = layout.columns()
    drains, fills = in_store / problem.discharge_efficiency, in_store * -problem.charge_efficiency
    columns = [drains - at_meter, drains, fills, fills, fills + at_meter, levels, peaks]

    # The last level is counted from the least that it may be.
    end_kwh = problem.initial_kwh if problem.end_kwh is None else problem.end_kwh
    floors_kwh = np.append(
        np.zeros(peak_costs.size - layout.border_rows.size), _border_floors_kwh(layout.charges)
    )
    totals = -(drains @ uses.forced_kwh) - at_meter @ uses.idle_import_kwh - peaks @ floors_kwh
    totals[layout.step_rows[0]] += problem.initial_kwh
    totals[layout.step_rows[-1]] -= end_kwh
    most_import_kwh = at_meter @ (uses.idle_import_kwh + uses.most_kwh[_BUY])
    highest_kwh = 2 * max(most_import_kwh.max(), floors_kwh.max(initial=0)) + 1
    fullest_kwh = np.append(np.full(count - 1, problem.capacity_kwh), problem.capacity_kwh - end_kwh)
    upper = [uses.most_kwh.ravel(), fullest_kwh, np.full(peak_costs.size, highest_kwh)]
    costs = [uses.per_kwh.ravel(), np.zeros(count), peak_costs]
    matrix = sparse.hstack(columns, format="csc")
    programme = Programme(np.concatenate(costs), matrix, totals, np.concatenate(upper), layout.border_rows)
    return programme, float(peak_costs @ floors_kwh)
