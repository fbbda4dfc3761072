import numpy as np
import pytest

from benchmarks.money.rivals import highs_bill
from sizing.core.errors import LimitError
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, LOSSLESS, simulate, steady_load

START = "2025-01-31T00:00"


def ours_and_highs(seed, days, draw_prices, demand, exclusive=False):
    random = np.random.default_rng(seed)
    load, pv = (each.ravel() for each in random_days(seed, days, random.uniform(0.2, 2)))
    buy, sell = draw_prices(random, load.size)
    capacity, power, efficiency, reserve = random.uniform([3, 1, 0.8, 0], [12, 4, 1, 0.4])
    most_in, most_out = (50, 50) if exclusive else (0.9 * (load - pv).max(), random.uniform(0, 3))
    charging, exporting, by_day = (random.random(3) < 0.6).tolist()
    ours = simulate(
        site_of(load, pv, start=START),
        {
            "capacity_kwh": capacity,
            "power_kw": power,
            "round_trip_efficiency": efficiency**2,
            "reserve_soc": reserve,
        },
        {
            "import_per_kwh": series(buy, start=START),
            "export_per_kwh": series(sell, start=START),
            "demand_per_kw_month": demand,
            "demand_windows": [{"start": "07:00", "end": "22:00"}] * by_day,
        },
        dispatch="optimal",
        grid={
            "import_limit_kw": most_in,
            "export_limit_kw": most_out,
            "allow_grid_charging": charging,
            "allow_battery_export": exporting,
        },
    )
    hour = np.arange(load.size)
    months = np.where(by_day & ((hour % 24 < 7) | (hour % 24 >= 22)), -1, hour >= 24)
    return ours, highs_bill(
        *(load - pv, buy, sell, capacity, power, efficiency, capacity / 2),
        reserve_kwh=reserve * capacity,
        import_limit_kwh=most_in,
        export_limit_kwh=most_out,
        grid_charging=charging,
        battery_export=exporting,
        months=months,
        peak_prices=[demand / 31, demand * (days - 1) / 28],
        exclusive=exclusive,
    )


def ordinary_prices(random, count):
    buy = random.uniform(0.05, 0.5, count)
    return buy, buy * random.uniform(0, 1, count)


def awkward_prices(random, count):
    return random.normal(0.2, 0.2, count), random.normal(0.05, 0.15, count)


@pytest.mark.parametrize("demand", [0, 12])
@pytest.mark.parametrize("seed", range(25))
def test_the_bill_is_that_of_a_linear_programme(seed, demand):
    ours, least = ours_and_highs(seed, 6, ordinary_prices, demand)
    if least is None:
        assert {"unserved_load", "store_depleted"} & codes(ours)
    else:
        assert (ours.cost, ours.unserved_kwh) == pytest.approx((least, 0), abs=1e-4)
        assert ours.final_stored_kwh >= ours.initial_stored_kwh - 1e-6
    assert "not_proved_optimal" not in codes(ours)


@pytest.mark.parametrize("seed", range(6))
def test_negative_prices_and_dear_export_match_an_integer_programme(seed):
    ours, least = ours_and_highs(seed, 2, awkward_prices, 0, exclusive=True)
    assert ours.cost == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_awkward_prices_with_a_demand_charge_come_close_and_say_so(seed):
    ours, least = ours_and_highs(seed, 2, awkward_prices, 5, exclusive=True)
    assert least - 1e-4 <= ours.cost <= least + 0.03 * (ours.without_battery.cost - least)
    assert "not_proved_optimal" in codes(ours)


def test_a_demand_charge_flattens_the_load():
    load = np.ones((31, 24))
    load[:, 18] = 7
    tariff = {"import_per_kwh": 0.2, "demand_per_kw_month": 10}
    result = simulate({"load_kwh": series(load)}, {"capacity_kwh": 20} | LOSSLESS, tariff, dispatch="optimal")
    assert (result.peak_import_kw, result.saving) == pytest.approx((1.25, 57.5), abs=1e-4)


@pytest.mark.parametrize("demand", [0, 10])
def test_no_rule_beats_foresight_on_two_way_intervals(demand):
    bought, sold = random_days(8, 20, 0.7)
    site, battery = (
        {"import_kwh": series(bought), "export_kwh": series(sold)},
        {"capacity_kwh": 6, "initial_soc": 0},
    )
    tariff = CHEAP_NIGHT | {"demand_per_kw_month": demand}
    plain, rule, best = (
        simulate(site, battery, tariff, dispatch=d) for d in ("self_consumption", "time_of_use", "optimal")
    )
    assert best.cost < rule.cost < plain.cost
    assert "not_proved_optimal" not in codes(best)


def test_too_long_a_record_is_refused_with_its_limit():
    with pytest.raises(LimitError, match="at most 600,000 steps"):
        simulate(
            steady_load(600_001, interval_minutes=1),
            tariff=FLAT | {"demand_per_kw_month": 1},
            dispatch="optimal",
        )


def test_a_lossless_battery_meets_an_hourly_demand_charge_as_on_hourly_readings():
    load = random_days(9, 12)[0].ravel()
    tariff = {"import_per_kwh": 0.2, "demand_per_kw_month": 10, "demand_interval_minutes": 60}
    fine, hourly = (
        simulate({"load_kwh": each}, {"capacity_kwh": 1} | LOSSLESS, tariff, dispatch="optimal")
        for each in (series(load, 15), series(load.reshape(-1, 4).sum(axis=1)))
    )
    assert (fine.cost, fine.saving) == pytest.approx((hourly.cost, hourly.saving), abs=1e-4)
    assert fine.saving > 0.5
