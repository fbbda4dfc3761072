import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.pv.baselines import clarabel_schedule
from sizing.core.errors import InputError
from sizing.pv.schedule.job import SCHEDULE_EXAMPLE, plan_schedule
from sizing.pv.schedule.schema import ScheduleRequest
from tests.sizing.pv.plants import codes


def schedule(prices, battery=None, **fields):
    battery = {"capacity_kwh": 10, "initial_soc": 0} | (battery or {})
    return plan_schedule(ScheduleRequest(prices_per_kwh=prices, battery=battery, **fields))


def random_request(seed):
    random = np.random.default_rng(seed)
    count, capacity = int(random.integers(2, 60)), 10 ** random.uniform(0, 3)

    def limits(low, high):
        return [
            capacity * random.uniform(low, high) if random.random() < 0.15 else None for _ in range(count)
        ]

    return ScheduleRequest(
        prices_per_kwh=random.uniform(0, 0.5, count).round(random.integers(1, 4)).tolist(),
        interval_minutes=int(random.choice([15, 30, 60, 120])),
        battery={
            "capacity_kwh": capacity,
            "power_kw": capacity * random.uniform(0.2, 2),
            "charge_efficiency": random.uniform(0.8, 1),
            "discharge_efficiency": random.uniform(0.8, 1),
            "initial_soc": random.uniform(0.2, 0.8),
        },
        ageing={"battery_cost_per_kwh": random.uniform(50, 1500), "exponent": random.uniform(1.05, 2.5)},
        min_power_kw=limits(-0.3, 0.3),
        max_power_kw=limits(-0.1, 1),
        min_soc=random.uniform(0, 0.2),
        max_soc=random.uniform(0.8, 1),
        method="published" if seed % 3 == 0 else "exact",
    )


@pytest.mark.parametrize("seed", range(60))
def test_the_cost_is_clarabels_optimum(seed):
    request = random_request(seed)
    expected = clarabel_schedule(request)()
    if expected is None:
        with pytest.raises(InputError, match=r"step \d+"):
            plan_schedule(request)
        return
    result = plan_schedule(request)
    assert result.cost == pytest.approx(expected, rel=1e-4, abs=1e-6)
    assert result.proved_optimal


def test_the_cost_is_split_as_worked_by_hand():
    battery = {"charge_efficiency": 0.8, "discharge_efficiency": 0.5}
    ageing = {"battery_cost_per_kwh": 100, "cycle_life": 1000, "exponent": 2}
    result = schedule([1, 10], battery, ageing=ageing, interval_minutes=30)
    assert (result.power_kw, result.soc) == ([25, -10], [1, 0])
    costs = result.energy_cost, result.loss_cost, result.ageing_cost, result.cost
    assert costs == pytest.approx((10 - 100, 2.5 + 50, 1, -36.5))
    assert codes(result) == {"ageing_depends_on_step"}


def test_published_books_losses_as_a_cost_and_keeps_the_store_whole():
    result = schedule([1, 10], {"round_trip_efficiency": 0.81}, method="published")
    assert result.power_kw == [10, -10]
    assert (result.energy_cost, result.loss_cost) == pytest.approx((-90, 0.1 * 110))
    assert "published_method" in codes(result)


def test_negative_prices_are_not_earned_by_charging_and_discharging_at_once():
    battery = {"initial_soc": 1, "power_kw": 4, "round_trip_efficiency": 0.25}
    assert schedule([-1], battery).power_kw == [0]
    result = schedule([-1, -1], battery)
    assert (result.power_kw, result.cost, result.proved_optimal) == ([-1, 4], -3, True)


def test_an_unproved_plan_reports_its_gap():
    result = schedule([-0.3] * 48, ageing={"battery_cost_per_kwh": 200})
    assert not result.proved_optimal
    assert 0 < result.optimality_gap < 1e-4 * -result.cost
    assert "not_proved_optimal" in codes(result)


def test_the_end_condition_can_be_lowered():
    assert schedule([1], {"initial_soc": 1}).cost == 0
    assert schedule([1], {"initial_soc": 1}, min_final_soc=0.5).cost == pytest.approx(-4.75)


@pytest.mark.parametrize(
    ("battery", "fields", "field", "words"),
    [
        ({}, {"min_power_kw": [None, 6, 6]}, "min_power_kw.2", "step 2 .* fits under max_soc"),
        ({"power_kw": 5}, {"min_power_kw": [0, 6, 0]}, "min_power_kw.1", "step 1 .* battery.power_kw"),
        ({"power_kw": 5}, {"max_power_kw": [0, -6, 0]}, "max_power_kw.1", "step 1 .* battery.power_kw"),
        (
            {},
            {"min_power_kw": [2, 0, 0], "max_power_kw": [1, 0, 0]},
            "min_power_kw.0",
            "crosses max_power_kw",
        ),
        ({}, {"min_power_kw": [0, 0, -1], "max_power_kw": [0, 0, -2]}, "max_power_kw.2", "crosses min_power"),
        ({}, {"max_power_kw": [-1, None, None]}, "max_power_kw.0", "holds above min_soc"),
        ({"power_kw": 1}, {"min_soc": 0.5}, "min_soc", "step 0"),
        ({"power_kw": 1, "initial_soc": 1}, {"max_soc": 0.5}, "max_soc", "step 0"),
        ({"initial_soc": 1}, {"max_power_kw": [0, 0, -1]}, "min_final_soc", "step 2 .* battery.initial_soc"),
        ({}, {"min_power_kw": []}, "min_power_kw", "0 values for 3 prices"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_step_and_limit(battery, fields, field, words):
    with pytest.raises(InputError, match=words) as caught:
        schedule([1, 2, 3], battery, **fields)
    assert caught.value.field == field


def test_a_week_is_the_limit():
    assert (
        len(plan_schedule(ScheduleRequest(**SCHEDULE_EXAMPLE | {"prices_per_kwh": [1.0] * 169})).soc) == 169
    )
    with pytest.raises(InputError, match="one week"):
        schedule([1] * 170)


SIZES = st.sampled_from([1e-12, 1e-3, 1, 7.3, 1e12])
NUMBERS = st.sampled_from([0, 5e-324, 1e-300, -1e-12, 0.2, -0.3, 1e12, -1e12]) | st.floats(-1e12, 1e12)
SHARES = st.sampled_from([0, 1e-300, 0.4, 1])
EFFICIENCIES = st.sampled_from([0.01, 0.9, 1])


@settings(max_examples=150)
@given(
    steps=st.lists(st.tuples(NUMBERS, st.none() | NUMBERS, st.none() | NUMBERS), min_size=1, max_size=6),
    has_limits=st.booleans(),
    battery=st.fixed_dictionaries(
        {
            "capacity_kwh": SIZES,
            "power_kw": st.none() | SIZES,
            "initial_soc": SHARES,
            "charge_efficiency": EFFICIENCIES,
        }
    ),
    ageing=st.fixed_dictionaries(
        {"battery_cost_per_kwh": NUMBERS.map(abs), "exponent": st.sampled_from([1, 1 + 1e-15, 1.001, 1.5, 4])}
    ),
)
def test_extreme_numbers_give_a_valid_plan_or_an_input_error(steps, has_limits, battery, ageing):
    prices, least, most = map(list, zip(*steps, strict=True))
    limits = {"min_power_kw": least, "max_power_kw": most} if has_limits else {}
    try:
        result = schedule(prices, battery, ageing=ageing, **limits)
    except InputError:
        assert has_limits
        return
    assert all(0 <= soc <= 1 for soc in result.soc)
    if not has_limits:  # idling is always possible
        assert (
            result.cost
            <= result.optimality_gap + 1e-6 * max(map(abs, prices)) * battery["capacity_kwh"] + 1e-200
        )
