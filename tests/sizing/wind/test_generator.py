import numpy as np
import pytest
from statsmodels.tsa.stattools import acf

from sizing.wind.firming.measured_sizing import describe_errors
from sizing.wind.generator import ErrorModel, correlate
from sizing.wind.statistics import autocorrelation, fit_alpha


def equation_13(steps, alpha, hours=1.0):
    times = hours * np.arange(steps)
    return np.exp(-np.abs(times[:, None] - times) / (2 * alpha))


@pytest.mark.parametrize(("alpha", "hours"), [(0.3, 1), (4.7, 1), (10, 1), (4.7, 0.25), (1000, 1)])
def test_the_recursion_is_a_root_of_the_matrix_of_equation_13(alpha, hours):
    responses = np.eye(120)
    correlate(responses, ErrorModel(0.1, alpha, 120, hours).rho)
    assert responses.T @ responses == pytest.approx(equation_13(120, alpha, hours), abs=1e-12)


def test_drawn_errors_have_the_covariance_of_equation_13():
    errors = ErrorModel(0.1, 4.7, 8760).draw(np.random.default_rng(0), 100)
    assert np.cov(errors.reshape(-1, 24).T) / 0.1**2 == pytest.approx(equation_13(24, 4.7), abs=0.03)


def test_each_draw_is_scaled_to_sigma_and_shifted_by_the_bias():
    plain, biased = (ErrorModel(0.1, 3, 500, bias=b).draw(np.random.default_rng(1), 5) for b in (0, 0.05))
    assert plain.std(axis=1) == pytest.approx(0.1)
    assert biased == pytest.approx(plain + 0.05)


def test_errors_are_clipped_to_the_rating_after_scaling():
    errors = ErrorModel(0.5, 1, 100_000).draw(np.random.default_rng(2), 1)
    assert (errors.min(), errors.max()) == (-1, 1)
    assert np.mean(np.abs(errors) == 1) == pytest.approx(0.0455, abs=0.004)


def test_alpha_zero_is_white_noise():
    errors = ErrorModel(0.1, 0, 50_000).draw(np.random.default_rng(3), 1)[0]
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.015


def test_autocorrelation_matches_statsmodels():
    errors = ErrorModel(0.1, 4.7, 3000, bias=0.1).draw(np.random.default_rng(4), 1)[0]
    assert autocorrelation(errors, 40) == pytest.approx(acf(errors, nlags=40, adjusted=True), abs=1e-9)


def test_an_exact_kernel_gives_back_its_alpha():
    lags = np.arange(1, 49.0)
    assert fit_alpha(lags, np.exp(-lags / 9.4)) == pytest.approx(4.7, rel=1e-4)


@pytest.mark.parametrize("hours", [0.25, 1])
@pytest.mark.parametrize("blank_share", [0, 0.5])
def test_the_fit_recovers_the_model_at_any_step_and_through_blanks(hours, blank_share):
    random = np.random.default_rng(5)
    errors = ErrorModel(0.12, 4.7, 200_000, hours, -0.02).draw(random, 1)[0]
    errors[random.random(errors.size) < blank_share] = np.nan
    found = describe_errors(errors, hours)
    assert found.alpha == pytest.approx(4.7, rel=0.08)
    assert (found.sigma, found.bias) == pytest.approx((0.12, -0.02), abs=0.004)
    assert found.mean_absolute_error == pytest.approx(0.12 * np.sqrt(2 / np.pi), rel=0.03)
    assert [point.lag_hours for point in found.autocorrelation] == list(range(49))


@pytest.mark.parametrize("errors", [np.full(500, 0.3), np.array([0.1, -0.2, 0.3])])
def test_errors_that_never_vary_or_are_too_few_have_no_alpha(errors):
    assert describe_errors(errors, 1).alpha is None
