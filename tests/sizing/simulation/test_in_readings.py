from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.sites.battery_in_readings import NO_BATTERY, TIME_OF_USE, cost, metered, run
from sizing.battery.model import battery_model, combined
from sizing.battery.schema import HomeBattery
from sizing.core.context import Context
from sizing.core.schema import Notice
from sizing.economics.job import ECONOMICS
from sizing.investment.job import INVESTMENT
from sizing.simulation.in_readings import without_battery_in_readings
from sizing.site import Site, resolve_site, with_added_pv
from sizing.site.sample import sample_home
from sizing.timeseries.clock import Grid
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.simulation.jobs import run as run_job

SITE = Site(dataset_id="home", latitude_deg=36)
PRICES = {"import_per_kwh": 0.3, "export_per_kwh": 0.05}


def battery(capacity_kwh=8.0, power_kw=4.0, **more):
    return battery_model(HomeBattery(**more), capacity_kwh, power_kw)


@cache
def sample(pv_scale=0.6):
    return resolve_site(Site(dataset_id="home", pv_scale=pv_scale), Context({"home": sample_home()}))


def recovered(readings, stated, site=SITE):
    return without_battery_in_readings(site, readings, stated)


def cautions(record):
    return {warning.code for warning in record.warnings if warning.severity == "caution"}


@pytest.mark.parametrize("seed", range(24))
def test_the_same_battery_on_the_estimate_gives_back_the_readings(seed):
    random = np.random.default_rng(seed)
    step = int(random.choice([5, 15, 30, 60]))
    load, pv = (
        np.repeat(each.ravel(), 60 // step) * random.uniform(0.5, 1.5, 20 * 1440 // step) * step / 60
        for each in random_days(seed, 20, random.uniform(0.7, 2))
    )
    if seed % 3 == 0:
        load[load.size // 2 :][: 600 // step] = np.nan
    power_kw = [None, 1.5, 5.0][random.integers(3)]
    kind = {"model": "typical", "reserve_soc": 0.2} if seed % 2 else {}
    owned = battery(random.uniform(4, 20), power_kw, **kind)
    readings = metered(run(record_of(site_of(load, pv, step, "2025-03-10T00:00")), owned))
    estimate = recovered(readings, owned)
    flows = run(estimate, owned)
    again, traded_kwh = metered(flows), np.nansum(readings.load_kwh + readings.pv_kwh)
    assert "battery_taken_out" in codes(estimate)
    assert np.array_equal(np.isnan(estimate.load_kwh), np.isnan(load))
    assert min(np.nanmin(estimate.load_kwh), np.nanmin(estimate.pv_kwh)) >= 0
    missed_kwh = np.nansum(
        np.abs(again.load_kwh - readings.load_kwh) + np.abs(again.pv_kwh - readings.pv_kwh)
    )
    assert missed_kwh < (0.02 if kind else 0.002) * traded_kwh
    # All that the meter counts beyond the estimate is the battery's loss.
    extra_kwh = np.nansum(readings.load_kwh - readings.pv_kwh - estimate.load_kwh + estimate.pv_kwh)
    assert extra_kwh == pytest.approx(flows.loss_kwh.sum(), abs=0.005 * traded_kwh)


@pytest.mark.parametrize(
    "owned", [battery(4, 1), battery(), battery(13, 5, model="typical", reserve_soc=0.2)]
)
def test_new_panels_and_more_storage_save_what_they_truly_would(owned):
    def savings(record):
        more_pv = with_added_pv(record, sample().pv_kwh / 2)
        changed = [run(more_pv, owned), run(record, combined(owned, battery()))]
        return cost(run(record, owned)) - np.array([cost(each) for each in changed])

    readings = metered(run(sample(), owned))
    estimate, truth = recovered(readings, owned), savings(sample())
    assert savings(estimate) == pytest.approx(truth, rel=0.05, abs=2)
    assert np.abs(savings(estimate) - truth).sum() < np.abs(savings(readings) - truth).sum() / 4
    assert codes(estimate) - codes(readings) == {"battery_taken_out"}
    assert cautions(estimate) == cautions(readings)


def test_hourly_sums_with_both_flows_keep_their_bill_and_say_how_nearly():
    halves = metered(run(sample(), battery()))
    imported, exported = (kwh.reshape(-1, 2).sum(axis=1) + 0.004 for kwh in (halves.load_kwh, halves.pv_kwh))
    imported += np.random.default_rng(0).uniform(0, 0.01, imported.size)  # a real controller's lag
    readings = replace(
        halves, grid=Grid(halves.grid.start_minute, 60, 8760), load_kwh=imported, pv_kwh=exported
    )
    estimate = recovered(readings, battery())
    again = metered(run(estimate, battery()))
    missed_kwh = abs(again.load_kwh.sum() - imported.sum()) + abs(again.pv_kwh.sum() - exported.sum())
    stated = estimate.warnings[-1].params["miss"]
    assert stated - 0.001 <= missed_kwh / (imported + exported).sum() <= stated < 0.05
    assert estimate.load_kwh.sum() == pytest.approx(run(sample(), NO_BATTERY).import_kwh.sum(), rel=0.1)


@pytest.mark.parametrize(
    ("running", "code"),
    [
        ((battery(3),), "battery_size_misfit"),
        ((NO_BATTERY,), "battery_not_in_readings"),
        ((battery(), TIME_OF_USE, "time_of_use"), "battery_runs_otherwise"),
    ],
)
def test_readings_that_do_not_fit_the_battery_get_a_caution(running, code):
    readings = metered(run(sample(0.4), *running))
    estimate = recovered(readings, battery())
    assert cautions(estimate) - cautions(readings) == {code}
    assert (estimate.load_kwh is readings.load_kwh) == (code == "battery_not_in_readings")


def test_the_months_before_a_battery_came_are_named():
    before, after = (metered(run(sample(), each)) for each in (NO_BATTERY, battery()))
    came = np.arange(17520) >= 48 * 90
    imported, exported = np.where(came, [after.load_kwh, after.pv_kwh], [before.load_kwh, before.pv_kwh])
    warning = recovered(replace(after, load_kwh=imported, pv_kwh=exported), battery()).warnings[-1]
    assert warning.text.startswith("In January 2025, February 2025 and March 2025 the meter exports")


@pytest.mark.parametrize("has_winter_pv", [True, False])
def test_export_that_begins_late_is_no_warning_if_the_battery_took_the_surplus(has_winter_pv):
    home = replace(sample(), pv_kwh=sample().pv_kwh * (has_winter_pv | (np.arange(17520) >= 48 * 59)))
    late = Notice(code="export_begins_late", message="", params={"first_day": "2025-03-01"})
    estimate = recovered(replace(metered(run(home, battery(20))), warnings=[late]), battery(20))
    assert (late in estimate.warnings) != has_winter_pv


def test_a_battery_that_seldom_empties_gets_a_caution_with_its_days():
    readings = metered(run(sample(2), battery(60)))
    warning = recovered(readings, battery(60)).warnings[-1]
    importing, exporting = (
        (kwh.reshape(365, -1).sum(axis=1) > 0).sum() for kwh in (readings.load_kwh, readings.pv_kwh)
    )
    assert warning.code == "battery_hides_the_load"
    assert warning.params == {"importing": importing, "exporting": exporting, "days": 365}


def test_a_meter_of_import_alone_keeps_its_import_and_says_what_is_unseen():
    imported = metered(run(sample(), battery())).load_kwh
    site = Site(import_kwh=series(imported, 30), latitude_deg=36)
    estimate = recovered(resolve_site(site, Context()), battery(), site)
    again = metered(run(estimate, battery()))
    assert again.load_kwh == pytest.approx(imported, abs=0.01)
    assert again.pv_kwh.sum() < 0.1
    assert cautions(estimate) == {"surplus_unseen"}


@pytest.mark.parametrize("imported", [[0.0], [1.0] * 3, [0.0] * 48, [0.0, 1.0] * 24])
@pytest.mark.parametrize("owned", [battery(), battery(1e7, None), battery(1e-9), battery(reserve_soc=1)])
@pytest.mark.parametrize("place", [{}, {"timezone": "UTC"}, {"latitude_deg": 85}])
def test_odd_records_give_finite_readings_and_a_warning(imported, owned, place):
    site = Site(import_kwh=series(imported), export_kwh=series(np.zeros(len(imported))), **place)
    estimate = recovered(resolve_site(site, Context()), owned, site)
    assert np.isfinite(estimate.load_kwh + estimate.pv_kwh).all()
    assert codes(estimate) & {"battery_taken_out", "battery_not_in_readings"}


def test_load_and_pv_are_left_alone():
    estimate = recovered(sample(), battery())
    assert estimate.load_kwh is sample().load_kwh
    assert codes(estimate) - codes(sample()) == {"unused_input"}


def test_a_short_record_is_completed_once_the_battery_is_out_of_it():
    def year(record, correct=None):
        spring = {
            name: series(kwh[48 * 90 : 48 * 135], 30, "2025-04-01T00:00") for name, kwh in record.items()
        }
        site = Site(**spring, latitude_deg=36)
        return resolve_site(site, Context(), whole_year=True, correct_readings=correct)

    def channels(running):
        readings = metered(run(sample(), running))
        return {"import_kwh": readings.load_kwh, "export_kwh": readings.pv_kwh}

    estimate = year(channels(battery()), lambda record: recovered(record, battery()))
    assert {"battery_taken_out", "completed_year"} <= codes(estimate)
    assert estimate.load_kwh.sum() == pytest.approx(year(channels(NO_BATTERY)).load_kwh.sum(), rel=0.1)


@pytest.mark.parametrize(
    ("job", "asked"),
    [
        (ECONOMICS, {"tariff": PRICES, "capacities_kwh": [5]}),
        (INVESTMENT, {"tariffs": [PRICES], "capacities_kwh": [5], "added_pv_kw": []}),
    ],
)
def test_the_money_jobs_value_a_second_battery_as_on_the_meter_without_the_first(job, asked):
    def answer(running, **stated):
        readings = metered(run(sample(), running))
        site = {"import_kwh": series(readings.load_kwh, 30), "export_kwh": series(readings.pv_kwh, 30)}
        owned = {"capacity_kwh": 4, "power_kw": 2, **stated}
        common = {"existing_battery": owned, "battery": {"model": "simple"}, "dispatch": "self_consumption"}
        result = run_job(job, {"site": site | {"latitude_deg": 36}} | common | asked)
        return max(option.yearly_saving for option in result.options), codes(result)

    truth, plain = answer(NO_BATTERY, in_readings=False)
    saving, warned = answer(battery(4, 2), in_readings=True)
    twice, unasked = answer(battery(4, 2))
    assert saving == pytest.approx(truth, rel=0.02)
    assert twice < 0.7 * truth
    assert warned - plain == {"battery_taken_out"}
    assert "existing_battery_on_net_record" in unasked - plain
