import contextlib

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.errors import InputError
from sizing.newsvendor.distributions import KINDS
from tests.sizing.newsvendor.problems import (
    LOSSLESS,
    PAPER,
    answer,
    codes,
    constant,
    empirical,
    periods,
    sweep,
    uniform,
)


def normal(mean, std):
    return {"kind": "normal", "mean": mean, "std": std}


def test_storing_does_not_pay_on_the_papers_example():
    result = answer(PAPER)
    assert (result.charge_kwh, result.storing_pays, result.binding_bound) == (0, False, "zero")
    assert result.expected_cost == result.cost_of_storing_nothing == pytest.approx(684.47)
    assert result.cost_without_battery == pytest.approx(684.47 - 700 * 0.03 * 24 * 0.18)
    assert result.critical_fractile < 0
    assert result.summary.startswith("Storing does not pay")


def test_a_case_solved_on_paper():
    result = answer(LOSSLESS)
    assert (result.charge_kwh, result.binding_bound, result.reason_code) == (7, "none", None)
    assert result.critical_fractile == pytest.approx(0.75)
    assert result.cost_of_storing_nothing == pytest.approx(0.3 * 6 - 0.1 * 20)
    assert result.expected_saving == pytest.approx(0.2 * (6 - 1 / 8) - 0.05 * 7)
    assert min(result.curve, key=lambda point: point.expected_cost).charge_kwh == 7
    assert result.warnings == []


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"prices": {"export_per_kwh": 0.3, "storage_cost_per_kwh": 0}}, "export_pays_more"),
        ({"prices": {"export_per_kwh": 0.5}}, "export_pays_more"),
        ({"charge_period": {"demand_kwh": uniform(20, 30)}}, "no_surplus"),
        ({"charge_period": {"demand_kwh": normal(90, 10)}}, "no_surplus"),
        ({"discharge_period": {"production_kwh": constant(8)}}, "no_deficit"),
        ({"battery": {"nominal_capacity_kwh": 0}}, "no_capacity"),
        ({"prices": {"storage_cost_per_kwh": 0.2}}, "storage_too_dear"),
        ({"prices": {"capacity_cost_per_kwh_day": 0.15}}, "capacity_too_dear"),
    ],
)
def test_it_says_why_storing_does_not_pay(parts, reason):
    result = answer(LOSSLESS, **parts)
    assert (result.charge_kwh, result.storing_pays, result.reason_code) == (0, False, reason)
    assert result.expected_saving == 0
    assert "storing_does_not_pay" in codes(result)
    assert (result.critical_fractile is None) == (reason == "export_pays_more")


def test_a_faded_capacity_binds():
    battery = {"nominal_capacity_kwh": 5, "depth_of_discharge": 0.8, "charge_efficiency": 0.9}
    ageing = {"fade_per_cycle": 1e-4, "cycles_done": 1000, "end_of_life_cycles": 3000}
    result = answer(LOSSLESS, battery=battery | ageing)
    assert result.binding_bound == "capacity"
    assert result.charge_kwh == pytest.approx(5 * 0.9999**1000 * 0.8 / 0.9)
    assert result.safety_stock_kwh == pytest.approx(0.9999**1000)
    assert result.capacity_needed_now_kwh == pytest.approx(5)
    assert result.capacity_needed_at_end_of_life_kwh == pytest.approx(5 / 0.9999**2000)


@pytest.mark.parametrize(
    ("parts", "charge_kwh", "bound"),
    [
        ({"charge_period": {"production_kwh": uniform(1, 5)}}, 5, "surplus"),
        ({"prices": {"storage_cost_per_kwh": 0}}, 8, "none"),
        ({"discharge_period": {"demand_kwh": empirical(2, 3, 5, 9)}}, 5, "none"),
        (
            {"discharge_period": {"demand_kwh": empirical(2, 3, 5, 9), "production_kwh": uniform(0, 1)}},
            5,
            "none",
        ),
        ({"discharge_period": {"demand_kwh": uniform(6, 6)}}, 6, "none"),
    ],
)
def test_the_smallest_charge_is_taken_where_the_cost_is_flat(parts, charge_kwh, bound):
    result = answer(LOSSLESS, **parts)
    assert (result.charge_kwh, result.binding_bound) == (pytest.approx(charge_kwh, rel=1e-9), bound)


def test_the_capacity_is_chosen_up_to_the_one_given():
    prices = {"storage_cost_per_kwh": 0, "capacity_cost_per_kwh_day": 0.05}
    free = answer(LOSSLESS, prices=prices, battery={"nominal_capacity_kwh": None, "depth_of_discharge": 0.5})
    assert (free.charge_kwh, free.nominal_capacity_kwh, free.cost_terms.capacity) == pytest.approx(
        (6, 12, 0.6)
    )
    assert free.cost_of_storing_nothing == free.cost_without_battery
    held = answer(LOSSLESS, prices=prices, battery={"nominal_capacity_kwh": 3})
    assert (held.nominal_capacity_kwh, held.binding_bound) == (3, "capacity")


@pytest.mark.parametrize(
    ("parts", "code"),
    [
        ({"discharge_period": {"demand_kwh": normal(6, 3)}}, "negative_tail"),
        ({"charge_period": {"production_kwh": empirical(0, 0, 0, 9)}}, "charge_seldom_reached"),
        ({"battery": {"self_discharge_per_hour": 0.05, "depth_of_discharge": 0.5}}, "battery_does_not_pay"),
        ({"prices": {"capacity_cost_per_kwh_day": 0.01}}, "battery_may_be_paid_twice"),
        ({"prices": {"export_per_kwh": -1}, "battery": {"charge_efficiency": 0.8}}, "stores_to_avoid_export"),
        (
            {"prices": {"storage_cost_per_kwh": 0}, "battery": {"self_discharge_per_hour": 0.01}},
            "self_discharge_not_costed",
        ),
    ],
)
def test_warnings(parts, code):
    assert codes(answer(LOSSLESS, **parts)) == [code]


def test_a_negative_draw_of_demand_makes_no_surplus():
    result = answer(LOSSLESS, charge_period={"demand_kwh": normal(1, 5), "production_kwh": constant(0)})
    assert result.reason_code == "no_surplus"


EXTREMES = [0, 5e-324, 1e-300, 1e-12, 1e-6, 0.3, 1, 1 + 1e-15, 1 + 3e-9, 7, 1e6, 1e12 - 1, 1e12]


def extreme_problem(random):
    def pick(options=EXTREMES):
        return options[random.integers(len(options))]

    def law():
        kind, (low, mode, high) = pick(KINDS), sorted([pick(), pick(), pick()])
        return {
            "uniform": uniform(low, high),
            "triangular": {"kind": kind, "low": low, "mode": mode, "high": high},
            "constant": constant(mode),
            "empirical": empirical(low, mode, high),
            "normal": normal(pick(), pick()),
        }.get(kind, {"kind": kind, "mean": max(high, 1e-12), "std": pick([low, min(10 * high, 1e12)])})

    return periods(law(), law(), law(), law()) | {
        "battery": {"nominal_capacity_kwh": pick(), "self_discharge_per_hour": pick([0, 0, 1e-12, 1])}
        | {name: pick([0.01, 0.9, 1]) for name in ("depth_of_discharge", "charge_efficiency")},
        "prices": {
            "import_per_kwh": pick(),
            "export_per_kwh": pick([0, 1, -1]) * pick(),
            "storage_cost_per_kwh": pick([0, pick()]),
            "capacity_cost_per_kwh_day": pick([None, None, 1e-12, 1, 1e12]),
        },
    }


@pytest.mark.parametrize("seed", range(4))
def test_extreme_numbers_give_a_consistent_answer(seed):
    random = np.random.default_rng(seed)
    for _ in range(400):
        request = extreme_problem(random)
        result = answer(request)
        terms = result.cost_terms.model_dump().values()
        slack = 1e-6 * (sum(map(abs, terms)) + abs(result.cost_of_storing_nothing)) + 1e-9
        assert 0 <= result.expected_charge_kwh <= result.charge_kwh * (1 + 1e-9), request
        assert result.expected_cost <= min(point.expected_cost for point in result.curve) + slack, request
        assert sum(terms) == pytest.approx(result.expected_cost, abs=slack), request


def test_extreme_numbers_can_be_swept():
    random = np.random.default_rng(5)
    for _ in range(25):
        assert all(each.points for each in sweep(extreme_problem(random)).sweeps)


def test_extreme_numbers_give_a_published_answer_or_a_refusal():
    random, answered = np.random.default_rng(6), 0
    for _ in range(400):
        laws = [uniform(*np.sort(random.choice(EXTREMES, 2)).tolist()) for _ in range(4)]
        request = extreme_problem(random) | periods(*laws)
        with contextlib.suppress(InputError):
            result = answer(request, method="published", prices={"capacity_cost_per_kwh_day": None})
            assert result.safety_stock_kwh <= result.charge_kwh <= result.nominal_capacity_kwh, request
            answered += 1
    assert answered > 100


def test_fields_that_do_not_go_together_are_refused():
    with pytest.raises(InputError, match=r"battery\.nominal_capacity_kwh"):
        answer(LOSSLESS, battery={"nominal_capacity_kwh": None})
    with pytest.raises(ValidationError, match="cycles_done"):
        answer(LOSSLESS, battery={"fade_per_cycle": 0.01, "cycles_done": 3000})
