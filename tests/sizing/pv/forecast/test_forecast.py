from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pv.baselines import pinball
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.pv.forecast.history import read_history
from sizing.pv.forecast.job import PV_FORECAST
from sizing.pv.forecast.schema import PvForecastRequest
from sizing.pv.sample import SAMPLE_SERIES
from sizing.timeseries.dataset import Dataset
from sizing.timeseries.series import Series
from tests.sizing.pv.plants import (
    IRRADIANCE,
    PLANT,
    POWER,
    codes,
    forecast,
    inputs,
    sample_context,
    series,
    table,
)


def test_quantiles_are_ordered_and_never_negative():
    standby = np.where(POWER > 0, POWER, -0.2)
    result = forecast(
        inputs(60, power=standby) | {"training_days": 7, "quantiles": [0.999, 0.5, 0.001, 0.51]}
    )
    assert [entry.quantile for entry in result.forecast] == [0.001, 0.5, 0.51, 0.999]
    assert table(result).min() == 0
    assert (np.diff(table(result), axis=1) >= 0).all()


@pytest.mark.parametrize(
    ("start", "zone", "day", "hours"),
    [
        ("2025-01-01T00:00:00", None, "2025-01-20", 24),
        ("2025-03-20T00:00:00Z", "Australia/Sydney", "2025-04-06", 25),
        ("2025-03-10T00:00:00Z", "Europe/Paris", "2025-03-30", 23),
        ("2025-06-01T00:00:00Z", "Australia/Adelaide", "2025-06-20", 24),
    ],
)
def test_no_day_sees_its_own_or_later_output(start, zone, day, hours):
    random = np.random.default_rng(0)
    irradiance, power = random.uniform(100, 900, (2, 30 * 24))  # light at all hours, so every hour can leak

    def predicted(output):
        fields = {"timezone": zone, "first_day": day, "last_day": day, "training_days": 7, "min_leaf_days": 7}
        return forecast(inputs(30, irradiance, output, start) | fields)

    honest = predicted(power)
    assert len(honest.timestamps) == hours
    assert all(stamp.startswith(day) for stamp in honest.timestamps)
    is_later = np.arange(power.size) >= np.flatnonzero(power == honest.measured_kw[0])[0]
    for other in (1e6, np.nan):
        np.testing.assert_array_equal(table(predicted(np.where(is_later, other, power))), table(honest))
    assert table(predicted(np.where(np.roll(is_later, -24), 1e6, power))).max() > 1e5


def test_the_window_slides():
    fields = {"first_day": "2025-01-30", "training_days": 10}
    old, recent = (np.where(np.arange(POWER.size) < 24 * days, 0, POWER) for days in (19, 20))
    expected = table(forecast(inputs(30) | fields))
    np.testing.assert_array_equal(table(forecast(inputs(30, power=old) | fields)), expected)
    assert (table(forecast(inputs(30, power=recent) | fields)) != expected).any()


def test_tomorrow_is_forecast_from_seven_days_and_matches_the_back_test():
    result = forecast(inputs(8) | {"power_kw": series(POWER[: 7 * 24])})
    assert (str(result.first_day), str(result.last_day), result.scores) == ("2025-01-08", "2025-01-08", None)
    assert table(result)[12, 9] > 0
    assert "short_history" in codes(result)
    np.testing.assert_array_equal(
        table(forecast(inputs(20) | {"first_day": "2025-01-08"}))[:24], table(result)
    )


def test_a_day_that_has_begun_is_still_forecast():
    result = forecast(inputs(12) | {"power_kw": series(POWER[: 10 * 24 + 11])})
    assert (str(result.first_day), len(result.timestamps), result.scores.hours) == ("2025-01-11", 48, 11)


def test_scores_follow_their_definitions_and_beat_climatology():
    result = forecast(SAMPLE_SERIES | {"first_day": "2025-05-01", "last_day": "2025-06-30"})
    quantiles, measured, levels = table(result), np.array(result.measured_kw), np.arange(1, 20) / 20
    lit = IRRADIANCE[120 * 24 : 181 * 24] > 0.01 * IRRADIANCE.max()
    covered = (measured[:, None] <= quantiles)[lit]
    hour = np.flatnonzero(lit) % 24
    deviations = [np.abs(covered[hour == h].mean(axis=0) - levels) for h in hour]
    scores = result.scores
    assert scores.pinball == pytest.approx(pinball(quantiles, measured, levels))
    assert scores.coverage_deviation == pytest.approx(np.mean(deviations))
    assert scores.interval_width_kw == pytest.approx((quantiles[lit, -1] - quantiles[lit, 0]).mean())
    assert scores.coverage[3].by_hour[12] == pytest.approx(covered[hour == 12, 3].mean())
    assert scores.coverage[3].by_hour[0] is None
    days = POWER.reshape(-1, 24)
    baseline = [
        np.quantile(days[day - 42 : day], levels, axis=0, method="weibull").T for day in range(120, 181)
    ]
    assert result.climatology_scores.pinball == pytest.approx(pinball(np.vstack(baseline), measured, levels))
    assert scores.pinball < 0.7 * result.climatology_scores.pinball


def hourly_irradiance(weather):
    return read_history(Series(**weather), Series(**series(np.ones(24))), None, 1, Context()).irradiance_wm2


def test_three_hourly_weather_is_joined_by_straight_lines():
    by_steps = hourly_irradiance(series([0, 0, 300, 600, np.nan, np.nan, 90, 0], minutes=180))
    np.testing.assert_allclose(by_steps[4:13], [0, 100, 200, 300, 400, 500, 600, 600, np.nan])
    with_blanks = hourly_irradiance(series([0, np.nan, np.nan, 300, np.nan, np.nan, 0]))
    np.testing.assert_allclose(with_blanks[:7], [0, 100, 200, 300, 200, 100, 0])


def test_finer_output_and_energy_channels_become_hourly_power():
    quarters = Dataset(
        replace(PLANT.grid, interval_minutes=15, count=20 * 96), {"pv": np.repeat(POWER[:480] / 4, 4)}
    )
    result = forecast(
        inputs(20) | {"power_kw": {"dataset_id": "q", "channel": "pv"}}, Context({"q": quarters})
    )
    np.testing.assert_allclose(table(result), table(forecast(inputs(20))), atol=1e-9)


def test_missing_readings_are_skipped_and_never_taken_as_zero():
    steady = np.where(IRRADIANCE > 20, 50.0, np.nan)
    steady[10 * 24 : 20 * 24] = np.nan
    weather = IRRADIANCE.copy()
    weather[22 * 24 + 9 : 22 * 24 + 14] = np.nan
    result = forecast(inputs(25, weather, steady) | {"first_day": "2025-01-01", "training_days": 7})
    noon = table(result)[12::24]
    assert np.isnan(noon[15]).all()
    assert (np.delete(noon, 15, axis=0) == 50).all()
    assert not table(result)[::24].any()
    assert {"days_left_out", "hours_left_out", "stale_history"} <= codes(result)


def test_wrong_clocks_are_pointed_out():
    at_utc = inputs(20, start="2025-06-01T14:00:00Z")
    assert "daylight_at_midnight" in codes(forecast(at_utc))
    assert "daylight_at_midnight" not in codes(forecast(at_utc | {"timezone": "Australia/Sydney"}))
    assert "output_in_the_dark" in codes(forecast(inputs(20, power=np.roll(POWER, 5))))


def test_a_long_range_is_shortened_in_the_result_and_whole_in_the_attachment():
    shares = []
    context = sample_context(on_progress=shares.append)
    result = forecast(SAMPLE_SERIES | {"first_day": "2025-02-01", "quantiles": [0.5]}, context)
    whole = Dataset.from_bytes(context.attachments["forecast"])
    assert (len(result.timestamps), whole.grid.count) == (62 * 24, 151 * 24)
    np.testing.assert_array_equal(whole.channels["q0.5_kw"][-62 * 24 :], table(result)[:, 0])
    assert {"forecast_shortened", "generated_data"} <= codes(result)
    assert shares == sorted(shares) != []
    assert [line.label for line in PV_FORECAST.chart(result).lines] == ["50% quantile", "Measured"]


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (inputs(7), "power_kw", "give 7 days"),
        ({"first_day": "2026-01-01"}, "first_day", "from 2025-01-08 to 2025-01-20"),
        ({"last_day": "2025-01-03"}, "last_day", "from 2025-01-08 to 2025-01-20"),
        ({"power_kw": series(POWER[:99], minutes=180)}, "power_kw", "hourly or finer"),
        ({"power_kw": series(-POWER[:480])}, "power_kw", "positive"),
        (
            {"power_kw": series(POWER[:480], "2030-01-01T00:00:00")},
            "irradiance_forecast_wm2",
            "no whole hour",
        ),
        ({"power_kw": series(POWER[:480], "2025-01-01T00:00:00Z")}, "irradiance_forecast_wm2", "timezone"),
        (
            {"irradiance_forecast_wm2": series([1] * 30, minutes=1440)},
            "irradiance_forecast_wm2",
            "six-hourly",
        ),
        (
            {"irradiance_forecast_wm2": series([1] * 15000, minutes=360)},
            "irradiance_forecast_wm2",
            "3,660 days",
        ),
    ],
)
def test_bad_input_is_refused_before_the_job_is_queued(fields, field, words):
    with pytest.raises(InputError, match=words) as caught:
        PV_FORECAST.check(PvForecastRequest(**inputs(20) | fields), Context())
    assert caught.value.field == field
