import numpy as np
import pytest

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.shortfall import search
from sizing.shortfall.job import SHORTFALL, size_for_shortfall
from sizing.shortfall.schema import ShortfallRequest
from sizing.site.sample import sample_home
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.shortfall.reference import level_when_repeated

SAMPLE = {"dataset_id": "sample"}
# 1 kWh every hour, and sun for the middle 12.
EVERY_DAY_ALIKE = site_of(np.ones((30, 24)), np.tile([0] * 6 + [4] * 12 + [0] * 6, 30))


def size(site, on_progress=None, **request):
    context = Context({"sample": sample_home()}, on_progress)
    return size_for_shortfall(ShortfallRequest(site=site, **request), context)


def capacities(sizing):
    return [each.capacity_kwh for each in sizing.sizes]


@pytest.mark.parametrize("sampling", ["blocks", "independent_days", "replay"])
def test_identical_days_need_exactly_the_hours_of_night_to_be_served(sampling):
    battery = {"discharge_efficiency": 0.8}
    result = size(EVERY_DAY_ALIKE, sampling=sampling, battery=battery, service_levels=[0.4, 0.75, 0.9, 1])
    assert capacities(result) == pytest.approx([0, 6 / 0.8, 10 / 0.8, 12 / 0.8], rel=2e-4)
    assert [each.replay_service_level for each in result.sizes] == pytest.approx([0.5, 0.75, 22 / 24, 1])
    assert [each.capacity_high_kwh for each in result.sizes] == capacities(result)


def test_by_energy_the_size_is_the_energy_to_carry_through_the_night():
    result = size(
        EVERY_DAY_ALIKE, metric="energy", battery={"round_trip_efficiency": 1}, service_levels=[0.9]
    )
    assert capacities(result) == pytest.approx([0.4 * 24], rel=1e-3)


@pytest.mark.parametrize("metric", ["time", "energy"])
def test_a_replayed_size_is_the_least_that_reaches_its_level(metric):
    load, pv = random_days(1, 40)
    for each in size(site_of(load, pv), sampling="replay", metric=metric).sizes:
        enough, less = (
            level_when_repeated(load.ravel(), pv.ravel(), each.capacity_kwh - cut, metric)
            for cut in (0, 0.002)
        )
        assert less < each.service_level <= enough + 1e-6
        assert each.replay_service_level == pytest.approx(enough, abs=1e-5)


def test_the_reported_error_is_the_spread_between_seeds():
    site = site_of(*random_days(2, 60))
    sizes = [size(site, service_levels=[0.95], seed=seed).sizes[0] for seed in range(16)]
    spread = np.std([each.capacity_kwh for each in sizes], ddof=1)
    assert 0.5 < spread / np.mean([each.capacity_standard_error_kwh for each in sizes]) < 1.7


def test_the_same_request_gives_the_same_answer_with_rising_progress():
    progress = []
    result = size(SAMPLE, progress.append)
    assert result == size(SAMPLE)
    assert progress == sorted(progress)
    assert 0 < progress[0] < progress[-1] <= 1
    assert result.monte_carlo.converged
    assert result.inputs["sampling"] == "blocks"
    for each in result.sizes:
        assert each.capacity_low_kwh < each.capacity_kwh < each.capacity_high_kwh
        assert each.replay_service_level == pytest.approx(each.service_level, abs=0.004)
        curve = np.array([[point.capacity_kwh, point.service_level] for point in result.curve])
        assert np.interp(each.capacity_kwh, *curve.T) == pytest.approx(each.service_level, abs=5e-4)


def test_a_run_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "MOST_STEPS", 1)
    result = size(SAMPLE | {"pv_scale": 0.8}, months=[12], service_levels=[0.8, 0.9, 0.99])
    assert not result.monte_carlo.converged
    assert "not_converged" in codes(result)


def test_too_little_pv_gives_the_share_that_the_pv_could_serve():
    half = EVERY_DAY_ALIKE | {"pv_scale": 0.375}  # 12 kWh used at once, 6 spare
    result = size(half, metric="energy", service_levels=[0.99], battery={"round_trip_efficiency": 0.5})
    [each] = result.sizes
    assert (each.capacity_kwh, each.reason_code) == (None, "too_little_pv")
    assert each.best_service_level == pytest.approx(15 / 24, abs=1e-5)
    assert "62.50%" in each.reason


def test_a_weak_inverter_is_named_as_the_reason():
    [each] = size(EVERY_DAY_ALIKE, metric="energy", service_levels=[0.9], battery={"power_kw": 0.5}).sizes
    assert (each.capacity_kwh, each.reason_code) == (None, "power_limit")
    assert each.best_service_level == pytest.approx((12 + 6 * 0.95**2) / 24, abs=1e-5)


@pytest.mark.parametrize("sampling", ["blocks", "independent_days", "replay"])
def test_a_store_that_starts_full_does_not_hide_a_yearly_deficit(sampling):
    site = site_of(*random_days(4, 50, pv_to_load=0.97))
    result = size(
        site, sampling=sampling, metric="energy", battery={"round_trip_efficiency": 1}, service_levels=[0.99]
    )
    assert result.sizes[0].best_service_level == pytest.approx(0.97, abs=0.002)


def test_seasons_swap_between_hemispheres():
    north, south = ({s.season: s for s in size(SAMPLE, seasons=side).seasons} for side in ("north", "south"))
    assert sorted(each.days_used for each in north.values()) == [91, 91, 91, 92]
    assert capacities(north["winter"]) == capacities(south["summer"])
    assert capacities(north["winter"])[1] > 1.3 * capacities(north["summer"])[1]


def test_import_and_export_size_as_the_load_and_pv_behind_them():
    load, pv = random_days(5, 30)
    meter = {"import_kwh": series(np.maximum(load - pv, 0)), "export_kwh": series(np.maximum(pv - load, 0))}
    assert capacities(size(meter)) == capacities(size(site_of(load, pv)))
    assert "import_and_export_only" in codes(size(meter, sampling="independent_days"))


def test_a_long_gap_takes_its_day_out_and_is_never_zero_load():
    load = np.ones((30, 24))
    load[10, :9] = np.nan
    result = size(EVERY_DAY_ALIKE | {"load_kwh": series(load)}, sampling="replay")
    assert capacities(result) == capacities(size(EVERY_DAY_ALIKE, sampling="replay"))
    assert (result.days_used, result.coverage.missing_intervals) == (29, 9)
    assert {"gaps_left_out", "days_left_out"} <= codes(result)


def test_thin_records_are_warned_of():
    assert {"short_record", "missing_season"} <= codes(size(site_of(*random_days(0, 5))))
    assert "missing_months" in codes(size(EVERY_DAY_ALIKE, months=[1, 2]))
    assert codes(size(SAMPLE)) == {"generated_data"}


@pytest.mark.parametrize(
    ("site", "request_fields", "field"),
    [
        (EVERY_DAY_ALIKE, {"months": [6]}, "months"),
        (EVERY_DAY_ALIKE, {"months": [1], "seasons": "north"}, "seasons"),
        (EVERY_DAY_ALIKE, {"method": "published", "sampling": "blocks"}, "sampling"),
        (EVERY_DAY_ALIKE, {"method": "published", "metric": "energy"}, "metric"),
        (site_of([1] * 20, [1] * 20), {}, "site"),
        (site_of([0] * 48, [1] * 48), {}, "site"),
        ({"load_kwh": series([1] * 48)}, {}, "site"),
    ],
)
def test_what_cannot_be_sized_is_refused_by_the_check(site, request_fields, field):
    with pytest.raises(InputError) as refusal:
        SHORTFALL.check(ShortfallRequest(site=site, **request_fields), Context())
    assert refusal.value.field == field
