"""A channel is converted to the unit that its field names."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import BaseModel, ValidationError
from scipy import constants

from sizing.catalog import KINDS
from sizing.core.errors import InputError
from sizing.timeseries.clock import Grid
from sizing.timeseries.dataset import Dataset
from sizing.timeseries.series import Series, resolve_energy, resolve_series
from sizing.timeseries.units import CHANNEL_UNITS, conversion_factor, unit_of_field

VALUES = np.array([8.0, np.nan, 50.0])


def stored(unit, channel="x", step=15):
    dataset = Dataset(Grid(0, step, 3), {channel: VALUES}, units={channel: unit} if unit else {})
    return dataset.to_bytes()


def resolved(blob, field, channel="x", resolve=resolve_series, **more):
    context = SimpleNamespace(dataset=lambda _: Dataset.from_bytes(blob))
    return resolve(Series(dataset_id="d", channel=channel, **more), context, field)


@pytest.mark.parametrize(
    ("unit", "field", "expected"),
    [
        ("kWh", "actual_kw", VALUES * 4),
        ("MWh", "errors.actual_kw", VALUES * 4000),
        ("W", "load_kwh", VALUES / 4000),
        ("kW", "demand_mw", VALUES / 1000),
        ("MW", "hydro.inflow_gwh", VALUES / 4000),
        ("MWh", "hydro.storage_gwh", VALUES / 1000),
        ("EUR/MWh", "import_per_kwh", VALUES / 1000),
        ("p/kWh", "import_per_kwh.spot", VALUES / 100),
        ("c/kWh", "price_per_mwh", VALUES * 10),
        ("Wh/m2", "ghi_wm2", VALUES * 4),
        ("MJ/m2", "exposure_kwh_m2", VALUES * constants.mega / (constants.kilo * constants.hour)),
        ("J/cm2", "exposure_mj_m2", VALUES / constants.centi**2 / constants.mega),
        ("knots", "speed_ms", VALUES * constants.knot),
        ("mph", "speed_ms", VALUES * constants.mph),
        ("km/h", "speed_ms", VALUES * constants.kmh),
        ("°F", "temperature_c", constants.convert_temperature(VALUES, "F", "C")),
        ("K", "temperature_c", constants.convert_temperature(VALUES, "K", "C")),
    ],
)
def test_conversion_is_right_and_said(unit, field, expected):
    trace = resolved(stored(unit), field)
    np.testing.assert_allclose(trace.values, expected)
    (warning,) = trace.warnings
    assert (warning.code, field in warning.message, unit in warning.message) == ("unit_converted", True, True)


@pytest.mark.parametrize(
    ("unit", "field"),
    [("kW", "actual_kw"), ("EUR/kWh", "import_per_kwh"), (None, "actual_kw"), ("kW", "reserve_calls")],
)
def test_the_same_or_an_unknown_unit_passes_in_silence(unit, field):
    trace = resolved(stored(unit), field)
    np.testing.assert_array_equal(trace.values, VALUES)
    assert not trace.warnings


@pytest.mark.parametrize(
    ("unit", "field"),
    [("EUR/MWh", "actual_kw"), ("kWh", "import_per_kwh"), ("m/s", "load_kwh"), ("MW", "storage_gwh")],
)
def test_a_unit_of_the_wrong_kind_is_refused_unless_a_scale_is_given(unit, field):
    with pytest.raises(InputError) as caught:
        resolved(stored(unit), field)
    assert (caught.value.field, unit in caught.value.message) == (f"{field}.channel", True)
    np.testing.assert_array_equal(resolved(stored(unit), field, scale=1).values, VALUES)


def test_a_scale_replaces_conversion():
    trace = resolved(stored("p/kWh"), "import_per_kwh", scale=1.05)
    np.testing.assert_allclose(trace.values, VALUES * 1.05)
    assert not trace.warnings
    inline = Series(start="2024-01-01T00:00", interval_minutes=60, values=[-2, -4], scale=-0.5)
    assert resolve_energy(inline, None, "load_kwh").values.tolist() == [1, 2]
    with pytest.raises(ValidationError, match="scale of 0"):
        Series(dataset_id="d", channel="x", scale=0)
    with pytest.raises(InputError, match="smaller scale"):
        resolved(stored(None), "actual_kw", scale=1e12)


@pytest.mark.parametrize(("unit", "scale", "factor"), [("kWh", None, 4), (None, None, 4), ("kWh", 2, 2)])
def test_an_energy_channel_becomes_power_once(unit, scale, factor):
    trace = resolved(stored(unit, "pv"), "power_kw", "pv", scale=scale).as_power()
    np.testing.assert_allclose(trace.values, VALUES * factor)


def test_a_dataset_of_format_1_has_no_units():
    head, _, body = stored("kWh", "actual_kwh").partition(b"\n")
    header = json.loads(head)
    del header["fields"]["units"]
    blob = json.dumps(header | {"format_version": 1}).encode() + b"\n" + body
    np.testing.assert_array_equal(resolved(blob, "actual_kw", "actual_kwh").values, VALUES)


def test_converting_there_and_back_changes_nothing():
    for one in CHANNEL_UNITS.values():
        for other in CHANNEL_UNITS.values():
            there, back = conversion_factor(one, other, 0.25), conversion_factor(other, one, 0.25)
            assert (there, back) == (None, None) or there * back == pytest.approx(1)


def test_every_series_of_a_request_is_named_for_a_known_unit():
    def models(model):
        for each in model.__subclasses__():
            yield each
            yield from models(each)

    list(KINDS.values())  # imports the requests
    names = {
        name
        for model in models(BaseModel)
        for name, field in model.model_fields.items()
        if "timeseries.series.Series" in str(field.annotation)
    }
    without_unit = {"reserve_calls", "grid_outages", "weather", "spot"}
    assert len(names) > 15
    assert {name for name in names if unit_of_field(name) is None} <= without_unit
