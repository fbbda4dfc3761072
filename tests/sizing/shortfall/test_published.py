import math

import numpy as np
import pytest

from sizing.shortfall.job import choose_period, size_for_shortfall
from sizing.shortfall.published import fit_law, sample_shortfall, target_level_kwh
from sizing.shortfall.schema import ShortfallLaw, ShortfallRequest
from tests.sizing.homes import random_days, record_of, site_of


def published(site, **request):
    return size_for_shortfall(ShortfallRequest(site=site, method="published", **request))


@pytest.mark.parametrize("p0", [0.1, 0.45, 0.8])
def test_the_fit_recovers_a_mass_exponential_law(p0):
    random = np.random.default_rng(0)
    law = fit_law(random.exponential(3, 100_000) * (random.random(100_000) > p0))
    assert (law.p0, law.mean_kwh) == pytest.approx((p0, 3), rel=0.05)


def test_no_shortfall_at_all_needs_no_battery():
    assert fit_law(np.zeros(100)) == ShortfallLaw(p0=1, mean_kwh=0)
    assert published(site_of([1] * 48, [2] * 48)).sizes[0].capacity_kwh == 0


def test_the_target_level_uses_the_mean_and_is_floored_at_zero():
    law = ShortfallLaw(p0=0.6, mean_kwh=5)
    assert target_level_kwh(law, 0.99) == pytest.approx(5 * math.log(40))
    assert target_level_kwh(law, 0.5) == 0


def test_the_shortfall_is_the_wait_in_a_single_server_queue():
    """With exponential load of mean 1 and PV of mean 2, Lindley's recursion is M/M/1: P0 = 1/2, mean 2."""
    unit = -np.log1p(-(np.arange(365 * 24) + 0.5) / (365 * 24))
    random = np.random.default_rng(0)
    period = choose_period(record_of(site_of(random.permutation(unit), 2 * random.permutation(unit))), None)
    law = fit_law(sample_shortfall(period, 1.0, 0, lambda _: None))
    assert (law.p0, law.mean_kwh) == pytest.approx((0.5, 2), rel=0.08)


def test_each_size_comes_with_the_level_it_really_reaches():
    site = site_of(*random_days(0, 60, pv_to_load=1.3))
    result = published(site, battery={"charge_efficiency": 0.85, "discharge_efficiency": 1})
    reached = [each.simulated_service_level for each in result.sizes]
    assert reached[0] > 0.91  # the unbounded shortfall oversizes
    battery = {"charge_efficiency": 0.85, "discharge_efficiency": 1}
    request = ShortfallRequest(
        site=site, battery=battery, sampling="independent_days", service_levels=reached
    )
    for paper, finite in zip(result.sizes, size_for_shortfall(request).sizes, strict=True):
        assert paper.capacity_kwh == pytest.approx(
            target_level_kwh(result.fit, paper.service_level), abs=0.001
        )
        assert paper.capacity_kwh == pytest.approx(finite.capacity_kwh, rel=0.03)


def test_stability_counts_the_losses():
    result = published(site_of(*random_days(0, 60, pv_to_load=1.05)), battery={"round_trip_efficiency": 0.7})
    assert result.fit is None
    assert {(each.capacity_kwh, each.reason_code) for each in result.sizes} == {(None, "too_little_pv")}
