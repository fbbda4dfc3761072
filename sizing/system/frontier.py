"""Search PV sizes for the cheapest system: a coarse scan, then finer ones around the best."""

import math
from dataclasses import replace

import numpy as np

from sizing.core.context import Progress
from sizing.system.least_battery import LeastBattery
from sizing.system.schema import SystemCosts, SystemPair

# These were chosen by judgement. Each rating tried costs a full simulation, and near its minimum the cost is
# nearly flat. `test_system.py` checks that no pair on a grid is much cheaper than the one found.
_SCAN_POINTS, _FRONTIER_POINTS, _CLOSER_LOOKS = 16, 10, 3
_SMALLEST_SCANNED = 50  # the scan starts at the PV that balances the load, divided by this
_DEAREST_SHOWN = 2.0  # the frontier is drawn as far as pairs that cost this many times the least
_COST_TOLERANCE = 0.015  # the search stops once no gap beside the best could hide a larger saving
FULL_RUNS = _FRONTIER_POINTS + 2 * _CLOSER_LOOKS + 3
"""About how many times a search simulates all the years."""


def pv_cost(costs: SystemCosts, added_kw: float) -> float:
    return costs.pv_fixed + costs.pv_per_kw * added_kw if added_kw > 0 else 0.0


def battery_cost(costs: SystemCosts, capacity_kwh: float) -> float:
    return costs.battery_fixed + costs.battery_per_kwh * capacity_kwh if capacity_kwh > 0 else 0.0


class Search:
    def __init__(
        self, needs: LeastBattery, costs: SystemCosts, owned_kw: float, most_kw: float, progress: Progress
    ):
        self.needs, self._costs, self._progress = replace(needs, heartbeat=self._report), costs, progress
        self._owned_kw, self._most_kw = owned_kw, most_kw
        self._capacities_kwh: dict[float, float] = {}

    def frontier(self) -> list[SystemPair]:
        """Return the pairs that no other beats on both sizes. Empty if even the most PV will not do."""
        for pv_kw in self._promising_sizes_kw():
            self._try(pv_kw)
        if all(map(math.isinf, self._capacities_kwh.values())):
            self._try(self._most_kw)
        if self._costs.battery_fixed:
            self._seek_no_battery()
        for _ in range(4 * _CLOSER_LOOKS):
            if not self._look_closer():
                break
        pairs, least_kwh = [], math.inf
        for pv_kw, capacity_kwh in sorted(self._capacities_kwh.items()):
            if capacity_kwh < least_kwh:
                cost = round(self._cost(pv_kw, capacity_kwh), 2)
                pairs.append(SystemPair(pv_kw=pv_kw, capacity_kwh=capacity_kwh, cost=cost))
                least_kwh = capacity_kwh
        return pairs

    def _cost(self, pv_kw: float, capacity_kwh: float) -> float:
        if math.isinf(capacity_kwh):
            return math.inf
        return pv_cost(self._costs, pv_kw - self._owned_kw) + battery_cost(self._costs, capacity_kwh)

    def _try(self, pv_kw: float) -> float:
        pv_kw = min(max(float(f"{pv_kw:.4g}"), self._owned_kw), self._most_kw)
        if pv_kw not in self._capacities_kwh:
            # Up to the next Wh, so that rounding never takes a pair below its level.
            self._capacities_kwh[pv_kw] = float(np.ceil(self.needs.capacity_kwh(pv_kw) * 1000) / 1000)
        return self._capacities_kwh[pv_kw]

    def _promising_sizes_kw(self) -> list[float]:
        """Scan all ratings roughly, and return those worth a full simulation."""
        least_kw = max(self._owned_kw, min(self.needs.balancing_pv_kw, self._most_kw) / _SMALLEST_SCANNED)
        scan = np.geomspace(least_kw, self._most_kw, _SCAN_POINTS)
        costs = np.array([self._cost(pv_kw, self.needs.rough_kwh(pv_kw)) for pv_kw in scan])
        if np.isinf(costs.min()):
            return [self._owned_kw]
        shown = np.flatnonzero(costs <= _DEAREST_SHOWN * costs.min())
        low, high = scan[max(shown[0] - 1, 0)], scan[min(shown[-1] + 1, scan.size - 1)]
        # Adding no PV saves its fixed cost, so that is a candidate wherever the rest lie.
        owned = [self._owned_kw] if self._owned_kw else []
        return [*owned, *np.geomspace(low, high, _FRONTIER_POINTS)]

    def _report(self) -> None:
        self._progress(min(len(self._capacities_kwh) / FULL_RUNS, 0.95))

    def _seek_no_battery(self) -> None:
        """Bisect for the least PV that needs no battery. That pair saves the battery's fixed cost."""
        if self._try(self._most_kw) > 0:
            return
        high = min(pv_kw for pv_kw, capacity_kwh in self._capacities_kwh.items() if capacity_kwh == 0)
        low = max((pv_kw for pv_kw in self._capacities_kwh if pv_kw < high), default=self._owned_kw)
        for _ in range(12):
            if high - low > 0.01 * high:
                middle = (low + high) / 2
                low, high = (low, middle) if self._try(middle) == 0 else (middle, high)

    def _look_closer(self) -> bool:
        """Halve the distance from the cheapest pair to each neighbour that could hide a cheaper one."""
        sizes = sorted(self._capacities_kwh)
        costs = [self._cost(pv_kw, self._capacities_kwh[pv_kw]) for pv_kw in sizes]
        at = int(np.argmin(costs))
        if math.isinf(costs[at]):
            return False
        best_kw = sizes[at]
        below = sizes[at - 1] if at else self._owned_kw
        above = sizes[at + 1] if at + 1 < len(sizes) else self._most_kw
        for neighbour_kw in (below, above):
            if self._could_hide_cheaper(neighbour_kw, best_kw, costs[at]):
                self._try(math.sqrt(neighbour_kw * best_kw) or best_kw / 2)
        return len(self._capacities_kwh) > len(sizes)

    def _could_hide_cheaper(self, neighbour_kw: float, best_kw: float, least_cost: float) -> bool:
        """Between two sizes no pair costs less than the smaller's PV with the larger's battery."""
        smaller, larger = sorted((neighbour_kw, best_kw))
        floor = self._cost(smaller, self._capacities_kwh.get(larger, 0.0))
        return floor < (1 - _COST_TOLERANCE) * least_cost
