"""Whatever the check accepts must run to a result with no NaN, infinity or numerical warning."""

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.economics.job import ECONOMICS
from sizing.simulation.job import SIMULATION
from sizing.system.job import SYSTEM
from tests.sizing.homes import series

SIZES = [1e-12, 1e-3, 1.0, 7.0, 1e6, 1e12]
AMOUNTS = [0.0, *SIZES]
PRICES = [*AMOUNTS, -1e12, -0.1]
RATES = [-0.5, 0.0, 1.0]


def extreme_request(kind, random):
    def pick(values):
        return values[random.integers(len(values))]

    def some(**choices):
        return {name: pick(values) for name, values in choices.items() if random.random() < 0.4}

    count, minutes = pick([(24, 60), (100, 60)] if kind is SYSTEM else [(1, 1), (2, 7), (24, 60), (100, 45)])
    start = pick(["1900-01-01T00:00", "2025-03-30T00:00", "2199-12-31T00:00"])
    names = pick([("load_kwh", "pv_kwh"), ("import_kwh", "export_kwh")][: 1 if kind is SYSTEM else 2])
    site = {
        name: series(random.choice([0, pick(AMOUNTS), pick(AMOUNTS)], count), minutes, start)
        for name in names
    }
    request = {
        "site": site | some(timezone=["Europe/Berlin", "Asia/Kathmandu"]),
        "battery": some(power_kw=SIZES, charge_efficiency=[0.01, 1], discharge_efficiency=[0.01, 1]),
    }
    if kind is SYSTEM:
        ratings = [0.001, 5.0, 1e9]
        return request | some(
            costs=[some(pv_per_kw=AMOUNTS, battery_per_kwh=AMOUNTS, pv_fixed=AMOUNTS, battery_fixed=AMOUNTS)],
            site_pv_kw=ratings,
            owned_pv_kw=[1e-12, *ratings],
            max_pv_kw=ratings,
            max_capacity_kwh=AMOUNTS,
            service_levels=[[1e-12], [1]],
            share_of_years=[0.01, 0.95],
            metric=["energy"],
            sampling=["replay", "independent_days"],
        )
    request["battery"] |= some(
        reserve_soc=[0.3, 1],
        model=["typical"],
        converter_loss=[some(constant_w=[1e-12, 30.0], quadratic_w=[1e-12])],
        standby_w=AMOUNTS,
        self_discharge_per_month=[0.999],
        wear_per_kwh=AMOUNTS,
    )
    if "converter_loss" in request["battery"] and request["battery"].get("power_kw", 1) < 1:
        del request["battery"]["converter_loss"]
    request["tariff"] = some(
        import_per_kwh=PRICES,
        export_per_kwh=PRICES,
        import_windows=[[{"end": "00:30", "per_kwh": pick(PRICES)}]],
        demand_per_kw_month=AMOUNTS,
        demand_windows=[[{"months": [7]}]],
        demand_interval_minutes=[15, 60],
        standing_per_day=AMOUNTS,
    )
    request["grid"] = some(import_limit_kw=AMOUNTS, export_limit_kw=AMOUNTS, allow_grid_charging=[False])
    request["dispatch"] = pick(["self_consumption", "time_of_use", "predictive", "optimal", "optimal"])
    if kind is SIMULATION:
        request["battery"]["capacity_kwh"] = pick([*AMOUNTS[:-1], 1e7])
        return request
    return request | {
        "capacities_kwh": [pick([0.001, 5, 1e7])],
        "costs": some(per_kwh=AMOUNTS, fixed=AMOUNTS, subsidy=AMOUNTS, upkeep_per_year=AMOUNTS),
        "finance": some(
            years=[1, 50],
            discount_rate=RATES,
            price_growth=RATES,
            export_price_growth=RATES,
            capacity_fade_per_year=[0, 0.5],
            cycle_life=[1, 1e9],
        ),
    }


@pytest.mark.parametrize(
    ("kind", "count"),
    [(SIMULATION, 150), (ECONOMICS, 60), (SYSTEM, 40)],
    ids=["simulation", "economics", "system"],
)
def test_an_accepted_request_gives_a_result(kind, count):
    accepted = 0
    for seed in range(count):
        request = kind.request(**extreme_request(kind, np.random.default_rng(seed)))
        try:
            kind.check(request, Context())
        except InputError:
            continue
        assert kind.chart(kind.run(request, Context())).lines
        accepted += 1
    assert accepted > count / 4
