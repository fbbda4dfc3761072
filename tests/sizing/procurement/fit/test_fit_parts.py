"""Each statistical model against a truth that it was not told."""

import numpy as np
import pytest
from scipy.optimize import linprog

from sizing.procurement.fit.history import HydroRecord
from sizing.procurement.fit.hydro import InflowModel, ReleaseModel, Weeks
from sizing.procurement.fit.peak_kernel import nth_highest_loads
from sizing.procurement.fit.quantiles import QuantileRegression
from sizing.procurement.fit.states import background_belief, count_transitions, modelled_autocorrelation
from sizing.procurement.market import compress_price, expand_price, resample_curves, telling_rank
from tests.sizing.procurement.cases import market_chain


def pinball(residuals, quantile):
    return np.maximum(quantile * residuals, (quantile - 1) * residuals).sum()


@pytest.mark.parametrize("quantile", [0.025, 0.35, 0.95])
def test_quantile_regression_reaches_the_optimum_of_highs(quantile):
    random = np.random.default_rng(0)
    design = np.column_stack([np.ones(200), 1e4 * random.normal(size=200), random.random(200) < 0.3])
    design = np.column_stack([design, 2 * design[:, 1], np.zeros(200)])
    noisy = design[:, 1] / 1e3 + random.standard_cauchy(200)
    responses = np.column_stack(
        [noisy, noisy.round(), np.maximum(noisy, 0), np.full(200, 7.0), np.zeros(200)]
    )
    fitted = design @ QuantileRegression(design).fit(responses, quantile)
    for response, fit in zip(responses.T, fitted.T, strict=True):
        dual = linprog(-response, A_eq=design.T, b_eq=np.zeros(5), bounds=(quantile - 1, quantile))
        assert pinball(response - fit, quantile) == pytest.approx(-dual.fun, rel=1e-6, abs=1e-6)


def test_the_price_transform_inverts_for_negative_prices_too():
    prices = np.array([-1e4, -1.5, -1, 0, 26, 1e5])
    assert compress_price(prices, 3)[4] == pytest.approx(6)
    assert expand_price(compress_price(prices, 3), 3) == pytest.approx(prices)


def test_a_day_is_told_by_its_sixth_largest_price_whatever_its_length():
    assert np.arange(48, 0, -1)[telling_rank(48)] == 6
    for periods in (46, 50):
        shares = (np.arange(periods) + 0.5) / periods
        assert resample_curves(shares, 48)[1:-1] == pytest.approx((np.arange(1, 47) + 0.5) / 48)


@pytest.fixture(scope="module")
def lakes():
    """Sixty years that follow the paper's two equations."""
    random, weeks = np.random.default_rng(3), 3130
    season = np.cos(2 * np.pi * 7 * np.arange(weeks) / 365.2425)
    inflow, storage = np.full(weeks, 300.0), np.full(weeks, 2500.0)
    for week in range(1, weeks):
        inflow[week] = np.exp(
            0.6 * np.log(inflow[week - 1]) + 2.3 + 0.1 * season[week] + random.normal(0, 0.2)
        )
        level, water = storage[week - 1], inflow[week - 1]
        release = 0.05 * level + 2e-9 * level**3 + 0.2 * water + 90 - 20 * season[week - 1]
        storage[week] = level + water - release + random.normal(0, 10)
    return HydroRecord(0, 7, np.repeat(storage, 7), np.repeat(inflow / 7, 7))


def test_the_inflow_and_release_models_recover_their_coefficients(lakes):
    weeks = Weeks.of(lakes)
    inflow, release = InflowModel.fit(weeks), ReleaseModel.fit(weeks).summary(weeks)
    assert inflow.alpha == pytest.approx(0.6, abs=0.03)
    assert inflow.seasonal[1:] == pytest.approx([0.1, 0, 0, 0], abs=0.02)
    levels = np.array([1800.0, 2500, 3200])
    by_storage = np.polyval([*release.beta[2::-1], release.seasonal[0]], levels)
    assert by_storage == pytest.approx(0.05 * levels + 2e-9 * levels**3 + 90, abs=2)
    assert (release.beta[3], release.seasonal[1]) == pytest.approx((0.2, -20), rel=0.05)
    assert release.residual_std_gwh == pytest.approx(10, rel=0.05)


def test_scenarios_follow_equation_3(lakes):
    model, daily = InflowModel.fit(Weeks.of(lakes)), lakes.inflow_gwh
    two_years_ago = daily[-730 - 7 :][:42].reshape(6, 7).sum(axis=1)
    wanted = (daily[-7:].sum() / two_years_ago[0]) ** (model.alpha ** np.arange(1, 6)) * two_years_ago[1:]
    scenarios = model.scenarios(lakes, 150)
    assert scenarios[1, :5] == pytest.approx(wanted)
    # Even past the end of the record, the sequences keep to their season.
    assert np.log(scenarios[:, 100:104]).mean() - np.log(scenarios[:, 126:130]).mean() > 0.25


def test_transitions_carry_the_mean_of_the_water_balance(lakes):
    levels = np.linspace(1000, 4500, 8)
    (matrix,) = ReleaseModel.fit(Weeks.of(lakes)).transitions(levels, np.array([[250.0], [450.0]]), 0)
    assert matrix.sum(axis=1) == pytest.approx(1)
    wanted = levels + 350 - (0.05 * levels + 2e-9 * levels**3 + 0.2 * 350 + 70)
    assert (matrix @ levels)[2:5] == pytest.approx(wanted[2:5], abs=3)


def test_transitions_are_not_counted_across_a_gap():
    matrix = count_transitions(np.array([1, 2, 3, 9, 10]), np.array([0, 0, 0, 1, 1]), 2)
    assert matrix == pytest.approx(np.array([[2.5 / 3, 0.5 / 3], [0.25, 0.75]]))


def test_the_sticky_model_agrees_with_its_full_chain():
    transition = np.random.default_rng(0).dirichlet(np.ones(3), 3) / 2 + np.eye(3) / 2
    chain = market_chain({"reservoir_transition": [[1]], "price_transition": transition, "stickiness": 0.2})
    shares, price = np.linalg.matrix_power(chain, 2000)[0], np.repeat(np.arange(3), 3)
    deviation = price - shares @ price
    for lag in (1, 5):
        wanted = shares * deviation @ np.linalg.matrix_power(chain, lag) @ deviation / (shares @ deviation**2)
        assert modelled_autocorrelation(transition, 0.2, lag) == pytest.approx(wanted)
    joint, seen = np.full(9, 1 / 9), np.array([2, 2, 0, 1, 2])
    for state in seen:
        joint = joint @ chain * (price == state)
    assert background_belief(seen, transition, 0.2) == pytest.approx(joint.reshape(3, 3).sum(0) / joint.sum())


def test_the_nth_highest_load_is_that_of_a_sort():
    random = np.random.default_rng(0)
    expected, response = -np.sort(-random.normal(100, 9, (40, 5))), np.repeat(random.random((40, 1)), 5, 1)
    weather, offsets = random.normal(0, 9, (40, 6)), random.normal(0, 3, (20, 6))
    seen, found = np.array([-np.inf] * 9 + [90, 120, 150]), np.empty(6)
    nth_highest_loads(expected, response, weather, offsets, seen, 4, found)
    loads = expected[..., None] + response[..., None] * weather[:, None] + np.repeat(offsets, 2, 0)[:, None]
    assert found == pytest.approx([np.sort(np.append(loads[4:, :, year], seen))[-12] for year in range(6)])
