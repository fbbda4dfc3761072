import numpy as np
import pytest

from sizing.core.errors import InputError, LimitError
from sizing.newsvendor.sensitivity import trend_of
from tests.sizing.newsvendor.problems import (
    LOSSLESS,
    PAPER,
    answer,
    changed,
    codes,
    constant,
    empirical,
    sweep,
    uniform,
)
from tests.sizing.newsvendor.sites import site_problem, square_days

SITE = site_problem(*square_days([20, 20], [4, 8]))


def test_the_directions_that_the_paper_reports_hold_under_published():
    result = sweep(PAPER, method="published")
    assert {each.figure: each.charge_trend for each in result.sweeps} == {
        "3a": "rises",
        "3b": "falls",
        "3c": "falls",
        "3d": "flat",
        "4": "falls",
        "5a": "rises",
        "5b": "rises",
        "5c": "falls",
        "6a": "rises",
        "6b": "falls",
    }
    costs = {
        "3a": "rises",
        "3c": "falls",
        "5a": "falls",
        "5b": "falls",
        "5c": "rises",
        "6a": "rises",
        "6b": "peaks",
    }
    assert {each.figure: each.cost_trend for each in result.sweeps if each.figure in costs} == costs
    assert codes(result) == ["published_out_of_range"]
    assert result.sweeps[0].points[5].exact.expected_cost == pytest.approx(684.47)


@pytest.mark.parametrize(
    ("part", "parameter"),
    [("prices", f"{name}_per_kwh") for name in ("import", "export", "storage_cost", "pv_cost")]
    + [("prices", "capacity_cost_per_kwh_day")]
    + [("battery", name) for name in ("charge_efficiency", "discharge_efficiency", "self_discharge_per_hour")]
    + [("battery", name) for name in ("nominal_capacity_kwh", "depth_of_discharge", "cycles_done")],
)
def test_each_point_is_the_answer_to_that_request(part, parameter):
    request = changed(LOSSLESS, battery={"nominal_capacity_kwh": 8, "fade_per_cycle": 1e-4})
    (result,) = sweep(request, parameter=parameter).sweeps
    assert len(result.points) == 11
    assert result.cost_trend != "flat"
    for point in result.points:
        single = answer(request, **{part: {parameter: point.value}})
        assert (point.charge_kwh, point.expected_cost) == pytest.approx(
            (single.charge_kwh, single.expected_cost)
        )


@pytest.mark.parametrize(
    ("law", "doubled_mean", "quartered_variance"),
    [
        (uniform(4, 8), uniform(10, 14), uniform(5, 7)),
        (constant(4), constant(8), constant(4)),
        (empirical(2, 6), empirical(6, 10), empirical(3, 5)),
        [
            {"kind": "triangular", "low": low, "mode": mode, "high": high}
            for low, mode, high in ((1, 3, 8), (5, 7, 12), (2.5, 3.5, 6))
        ],
        *(
            [{"kind": kind, "mean": mean, "std": std} for mean, std in ((6, 2), (12, 2), (6, 1))]
            for kind in ("normal", "lognormal", "gamma")
        ),
    ],
)
def test_a_factor_changes_one_moment_of_one_period(law, doubled_mean, quartered_variance):
    request = changed(
        LOSSLESS, charge_period={"demand_kwh": uniform(1, 9)}, discharge_period={"demand_kwh": law}
    )
    for moment, factor, expected in (("mean", 2, doubled_mean), ("variance", 0.25, quartered_variance)):
        result = sweep(request, parameter=f"demand_{moment}_factor", values=[factor], period="discharge")
        single = answer(request, discharge_period={"demand_kwh": expected})
        assert result.sweeps[0].points[0].expected_cost == pytest.approx(single.expected_cost)


def test_one_half_of_a_round_trip_can_be_swept():
    request = LOSSLESS | {"battery": {"nominal_capacity_kwh": 50, "round_trip_efficiency": 0.81}}
    (point,) = sweep(request, parameter="charge_efficiency", values=[1]).sweeps[0].points
    assert point.charge_kwh == pytest.approx(
        answer(LOSSLESS, battery={"discharge_efficiency": 0.9}).charge_kwh
    )


def test_factors_change_a_sites_daily_totals():
    def charges(parameter, values):
        return [
            point.charge_kwh for point in sweep(SITE, parameter=parameter, values=values).sweeps[0].points
        ]

    assert charges("demand_mean_factor", [1, 2]) == pytest.approx([8, 14])
    assert charges("demand_variance_factor", [0, 4]) == pytest.approx([6, 10])
    assert charges("production_mean_factor", [0.1]) == pytest.approx([2])
    assert "factor_clipped" in codes(sweep(SITE, parameter="demand_variance_factor", values=[16]))


def test_default_values_that_would_make_energy_negative_are_left_out():
    result = sweep(LOSSLESS, discharge_period={"demand_kwh": uniform(1, 9)}, parameter="demand_mean_factor")
    assert [point.value for point in result.sweeps[0].points] == [0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5]


def test_a_warning_that_only_some_values_raise_names_the_first():
    result = sweep(LOSSLESS, parameter="capacity_cost_per_kwh_day", values=[0.01, 0.02])
    assert codes(result) == ["battery_may_be_paid_twice"]
    assert result.warnings[0].message.startswith("With capacity_cost_per_kwh_day at 0.01:")


def test_import_and_export_are_swept_without_factors():
    metered = site_problem(*square_days([20, 20], [4, 8]), names=("import_kwh", "export_kwh"))
    assert [each.figure for each in sweep(metered).sweeps] == ["4", "5a", "5b", "5c", "6a", "6b"]
    with pytest.raises(InputError, match="parameter: import and export"):
        sweep(metered, parameter="demand_mean_factor")


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ({"values": [1]}, "parameter"),
        ({"parameter": "charge_efficiency", "values": [0.9, 90]}, "values.1"),
        ({"parameter": "demand_mean_factor", "values": [0.1]}, "values.0"),
        ({"parameter": "demand_variance_factor", "values": [-1]}, "values.0"),
        ({"parameter": "demand_variance_factor", "values": [0], "method": "published"}, "values.0"),
        ({"parameter": "import_per_kwh", "period": "charge"}, "period"),
        ({"parameter": "capacity_cost_per_kwh_day", "method": "published"}, "parameter"),
    ],
)
def test_bad_sweeps_are_refused(parts, field):
    with pytest.raises(InputError) as refusal:
        sweep(PAPER, **parts)
    assert refusal.value.field == field


def test_the_work_on_a_site_is_bounded():
    long_site = site_problem(*square_days(np.ones(13_000), 1))
    with pytest.raises(LimitError, match="30,000,000"):
        sweep(long_site, parameter="demand_mean_factor", values=[1] * 101)


@pytest.mark.parametrize(
    ("figures", "trend"),
    [([1, 1 + 1e-9, 1], "flat"), ([0, 0, 2], "rises"), ([3, 1, 2], "dips"), ([1, 2, 1, 2], "mixed")],
)
def test_trends(figures, trend):
    assert trend_of(figures) == trend
