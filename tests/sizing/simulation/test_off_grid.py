import microgrids
import numpy as np
import pytest

from sizing.library import InputError, Workspace
from tests.sizing import invariants
from tests.sizing.appraisal.cases import NOON_SUN, STEADY_LOAD, codes, series, varied

DIESEL = {"power_kw": 4, "min_load_share": 0, "fuel_per_hour": 0.3, "fuel_per_kwh": 0.25, "fuel_price": 2}
LOSSLESS = {"capacity_kwh": 4, "round_trip_efficiency": 1, "initial_soc": 0}


def off_grid(load=STEADY_LOAD[:48], pv=2 * NOON_SUN[:48], **fields):
    request = {"site": {"load_kwh": series(load), "pv_kwh": series(pv)}, "grid": {"connected": False}}
    result = Workspace().run("simulation", request | {"battery": LOSSLESS} | fields)
    invariants.simulation(result)
    return result


def by_microgrids(load, pv, capacity_kwh, power_kw, generator):
    """Its battery loses a share of each flow, and its generator has no least load."""
    rate = power_kw / capacity_kwh
    system = microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1.0),
        load,
        microgrids.DispatchableGenerator(
            generator["power_kw"],
            generator["fuel_per_hour"] / generator["power_kw"],
            generator["fuel_per_kwh"],
            1,
            0,
            0,
            1e4,
        ),
        microgrids.Battery(capacity_kwh, 0, 0, 15, 3000, rate, rate, 0.05),
        {"pv": microgrids.Photovoltaic(1, pv, 0, 0, 25, 1)},
    )
    return lambda: microgrids.sim_operation(system)


@pytest.mark.parametrize("seed", range(4))
def test_a_year_matches_the_microgrids_package(seed):
    load, sun = varied(seed)
    kwh, kw, generator = 3 + 4 * seed, 1 + seed, DIESEL | {"power_kw": [4, 1, 2, 0.7][seed]}
    battery = {
        "capacity_kwh": kwh,
        "power_kw": kw,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 1 / 1.05,
        "initial_soc": 0,
    }
    ours = off_grid(load, 5 * sun, battery=battery, generator=generator)
    theirs = by_microgrids(load, 5 * sun, kwh, kw, generator)()
    made = ours["generator"]
    assert (
        made["kwh"],
        made["hours"],
        made["fuel"],
        ours["unserved_kwh"],
        ours["curtailed_kwh"],
    ) == pytest.approx(
        (theirs.gen_energy, theirs.gen_hours, theirs.gen_fuel, theirs.shed_energy, theirs.spilled_energy),
        rel=1e-4,
        abs=1e-3,
    )


def test_fuel_is_the_cost_and_the_battery_saves_some():
    result = off_grid(generator=DIESEL)
    # Of 18 dark hours a day the battery carries 8, but for the first morning. Each other one burns 0.425.
    assert result["generator"] == {"kwh": 10, "hours": 20, "fuel": 8.5, "starts": 3}
    assert (result["cost"], result["without_battery"]["cost"]) == (17, 30.6)
    assert (result["import_kwh"], result["unserved_kwh"], result["service_level"], result["setup"]) == (
        0,
        0,
        1,
        None,
    )
    assert not {"default_tariff", "unserved_load"} & codes(result)


def test_a_least_load_charges_the_battery_and_with_none_is_dumped():
    result = off_grid(pv=0 * NOON_SUN[:48], generator=DIESEL | {"min_load_share": 0.5})
    assert (result["generator"]["hours"], result["curtailed_kwh"]) == (12, 0)
    assert result["without_battery"]["curtailed_kwh"] == 48 * 1.5


def test_charging_the_battery_runs_the_generator_less_and_harder():
    following, charging = (
        off_grid(pv=0 * NOON_SUN[:48], generator=DIESEL | {"power_kw": 2.5} | own)
        for own in ({}, {"charge_to_soc": 1})
    )
    assert (
        following["generator"]["hours"],
        charging["generator"]["hours"],
        charging["generator"]["starts"],
    ) == (48, 10, 5)
    assert charging["generator"]["fuel"] < following["generator"]["fuel"]


@pytest.mark.parametrize("grid", [{"connected": False}, {"import_limit_kw": 0}])
def test_a_real_inverter_runs_all_the_time_and_serves_a_small_load(grid):
    battery = {
        "capacity_kwh": 200,
        "power_kw": 3,
        "model": "typical",
        "initial_soc": 1,
        "self_discharge_per_month": 0,
    }
    result = off_grid(np.full(48, 0.01), 0 * NOON_SUN[:48], battery=battery, grid=grid)
    assert (result["unserved_kwh"], result["losses"]["standby_kwh"]) == (0, 0)
    assert result["losses"]["converter_kwh"] == pytest.approx(48 * 0.032, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_energy_balances_and_a_bigger_battery_never_serves_less(seed):
    random, (load, sun) = np.random.default_rng(seed), varied(seed)
    generator = {
        "power_kw": random.uniform(0.3, 3),
        "min_load_share": random.uniform(0, 0.6),
        "charge_to_soc": [None, 0.8][seed % 2],
    }
    battery = {
        "model": ["simple", "typical"][seed // 2 % 2],
        "power_kw": 2,
        "reserve_soc": [0, 0.2][seed // 4],
        "initial_soc": 0.5,
    }
    off_grid(load[:240], 5 * sun[:240], battery=battery | {"capacity_kwh": 5}, generator=generator)
    unserved = [
        off_grid(load[:240], 5 * sun[:240], battery=battery | {"capacity_kwh": kwh})["unserved_kwh"]
        for kwh in (2, 6, 18)
    ]
    assert unserved == sorted(unserved, reverse=True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"grid": {}, "generator": DIESEL}, "generator: .*connected"),
        ({"grid": {"connected": False, "import_limit_kw": 3}}, "grid.import_limit_kw"),
        ({"dispatch": "predictive"}, "dispatch: "),
        ({"tariff": {"standing_per_day": 1}}, "tariff: "),
    ],
)
def test_what_needs_a_grid_is_refused_without_one(fields, words):
    with pytest.raises(InputError, match=words):
        off_grid(**fields)
