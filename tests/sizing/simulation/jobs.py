"""The jobs, called with plain dictionaries."""

import numpy as np

from sizing.core.context import Context
from sizing.economics.job import ECONOMICS
from sizing.simulation.job import SIMULATION
from sizing.simulation.trajectory import TRAJECTORY, unpack_trajectory
from tests.sizing.homes import random_days, series, site_of

FLAT = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}
CHEAP_NIGHT = FLAT | {"import_windows": [{"start": "00:00", "end": "06:00", "per_kwh": 0.1}]}
LOSSLESS = {"round_trip_efficiency": 1}


def run(kind, fields, context=None):
    """As the service does it: checked, stored as JSON, run and drawn."""
    context, request = context or Context(), kind.request(**fields)
    assert kind.check(request, context) > 0
    result = kind.run(kind.request.model_validate_json(request.model_dump_json(exclude_unset=True)), context)
    assert all(len(line.x) == len(line.y) for line in kind.chart(result).lines)
    return result


def simulate(site, battery=None, tariff=FLAT, **more):
    return traced(site, battery, tariff, **more)[0]


def traced(site, battery=None, tariff=FLAT, **more):
    context = Context()
    fields = {"site": site, "battery": battery or {"capacity_kwh": 0}, "tariff": tariff, **more}
    return run(SIMULATION, fields, context), unpack_trajectory(context.attachments[TRAJECTORY])[1]


def appraise(site, tariff=FLAT, **more):
    return run(ECONOMICS, {"site": site, "tariff": tariff, **more})


def steady_load(hours, kwh=1.0, start="2025-01-01T00:00", interval_minutes=60):
    return {"load_kwh": series(np.full(hours, kwh), interval_minutes, start)}


def clockwork_home(days=365):
    """12 kWh to spare at noon and 8 kWh needed in the evening, every day."""
    load, pv = np.zeros((2, days, 24))
    load[:, 18:22], pv[:, 10:14] = 2, 3
    return site_of(load, pv)


def random_case(seed):
    """Every feature in some mix: gaps, two-way intervals, limits, a reserve and awkward prices."""
    random = np.random.default_rng(seed)

    def maybe(**fields):
        return fields if random.random() < 0.5 else {}

    load, pv = (each.ravel() for each in random_days(seed, 5, random.uniform(0.3, 2)))
    load[50 : 50 + random.choice([0, 7])] = np.nan
    start = "2025-01-30T00:00"
    names = ("import_kwh", "export_kwh") if seed % 3 == 0 else ("load_kwh", "pv_kwh")
    prices = {name: series(random.normal(mean, 0.15, load.size), 60, start) for name, mean in FLAT.items()}
    return {
        "site": {name: series(values, 60, start) for name, values in zip(names, (load, pv), strict=True)},
        "battery": {"capacity_kwh": random.uniform(1, 12), "round_trip_efficiency": random.uniform(0.7, 1)}
        | maybe(power_kw=random.uniform(0.3, 3))
        | maybe(reserve_soc=random.uniform(0, 0.7)),
        "tariff": CHEAP_NIGHT | maybe(**prices) | maybe(demand_per_kw_month=8) | maybe(standing_per_day=0.5),
        "grid": maybe(import_limit_kw=random.uniform(0.3, 2))
        | maybe(export_limit_kw=random.uniform(0, 2))
        | maybe(allow_grid_charging=False)
        | maybe(allow_battery_export=False)
        | maybe(curtail_at_negative_prices=True),
    }
