import numpy as np
import pytest
from scipy import integrate, optimize

from sizing.core.errors import InputError
from tests.sizing.newsvendor.brute_force import draw_days, simulated_cost
from tests.sizing.newsvendor.problems import (
    PAPER,
    answer,
    changed,
    codes,
    constant,
    periods,
    random_problem,
    uniform,
)

PUBLISHED = PAPER | {"method": "published"}


def test_the_papers_figures_come_with_the_exact_answer():
    result = answer(PUBLISHED)
    assert (round(result.charge_kwh, 2), round(result.expected_cost, 2)) == (1003.67, 1271.50)
    assert (result.exact.charge_kwh, result.exact.expected_cost) == pytest.approx((0, 684.47))
    real_cost = simulated_cost(PAPER, draw_days(PAPER), result.charge_kwh)
    assert result.exact.cost_of_published_charge == pytest.approx(real_cost, rel=1e-5)
    assert result.warnings[0].code == "published_out_of_range"
    assert "exact charge is 0 kWh, at an expected cost of 684.47" in result.warnings[0].message
    assert not result.storing_pays


def papers_cost(request, charge):
    """Equations 3 to 6 by numerical integration, with each demand density carried past its range."""
    battery, prices = request["battery"], request["prices"]
    level = battery["nominal_capacity_kwh"] * (1 - battery["fade_per_cycle"]) ** battery["cycles_done"]
    stored = battery["charge_efficiency"] * charge
    leak = (prices["pv_cost_per_kwh"] + prices["storage_cost_per_kwh"]) * battery["self_discharge_per_hour"]

    def period_cost(period, taken, given):
        _, a, b = period["demand_kwh"].values()
        _, c, d = period["production_kwh"].values()

        def over_demand(function, start, stop):
            return integrate.fixed_quad(function, start, stop)[0] / (b - a)

        def at(production):
            supply = production + given
            sold = over_demand(lambda demand: supply - demand - taken, a, supply)
            bought = over_demand(lambda demand: demand - supply, supply, b)
            trade = prices["import_per_kwh"] * bought - prices["export_per_kwh"] * sold
            return prices["pv_cost_per_kwh"] * production + trade

        held = stored / 2 + (1 - battery["depth_of_discharge"]) * level
        return integrate.fixed_quad(np.vectorize(at), c, d)[0] / (d - c) + leak * held * period["hours"]

    early = period_cost(request["charge_period"], charge, 0)
    late = period_cost(request["discharge_period"], 0, stored * battery["discharge_efficiency"])
    return prices["storage_cost_per_kwh"] * stored + early + late


@pytest.mark.parametrize("seed", range(12))
def test_the_closed_form_minimises_the_papers_integrals(seed):
    request = random_problem(np.random.default_rng(seed), ["uniform"] * 4)
    if seed % 4 == 0:
        request = changed(request, prices={"export_per_kwh": request["prices"]["import_per_kwh"] + seed / 40})
    result = answer(request, method="published", curve_points=4)
    for point in result.curve:
        assert point.expected_cost == pytest.approx(papers_cost(request, point.charge_kwh))
    assert sum(result.cost_terms.model_dump().values()) == pytest.approx(result.expected_cost)
    ends = result.curve[0].charge_kwh, result.curve[-1].charge_kwh
    search = optimize.minimize_scalar(lambda charge: papers_cost(request, charge), bounds=ends)
    assert result.expected_cost <= search.fun + 1e-9


@pytest.mark.parametrize(
    ("prices", "charge_kwh", "bound"),
    [({"storage_cost_per_kwh": 1}, 500, "minimum_level"), ({"import_per_kwh": 50}, 2500, "capacity")],
)
def test_the_charge_is_held_between_the_papers_levels(prices, charge_kwh, bound):
    result = answer(PUBLISHED, prices=prices, battery={"nominal_capacity_kwh": 2500})
    assert (result.charge_kwh, result.binding_bound) == (pytest.approx(charge_kwh), bound)


def test_inside_its_range_the_formula_is_exact_and_unwarned():
    laws = periods(uniform(0, 10), uniform(4, 8), uniform(0, 10), uniform(2, 3))
    result = answer(PUBLISHED, battery={"depth_of_discharge": 1}, **laws)
    assert "published_out_of_range" not in codes(result)
    assert result.charge_kwh == result.exact.charge_kwh
    assert result.expected_cost == pytest.approx(result.exact.expected_cost)


@pytest.mark.parametrize(
    ("parts", "field"),
    [
        ({"charge_period": {"demand_kwh": uniform(5, 5)}}, "charge_period.demand_kwh"),
        ({"discharge_period": {"demand_kwh": constant(5)}}, "discharge_period.demand_kwh"),
        (
            {"charge_period": {"production_kwh": {"kind": "gamma", "mean": 5, "std": 1}}},
            "charge_period.production_kwh",
        ),
        ({"prices": {"capacity_cost_per_kwh_day": 0.1}}, "prices.capacity_cost_per_kwh_day"),
        ({"site": {"dataset_id": "sample"}}, "method"),
    ],
)
def test_what_the_paper_does_not_cover_is_refused(parts, field):
    with pytest.raises(InputError) as refusal:
        answer(PUBLISHED, **parts)
    assert refusal.value.field == field
