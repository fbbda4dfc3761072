from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.panels import SUNS, pv_year_kwh
from sizing.core.context import Context
from sizing.meters import read_dataset
from sizing.site import Site, resolve_site
from sizing.site.year_spread import (
    T_AT_95,
    Z_AT_95,
    pv_exponents,
    scaled_record,
    student_t4_quantile,
    year_factors,
)
from tests.sizing.homes import random_days, record_of, series, site_of


def test_the_quantiles_are_scipys():
    shares = np.linspace(0.0001, 0.9999, 101)
    assert student_t4_quantile(shares) == pytest.approx(stats.t.ppf(shares, 4), abs=1e-6)
    assert (stats.t.ppf(0.95, 4), stats.norm.ppf(0.95)) == pytest.approx((T_AT_95, Z_AT_95), abs=1e-4)


def test_factors_have_the_stated_laws_and_are_independent():
    load, pv = np.log(year_factors(0.13, 0.06, 400, np.random.default_rng(0)))
    assert stats.kstest(load / 0.13, stats.t(4).cdf).statistic <= 1 / 400
    assert stats.kstest(pv / 0.06, "norm").statistic <= 1 / 400
    assert abs(stats.spearmanr(load, pv).statistic) < 0.03
    assert (np.diff(pv - load) >= 0).all()


def exponents_of(daily_pv_kwh):
    pv = np.repeat(daily_pv_kwh, 24)
    return pv_exponents(record_of(site_of(np.ones(pv.size), pv)))


def test_a_dark_season_moves_more_and_the_year_by_its_factor():
    daily = 1 - 0.8 * np.cos(2 * np.pi * np.arange(365) / 365)
    exponents = exponents_of(daily)
    assert exponents[0] / exponents[182] == pytest.approx(3, rel=0.06)
    assert (daily * 0.9**exponents).sum() / daily.sum() == pytest.approx(0.9, abs=0.001)


@pytest.mark.parametrize(
    "daily", [np.ones(365), np.zeros(20), np.where(np.arange(300) // 100 == 1, np.nan, 1)]
)
def test_without_seasons_every_recorded_day_moves_alike(daily):
    assert exponents_of(daily)[~np.isnan(daily)] == pytest.approx(1)


def test_real_winters_move_more_than_summers_and_the_exponents_give_most_of_that(real_data):
    real, modelled = [], []
    for sun in SUNS:
        hours = np.array([pv_year_kwh(real_data, sun, year, 30, 180) for year in range(2001, 2019)])
        days = hours.reshape(-1, 365, 24).sum(axis=2)
        winter, summer = np.r_[320:365, 0:45], np.r_[135:225]
        real.append(np.log(days[:, winter].sum(axis=1)).std() / np.log(days[:, summer].sum(axis=1)).std())
        exponents = exponents_of(days.mean(axis=0))
        modelled.append(exponents[winter].mean() / exponents[summer].mean())
    assert 0.7 * stats.gmean(real) < stats.gmean(modelled) < stats.gmean(real)


def test_load_and_pv_are_scaled_each_by_its_own_factor():
    load, pv = random_days(0, 5)
    scaled = scaled_record(record_of(site_of(load, pv)), 1.2, 0.9)
    assert scaled.load_kwh == pytest.approx(1.2 * load.ravel())
    assert scaled.pv_kwh == pytest.approx(0.9 * pv.ravel())


@pytest.mark.parametrize("factor", [1, 1.3])
def test_equal_factors_scale_import_and_export_and_keep_their_gaps(factor):
    load, pv = random_days(0, 5)
    load[2, 3:15] = np.nan
    record = record_of({"import_kwh": series(load), "export_kwh": series(pv)})
    scaled = scaled_record(record, factor, factor)
    assert scaled.load_kwh == pytest.approx(factor * record.load_kwh, nan_ok=True)
    assert scaled.pv_kwh == pytest.approx(factor * record.pv_kwh, nan_ok=True)


@pytest.mark.parametrize(("home", "pv_scale"), [("sydney", 4), ("fontana-1", 1), ("fontana-2", 1)])
@pytest.mark.parametrize("factors", [(1.3, 1), (0.77, 1), (1, 0.9)])
def test_a_meters_record_scales_nearly_as_the_load_and_pv_behind_it(real_data, home, pv_scale, factors):
    def metered(record):
        deficit = record.load_kwh - record.pv_kwh
        flows = {"load_kwh": np.maximum(deficit, 0), "pv_kwh": np.maximum(-deficit, 0)}
        return replace(record, basis="import_and_export", **flows)

    def totals(record):
        return np.nansum([record.load_kwh, record.pv_kwh], axis=1)

    context = Context({"a": read_dataset((real_data / f"households/{home}.csv").read_bytes())})
    record = resolve_site(Site(dataset_id="a", pv_scale=pv_scale), context)
    truth = totals(metered(scaled_record(record, *factors)))
    error = np.abs(totals(scaled_record(metered(record), *factors)) / truth - 1)
    plain_error = np.abs(totals(metered(record)) * factors / truth - 1)
    assert error.max() < min(0.06, 0.6 * plain_error.max())
