import subprocess
import sys

import numpy as np
import pytest

from benchmarks.sites.pv_ratings import rated_homes, trials
from benchmarks.sites.short_records import mean_error
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.site import Site, resolve_site
from sizing.site.pv_rating import USUAL_YIELD_BY_LATITUDE, pv_rating_kw
from sizing.site.sun.array import YEAR, Array
from sizing.site.sun.climate import climate_at
from sizing.site.sun.geometry import Face
from sizing.site.sun.sky import Sky
from tests.sizing.site.test_completion import greensboro


def rated(first_day=0, days=365, stated_kw=None, **more):
    """Greensboro's 4 kWp: the rating, the yield for each kWp, and the warnings by code."""
    site = Site(dataset_id="home", **more)
    record = resolve_site(site, Context({"home": greensboro().dataset(first_day, days)}), whole_year=True)
    rating_kw, warnings = pv_rating_kw(site, record, stated_kw)
    return rating_kw, record.pv_kwh.mean() * 8760 / rating_kw, {each.code: each for each in warnings}


def test_a_whole_year_is_guessed_from_its_highest_output():
    pv = greensboro().pv_kwh
    rating_kw, _, warnings = rated()
    assert rating_kw == float(f"{np.quantile(pv[pv > 0], 0.999) / 0.82:.3g}")
    assert list(warnings) == ["pv_rating_guessed"]
    assert "season" not in warnings["pv_rating_guessed"].text


@pytest.mark.parametrize("place", [{}, {"latitude_deg": 36.1, "longitude_deg": -79.95}])
@pytest.mark.parametrize("first_day", [150, 335])
def test_a_month_gives_the_rating_and_yield_of_the_year(place, first_day):
    rating_kw, yearly_yield, warnings = rated(first_day, 30, **place)
    assert rating_kw == pytest.approx(4, rel=0.15)
    assert yearly_yield == pytest.approx(greensboro().pv_kwh.sum() / 4, rel=0.15)
    assert list(warnings) == ["pv_rating_guessed"]


def test_days_too_few_to_complete_are_set_against_their_own_clear_sky():
    pv = greensboro().dataset(350, 5).channels["pv"]
    rating_kw, _, warnings = rated(350, 5, **greensboro().place)
    assert abs(rating_kw - 4) < min(0.6, abs(pv.max() / 0.82 - 4))
    assert "season" in warnings["pv_rating_guessed"].text


@pytest.mark.parametrize("days", [30, 365])
@pytest.mark.parametrize(("stated_kw", "is_unlikely"), [(2.5, True), (4, False), (12, True)])
def test_a_stated_rating_with_an_unlikely_yield_gets_a_caution(days, stated_kw, is_unlikely):
    rating_kw, yearly_yield, warnings = rated(120, days, stated_kw, pv_scale=2, **greensboro().place)
    assert rating_kw == 2 * stated_kw
    assert list(warnings) == ["unlikely_site_yield"] * is_unlikely
    for warning in warnings.values():
        assert (warning.severity, warning.fields) == ("caution", ["site_pv_kw"])
        assert f"At {stated_kw:g} kWp, the site's solar comes to {yearly_yield:,.0f} kWh" in warning.text


def test_a_rating_far_below_the_output_is_refused():
    with pytest.raises(InputError, match="far above"):
        rated(stated_kw=1)


def test_the_table_of_usual_yields_is_the_panel_model_s():
    for latitude, tabled in zip(*USUAL_YIELD_BY_LATITUDE, strict=True):
        array = Array(Sky(latitude, 0, YEAR), [(Face(25, 180), 1)])
        assert array.usual_days(climate_at(latitude, None)).sum() == pytest.approx(tabled, rel=0.02)


def test_a_whole_year_does_not_import_pvlib():
    script = """
import sys
from sizing.core.context import Context
from sizing.site import Site, resolve_site
from sizing.site.pv_rating import pv_rating_kw
from sizing.site.sample import sample_home
site = Site(dataset_id="home", timezone="Europe/Madrid")
pv_rating_kw(site, resolve_site(site, Context({"home": sample_home()}), whole_year=True), None)
print("pvlib" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_real_decembers_give_a_far_better_yield_than_their_highest_output(real_data):
    errors = trials(rated_homes(real_data), 30, [11])
    assert mean_error(errors["yield"]) < 0.12 < 0.4 < mean_error(errors["peak_yield"])
    assert mean_error(errors["rating"]) < mean_error(errors["peak"]) / 2
