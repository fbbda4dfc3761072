"""The restoring controller, curtailment, and the back-test's search for a size."""

import numpy as np
import pytest

from sizing.core.context import Context
from sizing.timeseries.dataset import Dataset
from sizing.wind.backtest.plant import resolve_plant
from sizing.wind.backtest.replay import Control, admissible_kw
from sizing.wind.backtest.schema import WindBacktestRequest
from sizing.wind.backtest.size_search import SizeSearch
from tests.sizing.wind import reference
from tests.sizing.wind.bodies import LOSSLESS, codes, firm, plant, record, replay

NEVER_OFF = {"max_events": 10**9, "exempt_below_share": 0}


def restoring_by_hand(errors_kw, power, energy, band, eta=1.0):
    """Hourly. The error that is left in each step."""
    charge, left = energy / 2, []
    for error in errors_kw:
        aim = np.clip(error + (charge - energy / 2) / 4, -band, band)
        out = np.clip(aim - error, -min(power, (energy - charge) / eta), min(power, charge * eta))
        charge -= out / eta if out > 0 else out * eta
        left.append(error + out)
    return np.array(left)


def steps_of(body):
    context = Context()
    return replay(body, context), Dataset.from_bytes(context.attachments["series"]).channels


def gusts(seed, steps=1500):
    return np.clip(reference.ar1(seed, steps, 110, 0.85, mean=-20), -390, 390)


def test_the_back_test_follows_the_stated_aim():
    battery = {"power_kw": 90, "capacity_kwh": 400, "round_trip_efficiency": 0.81}
    body = plant(500 + gusts(1), 500, 60, code=NEVER_OFF, battery=battery, controller="restoring")
    expected = restoring_by_hand(gusts(1), 90, 400, 100, 0.9)
    assert steps_of(body)[1]["injected_kw"] - 500 == pytest.approx(expected, abs=1e-6)


def test_no_step_depends_on_later_ones():
    terms = {"battery": {"capacity_kwh": 400}, "controller": "restoring", "curtail": True}
    one, other = (
        steps_of(plant(500 + np.append(gusts(1)[:700], gusts(seed)[700:]), 500, 60, **terms))[1][
            "injected_kw"
        ]
        for seed in (1, 2)
    )
    assert (one[:700] == other[:700]).all()
    assert (one[700:] != other[700:]).any()


@pytest.mark.parametrize("measure", ["energy", "events"])
def test_firming_finds_the_least_capital_of_a_full_grid(measure):
    errors = gusts(3, 500)

    def avoided(power, energy):
        left, bare = (np.abs(e) - 100 for e in (restoring_by_hand(errors, power, energy, 100), errors))
        paid = [(e > 1e-6).sum() if measure == "events" else e.clip(0).sum() for e in (left, bare)]
        return 1 - paid[0] / paid[1]

    result = firm(record(errors), band=0.1, penalty_measure=measure, controller="restoring")
    assert result.avoided == pytest.approx(avoided(result.power_kw, result.energy_kwh), abs=1e-6)
    assert result.avoided >= 0.7
    for power in np.geomspace(20, 400, 15):
        energy = (0.98 * result.capital_cost - 100 * power) / 900
        assert avoided(power, energy) < 0.7


def test_restoring_firms_a_biased_forecast_that_no_filter_can():
    errors = record(gusts(3, 3000) - 30)
    assert not firm(errors, band=0.1).reachable
    assert firm(errors, band=0.1, controller="restoring").long_run_avoided > 0.69


def test_penalties_split_into_over_and_under_production():
    result = replay(plant([500, 660, 700, 300, 500], 500))
    assert (result.over_production_penalties, result.under_production_penalties) == (2, 1)
    assert (result.over_production_cost, result.under_production_cost) == pytest.approx((1360 / 12, 25))


def test_curtailment_spills_only_what_passes_the_band():
    result, steps = steps_of(plant([500, 660, 700, 300, 500], 500, curtail=True))
    assert steps["injected_kw"] == pytest.approx([500, 600, 600, 300, 500])
    assert (result.penalties, result.curtailment_cost) == (1, pytest.approx(160 / 6))
    assert result.lost_revenue == pytest.approx(160 / 6 + 25)


def test_the_filter_shows_what_the_others_would_reach():
    body = plant(500 + gusts(4), 500, 60, code={"max_events": 300}, battery=LOSSLESS | {"capacity_kwh": 800})
    result = replay(body)
    assert {"controller_limits_battery", "curtailment_gives_part"} <= codes(result)
    for case in result.controllers:
        asked = replay(body | {"controller": case.controller, "curtail": case.curtail})
        assert (asked.lost_revenue, asked.without_battery) == (
            case.with_battery.lost_revenue,
            case.without_battery,
        )
    assert not {"controller_limits_battery", "curtailment_gives_part"} & codes(asked)


def test_the_search_beats_a_plain_grid_of_back_tests():
    body = plant(500 + gusts(5), 500, 60, code={"max_events": 300}, controller="restoring", size_search={})
    sizes, request = replay(body).sizes, WindBacktestRequest(**body)
    farm = resolve_plant(request, Context())
    bounds_kw = admissible_kw(farm, np.full(1500, 500.0), 0.1)
    search = SizeSearch(farm, bounds_kw, Control("restoring", False), request.size_search)
    grid = [search.appraise(kw, kwh) for kw in np.linspace(20, 400, 20) for kwh in np.geomspace(50, 4000, 30)]
    cheapest, best = sizes.cheapest_connected, sizes.most_profitable
    assert cheapest.capital_cost <= 1.02 * min(each.capital_cost for each in grid if each.stays_connected)
    assert best.net_present_value >= 0.99 * max(each.net_present_value for each in grid)
    again = replay(body | {"battery": {"power_kw": cheapest.power_kw, "capacity_kwh": cheapest.capacity_kwh}})
    assert again.disconnected_days == 0 < again.without_battery.disconnected_days
    assert cheapest.yearly_gain == pytest.approx(again.battery_gain * 8760 / 1500)


def test_a_farm_that_needs_no_battery_is_told_so():
    sizes = replay(plant([500, 520, 480], 500, size_search={})).sizes
    assert sizes.cheapest_connected.capacity_kwh == sizes.most_profitable.capacity_kwh == 0


def test_table_one():
    errors = reference.ar1(6, 20_000, 100, np.exp(-1 / 6))
    statistics = replay(plant(500 + errors, 500, 60)).statistics
    assert (statistics.output.min_kw, statistics.output.mean_kw) == pytest.approx(
        (500 + errors.min(), 500 + errors.mean())
    )
    assert (statistics.forecast.max_kw, statistics.forecast.std_kw, statistics.forecast.alpha) == (
        500,
        0,
        None,
    )
    assert (statistics.error.std_kw, statistics.error.alpha) == pytest.approx((100, 3), rel=0.1)
