import numpy as np
import pytest

from sizing.appraisal.peak_luck import demand_changes, peak_luck
from sizing.core.context import Context
from sizing.economics.job import ECONOMICS
from sizing.investment.job import INVESTMENT
from sizing.simulation.home import resolve_home
from sizing.simulation.schema import HomeRequest
from tests.sizing.homes import series
from tests.sizing.simulation.jobs import run

SUMMER = [{"start": "00:00", "end": "00:00", "months": [5, 6, 7, 8, 9]}]


def biller_of(days=365, **tariff):
    request = HomeRequest(
        site={"load_kwh": series(np.ones(24 * days))}, tariff={"import_per_kwh": 0.3} | tariff
    )
    return resolve_home(request, Context()).biller


@pytest.mark.parametrize("windows", [[], SUMMER])
def test_it_is_the_spread_between_many_drawn_years(windows):
    biller, random = biller_of(demand_per_kw_month=10, demand_windows=windows), np.random.default_rng(0)
    savings, lucks = [], []
    for load in random.exponential(size=(400, 8760)):
        before, after = (biller.bill(each, 0 * each) for each in (load, np.minimum(load, 4)))
        savings.append(before.demand_cost.sum() - after.demand_cost.sum())
        lucks.append(peak_luck(demand_changes(before), demand_changes(after)))
    assert np.sqrt(np.mean(np.square(lucks))) == pytest.approx(np.sqrt(2) * np.std(savings), rel=0.1)


@pytest.mark.parametrize(
    ("days", "tariff"),
    [
        (365, {}),
        (365, {"demand_per_kw_month": 10, "demand_windows": SUMMER}),
        (5, {"demand_per_kw_month": 10}),
    ],
)
def test_steady_peaks_have_no_luck(days, tariff):
    load = np.ones(24 * days)
    before, after = (biller_of(days, **tariff).bill(each, 0 * each) for each in (3 * load, load))
    assert peak_luck(demand_changes(before), demand_changes(after)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", [ECONOMICS, INVESTMENT], ids=lambda kind: kind.name)
def test_uneven_peaks_widen_a_jobs_range_unless_years_are_alike(kind):
    def width(peaks_kw, **more):
        load = np.full(8760, 0.5)
        load[24 * (15 + 30 * np.arange(12)) + 18] = peaks_kw
        tariff = {"import_per_kwh": 0.3, "demand_per_kw_month": 20}
        request = {"site": {"load_kwh": series(load)}, "capacities_kwh": [12], "dispatch": "optimal"}
        request["battery"] = {"model": "simple"}
        request |= {"tariff": tariff} if kind is ECONOMICS else {"tariffs": [tariff], "added_pv_kw": []}
        option = max(run(kind, request | more).options, key=lambda each: each.capacity_kwh)
        return option.yearly_saving_high - option.yearly_saving_low

    assert width([1.5, 4.5] * 6) > 1.3 * width(3)
    assert width([1.5, 4.5] * 6, year_spread={"load": 0, "pv": 0}) == 0


LOOK_BACKS = [{"per_kw": 120, "per": "year"}, {"per_kw": 10, "ratchet": {"share": 0.9, "months": 11}}]


@pytest.mark.parametrize("charge", LOOK_BACKS)
def test_under_a_look_back_it_covers_years_in_which_one_peak_is_missed(charge):
    """The battery holds 4 kW, but misses about one interval a year of those above it."""
    biller, random = biller_of(demand_charges=[charge]), np.random.default_rng(0)
    savings, lucks = [], []
    for load in random.exponential(size=(200, 8760)):
        held = np.where(random.random(8760) < 0.006, load, np.minimum(load, 4))
        before, after = (biller.bill(each, 0 * each) for each in (load, held))
        savings.append(before.demand_cost.sum() - after.demand_cost.sum())
        lucks.append(peak_luck(demand_changes(before), demand_changes(after)))
    changes = np.subtract.outer(savings, savings)
    assert (np.abs(changes) < 1.645 * np.array(lucks)).mean() >= 0.85
    assert np.median(lucks) < 1.5 * changes.std()


@pytest.mark.parametrize("charge", LOOK_BACKS)
def test_under_a_look_back_a_miss_counts_whether_or_not_the_record_has_one(charge):
    biller, load = biller_of(demand_charges=[charge]), np.full(8760, 5.0)
    load[24 * (15 + 30 * np.arange(12))] = 10
    missed = np.minimum(load, 6)
    missed[24 * 195] = 10

    def luck(*loads):
        return peak_luck(*(demand_changes(biller.bill(each, 0 * each)) for each in loads))

    assert 1.645 * luck(load, missed) > 0.8 * 4 * 120
    assert 1.645 * luck(load, np.minimum(load, 6)) > 0.5 * 4 * 120
    assert luck(missed, missed) == 0


def spiky_site():
    return {"load_kwh": series(np.random.default_rng(1).exponential(size=8760))}


@pytest.mark.parametrize("charge", LOOK_BACKS)
@pytest.mark.parametrize("kind", [ECONOMICS, INVESTMENT], ids=lambda kind: kind.name)
def test_no_year_saves_more_on_peaks_than_the_batterys_power_can(kind, charge):
    """Energy is free, so half a kW can save 60 a year and no more."""
    tariff = {"import_per_kwh": 0, "export_per_kwh": 0, "demand_charges": [charge]}
    request = {"site": spiky_site(), "capacities_kwh": [5], "dispatch": "predictive"}
    request["battery"] = {"model": "simple", "power_kw": 0.5}
    request |= {"tariff": tariff} if kind is ECONOMICS else {"tariffs": [tariff], "added_pv_kw": []}
    option = max(run(kind, request).options, key=lambda each: each.capacity_kwh)
    assert option.yearly_saving_low < option.yearly_saving <= option.yearly_saving_high
    assert option.yearly_saving_high == pytest.approx(60, abs=0.01)


def test_a_move_to_a_plan_with_a_yearly_peak_can_lose():
    """The record's highest peak leaves 1 kW to spare, and other drawn years pass that."""
    site = spiky_site()
    load = np.array(site["load_kwh"]["values"])
    on_peak = {"import_per_kwh": 0.2, "demand_charges": [{"per_kw": 100, "per": "year"}]}
    flat = {"import_per_kwh": 0.2 + 100 * (load.max() + 1) / load.sum()}
    request = {"site": site, "tariffs": [flat, on_peak], "capacities_kwh": [], "added_pv_kw": []}
    moved = run(INVESTMENT, request).options[-1]
    assert moved.yearly_saving == pytest.approx(100, abs=1)
    assert moved.yearly_saving_low < -50
