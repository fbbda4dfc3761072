import numpy as np
import pandas as pd
import pytest

from sizing.core.errors import InputError
from tests.sizing.newsvendor.brute_force import simulated_cost, simulated_terms
from tests.sizing.newsvendor.problems import answer, codes, random_problem
from tests.sizing.newsvendor.sites import site_problem, square_days


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_the_least_cost_over_the_paired_days(seed):
    random = np.random.default_rng(seed)
    surplus, evening, morning = random.gamma(2, [[4], [3], [1]], (3, 12))
    surplus[random.integers(12)] = 0
    laws = random_problem(random, ["constant"] * 4, sized=seed % 2)
    laws["charge_period"]["hours"], laws["battery"]["nominal_capacity_kwh"] = 10, 500
    site = site_problem(*square_days(surplus, evening, morning))["site"]
    result = answer({"site": site, "battery": laws["battery"], "prices": laws["prices"]})
    days = [0, surplus, evening + np.roll(morning, -1), 0]
    assert result.cost_terms.model_dump() == pytest.approx(simulated_terms(laws, days, result.charge_kwh))
    assert result.expected_cost <= min(simulated_cost(laws, days, r) for r in np.linspace(0, 40, 200)) + 1e-12
    assert (result.days.days_used, result.days.days_with_surplus) == (12, 11)


def test_the_link_between_the_periods_is_kept():
    together = answer(site_problem(*square_days([10, 1] * 5, [10, 1] * 5)))
    opposed = answer(site_problem(*square_days([10, 1] * 5, [1, 10] * 5)))
    assert codes(together) == ["part_of_a_year"]
    assert (together.charge_kwh, together.days.correlation) == pytest.approx((10, 1))
    assert (opposed.charge_kwh, opposed.days.correlation) == pytest.approx((1, -1))


def test_a_first_dip_in_the_cost_is_not_taken_for_the_optimum():
    problem = site_problem(*square_days([2] * 9 + [40], [1] * 9 + [40]))
    assert answer(problem).charge_kwh == 40


def test_a_cloud_does_not_end_the_charge_period_nor_a_blip_start_it():
    load, pv = square_days([12] * 3, [5] * 3, 2)
    load[:, 11], pv[:, 2] = 4, 0.1
    result = answer(site_problem(load, pv))
    days = result.days
    assert (days.charge_period_hours, days.surplus_kwh, days.deficit_kwh) == (4, 9, 7)
    assert result.cost_of_storing_nothing == pytest.approx(0.3 * 8 - 0.1 * 9.1)
    assert days.correlation is None
    assert "more_than_one_cycle" in codes(result)


def test_a_day_with_a_long_gap_is_left_out_and_not_paired_across():
    load, pv = square_days([9, 1, 5, 3, 7], [0] * 5, [1, 9, 5, 7, 3])
    load[2, 8:16] = np.nan
    result = answer(site_problem(load, pv))
    assert (result.days.days_used, result.days.correlation) == (4, pytest.approx(1))
    assert {"gaps_left_out", "part_of_a_year"} <= set(codes(result))


@pytest.mark.parametrize("start", ["2025-02-28T12:00:00Z", "2025-02-28T14:00:00Z", "2025-03-01T08:00:00Z"])
def test_a_clock_far_from_the_suns_gives_the_same_days(start):
    days = square_days(*np.random.default_rng(0).gamma(3, 2, (3, 20)))
    local, utc = answer(site_problem(*days)), answer(site_problem(*days, start))
    assert (utc.charge_kwh, utc.expected_cost) == pytest.approx((local.charge_kwh, local.expected_cost))


def test_import_and_export_give_the_same_answer_as_load_and_pv():
    days = square_days([8, 3, 6], [4, 5, 7], 1)
    metered = answer(site_problem(*days, names=("import_kwh", "export_kwh")), prices={"pv_cost_per_kwh": 0.1})
    behind = answer(site_problem(days[0] + 0.5, days[1] + 0.5))
    assert (metered.charge_kwh, metered.expected_saving) == pytest.approx(
        (behind.charge_kwh, behind.expected_saving)
    )
    assert "pv_cost_on_export_only" in codes(metered)


def test_a_site_without_pv_has_no_surplus():
    assert answer(site_problem(*square_days([0, 0], [4, 5]))).reason_code == "no_surplus"


def test_less_than_a_day_is_refused():
    with pytest.raises(InputError, match="site: the record has no whole day"):
        answer(site_problem(np.ones(20), np.ones(20)))


def test_on_a_real_home_storing_nothing_costs_the_metered_bill(real_data):
    table = pd.read_csv(real_data / "households" / "fontana-1.csv")[1:].head(364 * 24)
    result = answer(site_problem(table.load_kwh, table.pv_kwh, table.timestamp.iloc[0]))
    net = table.load_kwh - table.pv_kwh
    assert result.cost_of_storing_nothing == pytest.approx((net * np.where(net > 0, 0.3, 0.1)).sum() / 364)
    assert result.storing_pays
    assert "part_of_a_year" not in codes(result)
