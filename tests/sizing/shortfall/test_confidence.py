"""What a sizing claims about its own precision must be true."""

import numpy as np
import pytest

from sizing.battery.schema import BatteryWithLosses
from sizing.core.context import Context
from sizing.shortfall import out_of_reach, search
from sizing.shortfall.capacity_grid import settled_run
from sizing.shortfall.job import SHORTFALL, choose_period, size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.shortfall.search import Run
from sizing.shortfall.simulate import Simulation
from tests.sizing.homes import codes, random_days, record_of, site_of

NO_LOSSES = {"round_trip_efficiency": 1}
SUN = np.array([0] * 6 + [1] * 12 + [0] * 6)


def size(site, **request):
    return size_for_shortfall(ShortfallRequest(site=site, **request))


def simulation_of(load, pv, metric="time", sampling="blocks"):
    return Simulation(
        choose_period(record_of(site_of(load, pv)), None), BatteryWithLosses(**NO_LOSSES), metric, sampling
    )


def quiet(_):
    pass


def test_badly_placed_capacities_give_what_a_dense_grid_gives():
    simulation, allowed = simulation_of(*random_days(2, 60)), np.array([0.01])
    dense = Run(simulation, np.geomspace(4, 100, 256), 0).until_precise(allowed, quiet)
    sparse = settled_run(simulation, np.array([0, 2, 900.0]), allowed, 0, quiet)
    assert sparse.size_kwh(0.01) == pytest.approx(dense.size_kwh(0.01), rel=0.02)
    assert sparse.yearly_range_kwh(0.01) == pytest.approx(dense.yearly_range_kwh(0.01), rel=0.05)


def test_a_size_set_by_the_worst_spell_drawn_claims_no_error():
    result = size(site_of(*random_days(2, 60)), service_levels=[0.9, 1])
    ordinary, worst = result.sizes
    assert ordinary.capacity_standard_error_kwh > 0
    assert (worst.capacity_standard_error_kwh, worst.service_level_standard_error) == (None, None)
    assert "worst_case" in codes(result)


def test_with_nothing_left_to_chance_a_level_of_one_is_certain_and_jumps_are_reported():
    result = size(site_of(np.ones(720), np.tile(4 * SUN, 30)), service_levels=[0.9, 1])
    assert [each.simulated_service_level for each in result.sizes] == pytest.approx([22 / 24, 1])
    assert result.sizes[1].capacity_standard_error_kwh == 0
    assert "worst_case" not in codes(result)


def test_a_share_of_energy_weighs_a_heavy_day_more_than_a_light_one():
    """PV of 1 serves all of a day that uses 1, and a ninth of one that uses 9: 2 kWh in 10."""
    site = site_of(np.repeat([1, 9], 24), np.ones(48))
    result = size(site, metric="energy", sampling="independent_days", service_levels=[0.25])
    assert result.sizes[0].best_service_level == pytest.approx(0.2, abs=0.002)


def test_a_season_that_the_record_has_twice_does_not_fill_the_store(monkeypatch):
    """Two summers and a winter have a surplus, but a year, with one of each, makes 99% of its load."""
    monkeypatch.setattr(search, "MOST_STEPS", 20_000_000)
    daily = np.concatenate(
        [np.full(182, 1.5), np.full(183, (0.99 * 365 - 1.5 * 182) / 183), np.full(182, 1.5)]
    )
    site = site_of(np.ones(daily.size * 24), np.outer(daily, 2 * SUN))
    [each] = size(site, metric="energy", battery=NO_LOSSES, service_levels=[0.992]).sizes
    assert each.capacity_kwh is None
    assert each.best_service_level == pytest.approx(0.99, abs=0.0006)


def test_the_error_of_a_store_that_lasts_for_years_is_the_spread_between_seeds(monkeypatch):
    monkeypatch.setattr(search, "_BATCH_STEPS", 1)
    simulation = simulation_of(*random_days(3, 20, pv_to_load=1.0), "energy")
    runs = [Run(simulation, np.array([60.0]), seed).until_precise(np.empty(0), quiet) for seed in range(30)]
    spread = np.std([run.missed[0] for run in runs], ddof=1)
    assert spread / np.mean([run.level_error(60) for run in runs]) == pytest.approx(1, abs=0.3)


def test_a_level_within_chance_of_the_best_is_not_called_settled(monkeypatch):
    site = site_of(*random_days(4, 50, pv_to_load=0.5))
    far = size(site, metric="energy", service_levels=[0.99])
    assert far.monte_carlo.converged
    monkeypatch.setattr(search, "MOST_STEPS", far.monte_carlo.simulated_steps)
    near = size(site, metric="energy", service_levels=[far.sizes[0].best_service_level + 1e-5])
    assert near.sizes[0].capacity_kwh is None
    assert "not_converged" in codes(near)


def test_when_pv_and_power_both_fall_short_the_reason_gives_both_bounds():
    site = site_of(np.ones(720), np.tile(1.5 * SUN, 30))
    [each] = size(site, metric="energy", battery=NO_LOSSES | {"power_kw": 0.25}, service_levels=[0.9]).sizes
    assert (each.reason_code, each.best_service_level) == ("too_little_pv", pytest.approx(15 / 24, abs=1e-5))
    assert "75.00%" in each.reason
    assert "62.50%" in each.reason


def test_a_best_level_short_of_one_does_not_read_as_all():
    assert out_of_reach._percent(0.99996) == "99.99%"


def test_the_curve_of_a_tiny_site_reaches_its_sizes():
    load, pv = random_days(2, 30)
    result = size(site_of(load * 1e-6, pv * 1e-6), service_levels=[0.9])
    assert (result.sizes[0].capacity_kwh, result.curve[-1].capacity_kwh) == (0.001, 0.001)
    assert result.curve[-1].service_level == result.sizes[0].simulated_service_level == 1


def test_a_published_run_stops_once_its_own_sizes_are_tested():
    result = size(site_of(*random_days(0, 60)), method="published", service_levels=[0.9, 0.999999])
    assert result.monte_carlo.converged
    assert result.monte_carlo.simulated_steps < search.MOST_STEPS / 5


def test_the_estimate_is_higher_where_the_run_is_longer():
    requests = [ShortfallRequest(site=site_of(*random_days(2, 60, ratio))) for ratio in (1.1, 4)]
    balanced, ample = (size_for_shortfall(each).monte_carlo.simulated_steps for each in requests)
    assert balanced > 2 * ample
    assert SHORTFALL.check(requests[0], Context()) > 2 * SHORTFALL.check(requests[1], Context())
