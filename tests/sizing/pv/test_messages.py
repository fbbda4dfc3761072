import pytest

from sizing.pv.flexibility.schema import PvFlexibilityRequest
from sizing.pv.forecast.schema import PvForecastRequest
from sizing.pv.schedule.job import plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest
from tests.sizing.findings import by_code, refused
from tests.sizing.pv.plants import POWER, flexibility, forecast, inputs

BATTERY = {"capacity_kwh": 10, "power_kw": 8, "round_trip_efficiency": 1, "initial_soc": 0.5}


def schedule(**fields):
    body = {"prices_per_kwh": [0.1, 0.2], "battery": BATTERY, "min_soc": 0, "max_soc": 1}
    return plan_schedule(ScheduleRequest(**body | fields))


def test_a_short_history_is_described_in_figures():
    result = forecast(inputs(11) | {"first_day": "2025-01-11", "quantiles": [0.01, 0.5], "trees": 10})
    warnings = by_code(result, PvForecastRequest)
    short, tails = warnings["short_history"], warnings["window_too_short"]
    assert short.text == "1 of 1 day has less history than the 42 days asked for; the least is 10 days."
    assert (short.params["least_days"], short.severity) == (10, "note")
    assert (tails.params["quantiles"], tails.params["days"]) == ([0.01], 10)
    assert "training_days" in tails.message
    assert "training_days" in tails.fields


def test_a_guessed_export_limit_and_free_cycling_are_cautions():
    body = inputs(11) | {
        "battery": BATTERY,
        "prices_per_kwh": [0.1] * 24,
        "saved_pv_per_kwh": 0.1,
        "trees": 10,
    }
    warnings = by_code(flexibility(body), PvFlexibilityRequest)
    guess, wear = warnings["peak_from_record"], warnings["no_ageing"]
    assert guess.params == {"peak_kw": POWER[: 11 * 24].max()}
    assert guess.text.endswith("Enter the plant's peak power or its real export limit.")
    assert (guess.severity, wear.severity, wear.fields) == ("caution", "caution", ["ageing"])


@pytest.mark.parametrize(
    ("fields", "code", "figures"),
    [
        ({"min_power_kw": [9, None]}, "power_beyond_rating", {"asked_kw": 9, "power_kw": 8}),
        ({"min_power_kw": [0, 2], "max_power_kw": [0, 1]}, "power_limits_crossed", {"step": 1}),
        ({"min_power_kw": [7, None]}, "power_beyond_capacity", {"short_kwh": 2}),
        ({"max_power_kw": [1, 1], "min_final_soc": 1}, "final_soc_out_of_reach", {"short_kwh": 3}),
        ({"max_power_kw": [1]}, "power_limits_miscounted", {"values": 1, "prices": 2}),
        ({"min_soc": 0.9, "max_soc": 0.2}, "soc_limits_crossed", {}),
    ],
)
def test_each_reason_that_a_schedule_is_impossible_has_a_code(fields, code, figures):
    error = refused(schedule, **fields)
    assert error.code == code
    assert {name: error.params[name] for name in figures} == pytest.approx(figures)
