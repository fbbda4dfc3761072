import numpy as np
import pytest

from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.wind.firming.job import WIND_FIRMING
from sizing.wind.firming.measured_sizing import redraw
from tests.sizing.wind import reference
from tests.sizing.wind.bodies import LOSSLESS, codes, firm, record, series

POWERS, ENERGIES = np.meshgrid(np.geomspace(10, 800, 150), np.geomspace(10, 30_000, 250))


def test_a_square_wave_is_sized_as_by_hand():
    # Two hours 200 kW over the band, two under: from half full, 400 kWh of room takes a store of 800.
    result = firm(record([300, 300, -300, -300] * 10), band=0.1, avoided_target=1)
    assert (result.power_kw, result.energy_kwh) == pytest.approx((200, 800), rel=2e-4)
    assert (result.avoided, result.iterations, result.converged) == (1, 1, None)
    assert result.capital_cost == pytest.approx(100 * 200 + 900 * 800, rel=2e-4)


def test_the_money_is_as_by_hand():
    battery = LOSSLESS | {"cycle_life": 3285}
    result = firm(record([300, 300, -300, -300] * 10), band=0.1, avoided_target=1, battery=battery)
    savings, capital = 0.09 * 200 * 8760, 740_000
    today = sum(savings / 1.1**year for year in (1, 2, 3))
    assert (result.cycles_per_year, result.lifetime_years) == pytest.approx((1095, 3), rel=5e-4)
    assert result.savings_per_year == result.penalties_per_year == pytest.approx(savings)
    assert result.net_present_value == pytest.approx(today - capital, rel=1e-3)
    assert result.roi == pytest.approx(today / capital - 1, rel=1e-3)
    value, cost = sum(savings / 1.1**year for year in (0, 1, 2, 3)), capital * 1.1**3
    expected = {"battery_value": value, "battery_cost": cost, "roi": (value - cost) / cost}
    assert result.published.model_dump() == pytest.approx(expected, rel=1e-3)


def test_the_calendar_caps_the_life_and_a_zero_rate_discounts_nothing():
    battery = LOSSLESS | {"calendar_life_years": 2}
    result = firm(record([300, -300] * 10), band=0.1, battery=battery, discount_rate=0)
    assert result.lifetime_years == pytest.approx(min(2, 5000 / result.cycles_per_year))
    assert result.roi == pytest.approx(
        result.lifetime_years * result.savings_per_year / result.capital_cost - 1
    )
    assert firm(record([300, -300] + [0] * 2000), band=0.1, battery=battery).lifetime_years == 2


@pytest.mark.parametrize(
    ("seed", "band", "target", "per_kw"),
    [(0, 0, 0.7, 100), (1, 150, 0.4, 100), (2, 50, 0.9, 9000), (3, 50, 0.2, 0)],
)
def test_the_least_capital_is_that_of_a_linear_programme(seed, band, target, per_kw):
    errors = reference.ar1(seed, 600)
    result = firm(record(errors), band=band / 1000, avoided_target=target, costs={"per_kw": per_kw})
    exact = reference.least_capital_by_programme(errors, band, target, per_kw, 900)
    assert exact * (1 - 1e-7) <= result.capital_cost <= exact * 1.0005


@pytest.mark.parametrize("method", ["discounted", "published"])
@pytest.mark.parametrize(
    ("seed", "events", "target"), [(0, True, 0.3), (1, True, 0.05), (2, False, 0.5), (3, False, 0.1)]
)
def test_no_size_on_a_fine_grid_does_better(seed, events, target, method):
    errors, unit = reference.ar1(seed, 500), "event" if events else "kwh"
    terms = {"events": events, "eta": (0.9, 0.85), "prices": (1, 3), "hours": 0.5}
    fields = {
        "penalty_measure": "events" if events else "energy",
        "penalties": {f"over_per_{unit}": 1, f"under_per_{unit}": 3},
        "battery": {"charge_efficiency": 0.9, "discharge_efficiency": 0.85, "auxiliary_kw": 2},
        "avoided_target": target,
        "method": method,
    }
    bare = reference.simulate(errors, 0.0, 0.0, 150, **terms)[0]
    paid, drawn = reference.simulate(errors, POWERS, ENERGIES, 150, aux=2, **terms)
    meets, capital, years = paid <= (1 - target) * bare, 100 * POWERS + 900 * ENERGIES, 250 / 8760
    life = np.minimum(20, 5000 * ENERGIES * years / drawn)
    worth = (bare - paid) / years * (1 - 1.1**-life) / 0.1 / capital
    if method == "published":
        worth = (worth + (bare - paid) / years / capital) / 1.1**life
    cheapest, best = (firm(record(errors, 30), objective=aim, **fields) for aim in ("capital", "roi"))
    assert cheapest.capital_cost <= capital[meets].min() * 1.002
    assert best.roi + 1 >= worth[meets].max() * 0.995
    for result in (cheapest, best):
        checked = reference.avoided(errors, result.power_kw, result.energy_kwh, 150, aux=2, **terms)
        assert result.avoided == pytest.approx(checked, abs=1e-8)
        assert result.avoided >= target


def test_blanks_are_skipped_and_never_read_as_zero():
    errors = reference.ar1(4, 300)
    holed = np.insert(errors, [10, 10, 10, 200], np.nan)
    whole, gappy = firm(record(errors)), firm(record(holed))
    assert (gappy.energy_kwh, gappy.savings_per_year) == (whole.energy_kwh, whole.savings_per_year)
    assert (gappy.coverage.used_intervals, gappy.coverage.skipped_intervals) == (300, 4)
    assert "blanks_skipped" in codes(gappy) - codes(whole)


def test_the_step_does_not_change_the_size_for_the_same_errors():
    errors = reference.ar1(5, 300)
    hourly, finer = firm(record(errors)), firm(record(errors.repeat(4), 15))
    assert finer.capital_cost == pytest.approx(hourly.capital_cost, rel=3e-4)
    assert finer.roi == pytest.approx(hourly.roi, abs=1e-3)


def test_a_forecast_finer_than_the_output_invents_no_errors():
    result = firm({"forecast_kw": series([100, 900] * 50, 30), "actual_kw": series([500] * 50)})
    assert (result.power_kw, result.energy_kwh, result.avoided, result.roi, result.map) == (
        0,
        0,
        None,
        None,
        None,
    )
    assert {"no_penalties", "resampled"} <= codes(result)
    assert WIND_FIRMING.chart(result).lines


def test_a_forecast_that_starts_within_a_reading_does_not_blur_the_output():
    output = np.tile([100.0, 900], 10)
    late = series(output.repeat(2)[1:], 30, "2025-01-01T00:30:00")
    result = firm({"forecast_kw": late, "actual_kw": series(output)}, band=0)
    assert (result.coverage.start.isoformat(), result.coverage.used_intervals) == ("2025-01-01T01:00:00", 19)
    assert result.error_statistics.mean_absolute_error == 0


def test_a_power_limit_puts_the_target_out_of_reach():
    result = firm(record([300, -300] * 20), band=0.1, battery=LOSSLESS | {"power_kw": 50})
    assert (result.reachable, result.power_kw, result.energy_kwh, result.roi) == (False, None, None, None)
    assert result.best_avoided == pytest.approx(0.25)
    assert result.best_within_reach.avoided == pytest.approx(0.2475, abs=1e-4)
    assert result.best_within_reach.power_kw <= 50
    assert "battery.power_kw" in result.reason
    assert WIND_FIRMING.chart(result).lines[-1].label == "Best within reach"


def test_one_sided_errors_are_not_met_by_spending_the_starting_charge():
    # Each 10 kWh taken in lets 10 of the 30 lacking be given: half of all the error, at most.
    errors = [10, -30] * 1000
    result = firm(record(errors), band=0, avoided_target=0.7)
    assert (result.reachable, result.best_avoided) == (False, pytest.approx(0.5))
    short = firm(record(errors[:200]), band=0, avoided_target=0.7)
    assert (short.avoided, short.long_run_avoided) == pytest.approx((0.7, 0.5), abs=0.01)
    assert "relies_on_starting_charge" in codes(short)


def test_an_auxiliary_load_that_meets_the_target_alone_is_said_to():
    result = firm(record([160] * 50), battery={"auxiliary_kw": 20})
    assert (result.energy_kwh, result.avoided) == (0, 0)
    assert "auxiliary_load_suffices" in codes(result)


def test_the_map_is_the_plain_simulation_and_holds_the_answer():
    errors = reference.ar1(6, 300)
    result = firm(record(errors))
    powers, energies = np.meshgrid(result.map.power_kw, result.map.energy_kwh, indexing="ij")
    assert result.map.avoided == pytest.approx(reference.avoided(errors, powers, energies, 150), abs=1e-5)
    row, column = result.map.power_kw.index(result.power_kw), result.map.energy_kwh.index(result.energy_kwh)
    assert result.map.roi[row][column] == pytest.approx(result.roi, abs=1e-5)


def test_redrawn_records_are_whole_blocks():
    rows = redraw(np.arange(100.0), 30, np.random.default_rng(0), 20)
    assert rows.shape == (20, 100)
    assert set(np.flatnonzero((np.diff(rows) % 100 != 1).any(axis=0))) == {29, 59, 89}


def test_a_gaussian_record_agrees_with_its_fitted_model():
    errors = record(reference.ar1(7, 8760, rho=np.exp(-1 / 9.4)), resamples=60, compare_model=True)
    result = firm(errors, avoided_target=0.4)
    assert result.error_statistics.alpha == pytest.approx(4.7, rel=0.2)
    assert result.energy_low_kwh < result.fitted_model.energy_kwh < result.energy_high_kwh
    assert result.energy_high_kwh < 2.2 * result.energy_low_kwh
    assert result.power_low_kw < result.power_kw < result.power_high_kw
    assert result.fitted_model.avoided_on_record == pytest.approx(0.4, abs=0.04)
    assert result.fitted_model.capital_ratio == result.fitted_model.capital_cost / result.capital_cost


def test_a_short_record_has_no_intervals_and_says_so():
    result = firm(record(reference.ar1(8, 300), resamples=60))
    assert result.energy_low_kwh is None
    assert {"no_intervals", "short_record"} <= codes(result)


def test_belgium_is_sized_on_the_record_itself(real_data):
    dataset = read_dataset((real_data / "series/wind-belgium-2024.csv").read_bytes())
    errors = {name: {"dataset_id": "b", "channel": name} for name in ("forecast_kw", "actual_kw")}
    errors |= {"resamples": 0, "compare_model": False}
    result = firm(errors, Context({"b": dataset}), rated_kw=5.4e6, band=0.05, avoided_target=0.5)
    errors_kw = dataset.channels["actual_kw"] - dataset.channels["forecast_kw"]
    errors_kw = errors_kw[~np.isnan(errors_kw)]
    powers = result.power_kw * np.append(1, np.geomspace(0.3, 3, 40))
    energies = (np.append(1, np.full(40, 0.998)) * result.capital_cost - 100 * powers) / 900
    own, *cheaper = reference.avoided(errors_kw, powers, energies, 270_000, hours=0.25)
    assert max(cheaper) < 0.5 <= own
    assert result.error_statistics.sigma == pytest.approx(errors_kw.std() / 5.4e6)
