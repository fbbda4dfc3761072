import numpy as np
import pytest

from sizing.battery.schema import BatteryWithLosses
from sizing.shortfall.job import SHORTFALL, choose_period
from sizing.shortfall.simulate import Batteries, Simulation
from sizing.site.year_spread import YearFactors, pv_exponents, scaled_record
from tests.sizing.homes import codes, random_days, record_of, series, site_of
from tests.sizing.shortfall.reference import levels_in_other_years
from tests.sizing.simulation.jobs import run

LOAD, PV = random_days(0, 365, pv_to_load=2)
SITE = site_of(LOAD, PV)
METER = {"import_kwh": series(np.maximum(LOAD - PV, 0)), "export_kwh": series(np.maximum(PV - LOAD, 0))}


def size(site=SITE, **more):
    return run(SHORTFALL, {"site": site, "service_levels": [0.9]} | more).sizes[0]


def ends(size):
    return size.service_level_low, size.service_level_high


@pytest.mark.parametrize(
    "options", [{}, {"sampling": "replay"}, {"sampling": "independent_days"}, {"method": "published"}]
)
def test_the_range_is_that_of_years_drawn_apart_from_the_product(options):
    found = size(**options)
    levels = levels_in_other_years(LOAD, PV, found.capacity_kwh)
    assert ends(found) == pytest.approx(np.quantile(levels, [0.05, 0.95]), abs=0.02)
    assert ((levels >= ends(found)[0]) & (levels <= ends(found)[1])).mean() == pytest.approx(0.9, abs=0.03)


def test_the_spreads_move_the_range_and_nothing_else():
    none, sun, both = (size(year_spread=each) for each in ({"load": 0, "pv": 0}, {"load": 0}, {}))
    assert 0 < np.ptp(ends(none)) < np.ptp(ends(sun)) < np.ptp(ends(both)) / 2
    others = [each.model_dump(exclude={"service_level_low", "service_level_high"}) for each in (none, both)]
    assert others[0] == others[1]


def test_a_meters_record_gives_nearly_the_range_of_its_load_and_pv():
    assert ends(size(METER)) == pytest.approx(ends(size()), abs=0.015)


@pytest.mark.parametrize("site", [SITE, METER])
@pytest.mark.parametrize("battery", [{"power_kw": 1}, {"model": "typical", "power_kw": 2}])
@pytest.mark.parametrize("metric", ["time", "energy"])
def test_a_year_with_factors_is_the_scaled_record(site, battery, metric):
    def simulation(record):
        return Simulation(choose_period(record, None), BatteryWithLosses(**battery), metric, "replay")

    record, capacities = record_of(site), np.array([0, 4, 12.0])
    factors = YearFactors(np.array([1.25]), np.array([0.9]))
    missed = Batteries(simulation(record), capacities, 0, factors).run(1, factors)[0]
    scaled = scaled_record(record, 1.25, 0.9 ** np.repeat(pv_exponents(record), 24))
    assert missed == pytest.approx(simulation(scaled).missed_share(capacities))


def test_a_part_of_the_year_has_a_wider_range():
    result = run(SHORTFALL, {"site": SITE, "service_levels": [0.9], "seasons": "north"})
    assert all(np.ptp(ends(each.sizes[0])) > 1.15 * np.ptp(ends(result.sizes[0])) for each in result.seasons)


def test_ranges_widen_as_the_record_shortens_and_say_that_the_year_was_completed():
    site = SITE | {"latitude_deg": 0.0, "longitude_deg": 0.0}
    results = [
        run(SHORTFALL, {"site": site | {"last_day": last_day}, "service_levels": [0.8]})
        for last_day in ("2025-12-31", "2025-01-21", "2025-01-04")
    ]
    assert (np.diff([np.ptp(ends(result.sizes[0])) for result in results]) > 0.01).all()
    said = [codes(result) & {"range_from_completed_year", "too_short_to_complete"} for result in results]
    assert said == [set(), {"range_from_completed_year"}, {"too_short_to_complete"}]


def test_a_size_for_a_northern_summer_falls_short_over_the_year():
    summer = site_of(LOAD[:45], PV[:45], start="2025-06-01T00:00", latitude_deg=55.0, longitude_deg=0.0)
    assert size(summer).service_level_high < 0.85
    low, high = ends(size(summer, months=[6]))
    assert low < 0.9 < high


def test_a_level_out_of_reach_has_no_range():
    assert ends(size(SITE | {"pv_scale": 0.1})) == (None, None)


@pytest.mark.parametrize("spread", [{"load": -0.1}, {"pv": 6}, {"sun": 0.1}])
def test_a_bad_spread_is_refused(spread):
    with pytest.raises(ValueError, match="year_spread"):
        size(year_spread=spread)
