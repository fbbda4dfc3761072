from datetime import date

import numpy as np
import pytest

from benchmarks.procurement.new_zealand import HISTORY, load_datasets
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.procurement.fit.job import MARKET_FIT
from sizing.procurement.fit.schema import MarketFitRequest
from sizing.procurement.inline.decision import decide_period
from sizing.procurement.inline.schema import RunDecisionRequest
from tests.sizing.procurement.cases import medium_case, solve
from tests.sizing.procurement.markets import SAMPLE, after_fit, channel, codes, fit, sample_context, series

PRICES = {"price_per_mwh": channel("price_per_mwh"), "price_states": 1, "first_day": "2025-09-01"}
HYDRO = MARKET_FIT.example["hydro"]


@pytest.fixture(scope="module")
def fitted():
    shares = []
    context = Context({"sample-market": SAMPLE()}, shares.append)
    return *fit(MARKET_FIT.example | {"last_day": "2025-05-31"}, context), shares


def test_curves_are_calibrated_and_monotone_in_every_state(fitted):
    result, market, _ = fitted
    assert result.prices.share_below == pytest.approx(result.prices.quantiles, abs=0.01)
    assert result.prices.state_shares == pytest.approx([0.2] * 5, abs=0.01)
    curves = np.array([market.curves(day) for day in range(0, 366, 5)])
    assert (np.diff(curves, axis=3) >= 0).all()
    assert (np.diff(curves, axis=2) >= 0).all()
    assert curves[:, 1].mean() > 1.5 * curves[:, -2].mean()  # empty lakes are dear


def test_the_reservoir_starts_at_its_reading_and_moves_weekly(fitted):
    result, market, _ = fitted
    assert result.hydro.storage_levels_gwh[result.initial_state.reservoir] == pytest.approx(
        result.hydro.storage_gwh
    )
    moving = [day for day in range(21) if not np.array_equal(market.reservoir_transition(day), np.eye(10))]
    assert moving == [6, 13, 20]
    assert market.reservoir_transitions.sum(axis=2) == pytest.approx(1)


def test_progress_rises_steadily(fitted):
    shares = np.array(fitted[2])
    assert (np.diff(shares) >= 0).all()
    assert np.diff([0, *shares, 1]).max() < 0.2


def test_a_plan_on_the_fit_starts_from_its_state_and_answers_in_its_terms(fitted):
    fit_result, market, _ = fitted
    result, policy = solve(medium_case(market={"market_fit_id": "fitted"}), after_fit(market))
    assert (result.first_day, result.initial_state) == (date(2025, 6, 1), fit_result.initial_state)
    assert codes(result) == ["generated_data"]
    longer, _ = solve(medium_case(days=91, market={"market_fit_id": "fitted"}), after_fit(market))
    assert "long_horizon" in codes(longer)
    dear_day = {"prices_per_mwh": [5000] * 24, "demand_mw": [1000] * 24}
    asked = {"day": 9, "stock_tonnes": 60, "price_per_mwh": 10, "demand_mw": fit_result.peaks.p50_mw}
    answer = decide_period(RunDecisionRequest(**asked, state={"storage_gwh": 0}, yesterday=dear_day), policy)
    assert (answer.state.reservoir, answer.state.price, answer.run) == (0, 4, False)
    assert answer.peak_probability == pytest.approx(0.5, abs=0.03)
    with pytest.raises(InputError, match="horizon_days"):
        solve(medium_case(days=367, market={"market_fit_id": "fitted"}), after_fit(market))


def test_a_day_on_a_curve_is_classified_as_that_curves_state(fitted):
    market = fitted[1]
    assert [market.price_state(150, 4, curve) for curve in market.curves(150)[4]] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("method", ["tracking", "published"])
def test_known_quantiles_are_recovered_without_hydro(method):
    levels = np.random.default_rng(0).uniform(-20, 80, (1095, 1))
    prices = levels + np.random.default_rng(1).permutation(24)
    result, market = fit({"price_per_mwh": series(prices), "price_states": 4, "method": method})
    assert (market.reservoir_states, result.hydro, result.peaks) == (1, None, None)
    typical = np.median([market.curves(day)[0] for day in range(0, 365, 3)], axis=0)
    assert typical == pytest.approx(np.array([[-7.5], [17.5], [42.5], [67.5]]) + np.arange(24), abs=6)


def test_tracking_follows_a_lasting_rise_that_the_published_model_misses():
    prices = np.random.default_rng(0).uniform(45, 55, (1200, 24))
    prices[-200:] += 100
    body = {"price_per_mwh": series(prices), "price_states": 5}
    tracking, published = fit(body)[0], fit(body | {"method": "published"})[0]
    assert np.median(tracking.prices.first_day_curves_per_mwh) == pytest.approx(150, rel=0.15)
    assert np.median(published.prices.first_day_curves_per_mwh) == pytest.approx(50, rel=0.15)


def test_reserve_is_taken_off_and_holidays_are_priced_as_weekends():
    is_off = np.isin(np.arange(120) % 7, (0, 6))
    is_off[[1, 2, 36, 96, 99, 114]] = True  # New Zealand's holidays in 2023, to Anzac Day
    prices = np.repeat(np.where(is_off, 30.0, 90.0), 24)
    body = {
        "price_per_mwh": series(prices),
        "reserve_price_per_mwh": series(np.full(2880, 10)),
        "price_states": 2,
    }
    result, market = fit(body | {"holidays": {"country": "NZ", "dates": ["2023-05-03"]}})
    typical = [market.curves(day)[0, 1].mean() for day in range(37)]
    assert typical[:7] == pytest.approx([80, 80, 20, 80, 80, 20, 20], abs=0.01)
    assert typical[35:] == pytest.approx([20, 80], abs=0.01)  # the King's Birthday
    assert codes(result) == ["no_seasons"]


@pytest.mark.parametrize(("start", "periods"), [("2023-03-01T00:00:00", 46), ("2023-09-01T00:00:00", 50)])
def test_days_of_46_and_50_periods_are_fitted_and_planned(start, periods):
    prices = series(np.random.default_rng(0).uniform(40, 90, 48 * 200), start, 30)
    result, market = fit({"price_per_mwh": prices, "timezone": "Pacific/Auckland", "price_states": 2})
    assert result.prices.clock_change_days == 1
    assert "days_left_out" not in codes(result)
    day = int(np.flatnonzero(market.periods != 48)[0])
    assert market.curves(day).shape == (1, 2, periods)
    plant = {"tonnes_per_day": 48, "max_stock_tonnes": 0, "initial_stock_tonnes": 0}
    ship = [{"day": day + 1, "tonnes": 60}]
    body = medium_case(days=day + 1, shipments=ship, plant=plant, market={"market_fit_id": "fitted"})
    plan, policy = solve(body, after_fit(market))
    assert plan.unmet_shipments[0].shortage_tonnes == 60 - periods
    asked = RunDecisionRequest(day=day + 1, stock_tonnes=0, price_per_mwh=50, state={"price": 0})
    assert decide_period(asked, policy).periods_to_run == periods


def test_gaps_are_filled_or_left_out_and_said_so():
    prices = np.random.default_rng(0).uniform(40, 90, (100, 24))
    prices[10, 5] = prices[20, 5:12] = np.nan
    result, _ = fit({"price_per_mwh": series(prices, "2023-01-01T00:00:00Z"), "price_states": 1})
    assert result.prices.days == 99
    assert {"gaps_filled", "days_left_out", "utc_days"} < set(codes(result))


def test_weekly_hydro_gives_the_fit_of_daily():
    storage, inflow = (SAMPLE().channels[name][: 24 * 7 * 208] for name in ("storage_gwh", "inflow_gwh"))
    weekly = {
        "storage_gwh": series(storage[::168], "2022-01-01T00:00:00", 10080),
        "inflow_gwh": series(inflow.reshape(-1, 168).sum(axis=1), "2022-01-01T00:00:00", 10080),
    }
    by_week, by_hour = (
        fit(PRICES | {"hydro": h, "last_day": "2025-12-26"})[0].hydro for h in (weekly, HYDRO)
    )
    assert by_week.inflow.alpha == pytest.approx(by_hour.inflow.alpha)
    assert by_week.release.beta == pytest.approx(by_hour.release.beta)


def test_doubtful_series_are_flagged():
    prices = np.random.default_rng(0).uniform(40, 90, (800, 24))
    prices[-50:] *= 10
    hydro = {"storage_gwh": _daily(np.arange(795) * 5), "inflow_gwh": _daily(np.ones(800))}
    body = {"price_per_mwh": series(prices, "2022-01-01T00:00:00"), "price_states": 5}
    assert set(codes(fit(body)[0])) == {"short_history", "prices_outside_model"}
    found = codes(fit(body | {"hydro": hydro, "price_states": 1, "temperature_c": _daily(np.ones(800))})[0])
    assert set(found) > {
        "stale_series",
        "short_hydro_history",
        "water_does_not_balance",
        "storage_outside_history",
        "temperature_unused",
    }


def test_the_new_zealand_inflow_has_the_papers_alpha(real_data):
    body = HISTORY | {"first_day": "2022-01-01", "price_states": 1, "demand_mw": None, "peaks": {}}
    assert fit(body, Context(load_datasets(real_data)))[0].hydro.inflow.alpha == pytest.approx(0.44, abs=0.02)


def _daily(values, start="2022-01-01T00:00:00"):
    return series(values, start, 1440)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"price_per_mwh": series(np.ones(24 * 30))}, "price_per_mwh"),
        ({"price_per_mwh": _daily(np.ones(400))}, "price_per_mwh"),
        ({"first_day": "2025-12-01"}, "price_per_mwh"),
        ({"last_day": "2030-01-01"}, "last_day"),
        ({"last_day": "1990-01-01"}, "last_day"),
        ({"peaks": {"charge_per_mwh": 1}}, "demand_mw"),
        ({"demand_mw": series(np.ones(24 * 100), "2025-09-23T00:00:00")}, "demand_mw"),
        ({"demand_mw": series(np.ones(24 * 400))}, "demand_mw"),
        ({"demand_mw": series(np.repeat([1, np.nan, 1], [24 * 700, 24 * 394, 48]))}, "demand_mw"),
        ({"demand_mw": series(np.ones(24), "2025-01-01T00:00:00Z")}, "demand_mw"),
        ({"reserve_price_per_mwh": series(np.ones(24), "1999-01-01T00:00:00")}, "reserve_price_per_mwh"),
        ({"hydro": HYDRO | {"storage_gwh": _daily(np.ones(1461))}}, "hydro.storage_gwh"),
        ({"hydro": HYDRO | {"storage_gwh": _daily(np.arange(1000))}}, "hydro.storage_gwh"),
        ({"hydro": HYDRO | {"inflow_gwh": _daily(np.zeros(1461))}}, "hydro.inflow_gwh"),
        ({"hydro": HYDRO | {"inflow_gwh": _daily(np.ones(3))}}, "hydro"),
        ({"hydro": HYDRO | {"inflow_gwh": _daily(np.ones(900), "2030-01-01T00:00:00")}}, "hydro"),
        ({"holidays": {"country": "ZZ"}}, "holidays"),
        ({"holidays": {"country": "NZ", "subdivision": "ZZZ"}}, "holidays"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_by_name(changes, field):
    with pytest.raises(InputError) as refusal:
        MARKET_FIT.check(MarketFitRequest(**PRICES | changes), sample_context())
    assert refusal.value.field == field
