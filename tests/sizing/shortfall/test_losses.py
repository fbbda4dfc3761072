import numba
import numpy as np
import pytest

from sizing.battery.schema import BatteryWithLosses
from sizing.battery.step import battery_step
from sizing.core.errors import InputError
from sizing.shortfall.job import SHORTFALL, choose_period
from sizing.shortfall.simulate import Simulation
from sizing.simulation.job import SIMULATION
from sizing.system.job import SYSTEM
from tests.sizing.homes import random_days, record_of, site_of
from tests.sizing.simulation.jobs import run

CONVERTER = {"constant_w": 60, "linear_w": 20, "quadratic_w": 50}
BATTERIES = [
    {"model": "typical"},
    {"model": "typical", "power_kw": 1.2},
    {"converter_loss": CONVERTER, "power_kw": 2, "standby_w": 30},
    {"standby_w": 150},
    {"self_discharge_per_month": 0.4, "power_kw": 1.5},
    {"self_discharge_per_month": 1e-9, "power_kw": 1},
]
YEAR = site_of(*random_days(1, 365, pv_to_load=2))


@numba.njit
def imports_when_repeated(terms, capacity, surplus):
    """The one battery model, a step at a time, until the store ends as it began."""
    level, before, imports = capacity / 2, -1.0, np.zeros(surplus.size)
    while abs(level - before) > 1e-10:
        before = level
        for step in range(surplus.size):
            flow, level, _ = battery_step(terms, capacity, level, surplus[step], 1.0)
            imports[step] = max(flow - surplus[step], 0)
    return imports


@pytest.mark.parametrize("battery", BATTERIES)
@pytest.mark.parametrize("metric", ["time", "energy"])
@pytest.mark.parametrize("pv_to_load", [0.8, 1.3, 2.5])
def test_swings_with_losses_match_the_battery_model_step_by_step(battery, metric, pv_to_load):
    load, pv = random_days(2, 30, pv_to_load)
    period = choose_period(record_of(site_of(load, pv)), None)
    simulation = Simulation(period, BatteryWithLosses(**battery), metric, "replay")
    capacities, surplus = np.array([0.01, 1.1, 7.3, 15, 40, 900]), (pv - load).ravel()
    imports = np.array(
        [
            np.maximum(-surplus, 0),
            *(imports_when_repeated(simulation.model.terms, c, surplus) for c in capacities),
        ]
    )
    expected = (imports > 1e-9).mean(axis=1) if metric == "time" else imports.sum(axis=1) / load.sum()
    missed = simulation.missed_share(np.append(0, capacities))
    assert missed == pytest.approx(expected, abs=2e-5)
    assert (np.diff(missed[1:]) <= 1e-6).all()


def test_a_size_with_losses_gives_its_level_in_a_simulation_and_is_larger():
    def size(battery):
        request = {"site": YEAR, "battery": battery, "metric": "energy", "sampling": "replay"}
        return run(SHORTFALL, request | {"service_levels": [0.9]}).sizes[0].capacity_kwh

    typical = {"model": "typical", "power_kw": 3}
    assert size(typical) > 1.03 * size({"power_kw": 3})
    battery = typical | {"capacity_kwh": size(typical)}
    request = {"site": YEAR, "battery": battery, "tariff": {"import_per_kwh": 0.3}}
    assert run(SIMULATION, request).self_sufficiency == pytest.approx(0.9, abs=0.001)


def test_a_system_with_losses_costs_more():
    def cost(battery):
        request = {"site": YEAR, "battery": battery, "sampling": "replay", "service_levels": [0.9]}
        return run(SYSTEM, request).systems[0].cheapest.cost

    assert cost({"model": "typical"}) > 1.03 * cost({})


def test_a_level_that_the_losses_put_out_of_reach_says_so():
    request = {"site": YEAR, "battery": {"model": "typical"}, "service_levels": [0.999]}
    (size,) = run(SHORTFALL, request).sizes
    assert (size.capacity_kwh, size.reason_code) == (None, "battery_losses")
    assert 0.97 < size.best_service_level < 0.999


@pytest.mark.parametrize("kind", [SHORTFALL, SYSTEM])
def test_a_converters_loss_needs_a_rating(kind):
    with pytest.raises(InputError, match="give it too"):
        run(kind, {"site": YEAR, "battery": {"converter_loss": CONVERTER}})
