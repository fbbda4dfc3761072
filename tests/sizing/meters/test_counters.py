from datetime import timedelta

import numpy as np
import pytest

from tests.sizing.meters.files import START, codes, home, plain, read, refusal, table, totals

LOAD, PV, IN, OUT = home(days=4).values()
TOTALS = np.round(np.r_[0, LOAD.cumsum()], 3)


def counter(readings, header="Import (kWh)", **timing):
    return plain(np.round(readings, 3), header, **timing)


def changed(at, values):
    readings = 5000 + TOTALS
    readings[at] = values
    return readings


def test_a_counter_is_told_by_its_numbers():
    dataset = read(counter(5000 + TOTALS))
    np.testing.assert_allclose(dataset.channels["import"], LOAD, atol=1e-9)
    assert not dataset.warnings


@pytest.mark.parametrize(
    "readings",
    [
        changed(50, 0),
        changed(50, 4900),
        changed(50, 99999),
        changed(slice(50, 56), 0),
        changed(slice(50, 52), 99999),
        changed(1, 0),
        changed(1, 99999),
    ],
)
def test_a_glitch_adds_nothing(readings):
    dataset = read(counter(readings))
    assert totals(dataset) == {"import": LOAD.sum()}
    assert dataset.channels["import"].max() <= LOAD.max() + 1e-9
    assert "counter_repaired" in codes(dataset)


def test_a_fall_by_rounding_is_no_restart():
    assert totals(read(counter(changed(50, 5000 + TOTALS[49] - 0.001)))) == {"import": LOAD.sum()}


def test_a_restart_from_zero_loses_nothing():
    readings = changed(slice(50, None), TOTALS[50:] - TOTALS[49])
    np.testing.assert_allclose(read(counter(readings)).channels["import"], LOAD, atol=1e-9)


@pytest.mark.parametrize("level", [800, 70000])
def test_a_new_meter_leaves_one_gap(level):
    values = read(counter(changed(slice(50, None), level + TOTALS[50:]))).channels["import"]
    np.testing.assert_allclose(values, np.where(np.arange(LOAD.size) == 49, np.nan, LOAD), atol=1e-9)


def test_a_counter_that_restarts_every_day():
    pv = PV * np.repeat([1, 0.05, 1, 0.5], 48)
    readings = np.r_[0, pv.reshape(4, 48).cumsum(axis=1).ravel()]
    np.testing.assert_allclose(read(counter(readings, "Yield today (kWh)")).channels["pv"], pv, atol=2e-3)


def test_tariff_counters_add_up_though_one_never_moves():
    text = table("time,Import T1 kWh,Import T2 kWh,Export T1 kWh", "{s},{0:.3f},812.5,3.2", 5000 + TOTALS)
    assert totals(read(text)) == {"import": LOAD.sum(), "export": 0}


def test_counters_in_two_files_lose_nothing_at_the_join():
    files = counter(5000 + TOTALS[96:], start=START + timedelta(days=2)), counter(5000 + TOTALS[:96])
    np.testing.assert_allclose(read(*files).channels["import"], LOAD, atol=1e-9)


def test_a_long_gap_is_spread_with_a_warning():
    dataset = read(plain(np.where((np.arange(193) - 30) % 193 < 48, np.nan, 5000 + TOTALS), "Import (kWh)"))
    assert totals(dataset) == {"import": LOAD.sum()}
    assert "counter_gaps_spread" in codes(dataset)


def history(**sensors):
    rng, rows = np.random.default_rng(0), ["entity_id,state,last_changed"]
    for name, readings in sensors.items():
        for at, reading in enumerate(readings):
            moment = START + timedelta(seconds=1800 * at + int(rng.integers(0, 400)))
            rows.append(
                f"sensor.{name},{'unavailable' if at == 9 else reading},{moment:%Y-%m-%dT%H:%M:%S}.123Z"
            )
    return "\n".join(rows)


def test_sensor_history_at_uneven_times():
    dataset = read(history(grid_import_energy=70 + TOTALS, grid_export_energy=9 + np.r_[0, OUT.cumsum()]))
    assert dataset.grid.interval_minutes == 30
    assert totals(dataset) == {"import": LOAD.sum(), "export": OUT.sum()}


def test_a_sensor_called_feed_in_may_be_either_direction():
    text = history(meter_feed_in=70 + TOTALS)
    assert refusal(text).field == "columns"
    assert totals(read(text, columns=["sensor.meter_feed_in:import"])) == {"import": LOAD.sum()}


def test_a_sensor_of_power_needs_its_unit():
    text = history(house_power=np.full(100, 600))
    assert refusal(text).field == "unit"
    load = read(text, unit="W").channels["load"]
    np.testing.assert_allclose(load[~np.isnan(load)], 0.3, atol=0.03)


def test_power_every_ten_seconds():
    rows = (f"{START + timedelta(seconds=10 * at)},{600 * (1 + at // 6 % 2)}" for at in range(360))
    dataset = read("\n".join(["time,Load (W)", *rows]))
    np.testing.assert_allclose(dataset.channels["load"], [0.01, 0.02] * 30)
