"""Load, PV, import and export together."""

import numpy as np
import pandas as pd
import pytest

from sizing.core.context import Context
from sizing.investment.job import INVESTMENT
from sizing.shortfall.job import SHORTFALL
from sizing.simulation.coarse_readings import most_hidden_share
from sizing.site import Site, resolve_site
from sizing.site.steps import count_steps, steps_of
from sizing.site.year_spread import scaled_record
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, run, simulate

BATTERY = {"capacity_kwh": 5, "power_kw": 2.5}


def hourly(load, pv):
    """From a row of finer readings for each hour."""
    flows = {"load": load, "pv": pv, "import": np.maximum(load - pv, 0), "export": np.maximum(pv - load, 0)}
    return {f"{name}_kwh": kwh.sum(axis=1) for name, kwh in flows.items()}


def swinging(days=20):
    load, pv = (each.reshape(-1, 1) / 4 for each in random_days(2, days, 0.9))
    return hourly(load * np.random.default_rng(1).exponential(size=(load.size, 4)), pv.repeat(4, axis=1))


def site(flows, *names, **more):
    return {name: series(flows[name]) for name in names or flows} | more


@pytest.mark.parametrize("dispatch", ["self_consumption", "optimal"])
def test_the_battery_and_bill_are_the_meters_and_the_shares_are_the_loads(dispatch):
    flows, more = swinging(), {"dispatch": dispatch, "grid": {"export_limit_kw": 1, "import_limit_kw": 1.5}}
    four = simulate(site(flows), BATTERY, CHEAP_NIGHT, **more)
    meter = simulate(site(flows, "import_kwh", "export_kwh"), BATTERY, CHEAP_NIGHT, **more)
    assert (four.cost, four.saving) == pytest.approx((meter.cost, meter.saving), abs=1e-4)
    assert (four.load_kwh, four.pv_kwh) == pytest.approx((flows["load_kwh"].sum(), flows["pv_kwh"].sum()))
    assert four.self_sufficiency == pytest.approx(1 - (four.import_kwh + four.unserved_kwh) / four.load_kwh)
    assert most_hidden_share(record_of(site(flows))) == 0
    assert "meter_flows_used" in codes(four)


def test_a_small_imbalance_goes_to_the_load_and_is_said():
    flows = swinging()
    result = simulate(site(flows | {"load_kwh": flows["load_kwh"] / 1.01}))
    assert result.import_kwh == pytest.approx(flows["import_kwh"].sum())
    assert any("raised by 1.0%" in each.text for each in result.warnings)


@pytest.mark.parametrize("fault", ["do not balance", "cover only", "No reading has both"])
def test_a_meter_that_cannot_be_used_is_left_out_with_the_reason(fault):
    flows = swinging()
    net_kwh = flows["load_kwh"] - flows["pv_kwh"]
    flows |= {
        "do not balance": {name: flows[name] * 0.8 for name in ("import_kwh", "export_kwh")},
        "cover only": {"import_kwh": flows["import_kwh"][:48]},
        "No reading has both": {"import_kwh": net_kwh.clip(0), "export_kwh": (-net_kwh).clip(0)},
    }[fault]
    four, two = simulate(site(flows), BATTERY), simulate(site(flows, "load_kwh", "pv_kwh"), BATTERY)
    assert (four.cost, four.saving) == (two.cost, two.saving)
    assert [fault in each.text for each in four.warnings if each.code == "meter_flows_unused"] == [True]


@pytest.mark.parametrize("pv_scale", [0, 1, 2.5])
def test_steps_keep_the_load_and_pv_through_gaps_completion_cars_and_other_years(pv_scale):
    flows = swinging()
    flows["load_kwh"][30:40] = flows["export_kwh"][100:150] = flows["pv_kwh"][204] = np.nan
    cars = [{"kind": "car", "yearly_kwh": 900, "charging": each} for each in ("surplus", "on_arrival")]
    asked = Site(**site(flows, pv_scale=pv_scale, added_loads=cars, latitude_deg=40))
    record = scaled_record(resolve_site(asked, Context(), whole_year=True), 1.2, 0.9)
    steps = steps_of(record)
    assert steps.share.size == count_steps(record)
    assert min(steps.load_kwh.min(), steps.pv_kwh.min(), steps.share.min()) >= 0
    for by_step, by_interval in ((steps.load_kwh, record.load_kwh), (steps.pv_kwh, record.pv_kwh)):
        assert np.allclose(np.bincount(steps.interval, by_step), np.nan_to_num(by_interval))
    assert record.two_way_kwh[record.modelled].any() == record.two_way_kwh[100:150].any() == (pv_scale > 0)


def test_shortfall_nets_each_interval_and_says_so():
    four, two = (run(SHORTFALL, {"site": site(swinging(), *names)}) for names in ((), ("load_kwh", "pv_kwh")))
    assert four.sizes == two.sizes
    assert codes(four) - codes(two) == {"unused_input"}


@pytest.mark.parametrize(("added_kw", "tolerance"), [(0, 0.03), (5, 0.05)])
def test_hours_of_all_four_give_the_five_minute_savings(real_data, added_kw, tolerance):
    table = pd.read_csv(real_data / "households/seattle.csv")
    load, pv = table.load_kwh.to_numpy(), table.pv_kwh.to_numpy()
    asked = {"tariffs": [FLAT], "owns_site_pv": True, "site_pv_kw": 8, "added_pv_kw": [added_kw][:added_kw]}
    asked |= {"capacities_kwh": [2, 5, 13.5], "battery": {"c_rate": 0.5}, "year_spread": {"load": 0, "pv": 0}}

    def savings(site):
        options = run(INVESTMENT, asked | {"site": site}).options
        costs = {each.capacity_kwh: each.yearly_cost for each in options if each.added_pv_kw == added_kw}
        return [costs[0] - costs[kwh] for kwh in asked["capacities_kwh"]]

    coarse = site(hourly(load.reshape(-1, 12), pv.reshape(-1, 12)))
    assert savings(coarse) == pytest.approx(savings(site_of(load, pv, 5)), rel=tolerance)
