"""Generation of any kind, with or without a load."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.investment.job import INVESTMENT
from sizing.shortfall.job import SHORTFALL
from sizing.site import Site, resolve_site
from sizing.site.year_spread import pv_exponents
from sizing.system.job import SYSTEM
from tests.sizing.homes import codes, random_days, series, site_of
from tests.sizing.simulation.jobs import CHEAP_NIGHT, FLAT, appraise, run, simulate

WIND = np.random.default_rng(0).gamma(2, 1.0, 30 * 24)
FARM = {"generation_kwh": series(WIND), "timezone": "Europe/Vienna"}
BATTERY = {"capacity_kwh": 5, "power_kw": 2}


def solar_words(result):
    said = [*(each.text for each in result.warnings), getattr(result, "setup", None) or ""]
    said += [each.text for each in getattr(result, "reasons", [])]
    return [text for text in said if re.search(r"solar|PV|\bsun|panels|exactly zero", text)]


@pytest.mark.parametrize("dispatch", ["self_consumption", "optimal"])
def test_a_farm_runs_as_a_home_with_no_load_would_but_is_not_called_one(dispatch):
    more = {"dispatch": dispatch, "grid": {"export_limit_kw": 3}}
    farm = simulate(FARM, BATTERY, CHEAP_NIGHT, **more)
    home = simulate(site_of(0 * WIND, WIND, timezone="Europe/Vienna"), BATTERY, CHEAP_NIGHT, **more)
    assert (farm.cost, farm.saving) == (home.cost, home.saving)
    assert (farm.coverage.basis, farm.service_level, farm.self_sufficiency) == ("generation_only", None, None)
    assert solar_words(home)
    assert solar_words(farm) == []


def test_a_farms_appraisal_says_nothing_of_solar():
    result = appraise(FARM, capacities_kwh=[5])
    assert result.options[0].yearly_cost == pytest.approx(-0.05 * WIND.mean() * 8760, rel=0.03)
    assert solar_words(result) == []
    assert not codes(result) & {"place_inferred", "saving_understated"}


@pytest.mark.parametrize("has_load", [True, False])
def test_even_sunlike_generation_gets_no_seasons(has_load):
    load, sun = random_days(1, 30)
    site = {"generation_kwh": series(sun), "latitude_deg": 55, "load_kwh": series(load) if has_load else None}
    year = resolve_site(Site(**site), Context(), whole_year=True)
    assert year.pv_kwh.size == 8760
    assert np.isin(year.pv_kwh, sun).all()
    assert (pv_exponents(year) == 1).all()


def test_new_panels_beside_it_are_modelled_and_it_is_owned():
    site = FARM | {"generation_kwh": series(np.resize(WIND, 8760)), "load_kwh": series(np.full(8760, 50.0))}
    asked = {"tariffs": [FLAT], "added_pv_kw": [2], "capacities_kwh": []}
    result = run(INVESTMENT, asked | {"site": site})
    today, added = sorted(result.options, key=lambda option: option.added_pv_kw)
    assert today.yearly_import_kwh == pytest.approx((50 - WIND.mean()) * 8760, rel=0.03)
    assert 900 < (today.yearly_import_kwh - added.yearly_import_kwh) / 2 < 1300
    assert codes(result) & {"estimated_pv", "pv_rating_guessed", "pv_not_owned"} == {"estimated_pv"}


def test_it_can_serve_a_load():
    load = np.full(WIND.size, 1.5)
    sites = FARM | {"load_kwh": series(load)}, site_of(load, WIND, timezone="Europe/Vienna")
    ours, as_pv = (run(SHORTFALL, {"site": site, "service_levels": [0.9]}).sizes[0] for site in sites)
    assert ours.capacity_kwh == as_pv.capacity_kwh > 0


@pytest.mark.parametrize(("kind", "code"), [(SHORTFALL, "no_load"), (SYSTEM, "needs_solar")])
def test_a_job_that_cannot_use_it_says_which_can(kind, code):
    with pytest.raises(InputError, match="or use") as refusal:
        run(kind, {"site": FARM})
    assert refusal.value.code == code


def test_it_does_not_stand_beside_other_generation():
    with pytest.raises(ValidationError, match="add any PV into it"):
        Site(**FARM | site_of(WIND, WIND))
