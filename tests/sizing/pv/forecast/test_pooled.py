import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks.pv.baselines import library_extra_trees, pinball
from benchmarks.pv.pooled import scored_year
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.meters import read_dataset
from sizing.pv.forecast.job import PV_FORECAST, forecast_pv
from sizing.pv.forecast.pooled import LEVELS, PooledForest, calibrate
from sizing.pv.forecast.schema import PvForecastRequest
from sizing.timeseries.dataset import Dataset
from tests.sizing.pv.plants import IRRADIANCE, PLANT, POWER, codes, forecast, inputs, series, table

POOLED = {"method": "pooled", "trees": 10}


def forest_quantiles(x, y, fitted, days=None, trees=60, leaf=3):
    days = np.arange(y.size) >= fitted if days is None else days
    return PooledForest(trees, 0, leaf).quantiles(x, y, days.astype(np.int64), fitted, lambda _: None)


def test_the_forest_is_as_accurate_as_quantile_forest():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (2600, 6))
    y = np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + (0.1 + 0.2 * (x[:, 3] > 0)) * random.normal(size=2600)
    ours = pinball(forest_quantiles(x, y, 2000), y[2000:], LEVELS)
    theirs = pinball(library_extra_trees(x[:2000], y[:2000], x[2000:], LEVELS, 60), y[2000:], LEVELS)
    assert ours == pytest.approx(theirs, rel=0.06)
    assert ours < pinball(np.quantile(y[:2000], LEVELS), y[2000:], LEVELS) / 2


def test_a_forest_that_cannot_split_gives_the_samples_own_quantiles():
    y = np.random.default_rng(1).normal(size=41)
    found = forest_quantiles(np.ones((41, 3)), y, 40)
    assert found[0] == pytest.approx(np.quantile(y[:40], LEVELS, method="hazen"), abs=1e-5)


def test_days_since_the_fit_join_the_leaves_from_the_day_after():
    y, days = np.array([0, 0, 0, 5, 7, np.nan, 9]), np.array([0, 0, 0, 1, 1, 2, 3])
    assert forest_quantiles(np.ones((7, 1)), y, 3, days)[:, -1].tolist() == [0, 0, 7, 7]


def test_calibration_mends_a_forecast_that_is_too_wide_and_too_high():
    random, levels = np.random.default_rng(2), np.array([0.05, 0.5, 0.95])
    measured, days = random.normal(size=12_000), np.arange(12_000) // 60
    raw = np.tile(np.quantile(random.normal(0.3, 1.3, 100_000), LEVELS), (12_000, 1))
    assert (measured[:, None] <= calibrate(raw, measured, days, levels))[3600:].mean(axis=0) == pytest.approx(
        levels, abs=0.015
    )
    assert calibrate(raw, measured * np.nan, days, levels)[-1] == pytest.approx(
        np.interp(levels, LEVELS, raw[0])
    )


@pytest.mark.parametrize(
    ("start", "zone", "day"),
    [
        ("2025-01-01T00:00:00", None, "2025-02-01"),
        ("2025-01-01T00:00:00", None, "2025-02-12"),
        ("2025-03-01T00:00:00Z", "Australia/Sydney", "2025-04-06"),
        ("2025-03-01T00:00:00Z", "Europe/Paris", "2025-03-30"),
    ],
)
def test_scrambling_the_future_changes_nothing(start, zone, day):
    random = np.random.default_rng(0)
    weather, cloud, power = random.uniform(5, 900, (3, 50 * 24))  # light at all hours, so any could leak

    def run(weather, cloud, power, **days):
        fields = inputs(50, weather, power, start) | {"weather": {"cloud": series(cloud, start)}}
        return forecast(fields | POOLED | {"timezone": zone, "first_day": day, "last_day": day} | days)

    def scrambled(values, first):
        return np.append(values[:first], random.uniform(0, 90_000, values.size - first))

    plain = run(weather, cloud, power)
    first = int(np.flatnonzero(power == plain.measured_kw[0])[0])
    stop = first + len(plain.timestamps)
    future = scrambled(weather, stop), scrambled(cloud, stop), scrambled(power, first)
    assert table(run(*future)) == pytest.approx(table(plain), rel=1e-6)
    assert table(run(*future, last_day=None))[: stop - first] == pytest.approx(table(plain), rel=1e-6)
    assert table(run(weather, cloud, scrambled(power, first - 24))) != pytest.approx(table(plain), rel=1e-3)


def test_a_day_is_the_same_in_any_range_of_days():
    fields = inputs(130) | POOLED | {"last_day": "2025-05-08"}
    alone, among = (table(forecast(fields | {"first_day": day})) for day in ("2025-05-08", "2025-01-20"))
    assert alone == pytest.approx(among[-24:], rel=1e-6)


def test_it_beats_the_window_and_learns_from_a_telling_variable_in_any_unit():
    fields = inputs(120) | {"trees": 20, "quantiles": [0.001, 0.1, 0.5, 0.9, 0.999]}
    hint = POWER / np.maximum(IRRADIANCE, 1) + np.random.default_rng(3).normal(0, 0.005, POWER.size)
    windowed, pooled = forecast(fields), forecast(fields | {"method": "pooled"})
    told, in_other_units = (
        forecast(fields | {"method": "pooled", "weather": {"hint": series(values[: 120 * 24])}})
        for values in (hint, 1e6 + 1e-2 * hint)
    )
    assert 1.3 * told.scores.pinball < pooled.scores.pinball < windowed.scores.pinball
    assert in_other_units.scores.pinball == pytest.approx(told.scores.pinball, rel=0.01)
    assert table(told).min() == 0
    assert (np.diff(table(told), axis=1) >= 0).all()


def test_forecasts_scale_with_the_plant():
    small, large = (table(forecast(inputs(30) | POOLED | {"pv_scale": scale})) for scale in (2**-16, 2**16))
    assert large == pytest.approx(small * 2**32)


def test_a_plant_that_gives_nothing_is_forecast_to_give_nothing():
    assert not table(forecast(inputs(20, power=0 * POWER) | POOLED)).any()


@pytest.mark.parametrize("dark_days", [slice(0, 60), slice(0, 20), slice(15, 45)])
def test_weeks_without_sun_are_forecast_as_nothing(dark_days):
    irradiance, power = (values[: 60 * 24].reshape(60, 24).copy() for values in (IRRADIANCE, POWER))
    irradiance[dark_days] = power[dark_days] = 0
    result = forecast(inputs(60, irradiance.ravel(), power.ravel()) | POOLED | {"first_day": "2025-01-09"})
    by_day = table(result).reshape(52, -1).max(axis=1)
    assert by_day[dark_days.stop - 10] == 0
    assert (by_day[-1] > 0) == power.any()


def test_tomorrow_is_forecast_by_default_across_gaps_in_the_output():
    power = np.where((POWER > 0) & (np.arange(POWER.size) // 24 % 9 != 4), POWER, np.nan)
    result = forecast(inputs(182, power=power) | POOLED)
    assert (str(result.first_day), str(result.last_day)) == ("2025-07-01", "2025-07-01")
    assert 0 < table(result)[12, 1] < IRRADIANCE[-12] / 10.5 < table(result)[12, -1]


def test_a_gap_in_a_variable_is_named_and_its_hours_are_null():
    cloud = np.where(np.arange(30 * 24) // 24 == 28, np.nan, 0.5)
    result = forecast(inputs(30) | POOLED | {"weather": {"cloud": series(cloud)}})
    assert np.isnan(table(result)[-48:, 0]).tolist() == [True] * 24 + [False] * 24
    assert "weather.cloud" in next(each.message for each in result.warnings if each.code == "weather_gaps")


def test_a_variables_name_is_not_read_as_its_unit():
    context = Context({"d": Dataset(PLANT.grid, {"t": IRRADIANCE}, units={"t": "kW"})})
    weather = {"site_c": {"dataset_id": "d", "channel": "t"}}
    assert "unit_converted" not in codes(forecast(inputs(12) | POOLED | {"weather": weather}, context))


@pytest.mark.parametrize(
    ("variable", "field"),
    [
        (series(np.ones(48), "2026-01-01T00:00:00"), "weather.cloud"),
        (series(np.ones(48), minutes=1440), "weather.cloud"),
        (series(np.ones(480), "2025-01-01T00:00:00Z"), "weather.cloud"),
        ({"dataset_id": "gone", "channel": "cloud"}, "weather.cloud.dataset_id"),
    ],
)
def test_a_bad_variable_is_refused_by_name_before_the_job(variable, field):
    with pytest.raises(InputError) as refusal:
        PV_FORECAST.check(PvForecastRequest(**inputs(20), **POOLED, weather={"cloud": variable}), Context())
    assert refusal.value.field == field


def test_weather_is_refused_where_it_would_be_ignored():
    with pytest.raises(ValidationError, match="pooled"):
        PvForecastRequest(**inputs(20), weather={"cloud": series(np.ones(480))})


@pytest.mark.parametrize(
    ("fields", "is_warned"),
    [
        ({}, False),
        ({"quantiles": [0.5, 0.99]}, True),
        ({"quantiles": [0.01, 0.5]}, True),
        ({"training_days": 7}, True),
        ({"training_days": 7, "quantiles": [0.2, 0.8]}, False),
        (POOLED | {"quantiles": [0.99]}, False),
        (POOLED | {"quantiles": [0.999]}, True),
    ],
)
def test_a_window_too_short_for_a_quantile_is_warned_of(fields, is_warned):
    result = forecast(inputs(70) | {"first_day": "2025-03-10"} | fields)
    assert ("window_too_short" in codes(result)) == is_warned


def test_on_a_measured_plant_it_beats_the_window_and_its_quantiles_hold(real_data):
    plant = read_dataset((real_data / "series" / "pv-gefcom-zone1-weather.csv").read_bytes())
    context = Context({"plant": plant})
    pooled = forecast_pv(scored_year(context, True, method="pooled", trees=20), context)
    windowed = forecast_pv(scored_year(context, False), context)
    assert pooled.scores.pinball < 0.0112 < windowed.scores.pinball
    assert [each.overall for each in pooled.scores.coverage] == pytest.approx(
        np.arange(1, 100) / 100, abs=0.02
    )
    assert windowed.scores.coverage[-1].overall < 0.97
    assert codes(windowed) - codes(pooled) == {"window_too_short"}
