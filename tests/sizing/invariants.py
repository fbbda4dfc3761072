"""What must hold of each method's result, whatever the request."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from pytest import approx  # noqa: PT013

from tests.sizing.wording import field_names_in, has_field


def at_most(low, high, scale=0.0):
    assert low <= high + 1e-6 * max(abs(low), abs(high), scale, 1)


def assert_rising(values):
    for low, high in pairwise(values):
        at_most(low, high)


def any_result(part, name=""):
    """Shares lie between 0 and 1, and an interval's ends are in order."""
    if isinstance(part, list):
        for item in part:
            any_result(item, name)
    elif isinstance(part, dict):
        for field, value in part.items():
            if field != "inputs":
                any_result(value, field)
            if "_low" in field and None not in (value, high := part.get(field.replace("_low", "_high"))):
                assert np.all(np.asarray(value) <= np.asarray(high) + 1e-6), field
    elif part is not None and (name in SHARES or name.startswith("share_")):
        assert -1e-6 <= part <= 1 + 1e-6, name


SHARES = {"service_level", "self_sufficiency", "self_consumption", "soc", "quantile"}


def warnings(result, request_model):
    """Each can be shown to a homeowner, and is settled by fields that this request has."""
    for warning in result["warnings"]:
        assert not field_names_in(warning["text"]), warning
        assert all(has_field(request_model, path) for path in warning["fields"]), warning


def shortfall(result):
    sizes = sorted(
        (each["service_level"], each["capacity_kwh"])
        for each in result["sizes"]
        if each["capacity_kwh"] is not None
    )
    assert_rising([capacity for _, capacity in sizes])
    assert all(each["reason"] for each in result["sizes"] if each["capacity_kwh"] is None)
    assert_rising([point["capacity_kwh"] for point in result["curve"]])


def simulation(result):
    for run in (result, result["without_battery"], *result["months"]):
        supplied = run["pv_kwh"] - run["curtailed_kwh"] + run["import_kwh"] + run["discharge_kwh"]
        supplied += (run["generator"] or {}).get("kwh", 0)
        used = run["load_kwh"] - run["unserved_kwh"] + run["export_kwh"] + run["charge_kwh"]
        assert supplied == approx(used, rel=1e-6, abs=1e-4)
    stored = result["final_stored_kwh"] - result["initial_stored_kwh"]
    assert result["charge_kwh"] - result["discharge_kwh"] - result["loss_kwh"] == approx(stored, abs=1e-3)
    assert result["saving"] == approx(result["without_battery"]["cost"] - result["cost"], rel=1e-6, abs=1e-4)
    assert sum(month["cost"] for month in result["months"]) == approx(result["cost"], rel=1e-6, abs=1e-4)


def economics(result):
    allowed = [each for each in result["options"] if (each["outage_reserve"] or {}).get("meets_target", True)]
    values = [option["net_present_value"] for option in allowed] or [0]
    assert result["pays"] == (max(values) > 0)
    if result["pays"]:
        assert result["best"]["net_present_value"] == approx(max(values))
    for option in result["options"]:
        assert option["capital_cost"] == approx(option["price"] - option["subsidy"], abs=1e-6)


def system(result):
    for each in result["systems"]:
        assert (each["cheapest"] is None) == (each["reason"] is not None)
        if cheapest := each["cheapest"]:
            at_most(cheapest["pv_cost"] + cheapest["battery_cost"], cheapest["cost"])
            for point in each["frontier"]:
                at_most(cheapest["cost"], point["cost"])


def pv_forecast(result):
    by_quantile = np.array(
        [each["power_kw"] for each in sorted(result["forecast"], key=lambda each: each["quantile"])], float
    )
    assert by_quantile.shape[1] == len(result["timestamps"])
    assert not (np.diff(by_quantile, axis=0) < -1e-6).any()
    assert not (by_quantile < 0).any()


def pv_flexibility(result):
    for point in (*result["curve"], result["no_request"]):
        at_most(point["expected_profit"], result["expected_profit"])
    at_most(result["plan"]["base_cost"], result["plan"]["cost"])


def wind_firming(result):
    assert result["reachable"] or result["reason"]
    if result["reachable"]:
        assert min(result["power_kw"], result["energy_kwh"], result["capital_cost"]) >= 0
    if None not in (result["savings_per_year"], result["penalties_per_year"]):
        at_most(result["savings_per_year"], result["penalties_per_year"])


def wind_backtest(result):
    for run in (result, result["without_battery"]):
        at_most(max(run["band_penalties"], run["ramp_penalties"]), run["penalties"])
        at_most(
            run["penalty_cost"] + run["disconnection_cost"], run["lost_revenue"] - run["battery_loss_cost"]
        )
    gain = result["revenue"] - result["without_battery"]["revenue"]
    assert result["battery_gain"] == approx(gain, rel=1e-6, abs=1e-3)


def market_fit(result):
    assert np.sum(result["prices"]["transition"], axis=1) == approx(1, abs=1e-3)
    assert sum(result["prices"]["state_shares"]) == approx(1, abs=1e-3)
    if peaks := result["peaks"]:
        assert_rising([peaks["p5_mw"], peaks["p50_mw"], peaks["p95_mw"]])


def procurement(result):
    assert result["periods_to_run"] >= 0
    assert all(day["minimum_stock_tonnes"] >= 0 for day in result["risk_zone"])


def procurement_backtest(result):
    for name in ("policy", "flat_out", "fixed_threshold", "hindsight"):
        run = result[name]
        costs = sum(run[f"{part}_cost"] for part in ("energy", "peak", "holding", "shortage", "switching"))
        assert run["cost"] == approx(costs - run["terminal_value"], rel=1e-6, abs=1e-3)
        assert min(run["closing_stock_tonnes"]) >= -1e-6
        at_most(result["hindsight"]["cost"], run["cost"])


def newsvendor(result):
    assert sum(result["cost_terms"].values()) == approx(result["expected_cost"], rel=1e-6, abs=1e-6)
    if result["inputs"]["method"] != "published":
        for point in result["curve"]:
            at_most(result["expected_cost"], point["expected_cost"], 100)


def newsvendor_sensitivity(result):
    for sweep in result["sweeps"]:
        assert all((point["charge_kwh"] or 0) >= 0 for point in sweep["points"])


def schedule(result):
    parts = result["energy_cost"] + result["loss_cost"] + result["ageing_cost"]
    assert result["cost"] == approx(parts, rel=1e-6, abs=1e-6)
    at_most(max(map(abs, result["power_kw"])), result["inputs"]["battery"]["power_kw"] or np.inf)


def tariffs_read(result):
    assert result["summary"]
    for season in result["seasons"]:
        assert len(season["import_per_kwh"]) * season["interval_minutes"] == 7 * 24 * 60


def investment(result):
    best = result["best"]
    assert best["within_limits"] == (result["meets_target"] is not False)
    assert result["pays"] == (best["net_present_value"] > 0)
    for option in result["options"]:
        parts = [option[name] for name in ("plan", "generator", "pv", "battery") if option[name]]
        for field in ("capital_cost", "yearly_saving", "net_present_value"):
            assert sum(part[field] for part in parts) == approx(option[field], rel=1e-6, abs=0.05)
        borrowed = option["cash_flow_lines"].get("loan", [0])[0]
        assert option["cash_flow"][0] == approx(
            borrowed - option["capital_cost"], abs=0.011 if borrowed else 0.01
        )
        if option["within_limits"]:
            at_most(option["net_present_value"], best["net_present_value"] + 0.01)


def outage(result):
    assert (result["capacity_kwh"] is None) == (result["new"] is None)
    if new := result["new"]:
        at_most(result["inputs"]["share_of_outages"], new["share_of_outages"] + 1e-4)
        at_most(result["capacity_kwh"], result["capacity_for_age_kwh"])


def dispatch(result):
    starts = [datetime.fromisoformat(step["start"]) for step in result["steps"]]
    assert 23 <= len(starts) * (starts[1] - starts[0]) / timedelta(hours=1) <= 25
    for step in result["steps"]:
        assert all(0 <= level <= 1 for name, level in step.items() if name.endswith("_to_soc"))
        at_most(step["grid_charge_to_soc"], step["sell_down_to_soc"])
        assert (step["import_target_kw"] or 0) >= 0
