import numpy as np
import pytest

from sizing.library import InputError, Workspace
from tests.sizing.appraisal.cases import NOON_SUN, STEADY_LOAD, codes, series, varied
from tests.sizing.outage.plain_loop import share_lasting

LOSSLESS = {"model": "simple", "round_trip_efficiency": 1}


def days(seed, count=6):
    """Too few to be completed to a year, so that a plain loop sees the same."""
    load, sun = varied(seed)
    return load[2400 : 2400 + 24 * count], 4 * sun[2400 : 2400 + 24 * count]


def outage(load=STEADY_LOAD[:144], pv=2 * NOON_SUN[:144], **fields):
    site = {"load_kwh": series(load), "pv_kwh": series(pv)}
    request = {"site": site, "battery": {"model": "simple"}, "year_spread": {"load": 0, "pv": 0}}
    return Workspace().run("outage", request | fields)


def test_with_no_pv_it_is_the_load_times_the_hours():
    result = outage(hours=10, pv_runs=False, load_share=0.4, battery=LOSSLESS)
    assert (result["capacity_kwh"], result["power_kw"]) == pytest.approx((2, 0.2), abs=0.011)
    assert result["capacity_for_age_kwh"] == pytest.approx(2 / 0.98**10, abs=0.02)
    assert result["recommendation"].startswith(
        f"Going by only 6 days of the year, a battery of {result['capacity_kwh']:g} kWh and 0.2 kW keeps "
        "40% of the load on for 10 hours in 95% of power cuts, if it is full when they start. After 10 years "
        "it lasts 0%"
    )
    assert [each["share_of_outages"] for each in result["new"]["by_length"]] == [1] * 5 + [0] * 2


@pytest.mark.parametrize("seed", range(5))
def test_the_sizes_are_the_least_by_a_plain_loop(seed):
    (load, pv), hours, target = days(seed), [6, 24, 48, 72, 12][seed], [0.9, 0.95, 0.8, 0.95, 1][seed]
    result = outage(load, pv, hours=hours, share_of_outages=target, load_share=0.7)
    kwh, kw, deficits = result["capacity_kwh"], result["power_kw"], 0.7 * load - pv
    assert share_lasting(deficits, hours, kwh, kw) == pytest.approx(
        result["new"]["share_of_outages"], abs=1e-4
    )
    assert result["new"]["share_of_outages"] >= target
    assert (
        max(share_lasting(deficits, hours, 0.985 * kwh, 99), share_lasting(deficits, hours, kwh, 0.985 * kw))
        < target
    )
    aged = share_lasting(deficits, hours, kwh * 0.98**10, kw)
    assert result["aged"]["share_of_outages"] == pytest.approx(aged, abs=1e-4)


@pytest.mark.parametrize(("generator_kw", "tank"), [(3, 2), (0.6, 50), (1, 1)])
def test_a_generator_helps_until_its_tank_is_empty(generator_kw, tank):
    load, pv = days(1)
    generator = {
        "power_kw": generator_kw,
        "min_load_share": 0,
        "fuel_per_hour": 0.1,
        "fuel_per_kwh": 0.3,
        "tank_fuel": tank,
    }
    result = outage(load, pv, hours=48, generator=generator)
    kwh, kw = result["capacity_kwh"], result["power_kw"]
    assert 0 < kwh < outage(load, pv, hours=48)["capacity_kwh"]
    expected = share_lasting(load - pv, 48, kwh, kw, generator=(generator_kw, 0.1, 0.3, tank))
    assert result["new"]["share_of_outages"] == pytest.approx(expected, abs=1e-4)


def test_a_large_generator_with_endless_fuel_needs_no_battery():
    result = outage(generator={"power_kw": 2})
    assert (result["capacity_kwh"], codes(result, "verdict")) == (0, {"generator_is_enough"})


def test_a_dispatch_sets_the_charge_that_a_cut_finds():
    """Each night empties all but the reserve, and a cut of four hours from then takes 2 kWh."""
    result = outage(
        hours=4, share_of_outages=1, dispatch="self_consumption", battery=LOSSLESS | {"reserve_soc": 0.4}
    )
    assert result["capacity_kwh"] == pytest.approx(5, abs=0.02)
    assert "if it is full" not in result["recommendation"]


def test_a_battery_that_is_always_run_empty_gets_a_reason_and_not_a_huge_size():
    result = outage(pv=0 * NOON_SUN[:144], hours=4, dispatch="self_consumption", battery=LOSSLESS)
    [reason] = result["verdict"]
    assert (result["capacity_kwh"], result["new"], reason["code"]) == (None, None, "reserve_too_low")
    assert reason["params"]["capacity_kwh"] == pytest.approx(2, abs=0.011)


def test_too_little_power_gets_a_reason_and_the_sizes_that_would_do():
    load, pv = days(2)
    [reason] = outage(load, pv, battery={"model": "simple", "power_kw": 0.8})["verdict"]
    free = outage(load, pv)
    assert (reason["code"], reason["params"]["power_kw"]) == ("power_too_low", free["power_kw"])
    assert reason["params"]["best_share"] == pytest.approx(share_lasting(load - pv, 24, 1e6, 0.8))


def test_a_given_battery_is_tried_as_well():
    load, pv = days(3)
    result = outage(load, pv, battery={"model": "simple", "capacity_kwh": 6, "power_kw": 5})
    assert result["given"]["share_of_outages"] == pytest.approx(share_lasting(load - pv, 24, 6, 5), abs=1e-4)
    assert result["power_kw"] == 5


def test_a_critical_load_stands_in_for_a_share():
    load, pv = days(4)
    assert (
        outage(load, pv, critical_load_kwh=series(0.3 * load))["new"]
        == outage(load, pv, load_share=0.3)["new"]
    )


def test_winter_is_named_and_can_be_sized_for():
    load, sun = varied(5)
    year, winter = (
        outage(load, 6 * sun, hours=72, share_of_outages=0.8, months=months) for months in (None, [12, 1, 2])
    )
    [worst] = [each["params"] for each in year["verdict"] if each["code"] == "worst_month"]
    assert worst["month"] in (11, 12, 1, 2)
    assert worst["share_of_outages"] == min(each["share_of_outages"] for each in year["new"]["by_month"])
    assert year["new"]["recorded_year"]["worst_season"]["months"] == [12, 1, 2]
    assert winter["capacity_kwh"] > 1.2 * year["capacity_kwh"]


def test_the_share_holds_over_years_drawn_from_the_spread():
    load, pv = days(6, count=5)
    year = np.tile(load, 73), np.tile(pv, 73)
    spread, none = (
        outage(*year, year_spread=each, share_of_outages=0.9) for each in ({"pv": 0}, {"load": 0, "pv": 0})
    )
    factors = np.exp(0.13 * np.random.default_rng(0).standard_t(4, 150))

    def held(result):
        return np.mean(
            [
                share_lasting(each * load - pv, 24, result["capacity_kwh"], result["power_kw"])
                for each in factors
            ]
        )

    assert held(none) < 0.85
    assert held(spread) == pytest.approx(0.9, abs=0.03)
    assert spread["new"]["share_of_outages_low"] < 0.9


def test_a_real_battery_must_be_larger_and_coarse_readings_are_a_caution():
    real, simple = outage(battery={}), outage()
    assert real["capacity_kwh"] > 1.03 * simple["capacity_kwh"]
    assert [each["severity"] for each in real["warnings"] if each["code"] == "peaks_hidden"] == ["caution"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"critical_load_kwh": series([1] * 144), "load_share": 0.5}, "critical_load_kwh: .*not both"),
        ({"critical_load_kwh": series([1] * 48)}, "critical_load_kwh: it lacks 96"),
        ({"months": [7]}, "months: "),
        ({"share_of_outages": 95}, "share_of_outages: .*0.95"),
        (
            {"site": {"import_kwh": series([1] * 48), "export_kwh": series([0] * 48)}, "load_share": 0.5},
            "^load_share: ",
        ),
    ],
)
def test_bad_input_names_its_field(fields, words):
    with pytest.raises(InputError, match=words):
        outage(**fields)
