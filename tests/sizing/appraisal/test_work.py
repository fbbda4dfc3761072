"""The estimate's orderings, and what an appraisal keeps. Seconds and megabytes are in the benchmarks."""

import gc
import weakref

import numpy as np
import pytest

from sizing.appraisal import homes, years
from sizing.appraisal.appraise import prepare
from sizing.appraisal.search.work import expected_runs
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.economics.job import ECONOMICS
from sizing.investment.job import INVESTMENT
from sizing.simulation.job import SIMULATION
from tests.sizing.homes import random_days, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT

SITE = site_of(*random_days(1, 365, 1.0))
KINDS = pytest.mark.parametrize("kind", [SIMULATION, ECONOMICS, INVESTMENT], ids=lambda kind: kind.name)
TIERS = {"steps": [{"above_kwh": 40 * step, "per_kwh": 0.4} for step in range(1, 13)]}


def request_of(kind, tariff=CHEAP_NIGHT, **more):
    own = {
        "simulation": {"tariff": tariff, "battery": {"capacity_kwh": 10}},
        "economics": {"tariff": tariff},
        "investment": {"tariffs": [tariff], "site_pv_kw": 6, "owns_site_pv": True},
    }
    return kind.request(**{"site": SITE, "dispatch": "predictive"} | own[kind.name] | more)


def estimate(kind, tariff=CHEAP_NIGHT, **more):
    return kind.check(request_of(kind, tariff, **more), Context())


def with_demand(windows):
    return FLAT | {"demand_charges": [{"per_kw": 5, "windows": [each]} for each in windows]}


def changing(count):
    changes = [{"from_date": f"{2031 + at}-01-01", "export_per_kwh": at / 100} for at in range(count)]
    return CHEAP_NIGHT | {"start_date": "2030-01-01", "changes": changes}


@KINDS
def test_each_demand_charge_adds_and_most_of_all_where_they_overlap_under_optimal(kind):
    by_month = [{"months": [month]} for month in range(1, 13)]
    tariffs = FLAT, with_demand([{}]), with_demand(by_month), with_demand([{}] * 12)
    none, one, apart, together = (estimate(kind, each, dispatch="optimal") for each in tariffs)
    assert none < one < apart < together / 5
    assert estimate(kind, FLAT) < estimate(kind, tariffs[1]) < estimate(kind, tariffs[3]) < together


@KINDS
def test_windows_add_and_so_do_their_tiers(kind):
    times = ["{:02}:{:02}".format(*divmod(minute, 60)) for minute in range(0, 1202, 2)]
    windows = [{"start": times[at], "end": times[at + 1], "per_kwh": at / 1000} for at in range(600)]
    plain, tiered = (
        FLAT | {"import_windows": [w | more for w in windows]} for more in ({}, {"tiers": TIERS})
    )
    assert estimate(kind) < estimate(kind, plain) < estimate(kind, tiered) / 2


@KINDS
def test_a_controller_costs_more_than_a_rule_and_more_again_under_a_limit(kind):
    assert (
        estimate(kind, dispatch="self_consumption")
        < estimate(kind)
        < estimate(kind, grid={"export_limit_kw": 2})
    )


def test_more_to_compare_costs_more():
    one_size, no_panels = (
        estimate(INVESTMENT, added_pv_kw=[], capacities_kwh=[5]),
        estimate(INVESTMENT, added_pv_kw=[]),
    )
    usual, two_plans = estimate(INVESTMENT), estimate(INVESTMENT, tariffs=[CHEAP_NIGHT, FLAT])
    assert one_size < no_panels < usual < two_plans < estimate(INVESTMENT, changing(5))


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"added_pv_kw": []},
        {"added_pv_kw": [1, 2], "capacities_kwh": [5, 10]},
        {"tariffs": [FLAT, changing(2)]},
    ],
)
def test_the_runs_expected_are_within_twice_those_made(more, monkeypatch):
    request, made, operate = request_of(INVESTMENT, dispatch="self_consumption", **more), [], years.operate
    monkeypatch.setattr(years, "operate", lambda *args: (made.append(args[2]), operate(*args))[1])
    expected = sum(expected_runs(prepare(request, Context())))
    assert not made
    INVESTMENT.run(request, Context())
    assert 0.5 < expected / made.count("self_consumption") < 2


@pytest.fixture
def as_on_a_long_record(monkeypatch):
    def keep_little():
        monkeypatch.setattr(homes, "_INTERVALS_OF_HOMES_KEPT", 1)
        monkeypatch.setattr(homes, "_INTERVALS_OF_TERMS_KEPT", 1)

    return keep_little


def test_keeping_few_homes_changes_no_result(as_on_a_long_record):
    sizes = {"added_pv_kw": [2], "capacities_kwh": [5]}
    request = request_of(INVESTMENT, tariffs=[FLAT | {"import_tiers": TIERS}, changing(1)], **sizes)
    with_all = INVESTMENT.run(request, Context())
    as_on_a_long_record()
    assert INVESTMENT.run(request, Context()) == with_all


def test_a_check_holds_one_tariff_at_a_time_and_still_finds_a_fault_in_any(as_on_a_long_record, monkeypatch):
    as_on_a_long_record()
    laid, home_on = [], homes.home_on

    def watched(*args):
        assert all(each() is None for each in laid)
        home = home_on(*args)
        laid.append(weakref.ref(home.biller))
        return home

    monkeypatch.setattr(homes, "home_on", watched)
    tariffs = [changing(5) for _ in range(8)]
    assert estimate(INVESTMENT, tariffs=tariffs) > 0
    assert len(laid) >= 8
    tariffs[6]["changes"][4]["import_windows"] = [{"weekdays": ["holiday"], "per_kwh": 0.1}]
    gc.collect()
    with pytest.raises(InputError) as refused:
        estimate(INVESTMENT, tariffs=tariffs)
    assert refused.value.field == "tariffs.6.changes.4.holidays"


def test_a_home_that_has_been_run_is_freed_without_a_garbage_collection(as_on_a_long_record):
    as_on_a_long_record()
    of_site = prepare(request_of(INVESTMENT), Context()).valuation.homes
    gc.disable()
    try:
        tables = [
            weakref.ref(of_site.home_to_run(homes.HomeKey(0, 0, kw, 1, 1, 1, 0)).outlook.steps)
            for kw in np.arange(5.0)
        ]
        assert [each() is not None for each in tables] == [False, False, False, True, True]
    finally:
        gc.enable()
