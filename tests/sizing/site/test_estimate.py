from pathlib import Path

import numpy as np
import pvlib
import pytest
from pydantic import ValidationError

from benchmarks.sites.estimates import HOMES, estimate_errors
from sizing.core.errors import InputError
from sizing.economics.job import ECONOMICS
from sizing.shortfall.job import SHORTFALL
from sizing.site import Site
from sizing.system.job import SYSTEM
from sizing.timeseries.clock import DAY_MINUTES, month_of
from tests.sizing.homes import codes, record_of
from tests.sizing.simulation.jobs import run, steady_load

HOME = {"yearly_load_kwh": 4000, "peak_kw": 5, "latitude_deg": 48, "yearly_yield_kwh_per_kw": 1050}


def estimated(site=None, **changes):
    return record_of({"estimate": HOME | changes} | (site or {}))


def by_month(record, values):
    return np.bincount(month_of(record.grid.local_minutes() // DAY_MINUTES), values)[1:]


def mean_hour(record, values, month=None):
    days, minutes = np.divmod(record.grid.local_minutes(), DAY_MINUTES)
    weights = values * (month is None or month_of(days) == month)
    return np.average(minutes + record.grid.interval_minutes / 2, weights=weights) / 60


@pytest.mark.parametrize("latitude", [-90, -34, 0, 48, 70, 90])
def test_the_totals_are_those_given_with_no_time_zone(latitude):
    record = estimated(latitude_deg=latitude)
    assert (record.load_kwh.sum(), record.pv_kwh.sum()) == pytest.approx((4000, 5250))
    assert min(record.load_kwh.min(), record.pv_kwh.min()) >= 0
    assert len(record.whole_days) == 365
    assert "estimated_site" in codes(record)


def test_the_seasons_follow_the_hemisphere():
    for latitude, summer, winter in ((48, 5, 11), (-48, 11, 5)):
        record = estimated(latitude_deg=latitude)
        pv, load = by_month(record, record.pv_kwh), by_month(record, record.load_kwh)
        assert pv[summer] > 2.5 * pv[winter]
        assert load[winter] > 1.2 * load[summer]


def test_noon_is_at_twelve_unless_a_zone_and_longitude_move_it():
    record = estimated()
    assert mean_hour(record, record.pv_kwh) == pytest.approx(12, abs=0.1)
    madrid = estimated({"timezone": "Europe/Madrid"}, latitude_deg=40.4, longitude_deg=-3.7)
    noons = [mean_hour(madrid, madrid.pv_kwh, month) for month in (6, 12)]
    assert noons == pytest.approx([14.27, 13.18], abs=0.2)


def test_panels_and_people_shift_the_day():
    east, west = (estimated(azimuth_deg=azimuth) for azimuth in (90, 270))
    assert mean_hour(east, east.pv_kwh) + 0.4 < 12 < mean_hour(west, west.pv_kwh) - 0.4
    away, home = (estimated(load_pattern=pattern) for pattern in ("away_by_day", "home_by_day"))
    assert np.minimum(away.load_kwh, away.pv_kwh).sum() < 0.95 * np.minimum(home.load_kwh, home.pv_kwh).sum()


@pytest.mark.parametrize(("weather_file", "misplaced"), [("723170TYA.CSV", 0.1), ("703165TY.csv", 0.25)])
def test_months_and_dull_days_resemble_a_typical_weather_year(weather_file, misplaced):
    """Greensboro, and Sand Point in Alaska, whose summers are duller than its latitude suggests."""
    weather, place = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / weather_file)
    real = weather["ghi"].to_numpy().reshape(365, 24).sum(axis=1) * 0.8 / 1000
    record = estimated(
        latitude_deg=place["latitude"], tilt_deg=0, peak_kw=1, yearly_yield_kwh_per_kw=real.sum()
    )
    days = record.pv_kwh.reshape(365, 48).sum(axis=1)
    apart = by_month(record, record.pv_kwh - np.repeat(real, 48) / 48)
    assert np.abs(apart).sum() < misplaced * real.sum()
    assert np.abs(np.sort(days) - np.sort(real)).mean() < misplaced * real.mean()


def test_a_missing_or_unlikely_yield_is_warned_of():
    guessed = estimated(yearly_yield_kwh_per_kw=None)
    assert 900 < guessed.pv_kwh.sum() / 5 < 1200
    assert codes(guessed) == {"estimated_site", "default_yield"}
    assert "unlikely_yield" in codes(estimated(yearly_yield_kwh_per_kw=2500))
    assert codes(estimated()) == {"estimated_site"}


def test_estimated_pv_stands_beside_a_measured_load():
    record = estimated(steady_load(8760, start="2022-07-01T00:00"), yearly_load_kwh=None)
    assert (record.load_kwh.sum(), record.pv_kwh.sum()) == pytest.approx((8760, 5250))
    assert (record.grid.interval_minutes, codes(record)) == (60, {"estimated_pv"})


def test_the_year_and_days_can_be_chosen_and_pv_left_out():
    record = estimated({"first_day": "2024-02-01", "last_day": "2024-02-29"}, year=2024, peak_kw=0)
    assert (len(record.whole_days), record.basis) == (29, "load_only")


@pytest.mark.parametrize(
    "site", [{"estimate": HOME, "dataset_id": "x"}, {"estimate": HOME | {"yearly_load_kwh": None}}]
)
def test_the_load_has_exactly_one_source(site):
    with pytest.raises(ValidationError, match="exactly one of"):
        Site(**site)


@pytest.mark.parametrize("kind", [SHORTFALL, ECONOMICS, SYSTEM], ids=lambda kind: kind.name)
def test_every_job_takes_it_and_flags_it(kind):
    result = run(kind, {"site": {"estimate": HOME}})
    assert "estimated_site" in codes(result)
    assert "pv_rating_guessed" not in codes(result)


@pytest.mark.parametrize("home", HOMES)
def test_self_sufficiency_lies_near_that_of_real_homes(real_data, home):
    sufficiency, saving = estimate_errors(real_data, home, "place and months")
    assert np.abs(sufficiency).max() < 0.08
    assert np.abs(saving).max() < 0.2


def test_a_clock_that_would_misplace_the_sun_is_refused():
    with pytest.raises(InputError, match="west is negative"):
        estimated({"timezone": "America/New_York"}, longitude_deg=74)
    in_utc = steady_load(24 * 30, start="2025-06-01T00:00Z")
    with pytest.raises(InputError, match="stamps are in UTC"):
        estimated(in_utc, yearly_load_kwh=None)
    record = estimated(in_utc, yearly_load_kwh=None, longitude_deg=45)
    assert mean_hour(record, record.pv_kwh) == pytest.approx(9, abs=0.2)


def test_monthly_figures_are_met_exactly():
    load, yields = [500, 450, 400, 300, 250, 200, 200, 200, 250, 300, 400, 0], [30, 50, 90, 120, 130, 135] * 2
    yields[6:] = yields[5::-1]
    record = estimated(
        yearly_load_kwh=None,
        yearly_yield_kwh_per_kw=None,
        monthly_load_kwh=load,
        monthly_yield_kwh_per_kw=yields,
    )
    assert by_month(record, record.load_kwh) == pytest.approx(load)
    assert by_month(record, record.pv_kwh) / 5 == pytest.approx(yields)


def test_monthly_figures_that_cannot_be_right_are_refused():
    with pytest.raises(ValidationError, match="leave one of them out"):
        estimated(monthly_load_kwh=[100] * 12)
    with pytest.raises(InputError, match="south is negative"):
        estimated(latitude_deg=62, yearly_yield_kwh_per_kw=None, monthly_yield_kwh_per_kw=[150] * 12)


def test_the_place_gives_the_seasons():
    """The monsoon dulls July in Mumbai, but not at the same latitude in the Sahara."""
    shares = []
    for longitude in (72.9, 10):
        record = estimated(
            latitude_deg=19.1, longitude_deg=longitude, yearly_yield_kwh_per_kw=1600, tilt_deg=0
        )
        months = by_month(record, record.pv_kwh)
        shares.append(months[6] / months.mean())
    assert shares[0] < 0.95 < 1.05 < shares[1]


def test_night_heavy_halves_the_error_on_a_home_with_off_peak_water_heating(real_data):
    typical, night_heavy = (
        np.abs(estimate_errors(real_data, "years/sydney-3-years", "place", pattern)[0]).max()
        for pattern in ("typical", "night_heavy")
    )
    assert night_heavy < typical / 2
