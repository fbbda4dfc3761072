"""The forecast of power from forecast wind speed, on generated weather."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from sizing.core.errors import InputError
from sizing.wind.speed_forecast import median_shares
from tests.sizing.wind import reference
from tests.sizing.wind.bodies import codes, firm, plant, replay, series

HOURS = 24 * 90
MINUTES = 60 * np.arange(HOURS)


def curve(speed_ms):
    return np.clip((speed_ms - 3) / 9, 0, 1) ** 2


def weather(seed):
    """The forecast speed, and the output. The forecast runs a fifth low, as a coarse model's may."""
    forecast = np.abs(6 + reference.ar1(seed, HOURS, 2.5, 0.95))
    return forecast, curve(1.2 * forecast + reference.ar1(seed + 1, HOURS, 1.2, 0.8))


def test_it_is_the_median_of_the_unbinned_kernel_density():
    speeds, output = weather(1)
    known = HOURS - 24 - 12
    h, g = (each[:known].std() * known ** (-1 / 6) for each in (speeds, output))
    for speed, found in zip(speeds[-24:], median_shares(speeds, output, MINUTES, 60)[-24:], strict=True):
        weights = norm.pdf((speed - speeds[:known]) / h)
        median = brentq(
            lambda p, w=weights: np.average(norm.cdf((p - output[:known]) / g), weights=w) - 0.5, -1, 2
        )
        assert found == pytest.approx(np.clip(median, 0, 1), abs=0.005)


def test_it_beats_the_power_curve_and_nears_the_best_possible():
    speeds, output = weather(3)
    forecast = median_shares(speeds, output, MINUTES, 60)
    ours, by_curve, best = (
        np.abs(each - output)[~np.isnan(forecast)].mean()
        for each in (forecast, curve(speeds), curve(1.2 * speeds))
    )
    assert ours < min(0.8 * by_curve, 1.1 * best)


def test_a_day_is_forecast_from_what_was_known_at_noon_before():
    speeds, output = weather(5)
    noon = 40 * 24 + 12
    forecast, scrambled = (
        median_shares(speeds, np.append(output[:noon], later), MINUTES, 60)
        for later in (output[noon:], 1 - output[noon:])
    )
    np.testing.assert_array_equal(forecast[: noon + 36], scrambled[: noon + 36])
    assert (forecast[noon + 36 : noon + 60] != scrambled[noon + 36 : noon + 60]).any()


def from_speeds(output_kw, speeds_ms):
    return plant(output_kw, 0, 60) | {"forecast_kw": None, "forecast_speed_ms": series(speeds_ms)}


def test_both_jobs_take_it():
    speeds, output = weather(7)
    body = from_speeds(1000 * output, speeds)
    errors = {"actual_kw": body["actual_kw"], "forecast_speed_ms": series(speeds), "resamples": 0}
    replayed, sized = replay(body), firm(errors | {"compare_model": False}, avoided_target=0.3)
    assert replayed.days == 75
    assert replayed.statistics == sized.statistics
    assert "forecast_from_speed" in codes(replayed) & codes(sized)


@pytest.mark.parametrize(
    ("speed", "days", "words"), [(5, 10, "longer record"), (500, 20, "metres"), (-1, 20, "negative")]
)
def test_unusable_speeds_are_refused(speed, days, words):
    with pytest.raises(InputError, match=f"forecast_speed_ms: .*{words}"):
        replay(from_speeds([500] * 24 * days, [speed] * 24 * days))
