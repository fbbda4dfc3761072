from statistics import NormalDist

import pytest

from sizing.newsvendor.schema import NewsvendorRequest, NewsvendorSensitivityRequest
from tests.sizing.findings import by_code, refused
from tests.sizing.newsvendor.problems import LOSSLESS, PAPER, answer, sweep, uniform


@pytest.mark.parametrize(("std", "severity"), [(3, "note"), (6, "caution")])
def test_a_negative_tail_is_a_caution_only_if_it_is_large(std, severity):
    result = answer(LOSSLESS, discharge_period={"demand_kwh": {"kind": "normal", "mean": 6, "std": std}})
    warning, chance = by_code(result, NewsvendorRequest)["negative_tail"], NormalDist(6, std).cdf(0)
    assert f"demand in the discharge period is negative {chance:.1%} of the time" in warning.text
    assert warning.message.startswith("discharge_period.demand_kwh is negative")
    assert warning.params["chance"] == pytest.approx(chance)
    assert (warning.fields, warning.severity) == (["discharge_period.demand_kwh"], severity)


def test_the_papers_formula_is_corrected_with_the_exact_figures():
    result = answer(PAPER, method="published")
    warning = by_code(result, NewsvendorRequest)["published_out_of_range"]
    assert warning.params["exact_cost"] == pytest.approx(result.exact.expected_cost)
    assert f"expected cost of {result.exact.expected_cost:,.2f}." in warning.text
    assert (warning.fields, warning.severity) == (["method"], "caution")


def test_a_warning_at_one_point_of_a_sweep_keeps_its_parts():
    result = sweep(LOSSLESS, parameter="capacity_cost_per_kwh_day", values=[0.01])
    warning = by_code(result, NewsvendorSensitivityRequest)["battery_may_be_paid_twice"]
    assert warning.message.startswith("With capacity_cost_per_kwh_day at 0.01: Both")
    assert warning.params == {"parameter": "capacity_cost_per_kwh_day", "value": 0.01}
    assert warning.severity == "caution"
    assert "prices.storage_cost_per_kwh" in warning.fields


def test_errors_keep_their_code_when_a_sweep_raises_them_again():
    worn = refused(
        sweep, LOSSLESS, battery={"fade_per_cycle": 0.01}, parameter="cycles_done", values=[1, 9e3]
    )
    assert (worn.field, worn.code, worn.params) == ("values.1", "battery_worn_out", {"least_health": 0.01})
    flat = refused(sweep, PAPER, method="published", parameter="demand_variance_factor", values=[0])
    assert (flat.field, flat.code) == ("values.0", "published_needs_uniform_demand")
    assert flat.message.startswith("at this value, charge_period.demand_kwh: ")


def test_a_validator_gives_its_figures():
    error = refused(answer, LOSSLESS, charge_period={"demand_kwh": uniform(5, 2)})
    assert (error.code, error.params["least_kwh"]) == ("law_out_of_order", 5)
    assert str(error) == "high is below low; give at least 5"
