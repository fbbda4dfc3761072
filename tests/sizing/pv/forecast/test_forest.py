import numpy as np
import pandas as pd
import pytest
from sklearn.tree import DecisionTreeRegressor

from benchmarks.pv.baselines import library_quantiles, pinball
from sizing.pv.forecast.predict import Forest, bootstrap_draws

LEVELS = np.arange(1, 20) / 20


@pytest.mark.parametrize(("days", "leaf"), [(7, 1), (30, 3), (119, 7)])
def test_the_forest_equals_scikit_learns_trees_on_the_same_draws(days, leaf):
    random = np.random.default_rng(days)
    x = np.sort(random.integers(0, 2 * days, days)).astype(float)  # with ties
    y, points = x + random.normal(0, days / 3, days), random.uniform(-5, 2 * days + 5, 12)
    weights = np.zeros((points.size, days))
    for draws in bootstrap_draws(days, 10, 3):
        tree = DecisionTreeRegressor(min_samples_leaf=leaf).fit(x[:, None], y, sample_weight=draws)
        together = tree.apply(points[:, None])[:, None] == tree.apply(x[:, None])
        weights += together / together.sum(axis=1, keepdims=True) / 10
    found = Forest(10, 3, leaf).quantiles(np.tile(x, (12, 1)), np.tile(y, (12, 1)), points, LEVELS)
    for row, by_output in zip(found, weights[:, y.argsort()], strict=True):
        held, margin = by_output[by_output > 0], (by_output**2).sum()
        places = (held.cumsum() - held / 2 + margin / 2) / (1 + margin)
        np.testing.assert_allclose(row, np.interp(LEVELS, places, np.sort(y)[by_output > 0]), atol=1e-9)


def test_quantiles_of_a_known_distribution_are_covered():
    random = np.random.default_rng(0)
    x = random.uniform(100, 1000, (3000, 41))
    y = x * random.uniform(0.3, 1, x.shape)
    found = Forest(30, 0).quantiles(x[:, 1:], y[:, 1:], x[:, 0].copy(), LEVELS)
    np.testing.assert_allclose((y[:, :1] <= found).mean(axis=0), LEVELS, atol=0.05)


def test_pinball_loss_is_within_three_percent_of_quantile_forest_at_equal_leaves(real_data):
    plant = pd.read_csv(real_data / "series" / "pv-gefcom-zone1.csv")
    irradiance, power = plant["irradiance_forecast_wm2"].to_numpy(), plant["power_pu"].to_numpy()
    random, ours, theirs = np.random.default_rng(0), [], []
    hours = random.choice(np.flatnonzero(irradiance > 50)[1600:], 90, replace=False)
    for hour, days in zip(hours, [14, 42, 119] * 30, strict=True):
        past, forest = hour - 24 * np.arange(1, days + 1), Forest(25, 0)
        ours.append(
            forest.quantiles(irradiance[None, past], power[None, past], irradiance[[hour]], LEVELS)[0]
        )
        options = {"n_estimators": 25, "min_samples_leaf": forest.leaf_for(days), "max_samples_leaf": None}
        theirs.append(library_quantiles(irradiance[past], power[past], irradiance[hour], LEVELS, **options))
    assert pinball(np.array(ours), power[hours], LEVELS) <= 1.03 * pinball(
        np.array(theirs), power[hours], LEVELS
    )
