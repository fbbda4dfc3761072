import itertools

import numpy as np
import pytest
from scipy import integrate

from sizing.newsvendor.distributions import KINDS
from tests.sizing.newsvendor.brute_force import (
    draw_days,
    every_day,
    scipy_law,
    simulated_cost,
    simulated_terms,
)
from tests.sizing.newsvendor.problems import (
    LOSSLESS,
    answer,
    changed,
    constant,
    empirical,
    periods,
    random_problem,
)

PAIRS = list(itertools.product(KINDS, repeat=2))


def largest_charge(request):
    battery = request["battery"]
    health = (1 - battery["fade_per_cycle"]) ** battery["cycles_done"]
    return (
        battery["nominal_capacity_kwh"]
        * health
        * battery["depth_of_discharge"]
        / battery["charge_efficiency"]
    )


@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("seed", range(len(PAIRS)), ids=["-".join(pair) for pair in PAIRS])
def test_every_pair_of_kinds_agrees_with_a_simulation_in_either_period(seed, sized):
    request = random_problem(np.random.default_rng([seed, sized]), PAIRS[seed] + PAIRS[seed * 10 % 49], sized)
    result, days = answer(request, curve_points=5), draw_days(request)
    terms = simulated_terms(request, days, result.charge_kwh)
    assert result.cost_terms.model_dump() == pytest.approx(terms, abs=6e-4)
    assert sum(result.cost_terms.model_dump().values()) == pytest.approx(result.expected_cost, abs=1e-9)
    for point in result.curve:
        assert point.expected_cost == pytest.approx(simulated_cost(request, days, point.charge_kwh), abs=6e-4)
    most = largest_charge(request)
    assert 0 <= result.charge_kwh <= most * (1 + 1e-12)
    rivals = [*np.linspace(0, most, 25), 0.98 * result.charge_kwh, min(1.02 * result.charge_kwh, most)]
    assert sum(terms.values()) <= min(simulated_cost(request, days, rival) for rival in rivals) + 5e-5


@pytest.mark.parametrize("seed", range(40))
def test_samples_agree_with_every_combination_played_out(seed):
    random = np.random.default_rng(seed)
    laws = [empirical(*random.integers(0, top, 4).tolist()) for top in (6, 20, 14, 4)]
    request = random_problem(random, ["constant"] * 4, sized=seed % 2) | periods(*laws)
    result, days = answer(request), every_day(request)
    efficiency = request["battery"]["charge_efficiency"] * request["battery"]["discharge_efficiency"]
    corners = np.concatenate([[0, 1e9], days[1] - days[0], (days[2] - days[3]) / efficiency])
    charges = np.unique(corners.clip(0, largest_charge(request)))
    costs = np.array([simulated_cost(request, days, charge) for charge in charges])
    assert result.charge_kwh == pytest.approx(charges[np.argmax(costs <= costs.min() + 1e-12)], rel=1e-10)
    assert result.expected_cost == pytest.approx(costs.min(), abs=1e-6)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "gamma"])
@pytest.mark.parametrize("std", [1e-3, 0.01, 0.03, 0.5, 3, 9, 15, 40, 100])
def test_narrow_and_heavy_tailed_laws_match_scipy(kind, std):
    law = {"kind": kind, "mean": 10, "std": std}
    request = changed(LOSSLESS, **periods(constant(0), constant(1000), law, constant(0)))
    result = answer(request, battery={"nominal_capacity_kwh": 1000}, prices={"storage_cost_per_kwh": 0.01})
    reference = scipy_law(law)
    assert reference.cdf(result.charge_kwh) == pytest.approx(0.95, abs=2e-7)
    start = max(10 - 9 * std, 0)
    met_kwh = start + integrate.quad(reference.sf, start, result.charge_kwh, epsabs=1e-10, limit=200)[0]
    assert result.expected_saving == pytest.approx(0.2 * met_kwh - 0.01 * result.charge_kwh, abs=1e-7)
    mean_kwh = 10 * reference.sf(0) + std**2 * reference.pdf(0) if kind == "normal" else 10
    assert result.cost_of_storing_nothing == pytest.approx(0.3 * mean_kwh - 100, abs=1e-6)


def test_four_normal_laws_match_the_normal_law_of_their_differences():
    moments = [(100, 6), (130, 8), (150, 12), (120, 5)]
    result = answer(LOSSLESS, **periods(*({"kind": "normal", "mean": m, "std": s} for m, s in moments)))
    surplus, need = (scipy_law({"kind": "normal", "mean": 30, "std": std}) for std in (10, 13))
    saving = integrate.quad(lambda r: surplus.sf(r) * (0.2 * need.sf(r) - 0.05), 0, need.ppf(0.75))[0]
    assert result.charge_kwh == pytest.approx(need.ppf(0.75), rel=1e-7)
    assert result.expected_saving == pytest.approx(saving, rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_a_bigger_battery_never_saves_less_and_units_do_not_matter(seed):
    random = np.random.default_rng(seed)
    request = random_problem(random, random.choice(KINDS, 4).tolist())
    savings = [
        answer(request, battery={"nominal_capacity_kwh": size}).expected_saving for size in range(0, 40, 4)
    ]
    assert savings[0] == 0
    assert np.diff(savings).min() > -1e-6

    def in_wh(law):
        return {
            name: part if name == "kind" else np.multiply(part, 1000).tolist() for name, part in law.items()
        }

    scaled = {
        name: {law: in_wh(request[name][law]) for law in ("demand_kwh", "production_kwh")}
        for name in ("charge_period", "discharge_period")
    }
    large = answer(request, battery={"nominal_capacity_kwh": 12_000}, **scaled)
    assert large.expected_saving == pytest.approx(1000 * savings[3], rel=1e-6)
