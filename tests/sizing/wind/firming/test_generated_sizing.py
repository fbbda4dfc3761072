import numpy as np
import pytest

from sizing.core.context import Context
from sizing.wind.firming.draws import Draws
from sizing.wind.firming.generated_sizing import draws_needed
from sizing.wind.firming.job import WIND_FIRMING
from sizing.wind.firming.problem import pose
from sizing.wind.firming.results import WindSweepCell
from sizing.wind.firming.schema import WindFirmingRequest
from sizing.wind.firming.search import best_sizes
from sizing.wind.firming.sweep import fit_laws
from sizing.wind.generator import ErrorModel
from tests.sizing.wind import reference
from tests.sizing.wind.bodies import LOSSLESS, codes, firm

PAPER = {"sigma": 0.17, "alpha": 4.7}
COUNTED = {"penalty_measure": "events", "avoided_target": 0.3}
SHORT = PAPER | {"hours": 2000}
QUICK = {"max_draws": 20, "fresh_draws": 20}


@pytest.fixture(scope="module")
def papers_case():
    return firm(PAPER, objective="roi", **COUNTED)


def test_counted_penalties_give_the_papers_200_kw_and_500_kwh(papers_case):
    assert papers_case.power_kw == pytest.approx(200, rel=0.25)
    assert papers_case.energy_kwh == pytest.approx(500, rel=0.06)


def test_the_size_meets_the_target_on_draws_made_elsewhere(papers_case):
    errors = reference.ar1(0, 100_000, rho=np.exp(-1 / 9.4))
    share = reference.avoided(errors, papers_case.power_kw, papers_case.energy_kwh, 150, events=True)
    assert share == pytest.approx(0.3, abs=0.015)
    assert (
        papers_case.avoided_low < papers_case.avoided < papers_case.avoided_high < papers_case.avoided + 0.01
    )


def test_converged_means_three_standard_errors_are_within_epsilon(papers_case):
    assert papers_case.converged
    assert 30 <= papers_case.iterations < 500
    half_width = (papers_case.energy_high_kwh - papers_case.energy_low_kwh) / 2
    assert 0.02 < half_width / papers_case.energy_kwh <= 0.05 * 2.05 / 3


def test_the_equations_as_printed_need_eighteen_times_the_energy(papers_case):
    assert firm(PAPER, band=0).energy_kwh / papers_case.energy_kwh == pytest.approx(18, rel=0.08)


def test_equation_17_takes_the_worse_rating():
    sizes = np.array([[99.0, 90], [100, 100], [101, 110]])
    assert draws_needed(sizes, 0.05) == pytest.approx((3 * 10 / (100 * 0.05)) ** 2)


def test_the_floor_and_the_cap_on_draws_hold():
    loose = firm(SHORT, monte_carlo={"epsilon": 1, "min_draws": 7}, **COUNTED)
    tight = firm(SHORT, monte_carlo={"epsilon": 0.001, "max_draws": 12}, **COUNTED)
    assert (loose.iterations, loose.converged, tight.iterations, tight.converged) == (7, True, 12, False)
    assert "not_converged" in codes(tight) - codes(loose)


def test_the_intervals_cover_the_long_run_mean():
    fields = {"avoided_target": 0.3, "band": 0.3, "method": "published"}
    truth = firm(SHORT, monte_carlo={"min_draws": 600, "fresh_draws": 10}, seed=99, **fields).energy_kwh
    runs = [firm(SHORT, monte_carlo=QUICK, seed=seed, **fields) for seed in range(40)]
    assert sum(run.energy_low_kwh < truth < run.energy_high_kwh for run in runs) >= 33
    assert np.mean([run.energy_high_kwh - run.energy_low_kwh for run in runs]) < 5.5 * np.std(
        [run.energy_kwh for run in runs]
    )


def test_the_seed_fixes_the_answer_and_the_rating_scales_it():
    first, again, other = (firm(SHORT, monte_carlo=QUICK, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    nine = firm(SHORT, monte_carlo=QUICK, seed=1, rated_kw=9000)
    assert (nine.energy_kwh, nine.roi) == pytest.approx((9 * first.energy_kwh, first.roi), rel=1e-3)


@pytest.mark.parametrize(("measure", "target"), [("events", 0.3), ("events", 0.8), ("energy", 0.6)])
def test_the_quick_search_is_within_one_percent_of_the_thorough(measure, target):
    request = WindFirmingRequest(rated_kw=1000, errors=PAPER, penalty_measure=measure, objective="capital")
    errors = np.array([reference.ar1(seed, 1500) for seed in range(12)])
    draws = Draws(errors / 1000, pose(request, 1))
    quick, thorough = (best_sizes(draws, target, each) for each in (False, True))
    assert 100 * quick.power_kw + 900 * quick.energy_kwh == pytest.approx(
        100 * thorough.power_kw + 900 * thorough.energy_kwh, rel=0.01
    )
    saved = draws.run(quick.power_kw[:, None], quick.energy_kwh[:, None]).saved[:, 0]
    assert np.all(saved >= target * draws.penalty * (1 - 1e-9))


def test_a_low_target_among_many_events_is_also_within_one_percent():
    request = WindFirmingRequest(rated_kw=1000, errors=PAPER, penalty_measure="events", objective="capital")
    draws = Draws(ErrorModel(0.3, 1, 8760).draw(np.random.default_rng(0), 16), pose(request, 1))
    quick, thorough = (best_sizes(draws, 0.05, each) for each in (False, True))
    assert quick.power_kw + 9 * quick.energy_kwh == pytest.approx(
        thorough.power_kw + 9 * thorough.energy_kwh, rel=0.01
    )


def test_losses_and_bias_call_for_more_storage():
    plain = firm(SHORT, monte_carlo=QUICK).energy_kwh
    assert firm(SHORT, monte_carlo=QUICK, battery={"round_trip_efficiency": 0.7}).energy_kwh > plain
    assert firm(SHORT | {"bias": 0.03}, monte_carlo=QUICK).energy_kwh > plain


def test_losses_set_a_ceiling_that_no_size_passes():
    # All the excess is taken, and 60% of it comes back against an equal lack.
    result = firm(
        PAPER, band=0, avoided_target=0.95, battery={"round_trip_efficiency": 0.6}, monte_carlo=QUICK
    )
    assert (result.reachable, result.energy_kwh) == (False, None)
    assert result.best_avoided == pytest.approx(0.8, abs=0.015)
    assert result.best_within_reach.avoided == pytest.approx(0.8, abs=0.03)
    assert "target_out_of_reach" in codes(result)


def test_a_power_limit_sets_the_ceiling_of_the_normal_law():
    # E[min(|Z|, 1)] / E[|Z|]
    tight = firm(PAPER, band=0, avoided_target=0.9, battery=LOSSLESS | {"power_kw": 170}, monte_carlo=QUICK)
    assert tight.best_avoided == pytest.approx((0.79788 - 2 * 0.083315) / 0.79788, abs=0.01)
    assert tight.best_within_reach.power_high_kw <= 170


def test_a_mean_size_that_misses_the_target_is_enlarged_unless_published():
    rare = {"sigma": 0.06, "alpha": 4.7, "hours": 2000}
    fields = {"avoided_target": 0.8, "monte_carlo": {"max_draws": 100, "fresh_draws": 400}}
    ours, papers = firm(rare, **fields), firm(rare, method="published", **fields)
    assert "target_missed" in codes(papers)
    assert "size_enlarged" in codes(ours)
    assert papers.avoided < 0.77 < ours.avoided < 0.84
    assert papers.roi == papers.published.roi


def test_errors_inside_the_band_need_no_battery():
    result = firm({"sigma": 0.01, "alpha": 1, "hours": 500})
    assert (result.power_kw, result.energy_kwh, result.capital_cost, result.roi) == (0, 0, 0, None)
    assert "no_penalties" in codes(result)


def test_the_sweep_follows_the_papers_laws_and_reports_progress():
    shares = []
    sweep = {"sigmas": [0.15, 0.25, 0.35], "alphas": [2, 5, 8]}
    result = firm(PAPER, Context(on_progress=shares.append), sweep=sweep, monte_carlo=QUICK, **COUNTED)
    energies = np.reshape([cell.energy_kwh for cell in result.sweep.cells], (3, 3))
    assert np.all(np.diff(energies, axis=0) > 0)
    assert np.all(np.diff(energies, axis=1) > 0)
    assert result.sweep.fit.c_kwh == pytest.approx(766, rel=0.2)
    assert result.sweep.fit.b_kw == pytest.approx(1091, rel=0.4)
    assert np.diff(shares).min() > -1e-12
    assert np.diff(shares).max() < 0.1
    assert shares[-1] == pytest.approx(1)
    assert len(WIND_FIRMING.chart(result).lines) == 3


def cell(sigma, alpha, power_kw, energy_kwh):
    blank = dict.fromkeys(WindSweepCell.model_fields) | {"iterations": 1, "converged": True}
    return WindSweepCell(
        **blank | {"sigma": sigma, "alpha": alpha, "power_kw": power_kw, "energy_kwh": energy_kwh}
    )


def test_the_fit_recovers_exact_laws_and_leaves_out_cells_out_of_reach():
    cells = [cell(s, a, 6.8 * a + 1091 * s, 766 * a * s) for s in (0.1, 0.3) for a in (1, 4, 9)]
    fit = fit_laws([*cells, cell(0.5, 10, None, None)])
    assert list(fit.model_dump().values()) == pytest.approx([6.8, 1091, 766, 1, 1])
    assert (fit_laws(cells[:1]).a_kw, fit_laws(cells[:1]).c_kwh) == (None, pytest.approx(766))
    assert fit_laws([]).c_kwh is None
