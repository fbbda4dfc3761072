import numpy as np
import pytest

from sizing.core.messages import money
from sizing.economics.job import ECONOMICS
from sizing.investment.job import INVESTMENT
from tests.sizing.homes import series
from tests.sizing.simulation.jobs import run

SWINGS = {2021: 0.02, 2022: 0.3, 2023: 0.1}
FLAT = {"import_per_kwh": 0.45}


def spot(swings):
    """Dear by day and cheap by night, by as much as each year's swing, on a level that changes daily."""
    by_hour = np.concatenate(
        [0.4 + swing * np.tile(np.repeat([-1, 1], 12), 365) for swing in swings.values()]
    )
    level = np.random.default_rng(0).normal(0, 0.001, by_hour.size // 24).repeat(24)
    return series(by_hour + level, start=f"{min(swings)}-01-01T00:00")


def request(year=2025, days=365, **more):
    return {
        "site": {"load_kwh": series(np.ones(24 * days), start=f"{year}-01-01T00:00")},
        "capacities_kwh": [5],
        "dispatch": "optimal",
        "battery": {"model": "simple"},
        "costs": {"per_kwh": 400, "fixed": 0},
    } | more


def appraised(swings=SWINGS, more=None, **tariff):
    tariff = {"import_per_kwh": spot(swings), "shift_price_year": True} | tariff
    return run(ECONOMICS, request(tariff=tariff, **more or {}))


def warning_of(result):
    return next((each for each in result.warnings if each.code == "one_year_of_prices"), None)


def battery_of(result):
    return max(result.options, key=lambda each: each.capacity_kwh)


def test_each_year_is_what_naming_it_gives_and_the_warning_is_true():
    result = appraised()
    named = {year: appraised(price_year=year) for year in SWINGS}
    savings = {year: battery_of(each).yearly_saving for year, each in named.items()}
    assert {each.year: each.yearly_saving for each in result.price_years} == pytest.approx(savings, abs=0.011)
    assert battery_of(result).yearly_saving == savings[2023]
    assert [each.pays for each in named.values()] == [False, True, True]
    warning = warning_of(result)
    assert (warning.severity, warning.fields) == ("caution", ["tariff.price_year"])
    assert warning.text == (
        "The verdict rests on the spot prices of 2023 alone. At these prices a battery of 5 kWh saves "
        f"{money(savings[2023])} a year; at those of 2 other years it saves from {money(savings[2021])} "
        f"(2021) to {money(savings[2022])} (2022). It would probably not pay if prices stayed like those "
        "of 2021."
    )
    assert warning_of(named[2021]).text.endswith("probably pay if prices stayed like those of 2022 or 2023.")


def test_it_is_a_note_where_several_years_agree():
    assert warning_of(appraised({2021: 0.25, 2022: 0.3, 2023: 0.2})).severity == "note"
    assert warning_of(appraised({2022: 0.3, 2023: 0.2})).severity == "caution"


def test_a_single_year_has_the_warning_and_nothing_to_compare():
    result = appraised({2025: 0.1})
    assert result.price_years == []
    assert warning_of(result).text.startswith(
        "The verdict rests on the spot prices of 2025 alone. Other years"
    )
    assert warning_of(result).fields == ["tariff.import_per_kwh"]


def test_two_years_on_their_own_prices_are_compared_with_no_warning():
    result = appraised({2021: 0.1, 2022: 0.3}, {"year": 2021, "days": 730})
    assert warning_of(result) is None
    mean = np.mean([each.yearly_saving for each in result.price_years])
    assert battery_of(result).yearly_saving == pytest.approx(mean, rel=0.01)


def test_a_timetable_written_as_a_series_is_no_spot_price():
    timetable = series(np.tile(np.repeat([0.1, 0.5], 12), 365))
    assert warning_of(appraised(import_per_kwh=timetable)) is None


def test_spot_prices_that_start_with_a_change_of_terms_are_compared_on_those_terms():
    change = {"from_date": "2027-01-01", "import_per_kwh": spot(SWINGS)}
    result = appraised(**FLAT, start_date="2026-01-01", changes=[change])
    assert result.price_years[-1].yearly_saving == pytest.approx(
        battery_of(appraised()).yearly_saving, abs=0.011
    )
    assert "2023 alone, on the terms from 1 January 2027." in warning_of(result).text
    assert warning_of(result).fields == ["tariff.changes.0.price_year"]


def test_a_change_to_a_spot_plan_is_held_against_todays_fixed_bill():
    tariffs = [FLAT, {"import_per_kwh": spot(SWINGS), "shift_price_year": True}]
    result = run(INVESTMENT, request(tariffs=tariffs, added_pv_kw=[]))
    assert [each.yearly_cost_today for each in result.price_years] == [0.45 * 8760] * 3
    assert result.price_years[-1].yearly_saving == pytest.approx(result.best.yearly_saving, abs=0.011)
    assert warning_of(result).fields == ["tariffs.1.price_year"]


def test_each_year_follows_the_callers_timer():
    window = {"start": "00:00", "end": "12:00", "action": "charge", "soc": 0.5}
    timed = {"dispatch": "timer", "timer": {"windows": [window]}}
    named = [battery_of(appraised(more=timed, price_year=year)).yearly_saving for year in SWINGS]
    assert [each.yearly_saving for each in appraised(more=timed).price_years] == pytest.approx(named)
