import numpy as np

from sizing.wind.backtest.schema import WindBacktestRequest
from sizing.wind.firming.schema import WindFirmingRequest
from tests.sizing.findings import by_code, refused
from tests.sizing.wind.bodies import firm, plant, record, replay, series


def test_a_records_warnings_name_the_fields_of_the_firming_request():
    warnings = by_code(firm(record([1500, -400] * 12), costs={"per_kw": 50}), WindFirmingRequest)
    mismatch, prices = warnings["rating_mismatch"], warnings["assumed_prices"]
    assert mismatch.text.startswith("The output peaks at 1500 kW, which is 150.0% of the farm's rating.")
    assert (mismatch.fields, mismatch.severity) == (["rated_kw", "errors.actual_kw"], "caution")
    assert warnings["short_record"].text.startswith("The record holds 1 day of readings.")
    assumed = {"penalties.over_per_kwh": 0.09, "penalties.under_per_kwh": 0.09, "costs.per_kwh": 900}
    assert (prices.params["assumed"], prices.fields) == (assumed, list(assumed))
    assert prices.text.endswith("below the band and 900 for each kWh of battery. Enter your own.")


def test_a_target_out_of_reach_gives_the_most_that_can_be_avoided():
    result = firm(record([400] * 48), battery={"capacity_kwh": 10})
    warning = by_code(result, WindFirmingRequest)["target_out_of_reach"]
    assert (warning.message, warning.severity) == (result.reason, "caution")
    assert f"70.0% of the penalties. The most is {result.best_avoided:.1%}." in warning.text


def test_the_back_test_lists_what_it_assumed():
    body = plant([500.0] * 34 + [np.nan, 500], 500, battery={"power_kw": 200})
    warnings = by_code(replay(body), WindBacktestRequest)
    assumed, blanks = warnings["assumed_plant"], warnings["blanks_skipped"]
    assert assumed.message == "These are the paper's, not your plant's: battery.capacity_kwh = 36000."
    assert "a battery of 36,000 kWh." in assumed.text
    assert (assumed.fields, assumed.severity) == (["battery.capacity_kwh"], "caution")
    assert warnings["voltage_not_modelled"].severity == blanks.severity == "note"
    assert (blanks.params["skipped"], blanks.params["intervals"]) == (1, 36)
    assert blanks.text.startswith("1 of 36 intervals lacks a forecast or an output and was skipped.")


def test_the_turbines_warnings_are_under_wind():
    curve = [{"speed_ms": 3, "power_kw": 0}, {"speed_ms": 12, "power_kw": 100}]
    wind = {"speed_ms": series([14] * 36, 10), "height_m": 10, "shear_exponent": 0.1, "power_curve": curve}
    body = plant([0] * 36, 500) | {"actual_kw": None, "wind": wind}
    warnings = by_code(replay(body), WindBacktestRequest)
    assert warnings["assumed_plant"].fields == ["wind.hub_height_m", "wind.turbines"]
    assert warnings["power_curve_extended"].params == {"intervals": 36, "cut_out_ms": 25}


def test_errors_give_their_code_and_figures():
    watts = refused(firm, record([9e5, -400]))
    assert (watts.field, watts.code, watts.params["peak_kw"]) == (
        "errors.actual_kw",
        "far_beyond_rating",
        9e5,
    )
    assert refused(firm, record([400, -400]), costs={"per_kw": 0, "per_kwh": 0}).code == "battery_is_free"
    unforecast = refused(replay, plant([500] * 6, 500) | {"forecast_kw": None})
    assert unforecast.code == "not_one_forecast"
    assert unforecast.message.endswith("({} for the paper's errors)")
