from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pvlib
import pytest

from benchmarks.sites.homes import Home, measured_homes, under_sun
from benchmarks.sites.short_records import mean_error, trials
from sizing.core.context import Context
from sizing.site import Site, resolve_site
from sizing.site.sun.place import find_place
from sizing.site.sun.zones import zone_city
from sizing.timeseries.clock import DAY_MINUTES, month_of
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.simulation.jobs import simulate
from tests.sizing.site.test_solar import pvlib_hourly_kwh


@cache
def greensboro():
    """A generated load under 4 kWp, by pvlib's own chain on its typical year."""
    weather, _ = pvlib.iotools.read_tmy3(
        Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", coerce_year=2023
    )
    pv = 4 * np.maximum(pvlib_hourly_kwh(weather, 20, 180), 0)
    return Home(random_days(0, 365)[0].ravel(), pv, 36.1, -79.95, -300)


def completed(dataset=None, **site):
    source = {"dataset_id": "home"} if dataset else {}
    return resolve_site(Site(**source, **site), Context({"home": dataset}), whole_year=True)


def by_month(record, values):
    return np.bincount(month_of(record.grid.local_minutes() // DAY_MINUTES), values)[1:]


@pytest.mark.parametrize(
    ("step", "start", "zone"),
    [
        (60, "2025-03-20T07:00", "Europe/Berlin"),
        (15, "2024-02-10T00:00", "Australia/Sydney"),
        (30, "2025-12-20T00:30", None),
    ],
)
def test_recorded_intervals_stay_and_the_rest_borrow_their_weekday_and_time(step, start, zone):
    load, pv = (np.repeat(each.ravel(), 60 // step) for each in random_days(1, 25))
    load[1000 // (step // 15) :][:40] = np.nan
    site = site_of(load, pv, step, start, timezone=zone)
    short, year = record_of(site), completed(**site)
    assert len(year.whole_days) == len(year.days) in (365, 366)
    assert np.array_equal(year.load_kwh[~year.modelled], short.load_kwh[~np.isnan(short.load_kwh)])
    assert np.array_equal(year.pv_kwh[~year.modelled], short.pv_kwh[~np.isnan(short.load_kwh)])
    assert min(year.load_kwh.min(), year.pv_kwh.min()) >= 0
    assert not year.modelled[year.source_interval].any()
    local = year.grid.local_minutes()
    # Only an hour that the clock skipped on the lender's day has no twin.
    assert ((local - local[year.source_interval]) % (7 * DAY_MINUTES) != 0).mean() < 0.002
    assert year.coverage() == short.coverage().model_copy(update={"modelled_months": list(range(1, 13))})
    assert "completed_year" in codes(year)
    assert "gaps_left_out" not in codes(year)


@pytest.mark.parametrize("is_net", [False, True])
@pytest.mark.parametrize("first_day", [345, 160])
def test_a_month_gives_the_years_pv_far_better_than_scaling_it_up(first_day, is_net):
    home = greensboro()
    cut = home.dataset(first_day, 30, is_net)
    truth = np.maximum(home.pv_kwh - is_net * home.load_kwh, 0).sum()
    scaled = cut.channels["export" if is_net else "pv"].sum() * 365 / 30
    year = completed(cut, **home.place)
    assert abs(year.pv_kwh.sum() - truth) < 0.5 * abs(scaled - truth)
    hour = year.grid.local_minutes() % DAY_MINUTES // 60
    assert year.pv_kwh[(hour < 4) | (hour > 20)].sum() == 0
    assert "place_inferred" not in codes(year)


def test_a_winter_record_does_not_read_as_a_steep_roof():
    home = greensboro()
    site = Site(dataset_id="home", **home.place)
    place = find_place(site, resolve_site(site, Context({"home": home.dataset(325, 60)})))
    assert place.face.tilt_deg == pytest.approx(20, abs=5)


def test_a_dull_month_is_not_taken_for_a_small_array():
    """Two days in three lose half of their light, so scaling up would lose a third of the year's."""
    home = greensboro()
    dull = replace(home, pv_kwh=home.pv_kwh * np.repeat(np.resize([1, 0.5, 0.5], 365), 24))
    usual, after_dull = (completed(each.dataset(60, 30), **home.place) for each in (home, dull))
    assert 0.75 < after_dull.pv_kwh.sum() / usual.pv_kwh.sum() < 1


@pytest.mark.parametrize("bills", [None, [750, 680, 750, 800, 1200, 1800, 2200, 2200, 1600, 1000, 720, 750]])
def test_a_hot_summer_adds_load_without_multiplying_the_largest_appliance(bills):
    january = np.tile(np.where(np.arange(24) == 17, 7, 0.75), 31)
    load = series(january, start="2025-01-01T00:00")
    year = completed(load_kwh=load, latitude_deg=30.0, monthly_load_kwh=bills)
    months = by_month(year, year.load_kwh)
    assert months[6] > 1.5 * months[0]
    appliance_kwh = year.load_kwh[17::24] - year.load_kwh[16::24]
    assert appliance_kwh.max() < 1.6 * appliance_kwh[0]


def test_a_long_gap_is_filled_and_a_whole_year_is_left_alone():
    home = greensboro()
    assert completed(home.dataset(0, 360)).modelled is None
    assert "monthly_load_unused" in codes(completed(home.dataset(), monthly_load_kwh=[1] * 12))
    load = home.load_kwh.copy()
    load[24 * 151 : 24 * 212] = np.nan
    year = completed(replace(home, load_kwh=load).dataset(), **home.place)
    assert year.coverage().modelled_months == [6, 7]
    assert year.pv_kwh.sum() == pytest.approx(home.pv_kwh.sum(), rel=0.03)


def test_a_simulation_bills_the_record_as_it_is():
    load, pv = random_days(1, 20)
    result = simulate(site_of(load, pv, latitude_deg=50))
    assert (result.load_kwh, result.coverage.modelled_months) == (pytest.approx(load.sum()), [])


@pytest.mark.parametrize("is_net", [False, True])
@pytest.mark.parametrize("of_import", [False, True])
def test_bills_set_the_modelled_months_whether_they_show_load_or_import(is_net, of_import):
    home = greensboro()
    bills = np.array(home.by_month(np.maximum(home.load_kwh - of_import * home.pv_kwh, 0)))
    bills[7] *= 2
    year = completed(home.dataset(90, 30, is_net), monthly_load_kwh=bills.tolist(), **home.place)
    reading = next(warning.message for warning in year.warnings if warning.code == "bills_read_as")
    assert ("grid import" in reading) == of_import
    if of_import or not is_net:
        shown = year.load_kwh if is_net else np.maximum(year.load_kwh - of_import * year.pv_kwh, 0)
        assert by_month(year, shown) == pytest.approx(bills, rel=1e-4)
    assert "bills_disagree" not in codes(year)


def test_bills_far_from_the_record_are_warned_of_and_widen_the_range():
    home = greensboro()
    right, quarterly = (
        completed(home.dataset(90, 30), monthly_load_kwh=home.by_month(times * home.load_kwh), **home.place)
        for times in (1, 3)
    )
    assert "bills_disagree" in codes(quarterly)
    assert quarterly.completion_spread.load > 10 * right.completion_spread.load


def test_the_spread_narrows_as_the_record_grows():
    home = greensboro()
    spreads = [
        completed(home.dataset(10, days), **home.place).completion_spread for days in (3, 30, 120, 300, 365)
    ]
    for name in ("load", "pv", "saving"):
        values = [getattr(spread, name) for spread in spreads]
        assert values[1:] == sorted(set(values[1:]), reverse=True)
        assert (values[0] > values[2], values[-1]) == (True, 0)
    assert "too_short_to_complete" in codes(completed(home.dataset(10, 3)))


def test_a_solar_model_supplies_its_own_missing_days():
    solar = {"exposure_kwh_m2": series(2 + np.arange(365) % 2, 1440), "peak_kw": 3} | greensboro().place
    short, whole = (
        {"load_kwh": series(np.ones(24 * days), start="2025-01-01T00:00-05:00")} for days in (20, 365)
    )
    year = completed(**short, solar=solar, pv_scale=2)
    assert year.pv_kwh == pytest.approx(record_of(whole | {"solar": solar, "pv_scale": 2}).pv_kwh)
    assert year.completion_spread.pv == 0


@pytest.mark.parametrize(
    "site",
    [
        {"load_kwh": series(np.zeros(240))},
        site_of(np.ones(240), np.ones(240)),
        site_of(np.ones(240), np.zeros(240), latitude_deg=80, monthly_load_kwh=[0] * 12),
        site_of(*random_days(0, 10), latitude_deg=-90),
        site_of(*random_days(0, 10), latitude_deg=90),
        site_of(*random_days(0, 10), start="2025-06-01T00:00Z", timezone="Asia/Tokyo"),
        {
            "import_kwh": series(np.zeros(240)),
            "export_kwh": series(random_days(0, 10)[1]),
            "monthly_load_kwh": [9] * 12,
        },
        {"import_kwh": series(np.ones(240)), "export_kwh": series(np.arange(240) == 60)},
    ],
)
def test_odd_records_give_a_finite_year(site):
    year = completed(**site)
    assert np.isfinite([year.load_kwh.sum(), year.pv_kwh.sum(), *vars(year.completion_spread).values()]).all()
    assert year.pv_kwh.max() <= 3 * record_of(site).pv_kwh.max()
    assert len(year.whole_days) == 365


@pytest.mark.parametrize(
    ("zone", "place"),
    [("Europe/London", (51.5, -0.1)), ("US/Pacific", (34.05, -118.2)), ("Australia/NSW", (-33.9, 151.2))],
)
def test_a_zone_or_its_alias_gives_its_city(zone, place):
    assert zone_city(zone)[:2] == pytest.approx(place, abs=0.1)


@pytest.mark.parametrize(("first_day", "days"), [(350, 30), (150, 30), (0, 365)])
def test_the_pv_alone_shows_the_place(first_day, days):
    site = Site(dataset_id="home")
    place = find_place(site, resolve_site(site, Context({"home": greensboro().dataset(first_day, days)})))
    assert (place.latitude_deg, place.longitude_deg) == pytest.approx((36.1, -79.95), abs=7)
    assert [warning.code for warning in place.warnings()] == ["place_inferred"]


def test_at_an_equinox_the_clocks_offset_tells_of_the_hemisphere():
    """The day is then the same in both, so the PV cannot tell."""
    day = np.maximum(np.cos(np.pi * (np.arange(24) - 11.5) / 12), 0) ** 1.3
    site, chances_of_north = Site(dataset_id="home"), []
    for offset_minutes in (600, -480):
        march = Home(np.ones(8760), np.tile(day, 365), np.nan, np.nan, offset_minutes).dataset(74, 10)
        place = find_place(site, resolve_site(site, Context({"home": march})))
        chances_of_north.append(abs((place.latitude_deg < 0) - place.hemisphere_chance))
    eastern_australia, western_america = chances_of_north
    assert eastern_australia < 0.6 < 0.9 < western_america


def test_the_pv_moves_seattle_north_of_its_zones_city(real_data):
    site = Site(dataset_id="home", timezone="America/Los_Angeles")
    record = resolve_site(site, Context({"home": measured_homes(real_data)["seattle"].dataset(150, 60)}))
    assert find_place(site, record).latitude_deg == pytest.approx(47.6, abs=4)


def test_a_real_homes_month_under_de_bilts_sun_beats_scaling_it_up(real_data):
    home = under_sun(real_data, measured_homes(real_data)["seattle"], "de-bilt", 0).with_pv_of(1)
    rows = trials([home], "place", lengths_days=[30])
    assert mean_error(rows.saving) < min(0.2, 0.5 * mean_error(rows.scaled))


def test_a_season_of_an_air_conditioned_home_beats_scaling_it_up(real_data):
    homes = [measured_homes(real_data)[f"fontana-{n}"].with_pv_of(1) for n in (1, 2, 3)]
    rows = trials(homes, "place", lengths_days=[90], starts=6)
    assert mean_error(rows.saving) < 0.75 * mean_error(rows.scaled)
