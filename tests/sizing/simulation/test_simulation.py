import numpy as np
import pytest

from benchmarks.money.accuracy import beside_sam
from benchmarks.money.homes import real_homes
from sizing.core.errors import InputError
from sizing.shortfall.job import SHORTFALL
from sizing.simulation.job import SIMULATION
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import (
    CHEAP_NIGHT,
    FLAT,
    LOSSLESS,
    clockwork_home,
    random_case,
    run,
    simulate,
    steady_load,
    traced,
)

DISPATCHES = ["self_consumption", "time_of_use", "predictive", "optimal"]


def test_a_case_worked_by_hand():
    battery = {
        "capacity_kwh": 4,
        "power_kw": 3,
        "charge_efficiency": 0.8,
        "discharge_efficiency": 0.5,
        "initial_soc": 0,
    }
    result, flows = traced(site_of([0, 0, 1, 2], [5, 5, 0, 0]), battery)
    assert flows["stored_kwh"] == pytest.approx([2.4, 4, 2, 0])
    assert flows["export_kwh"] == pytest.approx([2, 3, 0, 0])
    assert (result.import_kwh, result.cost, result.saving) == pytest.approx((1, 0.05, 0.35))
    assert (result.self_sufficiency, result.self_consumption) == pytest.approx((2 / 3, 0.5))
    assert (result.service_level, result.cycles, result.loss_kwh) == pytest.approx((0.75, 1, 3))


@pytest.mark.parametrize("dispatch", DISPATCHES)
@pytest.mark.parametrize("seed", range(24))
def test_energy_balances_and_every_limit_holds(seed, dispatch):
    case = random_case(seed)
    result, flows = traced(**case, dispatch=dispatch)
    f = {name: values[~np.isnan(values)] for name, values in flows.items()}
    battery, grid = result.inputs["battery"], result.inputs["grid"]
    supplied = f["pv_kwh"] + f["import_kwh"] + f["discharge_kwh"] + f["unserved_kwh"]
    assert supplied == pytest.approx(
        f["load_kwh"] + f["export_kwh"] + f["charge_kwh"] + f["curtailed_kwh"], abs=1e-6
    )
    gained = (
        f["charge_kwh"] * battery["charge_efficiency"] - f["discharge_kwh"] / battery["discharge_efficiency"]
    )
    assert result.initial_stored_kwh + gained.cumsum() == pytest.approx(f["stored_kwh"], abs=1e-5)
    energy_in = result.pv_kwh - result.curtailed_kwh + result.import_kwh
    energy_out = result.load_kwh - result.unserved_kwh + result.export_kwh
    stored = result.final_stored_kwh - result.initial_stored_kwh
    assert energy_in == pytest.approx(energy_out + result.loss_kwh + stored, abs=1e-5)
    assert f["stored_kwh"].min() >= battery["capacity_kwh"] * battery["reserve_soc"] - 1e-7
    ceilings = [
        (f["stored_kwh"], battery["capacity_kwh"]),
        (f["charge_kwh"] + f["discharge_kwh"], battery["power_kw"]),
        (f["import_kwh"], grid["import_limit_kw"]),
        (f["export_kwh"], grid["export_limit_kw"]),
        (f["charge_kwh"], None if grid["allow_grid_charging"] and dispatch != DISPATCHES[0] else f["pv_kwh"]),
        (
            f["discharge_kwh"],
            None if grid["allow_battery_export"] and dispatch in DISPATCHES[2:] else f["load_kwh"],
        ),
        (f["curtailed_kwh"], f["pv_kwh"]),
        (result.unserved_kwh, result.without_battery.unserved_kwh + 1e-5),
    ]
    assert all(np.all(values <= most + 1e-7) for values, most in ceilings if most is not None)
    energy_cost = f["import_kwh"] @ f["import_per_kwh"] - f["export_kwh"] @ f["export_per_kwh"]
    assert result.cost == pytest.approx(energy_cost + result.demand_cost + result.standing_cost, abs=1e-5)
    assert result.cost == pytest.approx(sum(month.cost for month in result.months), abs=1e-5)


@pytest.mark.parametrize("dispatch", DISPATCHES)
def test_import_and_export_in_one_interval_keep_the_real_bill(dispatch):
    bought, sold = random_days(3, 31)
    site = {"import_kwh": series(bought), "export_kwh": series(sold)}
    tariff = FLAT | {"demand_per_kw_month": 5}
    limits = {"import_limit_kw": bought.max(), "export_limit_kw": sold.max()}
    real = 0.3 * bought.sum() - 0.05 * sold.sum() + 5 * bought.max()
    assert simulate(site, tariff=tariff, dispatch=dispatch, grid=limits).cost == pytest.approx(real)
    tiny = simulate(site, {"capacity_kwh": 1e-5}, tariff, dispatch=dispatch)
    assert (tiny.cost, tiny.without_battery.cost) == pytest.approx((real, real), abs=0.01)


def test_a_battery_serves_an_intervals_import_from_its_export():
    site = {"import_kwh": series([1, 1, 1]), "export_kwh": series([1, 1, 1])}
    result = simulate(site, {"capacity_kwh": 4} | LOSSLESS)
    assert (result.import_kwh, result.export_kwh, result.final_stored_kwh) == (0, 0, 2)


def test_the_service_level_is_that_of_a_shortfall_replay():
    site, battery = site_of(*random_days(1, 60)), {"power_kw": 2}
    sized = run(
        SHORTFALL, {"site": site, "battery": battery, "sampling": "replay", "service_levels": [0.85]}
    ).sizes[0]
    battery["capacity_kwh"] = sized.capacity_kwh
    battery["initial_soc"] = simulate(site, battery).final_stored_kwh / sized.capacity_kwh
    assert simulate(site, battery).service_level == pytest.approx(sized.replay_service_level)


def test_off_grid_load_goes_unserved_and_surplus_is_curtailed():
    for dispatch in DISPATCHES:
        battery, grid = (
            {"capacity_kwh": 5, "initial_soc": 0} | LOSSLESS,
            {"import_limit_kw": 0, "export_limit_kw": 0},
        )
        result = simulate(clockwork_home(3), battery, dispatch=dispatch, grid=grid)
        assert (result.unserved_kwh, result.curtailed_kwh, result.cost) == pytest.approx((9, 21, 0))
        assert "unserved_load" in codes(result)


def test_the_reserve_raises_the_default_start_and_refuses_a_lower_one():
    battery = {"capacity_kwh": 10, "reserve_soc": 0.8}
    result = simulate(steady_load(5), battery)
    assert (result.inputs["battery"]["initial_soc"], result.final_stored_kwh, result.discharge_kwh) == (
        0.8,
        8,
        0,
    )
    with pytest.raises(InputError, match="below reserve_soc"):
        simulate(steady_load(5), battery | {"initial_soc": 0.5})


def test_spending_the_initial_charge_is_warned_of():
    assert "store_depleted" in codes(simulate(steady_load(24), {"capacity_kwh": 10}))
    assert "store_depleted" not in codes(simulate(clockwork_home(), {"capacity_kwh": 8}))


@pytest.mark.parametrize(("latitude", "summer_month"), [(50, 6), (-35, 12)])
@pytest.mark.parametrize("last_day", ["2025-12-31", "2025-01-20"])
def test_typical_days_find_their_hemisphere_from_the_pv(latitude, summer_month, last_day):
    estimate = {"yearly_load_kwh": 4000, "peak_kw": 4, "latitude_deg": latitude}
    _, flows = traced({"estimate": estimate, "last_day": last_day})
    result = simulate(site_of(flows["load_kwh"], flows["pv_kwh"], 30))
    assert result.typical_days
    assert all((day.season == "summer") == (day.around_month == summer_month) for day in result.typical_days)
    assert "hemisphere_assumed" not in codes(result)


def test_a_typical_day_is_the_mean_power_by_time_of_day():
    hour = np.arange(288 * 4) % 288 // 12
    site = {"load_kwh": series((hour == 7) * np.repeat([1, 2, 3, 6], 288) / 12, 5)}
    (day,) = simulate(site, hemisphere="south").typical_days
    assert (day.season, day.days, day.hours[14:17], day.import_kw[13:17]) == (
        "summer",
        4,
        [7, 7.5, 8],
        [0, 3, 3, 0],
    )
    assert "hemisphere_assumed" in codes(simulate(site))


@pytest.mark.parametrize(("dispatch", "a_day"), [("self_consumption", 0.5633), ("optimal", 0.3537)])
def test_the_published_solar_home_control_bench(real_data, dispatch, a_day):
    """Haessig's results for Ausgrid customer 12 over 30 days, with 4 kWp and 8 kWh."""
    request = {
        "site": {
            "dataset_id": "sydney",
            "pv_scale": 4 / 1.04,
            "first_day": "2011-11-29",
            "last_day": "2011-12-28",
        },
        "battery": {"capacity_kwh": 8} | LOSSLESS,
        "tariff": CHEAP_NIGHT | {"import_per_kwh": 0.2, "export_per_kwh": 0},
        "grid": {"import_limit_kw": 3},
        "dispatch": dispatch,
    }
    result = run(SIMULATION, request, real_homes(real_data))
    assert result.cost / 30 == pytest.approx(a_day, abs=1e-4)
    assert result.perfect_foresight == ("perfect_foresight" in codes(result)) == (dispatch == "optimal")


@pytest.mark.parametrize("case", [("sydney", 5, 12), ("fontana-1", 1, 12)])
def test_self_consumption_agrees_with_sam(real_data, case):
    """SAM's cells lose 1 to 2% more, to resistance and to a voltage that moves with charge."""
    ours, import_kwh, export_kwh = beside_sam(real_homes(real_data), *case)
    assert abs(ours.import_kwh - import_kwh) < 0.02 * ours.discharge_kwh
    assert abs(ours.export_kwh - export_kwh) < 0.02 * ours.charge_kwh


def test_export_alone_does_not_tell_the_hemisphere():
    hour, is_june = np.arange(24), abs(np.arange(365)[:, None] - 172) < 60
    sold = abs(hour - 12) < np.where(is_june, 2, 4)  # cooling takes most of the summer's PV
    result = simulate({"import_kwh": series(1.0 - sold), "export_kwh": series(1.0 * sold)})
    assert "hemisphere_assumed" in codes(result)
