import numpy as np
import pytest

from sizing.core.errors import InputError
from sizing.system.job import SYSTEM
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.shortfall.reference import levels_in_other_years
from tests.sizing.simulation.jobs import LOSSLESS, clockwork_home, run, steady_load

LOAD, PV = random_days(0, 59)
SITE = site_of(LOAD, PV)
NO_SPREAD = {"load": 0, "pv": 0}
COSTS = {"pv_per_kw": 1000, "battery_per_kwh": 500}


def size(site=SITE, **more):
    """On the months recorded, so that no modelled day plays a part."""
    request = {"site": site, "site_pv_kw": 8, "costs": COSTS, "months": [1, 2], "year_spread": NO_SPREAD}
    return run(SYSTEM, request | more)


def cheapest(site=SITE, **more):
    return size(site, **more).systems[0].cheapest


def served_by_time(load, pv, capacities):
    """Time runs down the first axis. A plain loop, after one pass to settle."""
    level = capacities + np.zeros_like(load[0] - pv[0])
    for _ in range(2):
        served = 0
        for net in pv - load:
            level = level + np.where(net > 0, net * 0.95, net / 0.95)
            served, level = served + (level >= -1e-9), np.clip(level, 0, capacities)
    return served / len(load)


def test_a_regular_home_needs_exactly_its_evening():
    pair = cheapest(clockwork_home(59), site_pv_kw=3, battery=LOSSLESS, service_levels=[1])
    assert (pair.pv_kw, pair.capacity_kwh, pair.cost) == pytest.approx((2, 8, 6000), rel=0.02)
    assert (pair.share_of_years, pair.replay_service_level) == (1, 1)


@pytest.mark.parametrize(
    "costs", [COSTS, {"pv_per_kw": 200, "battery_per_kwh": 900}, {"pv_per_kw": 2000, "battery_per_kwh": 100}]
)
def test_a_replay_finds_the_cheapest_pair_of_a_full_grid(costs):
    pv_kw, capacities = np.geomspace(4, 30, 90)[:, None], np.geomspace(4, 80, 140)
    served = served_by_time(LOAD.reshape(-1, 1, 1), PV.reshape(-1, 1, 1) * pv_kw / 8, capacities)
    grid = np.where(
        served >= 0.95, costs["pv_per_kw"] * pv_kw + costs["battery_per_kwh"] * capacities, np.inf
    )
    pair = cheapest(sampling="replay", costs=costs)
    assert 0.975 * grid.min() <= pair.cost <= 1.015 * grid.min()
    reached = served_by_time(LOAD.ravel(), PV.ravel() * pair.pv_scale, pair.capacity_kwh)
    assert pair.replay_service_level == pytest.approx(reached, abs=1e-6)
    assert reached >= 0.95


@pytest.mark.parametrize("share", [0.5, 0.9])
def test_the_share_of_years_holds_on_years_drawn_apart_from_the_product(share):
    pair = cheapest(sampling="independent_days", share_of_years=share)
    random = np.random.default_rng(7)
    load, pv = (each[random.integers(59, size=(1000, 59))].reshape(1000, -1).T for each in (LOAD, PV))
    met = (served_by_time(load, pv * pair.pv_scale, pair.capacity_kwh) >= 0.95).mean()
    assert (met, pair.share_of_years) == pytest.approx(
        (share, share), abs=3 * np.sqrt(2 * share * (1 - share) / 400)
    )


@pytest.mark.parametrize("share", [0.6, 0.9])
def test_the_share_of_years_holds_on_years_of_other_load_and_sun(share):
    load, pv = random_days(0, 365)
    result = size(site_of(load, pv), months=None, year_spread={}, share_of_years=share)
    pair = result.systems[0].cheapest
    levels = levels_in_other_years(load, pv * pair.pv_scale, pair.capacity_kwh)
    assert ((levels >= 0.95).mean(), pair.share_of_years) == pytest.approx((share, share), abs=0.03)
    ends = pair.service_level_low, pair.service_level_high
    assert ends == pytest.approx(np.quantile(levels, [0.05, 0.95]), abs=0.015)
    assert "one_year_of_weather" not in codes(result)


def test_real_years_cost_more_than_reshuffled_ones_which_are_warned_of():
    reshuffled = size()
    assert "one_year_of_weather" in codes(reshuffled)
    assert cheapest(year_spread={}).cost > 1.1 * reshuffled.systems[0].cheapest.cost


def test_a_summers_record_is_sized_for_the_winter_too():
    summer = site_of(LOAD[:30], PV[:30], start="2025-06-01T00:00", latitude_deg=50.0, longitude_deg=0.0)
    june, year = (size(summer, months=months, sampling="replay") for months in ([6], None))
    assert year.systems[0].cheapest.cost > 1.3 * june.systems[0].cheapest.cost
    assert (year.days_used, len(year.coverage.modelled_months)) == (30, 11)
    assert "completed_year" in codes(year)


def test_the_frontier_trades_pv_for_battery_and_higher_aims_cost_more():
    low, high = size(service_levels=[0.9, 0.98], metric="energy").systems
    for design in (low, high):
        pv_kw, capacities, costs = np.array([list(dict(pair).values()) for pair in design.frontier]).T
        assert len(costs) >= 8
        assert (np.diff(pv_kw) > 0).all()
        assert (np.diff(capacities) < 0).all()
        assert costs == pytest.approx(1000 * pv_kw + 500 * capacities)
        assert costs[0] > design.cheapest.cost == costs.min() < costs[-1]
    assert (
        cheapest(service_levels=[0.9], metric="energy", share_of_years=0.2).cost
        < low.cheapest.cost
        < high.cheapest.cost
    )


def test_the_same_request_gives_the_same_answer_and_another_seed_nearly_so():
    first, again, other = cheapest(), cheapest(), cheapest(seed=1)
    assert first == again != other
    assert other.cost == pytest.approx(first.cost, rel=0.02)


def test_scaling_the_sites_pv_changes_nothing():
    plain, scaled = cheapest(), cheapest(SITE | {"pv_scale": 3})
    assert (scaled.cost, scaled.pv_scale) == pytest.approx((plain.cost, plain.pv_scale), rel=1e-3)


def test_owned_pv_is_free_and_a_fixed_cost_can_rule_out_more():
    assert cheapest(owned_pv_kw=6.5).pv_kw > 6.5
    pair = cheapest(owned_pv_kw=6.5, costs=COSTS | {"pv_fixed": 1e5})
    assert (pair.pv_kw, pair.pv_cost, pair.cost) == (6.5, 0, pair.battery_cost)


def test_a_dear_fixed_cost_buys_enough_pv_to_need_no_battery():
    assert cheapest(service_levels=[0.42]).capacity_kwh > 0
    assert cheapest(service_levels=[0.42], costs=COSTS | {"battery_fixed": 1e6}).capacity_kwh == 0


def test_limits_bind_or_put_the_level_out_of_reach():
    free = cheapest()
    roofed = size(max_pv_kw=0.8 * free.pv_kw)
    assert roofed.systems[0].cheapest.pv_kw == 0.8 * free.pv_kw
    assert "pv_at_limit" in codes(roofed)
    assert cheapest(max_capacity_kwh=0.9 * free.capacity_kwh).capacity_kwh <= 0.9 * free.capacity_kwh
    for limit in ({"max_pv_kw": 2}, {"max_capacity_kwh": 0}, {"battery": {"power_kw": 0.2}}):
        (design,) = size(**limit).systems
        assert (design.cheapest, design.frontier) == (None, [])
        assert "No pair reaches" in design.reason


def test_guessed_ratings_and_default_prices_are_shown_and_warned_of():
    result = run(SYSTEM, {"site": clockwork_home(365), "sampling": "replay"})
    assert (result.inputs["site_pv_kw"], result.inputs["costs"]["pv_per_kw"]) == (3.66, 1200)
    assert {"pv_rating_guessed", "default_costs"} <= codes(result)
    assert not {"pv_rating_guessed", "default_costs"} & codes(size())


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"site": steady_load(48)}, "no PV to scale"),
        ({"site": SITE | {"pv_scale": 0}}, "no PV to scale"),
        ({"site": {"import_kwh": series(LOAD), "export_kwh": series(PV)}}, "cannot be resized"),
        ({"site_pv_kw": 1}, "far above this"),
        ({"owned_pv_kw": 5, "max_pv_kw": 4}, "less than owned_pv_kw"),
    ],
)
def test_what_cannot_be_sized_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        size(**fields)
