import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.money.measured_system import S2, S2_LOSSES, bslib_flows_kwh
from sizing.battery.model import BatteryModel, battery_model, combined
from sizing.battery.schema import Battery, HomeBattery
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.simulation.job import SIMULATION
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import (
    CHEAP_NIGHT,
    LOSSLESS,
    appraise,
    clockwork_home,
    random_case,
    simulate,
    steady_load,
    traced,
)

DISPATCHES = ["self_consumption", "time_of_use", "predictive", "optimal"]
CONVERTER = {"power_kw": 2, "converter_loss": {"constant_w": 50, "linear_w": 100, "quadratic_w": 200}}
TYPICAL = {"model": "typical"}


def test_a_case_worked_by_hand():
    """At 1 kW the converter loses 150 W, and at 2 kW 350 W. It would lose over 40 W to pass 40 W."""
    battery = {"capacity_kwh": 1.675, "initial_soc": 0, "standby_w": 20} | CONVERTER | LOSSLESS
    result, flows = traced(site_of([0, 0, 0.04, 1, 1], [1, 3, 0, 0, 0]), battery)
    last = 0.525 / 1.15
    assert flows["stored_kwh"] == pytest.approx([0.85, 1.675, 1.675, 0.525, 0])
    assert flows["export_kwh"] == pytest.approx([0, 1.99, 0, 0, 0])
    assert flows["import_kwh"] == pytest.approx([0, 0, 0.06, 0, 1.02 * (1 - last)], abs=1e-6)
    assert dict(result.losses) == pytest.approx(
        {
            "cells_kwh": 0,
            "converter_kwh": 0.15 + 0.175 + 0.15 + 0.15 * last,
            "standby_kwh": 0.01 + 0.02 + 0.02 * (1 - last),
            "self_discharge_kwh": 0,
        },
        abs=1e-6,
    )


@pytest.mark.parametrize("minutes", [15, 60])
def test_self_discharge_takes_its_share_in_thirty_days(minutes):
    site = steady_load(30 * 1440 // minutes, 0.0, interval_minutes=minutes)
    result = simulate(site, {"capacity_kwh": 10, "initial_soc": 1, "self_discharge_per_month": 0.2})
    assert (result.final_stored_kwh, result.losses.self_discharge_kwh) == pytest.approx((8, 2), abs=1e-3)


@pytest.mark.parametrize("dispatch", DISPATCHES)
@pytest.mark.parametrize("seed", range(10))
def test_every_loss_is_in_the_energy_balance(seed, dispatch):
    case = random_case(seed)
    case["battery"] |= TYPICAL | {"self_discharge_per_month": 0.3}
    result, flows = traced(**case, dispatch=dispatch)
    f = {name: values[~np.isnan(values)] for name, values in flows.items()}
    supplied = f["pv_kwh"] + f["import_kwh"] + f["discharge_kwh"] + f["unserved_kwh"]
    assert supplied == pytest.approx(
        f["load_kwh"] + f["export_kwh"] + f["charge_kwh"] + f["curtailed_kwh"], abs=1e-6
    )
    rise_kwh, kinds = result.final_stored_kwh - result.initial_stored_kwh, dict(result.losses).values()
    assert result.charge_kwh - result.discharge_kwh - rise_kwh == pytest.approx(sum(kinds), abs=1e-5)
    assert result.loss_kwh == pytest.approx(sum(kinds), abs=1e-5)
    assert min(kinds) > 0
    assert f["stored_kwh"].max() <= case["battery"]["capacity_kwh"] + 1e-7


@pytest.mark.parametrize("dispatch", DISPATCHES)
def test_with_each_loss_given_as_zero_typical_is_simple(dispatch):
    site, battery = site_of(*random_days(1, 10)), {"capacity_kwh": 6, "round_trip_efficiency": 0.9}
    none = TYPICAL | {"converter_loss": {}, "standby_w": 0, "self_discharge_per_month": 0}
    one, other = (simulate(site, each, CHEAP_NIGHT, dispatch=dispatch) for each in (battery, battery | none))
    assert one.cost == other.cost


def test_no_battery_draws_no_standby():
    assert simulate(steady_load(24), {"capacity_kwh": 0} | TYPICAL).saving == 0


@pytest.mark.parametrize(("losses", "within"), [(S2_LOSSES, 0.01), (TYPICAL, 0.025)])
def test_the_saving_is_that_of_bslib(losses, within):
    load, pv = (each.ravel() for each in random_days(2, 60, 1.2))
    import_kwh, export_kwh, *_ = bslib_flows_kwh(load - pv, 60, 12)
    ours, simple = (simulate(site_of(load, pv), S2 | each) for each in (losses, {}))
    saving = ours.without_battery.cost - (0.3 * import_kwh - 0.05 * export_kwh)
    assert ours.saving == pytest.approx(saving, rel=within)
    assert simple.saving > 1.04 * saving


@pytest.mark.parametrize("power_kw", [None, 3, 10])
@pytest.mark.parametrize("round_trip", [0.8, 0.9, 0.97, 1])
def test_typical_does_not_count_a_datasheets_round_trip_twice(round_trip, power_kw):
    battery = battery_model(HomeBattery(model="typical", round_trip_efficiency=round_trip), 10, power_kw)
    share = battery.converter._replace(constant_kw=0).loss_share((power_kw or 1) / 2)
    cells = battery.charge_efficiency, battery.discharge_efficiency
    assert np.prod(cells) * (1 - share) / (1 + share) == pytest.approx(round_trip)
    assert max(cells) <= 1
    assert (battery.converter.constant_kw, battery.standby_kw) == (0.032, 0.012)


def test_a_datasheet_gives_back_the_curve_it_was_measured_on():
    given = battery_model(HomeBattery(**CONVERTER), 10, 2).converter
    points = [{"power_kw": kw, "efficiency": 1 / (1 + given.loss_share(kw))} for kw in (0.1, 0.5, 1.0, 2.0)]
    assert battery_model(HomeBattery(converter_efficiency=points), 10, 2).converter == pytest.approx(given)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"converter_efficiency": [(1, 0.9), (1, 0.95)]}, "a power twice"),
        ({"converter_efficiency": [(1, 0.97), (2, 0.7), (3, 0.97)]}, "at 2 kW"),
        ({"converter_efficiency": [(1, 0.9), (2, 95)]}, "less than or equal to 1"),
        ({"converter_efficiency": [(1, 0.9), (2, 0.95)], "converter_loss": {}}, "not both"),
        ({"converter_loss": {"constant_w": 3000}, "power_kw": 5}, "over half of power_kw"),
        ({"self_discharge_per_month": 1}, "0.01 for 1%"),
    ],
)
def test_losses_that_cannot_be_are_refused(fields, says):
    if points := fields.get("converter_efficiency"):
        fields = fields | {
            "converter_efficiency": [{"power_kw": kw, "efficiency": share} for kw, share in points]
        }
    with pytest.raises(ValidationError, match=says):
        HomeBattery(**fields)


def test_a_loss_curve_without_a_rating_is_refused_before_the_job_is_queued():
    request = SIMULATION.request(
        site=steady_load(24), battery={"capacity_kwh": 5, "converter_loss": {"linear_w": 9}}
    )
    with pytest.raises(InputError, match="rated power"):
        SIMULATION.check(request, Context())


def test_jobs_that_model_no_such_losses_refuse_them():
    with pytest.raises(ValidationError):
        Battery(standby_w=10)


def test_the_simple_model_says_by_how_much_it_flatters():
    site, battery = clockwork_home(), {"capacity_kwh": 8, "power_kw": 4}
    simple, typical = simulate(site, battery), simulate(site, battery | TYPICAL)
    (message,) = (each.message for each in simple.warnings if each.code == "simple_battery_model")
    less = simple.saving - typical.saving
    assert f"about {less:.0f} ({less / simple.saving:.0%}) less" in message
    assert "simple_battery_model" not in codes(typical) | codes(simulate(site, S2 | S2_LOSSES))


def least_cost_by_brute_force(deficit_kwh, buy, battery, cells=400):
    """Dynamic programming over every move between levels, with the converter's loss solved for the flow."""
    constant, linear, quadratic = battery.converter
    levels = np.linspace(0, battery.capacity_kwh, cells + 1)
    change = levels - levels[:, None]
    at_cells = np.maximum(change / battery.charge_efficiency, change * battery.discharge_efficiency)
    slope = 1 - np.sign(change) * linear
    flow = (slope - np.sqrt(slope**2 - 4 * quadratic * (constant + at_cells))) / (2 * quadratic)
    flow = np.where(change == 0, battery.standby_kw, flow)
    barred = np.where((abs(flow) > battery.power_kw) | (flow * change < 0), np.inf, 0)
    to_go = np.zeros(cells + 1)
    for deficit, price in zip(deficit_kwh[::-1], buy[::-1], strict=True):
        net = deficit + flow
        to_go = (np.maximum(net * price, net * 0.05) + barred + to_go).min(axis=1)
    return to_go[0]


@pytest.mark.parametrize("seed", range(3))
def test_optimal_with_real_losses_comes_near_a_brute_force_search(seed):
    load, pv = (each.ravel() for each in random_days(seed, 6, 0.7))
    buy = np.random.default_rng(seed).uniform(0.08, 0.45, load.size)
    battery = {"capacity_kwh": 6, "power_kw": 3, "initial_soc": 0, "self_discharge_per_month": 0} | TYPICAL
    tariff = {"import_per_kwh": series(buy), "export_per_kwh": 0.05}
    ours = simulate(site_of(load, pv), battery, tariff, dispatch="optimal")
    least = least_cost_by_brute_force(load - pv, buy, battery_model(HomeBattery(**battery), 6, 3))
    assert ours.saving == pytest.approx(ours.without_battery.cost - least, rel=0.02)
    assert {"losses_not_linear", "not_proved_optimal"} <= codes(ours)


def test_optimal_with_real_losses_still_shaves_a_lone_peak():
    """Spread over its month the peak needs a trickle that no converter starts for, but 0.4 kW will do."""
    load = np.full(24 * 59, 0.5)
    load[[24 * 15 + 18, 24 * 45 + 18]] = 4.5
    battery = {"capacity_kwh": 12, "power_kw": 6} | TYPICAL
    tariff = {"import_per_kwh": 0.3, "demand_per_kw_month": 20}
    site = {"load_kwh": series(load, start="2025-01-01T00:00")}
    assert simulate(site, battery, tariff, dispatch="optimal").peak_import_kw < 1.1


def test_a_product_has_the_typical_losses_of_its_own_power_and_efficiency():
    own = {"power_kw": 3, "round_trip_efficiency": 0.85}
    product = appraise(clockwork_home(), battery=TYPICAL, products=[{"capacity_kwh": 8, "price": 1} | own])
    alone = simulate(clockwork_home(), {"capacity_kwh": 8, "initial_soc": 0} | TYPICAL | own)
    assert product.options[1].yearly_saving == pytest.approx(alone.saving, abs=0.01)


def test_the_converter_shortens_an_outage():
    battery = {"reserve_soc": 1, "converter_loss": {"constant_w": 50}} | LOSSLESS
    outage = appraise(steady_load(8760, 0.2), battery=battery, capacities_kwh=[5]).options[1].outage
    assert outage.mean_hours == pytest.approx(20)


def test_two_batteries_combine():
    old, new = (
        battery_model(HomeBattery(model="typical", reserve_soc=0.2), 5, 2),
        BatteryModel(15, 4, 1, 1, 0),
    )
    both = combined(old, new)
    assert (both.capacity_kwh, both.power_kw, both.reserve_kwh, both.standby_kw) == pytest.approx(
        (20, 6, 1, 0.012)
    )
    assert old.discharge_efficiency < both.discharge_efficiency < 1
    assert combined(old, new.faded(0)) == old
