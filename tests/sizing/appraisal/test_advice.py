"""Advice that suits the site: a battery that is there, the sizes offered, and each plan's own warnings."""

import pytest

from sizing.library import Workspace
from tests.sizing.appraisal.cases import (
    CHEAP_NIGHT,
    FLAT,
    HOURS,
    NOON_SUN,
    STEADY_LOAD,
    codes,
    series,
)
from tests.sizing.appraisal.hand_worked import EVENING_EXPORT, LOSSLESS, warning, with_solar


def test_a_reserve_reaches_the_battery_that_is_there():
    def bill(**fields):
        return with_solar(capacities_kwh=[], **fields)["today"]["yearly_cost"]

    owned = {"capacity_kwh": 4, "round_trip_efficiency": 1}
    reserved = LOSSLESS | {"reserve_soc": 0.25}
    assert bill(existing_battery=owned, battery=reserved) == pytest.approx(876 - 365 * 0.75)
    assert bill(existing_battery=owned | {"reserve_soc": 0}, battery=reserved) == pytest.approx(876 - 365)


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_a_farm_is_offered_batteries_of_its_own_size(kind):
    site = {"load_kwh": series(0 * STEADY_LOAD), "pv_kwh": series(20_000 * NOON_SUN)}
    request = {
        "site": site,
        "dispatch": "predictive",
        "battery": LOSSLESS | {"c_rate": 0.5},
        "costs": {"per_kwh": 300},
    }
    request |= {
        "grid": {"import_limit_kw": 0, "export_limit_kw": 15_000},
        "finance": {"capacity_fade_per_year": 0},
    }
    own = {"tariffs": [EVENING_EXPORT], "owns_site_pv": True, "added_pv_kw": []}
    best = Workspace().run(kind, request | ({"tariff": EVENING_EXPORT} if kind == "economics" else own))[
        "best"
    ]
    assert 40_000 <= best["capacity_kwh"] <= 50_000  # three hours at the export limit


@pytest.mark.parametrize("kind", ["economics", "investment"])
def test_a_factory_is_offered_batteries_as_small_as_its_peaks(kind):
    load = 2000 + 100.0 * (HOURS % 24 == 18)
    request = {
        "site": {"load_kwh": series(load[:144])},
        "dispatch": "optimal",
        "battery": LOSSLESS | {"c_rate": 1},
    }
    request |= {
        "costs": {"per_kwh": 900},
        "finance": {"capacity_fade_per_year": 0},
        "year_spread": {"load": 0, "pv": 0},
    }
    tariff = {"import_per_kwh": 0.1, "demand_per_kw_month": 15}
    own = {"tariff": tariff} if kind == "economics" else {"tariffs": [tariff], "added_pv_kw": []}
    assert 60 <= Workspace().run(kind, request | own)["best"]["capacity_kwh"] <= 135


def test_default_sizes_go_on_while_the_best_is_the_largest():
    """It uses 12 kWh a day, 9 of them after the cheap hours, and the grid lets it sell 30 an evening."""
    tariff = EVENING_EXPORT | CHEAP_NIGHT | {"import_per_kwh": 0.46}
    request = {"site": {"load_kwh": series(STEADY_LOAD)}, "tariff": tariff, "dispatch": "predictive"}
    request |= {
        "battery": LOSSLESS | {"c_rate": 0.5},
        "costs": {"per_kwh": 600},
        "finance": {"capacity_fade_per_year": 0},
    }
    limited = Workspace().run("economics", request | {"grid": {"export_limit_kw": 10}})
    assert (limited["best"]["capacity_kwh"], "best_is_largest" in codes(limited)) == (37.5, False)
    assert limited["inputs"]["capacities_kwh"] == [each["capacity_kwh"] for each in limited["options"][1:]]
    assert (
        "grid.export_limit_kw" in warning(Workspace().run("economics", request), "best_is_largest")["fields"]
    )


def test_a_warning_about_one_plan_names_that_plans_fields():
    found = warning(with_solar(tariffs=[FLAT, {"import_per_kwh": 0.3}], capacities_kwh=[4]), "default_tariff")
    assert (found["text"][:8], found["fields"]) == ("Plan 2: ", ["tariffs.1.export_per_kwh"])


def test_a_plans_name_takes_the_place_of_its_number():
    result = with_solar(tariffs=[FLAT, {"name": "Half {price}", "import_per_kwh": 0.01}], capacities_kwh=[4])
    assert warning(result, "default_tariff")["text"].startswith("Plan “Half {price}”: ")
    assert " plan “Half {price}” pays" in result["recommendation"]
