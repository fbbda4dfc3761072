"""Pydantic's complaints become input errors with a code, figures and a text."""

import pytest

from sizing.library import InputError, Workspace

SITE = {"dataset_id": "sample"}


def refused(kind, **request):
    with pytest.raises(InputError) as raised:
        Workspace().run(kind, {"site": SITE} | request)
    return raised.value


@pytest.mark.parametrize(
    ("request_part", "field", "code", "text"),
    [
        ({"seed": -1}, "seed", "too_small", "This must be at least 0."),
        ({"seed": 2**32}, "seed", "too_large", "This must be at most 4,294,967,295."),
        ({"seed": 0.5}, "seed", "wrong_type", "This must be a whole number."),
        ({"service_levels": [99]}, "service_levels.0", "share_too_large", "This must be at most 100%."),
        ({"service_levels": []}, "service_levels", "too_short", "This has too few items. The least is 1."),
        ({"metric": "x"}, "metric", "not_a_choice", "This is not one of the choices."),
        (
            {"battery": {"round_trip_efficiency": 0.9, "charge_efficiency": 0.5}},
            "battery",
            "two_efficiencies",
            "Give the battery's round-trip efficiency or its efficiency each way, not both.",
        ),
    ],
)
def test_a_complaint_has_a_field_a_code_and_a_text(request_part, field, code, text):
    error = refused("shortfall", **request_part)
    assert (error.field, error.code, error.text) == (field, code, text)


def test_bounds_and_choices_are_params():
    home = {"battery": {"capacity_kwh": 5}}
    assert refused("simulation", **home, tariff={"true_up_month": 13}).params["limit"] == 12
    error = refused("simulation", **home, tariff={"demand_interval_minutes": 7})
    assert error.params["allowed"] == [5, 10, 15, 20, 30, 60]
    assert "predictive" in refused("simulation", **home, dispatch="x").params["allowed"]


def test_a_refusal_inside_a_price_keeps_its_code():
    spot = {"start": "2025-01-01T00:00", "interval_minutes": 60, "values": [0.1]}
    price = {"spot_per_kwh": spot, "lowest_per_kwh": 1, "highest_per_kwh": 0}
    error = refused("simulation", battery={"capacity_kwh": 5}, tariff={"import_per_kwh": price})
    assert (error.field, error.code) == ("tariff.import_per_kwh", "price_limits_out_of_order")
