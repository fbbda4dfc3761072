import pytest
from pydantic import ValidationError

from sizing.battery.schema import Battery


def test_a_round_trip_splits_evenly_and_survives_being_stored():
    battery = Battery(round_trip_efficiency=0.81)
    assert (battery.charge_efficiency, battery.discharge_efficiency) == pytest.approx((0.9, 0.9))
    assert Battery.model_validate_json(battery.model_dump_json()) == battery


@pytest.mark.parametrize(
    "fields",
    [{"round_trip_efficiency": 0.81, "charge_efficiency": 1}, {"charge_efficiency": 90}, {"power_kw": True}],
)
def test_contradictions_and_percentages_are_refused(fields):
    with pytest.raises(ValidationError):
        Battery(**fields)
