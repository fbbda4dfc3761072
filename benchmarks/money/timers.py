"""What a user would do instead of a controller: an inverter's timer, set as well as hindsight allows."""

from itertools import product

import numba
import numpy as np


def _cost(home, flow_kwh):
    net_kwh = home.steps.deficit_kwh + flow_kwh
    bought_kwh = np.maximum(net_kwh, 0)
    energy = bought_kwh @ home.import_per_kwh + np.minimum(net_kwh, 0) @ home.export_per_kwh
    return energy + (home.billed_kw(bought_kwh) * home.demand.per_kw * home.months.covered).sum()


def saving(flows):
    """At the signal's prices, for a site with no grid limits."""
    return float(_cost(flows.home, 0.0) - _cost(flows.home, flows.plan.flow_kwh))


@numba.njit(cache=False)
def _timer(deficit_kwh, limit_kwh, buys, sells, capacity_kwh, efficiency, fill_kwh, keep_kwh, stores):
    flow_kwh, level = np.zeros(deficit_kwh.size), 0.0
    for step in range(deficit_kwh.size):
        flow = -deficit_kwh[step] if stores else min(-deficit_kwh[step], 0.0)
        if buys[step]:
            flow = max(flow, (fill_kwh - level) / efficiency, 0.0)
        elif sells[step] and level > keep_kwh:
            flow = min(flow, (keep_kwh - level) * efficiency)
        flow = min(flow, limit_kwh[step], (capacity_kwh - level) / efficiency)
        flow_kwh[step] = flow = max(flow, -limit_kwh[step], -level * efficiency)
        level += min(flow * efficiency, flow / efficiency)
    return flow_kwh


def best_timer_saving(home, battery, may_sell):
    """It fills to a set level in the cheapest hours, may sell down to another in the dearest, and may let
    solar go to the grid. Otherwise it follows the load. Every setting is tried."""
    hour = home.record.grid.local_minutes()[home.steps.interval] // 60 % 24
    buy, sell = (
        np.bincount(hour, price) / np.bincount(hour) for price in (home.import_per_kwh, home.export_per_kwh)
    )
    cheap, dear = (buy <= np.sort(buy)[2] + 1e-9)[hour], (sell >= np.sort(sell)[-3] - 1e-9)[hour]
    levels_kwh, never = np.linspace(0, battery.capacity_kwh, 6), np.zeros(hour.size, bool)
    buying = [(never, 0.0), *product([cheap], levels_kwh)]
    selling = [(never, 0.0), *product([dear] * may_sell, levels_kwh[:-1])]
    arrays = home.steps.deficit_kwh, battery.limit_kwh(home)
    cells = float(battery.capacity_kwh), battery.charge_efficiency
    return _cost(home, 0.0) - min(
        _cost(home, _timer(*arrays, buys, sells, *cells, fill_kwh, keep_kwh, stores))
        for (buys, fill_kwh), (sells, keep_kwh), stores in product(buying, selling, (True, False))
    )
