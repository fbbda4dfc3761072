"""The same work done with general libraries. The tests use these as second opinions too."""

from collections.abc import Callable

import clarabel
import numpy as np
from quantile_forest import ExtraTreesQuantileRegressor, RandomForestQuantileRegressor
from scipy import sparse

from sizing.core.arrays import Floats
from sizing.pv.forecast.pooled import LEAST_LEAF_HOURS, SHARE_OF_INPUTS_DRAWN
from sizing.pv.schedule.schema import ScheduleRequest


def clarabel_schedule(request: ScheduleRequest) -> Callable[[], float | None]:
    """Builds the cone programme, and returns a function that solves it for the cost, or None.

    The variables are charge, discharge and state as shares of the capacity, then ageing. Prices must not be
    negative, and the request must give a power rating and an exponent above 1.
    """
    battery, ageing, prices = request.battery, request.ageing, np.array(request.prices_per_kwh)
    count, per_kw = prices.size, request.interval_minutes / 60 / battery.capacity_kwh
    eta_in, eta_out, buy, sell = battery.charge_efficiency, battery.discharge_efficiency, prices, prices
    if request.method == "published":
        eta_in, eta_out, buy, sell = 1, 1, prices * (2 - eta_in), prices * eta_out
    charge, discharge, soc, wear = (sparse.eye(count, 4 * count, k=block * count) for block in range(4))
    least = np.fmax(np.array(request.min_power_kw or [None] * count, float), -battery.power_kw) * per_kw
    most = np.fmin(np.array(request.max_power_kw or [None] * count, float), battery.power_kw) * per_kw
    floor = np.full(count, float(request.min_soc))
    floor[-1] = max(floor[-1], battery.initial_soc)
    cone = sparse.vstack([-wear, 0 * wear, -discharge / eta_out]).tocsr()
    rows = [
        (
            soc - sparse.eye(count, k=-1) @ soc - eta_in * charge + discharge / eta_out,
            np.eye(1, count)[0] * battery.initial_soc,
        ),
        (charge, np.maximum(most, 0)),
        (-charge, -np.maximum(least, 0)),
        (discharge, np.maximum(-least, 0)),
        (-discharge, -np.maximum(-most, 0)),
        (soc, np.full(count, request.max_soc)),
        (-soc, -floor),
        (cone[np.arange(3 * count).reshape(3, count).T.ravel()], np.tile([0, 1, 0], count)),
    ]
    matrix, right = (
        sparse.vstack([row for row, _ in rows]).tocsc(),
        np.concatenate([side for _, side in rows]),
    )
    per_cycle = np.full(count, ageing.battery_cost_per_kwh / ageing.cycle_life)
    cost = np.concatenate([buy, -sell, np.zeros(count), per_cycle]) * battery.capacity_kwh
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(6 * count)]
    cones += [clarabel.PowerConeT(1 / ageing.exponent)] * count
    settings, no_squares = clarabel.DefaultSettings(), sparse.csc_matrix((4 * count, 4 * count))
    settings.verbose = False

    def solve() -> float | None:
        found = clarabel.DefaultSolver(no_squares, cost, matrix, right, cones, settings).solve()
        return found.obj_val if str(found.status).endswith("Solved") else None

    return solve


def library_quantiles(x: Floats, y: Floats, point: float, levels: Floats, **options: int | None) -> Floats:
    forest = RandomForestQuantileRegressor(random_state=0, **options).fit(x[:, None], y)
    return forest.predict([[point]], quantiles=levels.tolist())[0]


def library_extra_trees(x: Floats, y: Floats, asked: Floats, levels: Floats, trees: int) -> Floats:
    """With the pooled forest's leaf size and share of inputs."""
    forest = ExtraTreesQuantileRegressor(
        trees, min_samples_leaf=LEAST_LEAF_HOURS, max_features=SHARE_OF_INPUTS_DRAWN, random_state=0
    )
    return forest.fit(x, y).predict(asked, quantiles=levels.tolist())


def pinball(quantiles: Floats, measured: Floats, levels: Floats) -> float:
    errors = measured[:, None] - quantiles
    return float(np.where(errors > 0, levels * errors, (levels - 1) * errors).mean())
