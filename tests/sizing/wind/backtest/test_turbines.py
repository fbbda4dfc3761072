import numpy as np
import pytest

from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.wind.backtest.schema import WindSpeeds
from sizing.wind.backtest.turbines import model_output
from tests.sizing.wind.bodies import codes, replay, series

CURVE = [{"speed_ms": s, "power_kw": p} for s, p in [(3, 0), (4, 80), (8, 800), (12, 1800), (16, 1800)]]


def output(speeds_ms, **fields):
    wind = WindSpeeds(**{"speed_ms": series(speeds_ms), "power_curve": CURVE, "turbines": 1} | fields)
    return model_output(wind, Context(), None)


def test_the_curve_is_interpolated_held_to_the_cut_out_and_blank_where_the_wind_is():
    speeds = [0, 2.9, 6, 20, 25, 25.1, np.nan]
    modelled = output(speeds, height_m=95, turbines=5, loss_share=0.1)
    assert modelled.power.values == pytest.approx(
        4.5 * np.array([0, 0, 440, 1800, 1800, 0, np.nan]), nan_ok=True
    )
    assert modelled.rated_kw == 9000
    assert "power_curve_extended" in codes(modelled.power)
    assert output([20], height_m=95, cut_out_ms=18).power.values == [0]


def test_the_exponent_is_fitted_from_the_readings_both_heights_have():
    high = np.random.default_rng(0).weibull(2, 200) * 8
    low = high * (49.5 / 72) ** 0.21
    low[high > 10] = np.nan
    fitted = output(high, second_speed_ms=series(low))
    assert fitted.shear_exponent == pytest.approx(0.21)
    assert fitted.power.values == pytest.approx(output(high, shear_exponent=0.21).power.values)


def test_output_matches_the_system_advisor_model():
    speeds = np.random.default_rng(1).weibull(2, 8760) * 7
    curve = [{"speed_ms": 0, "power_kw": 0}, *CURVE, {"speed_ms": 40, "power_kw": 1800}]
    sam = pytest.importorskip("PySAM.Windpower").new()
    sam.Resource.wind_resource_model_choice = 0
    # Temperature, pressure, speed and direction, in air of the curve's own density.
    rows = [[15, 1, speed, 0] for speed in speeds.tolist()]
    sam.Resource.wind_resource_data = {"heights": [72] * 4, "fields": [1, 2, 3, 4], "data": rows}
    sam.Turbine.assign(
        {
            "wind_resource_shear": 0.2,
            "wind_turbine_hub_ht": 95,
            "wind_turbine_rotor_diameter": 90,
            "wind_turbine_powercurve_windspeeds": [point["speed_ms"] for point in curve],
            "wind_turbine_powercurve_powerout": [point["power_kw"] for point in curve],
        }
    )
    farm = {"wind_farm_xCoordinates": [0], "wind_farm_yCoordinates": [0], "wind_farm_wake_model": 0}
    sam.Farm.assign(farm | {"system_capacity": 1800, "wind_resource_turbulence_coeff": 0.1})
    sam.execute()
    ours = output(speeds, shear_exponent=0.2, power_curve=curve).power.values
    assert ours == pytest.approx(np.array(sam.Outputs.gen), abs=1)


def test_the_mast_is_replayed_without_its_gap(real_data):
    dataset = read_dataset((real_data / "series/wind-mast.csv").read_bytes())
    high, low = ({"dataset_id": "m", "channel": f"speed_{height}m_ms"} for height in (40, 20))
    wind = {
        "speed_ms": high,
        "height_m": 40,
        "second_speed_ms": low,
        "second_height_m": 20,
        "power_curve": CURVE,
    }
    result = replay({"wind": wind, "generated_forecast": {}}, Context({"m": dataset}))
    means = [np.nanmean(dataset.channels[each["channel"]]) for each in (high, low)]
    assert result.shear_exponent == pytest.approx(np.log2(means[0] / means[1]))
    assert result.coverage.skipped_intervals == np.isnan(dataset.channels["speed_40m_ms"]).sum() > 2000
    assert result.always_connected.penalties < result.without_battery.always_connected.penalties
    assert {"generated_forecast", "far_extrapolation", "blanks_skipped"} <= codes(result)
