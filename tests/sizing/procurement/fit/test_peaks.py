from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from tests.sizing.procurement.markets import SAMPLE, channel, codes, fit, sample_context

BODY = {
    "price_per_mwh": channel("price_per_mwh"),
    "demand_mw": channel("demand_mw"),
    "peaks": {"simulated_years": 400},
    "price_states": 1,
    "first_day": "2024-10-01",
    "horizon_days": 1,
}


def hours(first, stop):
    return slice(*(24 * (day - date(2022, 1, 1)).days for day in (first, stop)))


def with_channels(**channels):
    return sample_context(replace(SAMPLE(), channels=SAMPLE().channels | channels))


def test_the_interval_narrows_onto_the_years_true_value():
    actual = np.sort(SAMPLE().channels["demand_mw"][hours(date(2024, 9, 1), date(2025, 9, 1))])[-100]
    found = [fit(BODY | {"last_day": day})[0].peaks for day in ("2025-02-01", "2025-07-20", "2025-08-30")]
    widths = [peaks.p95_mw - peaks.p5_mw for peaks in found]
    assert widths[0] > widths[1] > widths[2]
    assert widths[2] < 3
    assert all(peaks.p5_mw <= actual <= peaks.p95_mw for peaks in found)
    assert found[1].distribution[0].demand_mw >= found[1].nth_highest_so_far_mw
    assert found[0].distribution[50].probability == pytest.approx(0.5, abs=0.03)


def test_the_interval_holds_about_nine_times_in_ten():
    """Demand whose peaks fall in January, drawn afresh each time."""
    held, day, hour = [], np.arange(1461)[:, None], np.arange(24)
    usual = 1000 + 150 * np.cos(2 * np.pi * day / 365.25) + 200 * np.exp(-(((hour - 16) / 3) ** 2))
    tariff = {"count": 20, "year_start_month": 7, "simulated_years": 200}
    for seed in range(40):
        random = np.random.default_rng(seed)
        weather = np.convolve(random.normal(0, 30, 1480), 0.6 ** np.arange(20), "valid")[:, None]
        demand = (usual + weather + random.normal(0, 5, usual.shape)).ravel()
        peaks = fit(BODY | {"peaks": tariff, "last_day": "2024-12-10"}, with_channels(demand_mw=demand))[
            0
        ].peaks
        actual = np.sort(demand[hours(date(2024, 7, 1), date(2025, 7, 1))])[-20]
        held.append((peaks.p5_mw <= actual <= peaks.p95_mw, actual < peaks.p50_mw))
    inside, below_median = np.mean(held, axis=0)
    assert 0.78 <= inside < 1
    assert 0.3 <= below_median <= 0.7


def test_the_count_and_the_pricing_year_are_inputs():
    tariff = {"simulated_years": 400, "year_start_month": 5, "year_start_day": 2}
    few, many = (fit(BODY | {"peaks": tariff | {"count": count}})[0].peaks for count in (4, 100))
    assert (few.year_first_day, few.year_last_day) == (date(2025, 5, 2), date(2026, 5, 1))
    seen = np.sort(SAMPLE().channels["demand_mw"][hours(date(2025, 5, 2), date(2026, 1, 1))])
    assert (few.p50_mw, many.p5_mw) == (seen[-4], seen[-100])  # the winter is over


def test_lasting_growth_moves_the_forecast_by_as_much():
    grown = SAMPLE().channels["demand_mw"].copy()
    grown[-24 * 365 :] += 100
    before, after = fit(BODY)[0].peaks, fit(BODY, with_channels(demand_mw=grown))[0].peaks
    assert after.p50_mw - before.p50_mw == pytest.approx(100, abs=20)


def test_a_cold_forecast_raises_a_winter_days_peak():
    tariff = {"count": 1, "year_start_month": 7, "year_start_day": 11, "simulated_years": 400}
    body = BODY | {"temperature_c": channel("temperature_c"), "last_day": "2025-07-09", "peaks": tariff}
    found = []
    for change in (0, -15):
        temperature = SAMPLE().channels["temperature_c"].copy()
        temperature[hours(date(2025, 7, 10), date(2025, 7, 11))] += change
        found.append(fit(body, with_channels(temperature_c=temperature))[0].peaks)
    actual = SAMPLE().channels["demand_mw"][hours(date(2025, 7, 10), date(2025, 7, 11))].max()
    assert found[1].used_temperature
    assert found[0].p50_mw == found[0].nth_highest_so_far_mw
    assert found[1].p50_mw == pytest.approx(actual + 15 * 0.015 * 1540, abs=60)


def free_and_charged(context=None, **fields):
    """The same market in a cold spell, with no peak charge and with one of 2,000."""
    body = BODY | {"first_day": None, "last_day": "2025-07-14", "price_states": 5} | fields
    return (fit(body | {"peaks": BODY["peaks"] | {"charge_per_mwh": m}}, context) for m in (0, 2000))


@pytest.mark.parametrize("method", ["published", "tracking"])
def test_a_peak_charge_raises_only_the_dear_end_of_winter_curves(method):
    (free, free_market), (charged, charged_market) = free_and_charged(method=method)
    rise = np.array(charged.prices.first_day_curves_per_mwh) - free.prices.first_day_curves_per_mwh
    assert rise[-1, -1] > 500
    assert np.abs(rise[:, :12]).max() < 0.01
    assert charged_market.level == free_market.level
    assert np.array_equal(charged_market.mean_price_errors, free_market.mean_price_errors)
    assert "no_peak_charge" in codes(free)


@pytest.mark.parametrize("factor", [1 / 3, 1, 3])
def test_a_sure_peak_adds_the_charge_whatever_the_price_level(factor):
    prices = SAMPLE().channels["price_per_mwh"].copy()
    prices[hours(date(2025, 3, 1), date(2026, 1, 1))] *= factor
    (_, free), (_, charged) = free_and_charged(with_channels(price_per_mwh=prices))
    assert (charged.curves(0) - free.curves(0)).max() == pytest.approx(2000, rel=0.15)
